//! Brute force with no cleverness, to hold the real one against.
//!
//! It takes every turn of every thread on the plain interpreter's [`Machine`], one edge at a time.
//! It has no reduction, no symmetry and no marks, and shares nothing with `dynpar_runs`.

use std::collections::BTreeMap;

use dynpar_model::{Action, Budget, Check, Model, NOBODY, Name, OTHER, SyncOp, Value, invariants};
use dynpar_semantics::control::Control;
use dynpar_semantics::interpreter::Interpreter;
use dynpar_semantics::invariant::violation;
use dynpar_semantics::machine::{Location, Machine};
use dynpar_semantics::schedule::{Actor, ThreadId, Turn};
use dynpar_semantics::surroundings::Question;
use rustc_hash::FxHashSet;

use crate::Dice;

/// What the runs with few threads come to.
#[derive(Debug, Default)]
pub(crate) struct Runs {
    /// Each check that was seen to fail, with the fewest threads that it was seen with.
    pub(crate) failures: BTreeMap<Check, usize>,
    /// Every run with at most this many threads was taken.
    pub(crate) covered_threads: usize,
}

/// Visits at most `states` states for each number of threads. Where that is not all of them, they
/// are those of many random runs.
pub(crate) fn explore(model: &Model, threads: usize, states: usize) -> Runs {
    let mut search = Search {
        interpreter: Interpreter::new(model),
        invariants: invariants(model).map(|routine| routine.name.clone()).collect(),
        runs: Runs::default(),
        seen: FxHashSet::default(),
        judged: FxHashSet::default(),
        pending: vec![Vec::new(); threads + 1],
    };
    let first = Machine::new(&mut search.interpreter).expect("the model has a root");
    search.pending[1].push(first);
    let mut dice = Dice::new(0);
    for level in 1..=threads {
        let most = search.seen.len() + states;
        while search.seen.len() < most && !search.pending[level].is_empty() {
            // Mostly one of the latest, so that runs get to their ends.
            let last = search.pending[level].len() as u32 - 1;
            let first = if dice.percent(3) { 0 } else { last.saturating_sub(2) };
            let machine = search.pending[level].swap_remove(dice.roll(first..=last) as usize);
            search.visit(&machine);
        }
        if search.pending[level].is_empty() && search.runs.covered_threads == level - 1 {
            search.runs.covered_threads = level;
        }
    }
    search.runs
}

/// The cells that have been written, and the holders, each in order.
type Memory = (Vec<(Location, Value)>, Vec<(Location, Actor, bool)>);

/// A machine, in a form that can be hashed.
type State = (Vec<(Option<ThreadId>, Control)>, Memory, Option<Actor>);

struct Search<'m> {
    interpreter: Interpreter<'m>,
    invariants: Vec<Name>,
    runs: Runs,
    seen: FxHashSet<State>,
    /// Where the invariants have been evaluated.
    judged: FxHashSet<Memory>,
    /// By the number of threads.
    pending: Vec<Vec<Machine>>,
}

impl Search<'_> {
    fn visit(&mut self, machine: &Machine) {
        let threads = machine.threads.values().map(|it| (it.parent, it.control.clone())).collect();
        let memory = memory(machine);
        if !self.seen.insert((threads, memory.clone(), machine.in_atomic.clone())) {
            return;
        }
        if machine.in_atomic.is_none() {
            let waiters = machine.waiters(&mut self.interpreter, None, &Budget::unlimited());
            for check in waiters.expect("there is no limit").into_iter().flat_map(|it| it.fails) {
                self.fail(check, machine);
            }
            if self.judged.insert(memory) {
                self.judge_invariants(machine);
            }
        }
        for turn in self.turns(machine) {
            let mut next = machine.clone();
            match next.take(&mut self.interpreter, &turn) {
                Ok(outcome) => {
                    if let Some((ordinal, _)) = outcome.failure {
                        self.fail(
                            self.interpreter.code(outcome.code).routine.check(ordinal),
                            &next,
                        );
                    }
                    self.pending[next.threads.len()].push(next);
                }
                Err(refusal) => assert!(refusal.is_disabled(), "{refusal}"),
            }
        }
    }

    /// All that might be possible. The machine refuses the rest.
    fn turns(&mut self, machine: &Machine) -> Vec<Turn> {
        let (started, most) =
            (machine.threads.len() as ThreadId, self.pending.len() as ThreadId - 1);
        let mut turns = Vec::new();
        for (thread, strand) in machine.strands() {
            if machine.in_atomic.as_ref().is_some_and(|it| (it.0, &it.1) != (thread, &strand.lane))
            {
                continue;
            }
            let choices = self.interpreter.choices(strand, thread == 0, usize::MAX);
            let edges = &self.interpreter.code(strand.top.code).routine.edges;
            for choice in choices.expect("the model is whole").0 {
                let action =
                    strand.asleep_on().is_none().then(|| &edges[choice.edge as usize].action);
                let turn = Turn::new(thread, choice);
                if action.is_some_and(|it| it.children().is_some()) {
                    let with = |end| Turn { children: (started..end).collect(), ..turn.clone() };
                    turns.extend((started..=most).map(with));
                } else if let Some(Action::Sync(SyncOp::Notify { .. })) = action {
                    let with = |woken| Turn { woken, ..turn.clone() };
                    turns.extend(sets_of_sleepers(machine).into_iter().map(with));
                } else {
                    turns.push(turn);
                }
            }
        }
        turns
    }

    fn judge_invariants(&mut self, machine: &Machine) {
        let ask = &mut |question: Question<'_>| match question {
            Question::Value(_, cell) | Question::Count { cell, .. } => {
                machine.memory.get(&(None, cell.clone())).cloned()
            }
            Question::Holder(_, cell) => {
                let is_held = machine.holders.contains_key(&(None, cell.clone()));
                Some(Value::Number(if is_held { OTHER } else { NOBODY }))
            }
            Question::HaveChildrenEnded => None,
        };
        for routine in self.invariants.clone() {
            let found = violation(&mut self.interpreter, &routine, ask, &Budget::unlimited());
            if found.expect("there is no limit").is_some() {
                self.fail(Check { routine, ordinal: 0 }, machine);
            }
        }
    }

    fn fail(&mut self, check: Check, machine: &Machine) {
        let fewest = self.runs.failures.entry(check).or_insert(usize::MAX);
        *fewest = machine.threads.len().min(*fewest);
    }
}

fn memory(machine: &Machine) -> Memory {
    let mut values = Vec::from_iter(machine.memory.iter().map(|it| (it.0.clone(), it.1.clone())));
    let holders =
        machine.holders.iter().map(|(at, it)| (at.clone(), it.actor.clone(), it.is_former));
    let mut holders = Vec::from_iter(holders);
    values.sort();
    holders.sort();
    (values, holders)
}

fn sets_of_sleepers(machine: &Machine) -> Vec<Vec<Actor>> {
    let mut sets = vec![Vec::new()];
    for (thread, strand) in machine.strands().filter(|(_, it)| it.asleep_on().is_some()) {
        let with = |set: &Vec<Actor>| [set.clone(), vec![(thread, strand.lane.clone())]].concat();
        sets.extend(Vec::from_iter(sets.iter().map(with)));
    }
    sets
}
