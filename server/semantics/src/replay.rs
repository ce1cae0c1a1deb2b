//! Runs a schedule on the interpreter, and makes a witness of it.

use dynpar_model::{Answer, Budget, CheckKind, Program, Reach, Stop};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::interpreter::Interpreter;
use crate::invariant::violation;
use crate::machine::Machine;
use crate::outcome::{Effect, Outcome, SyncEffect};
use crate::schedule::{Actor, Lane, Schedule, ThreadId, Turn};
use crate::shown::event;
use crate::surroundings::{Asked, Question};
use crate::witness::{Event, Failure, Step, Thread, Waiter, WaitsFor, Witness};

/// The work of one turn, without its slots.
const TURN: usize = 4;

/// The witness of a schedule, without idle turns and the threads that take no part.
///
/// A schedule that does not fit the program, or does not end in its check's failure, gives
/// [`Stop::Internal`].
pub fn replay(program: &dyn Program, schedule: &Schedule, budget: &Budget) -> Answer<Witness> {
    let interpreter = &mut Interpreter::new(program);
    Ok(Run::new(interpreter, schedule, budget, |_, _, _| {})?.witness(interpreter, schedule))
}

/// A schedule's turns, taken.
pub struct Run {
    pub machine: Machine,
    pub outcomes: Vec<Outcome>,
    /// The failure of a deadlock check or an invariant, which comes after the last turn.
    ending: Option<Step>,
    pub waiting: Vec<Waiter>,
    /// What an invariant read.
    asked: Asked,
}

impl Run {
    /// `watch` is shown the machine after each turn.
    pub fn new(
        interpreter: &mut Interpreter<'_>,
        schedule: &Schedule,
        budget: &Budget,
        mut watch: impl FnMut(&Interpreter<'_>, &Machine, &Turn),
    ) -> Answer<Self> {
        let mut machine = Machine::new(interpreter)?;
        let mut outcomes = Vec::with_capacity(schedule.turns.len());
        for (number, turn) in schedule.turns.iter().enumerate() {
            let outcome = machine.take(interpreter, turn).map_err(|why| {
                let who = machine.threads.get(&turn.thread).map_or("?", |it| &it.kind.process);
                Stop::Internal(format!("turn {number} of `{who}` does not fit, as {why}: {turn:?}"))
            })?;
            let slots = interpreter.code(outcome.code).routine.slots as usize;
            budget.spend(TURN + turn.children.len() + slots / 1024)?;
            watch(interpreter, &machine, turn);
            outcomes.push(outcome);
        }
        let (waiting, asked) = Default::default();
        let mut run = Run { machine, outcomes, ending: None, waiting, asked };
        run.end(interpreter, schedule, budget)?;
        Ok(run)
    }

    /// Confirms that the run ends in the failure of its check.
    fn end(
        &mut self,
        interpreter: &mut Interpreter<'_>,
        Schedule { check, turns }: &Schedule,
        budget: &Budget,
    ) -> Answer<()> {
        let code = interpreter.load(&check.routine)?;
        let routine = interpreter.code(code).routine.clone();
        let ending = |thread, lane, site, failure| {
            let (routine, event) = (check.routine.clone(), Event::Fail(failure));
            Step { thread, lane, routine, site, event, joined: false }
        };
        match routine.checks.get(check.ordinal as usize) {
            Some(CheckKind::Deadlock) => {
                self.waiting = self.machine.waiters(interpreter, Some(check), budget)?;
                let blamed = self.waiting.iter().rfind(|waiter| waiter.fails.contains(check));
                self.ending =
                    blamed.map(|it| ending(it.thread, it.lane.clone(), it.site, Failure::Deadlock));
            }
            Some(CheckKind::Invariant) if self.machine.in_atomic.is_none() => {
                // No thread evaluates it, and so no `thread` cell names the reader.
                let nobody = (0, Lane::from_iter([u32::MAX]));
                let ask = &mut |question: Question<'_>| {
                    self.machine.answer(&nobody, false, self.asked.note(question))
                };
                let site = routine.edges.iter().find_map(|edge| edge.site);
                // It is shown in the lane that last wrote a global, which no witness leaves out.
                let writes =
                    |it: &Outcome| matches!(it.effect.access(), Some((Reach::Global, _, true)));
                let last = turns.iter().zip(&self.outcomes).rfind(|(_, outcome)| writes(outcome));
                let last = last.map(|(turn, _)| (turn.thread, turn.choice.lane.clone()));
                let (thread, lane) = last.unwrap_or_default();
                self.ending = violation(interpreter, &check.routine, ask, budget)?
                    .map(|failure| ending(thread, lane, site, failure));
            }
            _ if self.outcomes.last().is_some_and(|last| last.fails(interpreter, check)) => {
                return Ok(());
            }
            _ => {}
        }
        let last = self.outcomes.last().map(|last| &last.effect);
        let misfit = || Stop::Internal(format!("the run ends in {last:?}, and not in {check:?}"));
        self.ending.as_ref().map(drop).ok_or_else(misfit)
    }

