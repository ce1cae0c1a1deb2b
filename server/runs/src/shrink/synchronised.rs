//! Shrinks a run that synchronises. Such a run cannot be sliced by its reads and writes alone, since
//! a thread also matters by being asleep, or by not having ended. So each edit is only a guess,
//! which a replay judges, as in delta debugging.

use std::ops::Range;

use dynpar_model::table::sort_dedup;
use dynpar_model::{Answer, Budget, Program, Stop};
use dynpar_semantics::interpreter::Interpreter;
use dynpar_semantics::outcome::{Effect, SyncEffect};
use dynpar_semantics::replay::{Run, replay};
use dynpar_semantics::schedule::{Lane, Schedule, ThreadId, Turn};
use dynpar_semantics::witness::{Event, Failure, Witness};

use super::order::Dependencies;
use super::outright;
use crate::threads::Profile;

/// The work of all edits: a fixed part, and a part for each turn of the witness.
const EDITS: u64 = 50_000;
const EDITS_PER_TURN: u64 = 600;

/// Whether the witness rests on anything but plain reads and writes.
pub(super) fn applies(program: &dyn Program, witness: &Witness) -> bool {
    let ending = witness.steps.last().map(|step| &step.event);
    let mut routines = Vec::from_iter(witness.steps.iter().map(|step| &step.routine));
    routines.extend(witness.threads.iter().map(|thread| &thread.process));
    routines.extend(witness.steps.iter().filter_map(|step| {
        if let Event::Call { callee, .. } = &step.event { Some(callee) } else { None }
    }));
    sort_dedup(&mut routines);
    matches!(ending, Some(Event::Fail(Failure::Deadlock | Failure::Invariant)))
        || routines.iter().filter_map(|name| program.routine(name)).any(|it| it.synchronises())
}

pub(super) fn shrink(program: &dyn Program, witness: Witness, budget: &Budget) -> Witness {
    let mut shrinker = Shrinker { program, best: witness };
    // Whatever stops it, `best` is a failing run.
    let _ = shrinker.improve(budget);
    let reordered =
        shrinker.with_few_switches().and_then(|it| replay(program, &it, &Budget::unlimited()));
    debug_assert!(reordered.is_ok(), "a reordered run does not replay: {reordered:?}");
    reordered.unwrap_or(shrinker.best)
}

struct Shrinker<'p> {
    program: &'p dyn Program,
    best: Witness,
}

impl Shrinker<'_> {
    fn improve(&mut self, budget: &Budget) -> Answer<()> {
        let (check, threads) = (&self.best.schedule.check, self.best.threads.len());
        let goal = outright::Goal { check, threads, has_accesses: true };
        if let Some(found) =
            outright::search(self.program, Profile::of(self.program), &goal, budget)?
        {
            self.consider(found.turns, budget)?;
        }
        let work = EDITS + EDITS_PER_TURN * self.best.schedule.turns.len() as u64;
        budget.attempt(work, |budget| self.edit(budget)).map(drop)
    }

    /// Leaves out whole threads, and then the last steps of each.
    fn edit(&mut self, budget: &Budget) -> Answer<()> {
        for thread in (1..self.best.threads.len() as ThreadId).rev() {
            let mut turns = self.best.schedule.turns.clone();
            turns.retain(|turn| turn.thread != thread);
            for turn in &mut turns {
                turn.children.retain(|&child| child != thread);
                turn.woken.retain(|actor| actor.0 != thread);
            }
            self.consider(turns, budget)?;
        }
        for thread in (0..self.best.threads.len() as ThreadId).rev() {
            while let Some(last) = self.last_step_of(thread, budget)? {
                let mut turns = self.best.schedule.turns.clone();
                turns.drain(last);
                if !self.consider(turns, budget)? {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Takes the turns if they fail the check, and are no worse.
    fn consider(&mut self, turns: Vec<Turn>, budget: &Budget) -> Answer<bool> {
        let size = |it: &Witness| (it.threads.len(), it.steps.len(), it.schedule.turns.len());
        match replay(
            self.program,
            &Schedule { check: self.best.schedule.check.clone(), turns },
            budget,
        ) {
            Ok(witness) if size(&witness) < size(&self.best) => self.best = witness,
            Ok(_) | Err(Stop::Internal(_)) => return Ok(false),
            Err(stop) => return Err(stop),
        }
        Ok(true)
    }

    fn last_step_of(&self, thread: ThreadId, budget: &Budget) -> Answer<Option<Range<usize>>> {
        let turns = &self.best.schedule.turns;
        Ok(steps(&self.run(budget)?).into_iter().rfind(|step| turns[step.start].thread == thread))
    }

    fn run(&self, budget: &Budget) -> Answer<Run> {
        Run::new(&mut Interpreter::new(self.program), &self.best.schedule, budget, |_, _, _| {})
    }

    fn with_few_switches(&self) -> Answer<Schedule> {
        let (run, Schedule { check, turns }) =
            (self.run(&Budget::unlimited())?, &self.best.schedule);
        let accesses = turns.iter().zip(&run.outcomes).map(|(turn, outcome)| {
            Some((run.machine.location(turn.thread, &outcome.effect)?, outcome.effect.access()?.2))
        });
        let (accesses, steps, whole) = (Vec::from_iter(accesses), steps(&run), Lane::new());
        let mut dependencies = Dependencies::new(self.best.threads.len());
        let mut spawns = vec![None; self.best.threads.len()];
        for (at, step) in steps.iter().enumerate() {
            let Turn { thread, choice, .. } = &turns[step.start];
            let touched = accesses[step.clone()].iter().flatten().map(|it| (&it.0, it.1));
            dependencies.add((*thread, &choice.lane), spawns[*thread as usize], touched);
            for (turn, outcome) in turns[step.clone()].iter().zip(&run.outcomes[step.clone()]) {
                turn.children.iter().for_each(|&child| spawns[child as usize] = Some(at));
                turn.woken.iter().for_each(|(thread, lane)| dependencies.involve(*thread, lane));
                // A `join` stays after all that the children do, and between the thread's spawns.
                let joins = outcome.effect == Effect::Sync(SyncEffect::Join);
                if joins || !turn.children.is_empty() {
                    dependencies.involve(*thread, &whole);
                }
                let children = (0..)
                    .zip(&self.best.threads)
                    .filter(|it| joins && it.1.parent == Some(*thread));
                for (child, _) in children.filter(|it| spawns[it.0 as usize].is_some()) {
                    dependencies.involve(child, &whole);
                }
            }
        }
        let order = dependencies.order().into_iter().flat_map(|at| &turns[steps[at].clone()]);
        Ok(Schedule { check: check.clone(), turns: order.cloned().collect() })
    }
}

/// The turns of each step. Only an atomic one has several.
fn steps(run: &Run) -> Vec<Range<usize>> {
    let mut steps: Vec<Range<usize>> = Vec::new();
    for (at, outcome) in run.outcomes.iter().enumerate() {
        match steps.last_mut().filter(|_| outcome.is_atomic) {
            Some(step) => step.end = at + 1,
            None => steps.push(at..at + 1),
        }
    }
    steps
}
