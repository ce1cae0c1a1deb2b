//! Runs a schedule on the interpreter, and makes a witness of it.

use dynpar_model::{Answer, Budget, Check, Program, Stop};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::interpreter::Interpreter;
use crate::machine::Machine;
use crate::outcome::{Access, Effect, Outcome};
use crate::schedule::{Schedule, ThreadId, Turn};
use crate::witness::{Event, Failure, Step, Thread, Witness};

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
}

impl Outcome {
    pub fn fails(&self, interpreter: &Interpreter<'_>, check: &Check) -> bool {
        self.failure.as_ref().is_some_and(|(ordinal, _)| {
            *ordinal == check.ordinal && interpreter.code(self.code).routine.name == check.routine
        })
    }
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
        match outcomes.last() {
            Some(last) if last.fails(interpreter, &schedule.check) => Ok(Run { machine, outcomes }),
            last => Err(Stop::Internal(format!(
                "the run ends in {:?}, and not in the failure of {:?}",
                last.map(|last| (&interpreter.code(last.code).routine.name, &last.effect)),
                schedule.check
            ))),
        }
    }

    pub fn witness(&self, interpreter: &Interpreter<'_>, schedule: &Schedule) -> Witness {
        let (numbers, threads) = self.cast(schedule);
        let (mut turns, mut steps) = (Vec::new(), Vec::new());
        let mut writes = FxHashMap::default();
        for (position, (turn, outcome)) in schedule.turns.iter().zip(&self.outcomes).enumerate() {
            let Some(&thread) = numbers.get(&turn.thread) else { continue };
            let routine = &interpreter.code(outcome.code).routine;
            let children = turn.children.iter().filter_map(|child| numbers.get(child)).copied();
            let kept = Turn { thread, choice: turn.choice.clone(), children: children.collect() };
            if kept.children.is_empty() && routine.is_idle(turn.choice.edge) {
                continue;
            }
            let mut event = match &outcome.failure {
                Some((_, failure)) if position + 1 == self.outcomes.len() => {
                    Some(Event::Fail(failure.clone()))
                }
                _ => event(interpreter, &kept, outcome),
            };
            match (&mut event, self.machine.location(turn.thread, &outcome.effect)) {
                (Some(Event::Read { from, .. }), Some(read)) => *from = writes.get(&read).copied(),
                (_, Some(written)) => drop(writes.insert(written, steps.len())),
                _ => {}
            }
            steps.extend(event.map(|event| Step {
                thread,
                lane: turn.choice.lane.clone(),
                routine: routine.name.clone(),
                site: routine.edges[turn.choice.edge as usize].site,
                event,
            }));
            turns.push(kept);
        }
        Witness { schedule: Schedule { check: schedule.check.clone(), turns }, threads, steps }
    }

    /// The threads that take part, and the new number of each. A thread does if it touches shared
    /// memory, ends the run, or has a child that takes part.
    fn cast(&self, schedule: &Schedule) -> (FxHashMap<ThreadId, ThreadId>, Vec<Thread>) {
        let accesses = schedule.turns.iter().zip(&self.outcomes).filter_map(|(turn, outcome)| {
            matches!(outcome.effect, Effect::Read(_) | Effect::Write(_)).then_some(turn)
        });
        let mut active: FxHashSet<ThreadId> =
            accesses.chain(schedule.turns.last()).map(|turn| turn.thread).collect();
        for (thread, running) in self.machine.threads.iter().rev() {
            if active.contains(thread) {
                active.extend(running.parent);
            }
        }
        let cast = || self.machine.threads.iter().filter(|(thread, _)| active.contains(*thread));
        let numbers: FxHashMap<_, _> = cast().map(|(thread, _)| *thread).zip(0..).collect();
        let threads = cast()
            .map(|(_, it)| it.kind.thread(it.parent.map(|parent| numbers[&parent])))
            .collect();
        (numbers, threads)
    }
}

/// What a reader is shown of a turn that does not end the run.
pub fn event(interpreter: &Interpreter<'_>, turn: &Turn, outcome: &Outcome) -> Option<Event> {
    Some(match outcome.effect.clone() {
        Effect::Read(Access { reach, cell, value }) => {
            Event::Read { reach, cell, value, from: None }
        }
        Effect::Write(Access { reach, cell, value }) => Event::Write { reach, cell, value },
        Effect::Spawn(_) if !turn.children.is_empty() => {
            Event::Spawn { children: turn.children.clone() }
        }
        Effect::Call(callee, arguments) => {
            let arguments = arguments.iter().map(|argument| interpreter.closures.spell(argument));
            Event::Call { callee, arguments: arguments.collect() }
        }
        Effect::Return(value) => Event::Return { value },
        Effect::Choose(value) => Event::Choose { value },
        Effect::Silent if matches!(outcome.failure, Some((_, Failure::Hash(_)))) => Event::Hash,
        Effect::Silent | Effect::Spawn(_) => {
            let routine = &interpreter.code(outcome.code).routine;
            let states = &routine.automaton.as_ref()?.states;
            let edge = &routine.edges[turn.choice.edge as usize];
            Event::Rule {
                from: states.get(edge.from as usize)?.clone(),
                to: states.get(edge.to as usize)?.clone(),
                stores: edge.stores.clone(),
            }
        }
    })
}