    pub fn witness(&self, interpreter: &Interpreter<'_>, schedule: &Schedule) -> Witness {
        let (numbers, threads) = self.participants(schedule);
        let renumbered = |(thread, lane): &Actor| (numbers[thread], lane.clone());
        let (mut turns, mut steps) = (Vec::new(), Vec::new());
        let (mut writes, mut joined) = (FxHashMap::default(), false);
        for (position, (turn, outcome)) in schedule.turns.iter().zip(&self.outcomes).enumerate() {
            let Some(&thread) = numbers.get(&turn.thread) else { continue };
            let routine = &interpreter.code(outcome.code).routine;
            let children = turn.children.iter().filter_map(|child| numbers.get(child)).copied();
            let (children, woken) =
                (children.collect(), turn.woken.iter().map(renumbered).collect());
            let kept = Turn { thread, choice: turn.choice.clone(), children, woken };
            if kept.children.is_empty() && routine.is_idle(turn.choice.edge) {
                continue;
            }
            let is_last = position + 1 == self.outcomes.len() && self.ending.is_none();
            let mut event = match (&outcome.failure, &outcome.effect) {
                (Some((_, failure)), _) if is_last => Some(Event::Fail(failure.clone())),
                (_, Effect::Sync(SyncEffect::ReadThread(address, Some(named)))) => {
                    let effect = SyncEffect::ReadThread(address.clone(), Some(numbers[named]));
                    event(
                        interpreter,
                        &kept,
                        &Outcome { effect: Effect::Sync(effect), ..outcome.clone() },
                    )
                }
                _ => event(interpreter, &kept, outcome),
            };
            match (&mut event, self.machine.location(turn.thread, &outcome.effect)) {
                (Some(Event::Read { from, .. }), Some(read)) => *from = writes.get(&read).copied(),
                (_, Some(written)) => drop(writes.insert(written, steps.len())),
                _ => {}
            }
            joined &= outcome.is_atomic;
            if let Some(event) = event {
                let (lane, site) =
                    (turn.choice.lane.clone(), routine.edges[turn.choice.edge as usize].site);
                steps.push(Step {
                    thread,
                    lane,
                    routine: routine.name.clone(),
                    site,
                    event,
                    joined,
                });
                joined = true;
            }
            turns.push(kept);
        }
        steps.extend(
            self.ending.iter().map(|it| Step { thread: numbers[&it.thread], ..it.clone() }),
        );
        let mut waiting = self.waiting.clone();
        for waiter in &mut waiting {
            waiter.thread = numbers[&waiter.thread];
            if let WaitsFor::Mutex { holder, .. } = &mut waiter.waits_for {
                *holder = renumbered(holder);
            }
        }
        Witness {
            schedule: Schedule { check: schedule.check.clone(), turns },
            threads,
            steps,
            waiting,
            culprits: self.asked.cells(),
        }
    }

    /// The threads that take part, and the new number of each. A thread does if it touches shared
    /// memory, synchronises, is forked, waits at the end, ends the run, or has a child that takes part.
    fn participants(&self, schedule: &Schedule) -> (FxHashMap<ThreadId, ThreadId>, Vec<Thread>) {
        let mut active = FxHashSet::from_iter([0]);
        for (turn, Outcome { effect, .. }) in schedule.turns.iter().zip(&self.outcomes) {
            if let Effect::Sync(_) = effect {
                active.extend(&turn.children);
            }
            if let Effect::Read(_) | Effect::Write(_) | Effect::Sync(_) = effect {
                active.insert(turn.thread);
            }
        }
        active.extend(schedule.turns.last().filter(|_| self.ending.is_none()).map(|it| it.thread));
        active.extend(self.waiting.iter().map(|waiter| waiter.thread));
        for (thread, running) in self.machine.threads.iter().rev() {
            if active.contains(thread) {
                active.extend(running.parent);
            }
        }
        let kept = || self.machine.threads.iter().filter(|(thread, _)| active.contains(*thread));
        let numbers: FxHashMap<_, _> = kept().map(|(thread, _)| *thread).zip(0..).collect();
        let threads = kept()
            .map(|(_, it)| it.kind.thread(it.parent.map(|parent| numbers[&parent])))
            .collect();
        (numbers, threads)
    }
}
