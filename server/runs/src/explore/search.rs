//! Breadth-first search, with a queue for each number of threads that have started.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use dynpar_model::{Answer, Budget, Check, Name};
use dynpar_semantics::schedule::{Schedule, ThreadId};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::retrace::{Hop, retrace};
use super::state::State;
use super::system::System;
use crate::threads::{End, MemoryId, Threads};

/// The work of making a state and looking it up.
const VISIT: usize = 3;

/// Which runs are followed, besides the limits on each thread.
pub(crate) struct Scope {
    pub(crate) threads: usize,
    /// How far below the root a thread may be.
    pub(crate) depth: usize,
    /// How many children a thread may have at a time.
    pub(crate) children: usize,
    /// The processes that are worth spawning. `None` is all.
    pub(crate) relevant: Option<BTreeSet<Name>>,
}

impl Scope {
    pub(crate) fn up_to(threads: usize) -> Self {
        Scope { threads, depth: usize::MAX, children: usize::MAX, relevant: None }
    }
}

pub(crate) struct Search<'p> {
    system: System<'p>,
    scope: Scope,
    /// The checks whose failures are still wanted.
    pub(crate) goals: BTreeSet<Check>,
    /// Each with the fewest threads with which it has been reached.
    states: IndexMap<State, ThreadId, FxBuildHasher>,
    arrivals: Vec<Arrival>,
    /// At position n, for the runs in which n + 1 threads have started.
    levels: Vec<Level>,
    /// The fewest threads of a run that a limit has cut short.
    cut_at: Option<usize>,
    /// The globals for which the invariants have been evaluated, each with the fewest threads.
    judged: FxHashMap<MemoryId, ThreadId>,
    /// The number of threads whose runs are being followed.
    exploring: usize,
    failures: BTreeMap<Check, Arrival>,
}

#[derive(Default)]
struct Level {
    /// The arrivals whose threads have yet to move.
    moves: VecDeque<u32>,
    /// The arrivals of the level below in which a child has yet to start.
    starts: VecDeque<u32>,
    /// Found from a lower level, by a step that forks. That level may yet fail the same check.
    failures: Vec<(Check, Arrival)>,
}

/// The last step of a run.
#[derive(Clone, Copy)]
struct Arrival {
    /// `None` at the root's beginning.
    from: Option<(u32, Hop)>,
    steps: u32,
    started: ThreadId,
    state: u32,
}

impl<'p> Search<'p> {
    pub(crate) fn new(threads: Threads<'p>, scope: Scope, goals: BTreeSet<Check>) -> Self {
        let (states, arrivals, levels, cut_at, judged, failures) = Default::default();
        let system = System::new(threads);
        Search {
            system,
            scope,
            goals,
            states,
            arrivals,
            levels,
            cut_at,
            judged,
            exploring: 0,
            failures,
        }
    }

    /// Starts again with another bound on threads, keeping what is known of single threads.
    pub(crate) fn restart(&mut self, threads: usize) {
        self.scope.threads = threads;
        (self.states, self.arrivals, self.levels, self.cut_at, self.judged) = Default::default();
    }

    /// The fewest threads for which there is work left. `None` if more threads reach nothing new.
    pub(crate) fn unfinished(&self) -> Option<usize> {
        let has_work = |level: &Level| {
            !(level.moves.is_empty() && level.starts.is_empty() && level.failures.is_empty())
        };
        if self.arrivals.is_empty() {
            Some(1)
        } else {
            Some(self.levels.iter().position(has_work)? + 1)
        }
    }

    /// Every run with at most this many threads has been seen. `usize::MAX` is every run.
    pub(crate) fn covered(&self) -> usize {
        self.unfinished().into_iter().chain(self.cut_at).min().map_or(usize::MAX, |first| first - 1)
    }

    pub(crate) fn was_cut(&self) -> bool {
        self.cut_at.is_some()
    }

    /// Follows the runs with this many threads, until there are no more or no goal is left. If it
    /// is stopped, a later call goes on from there.
    pub(crate) fn explore(&mut self, threads: usize, budget: &Budget) -> Answer<()> {
        self.exploring = threads;
        let level = self.levels.get_mut(threads - 1);
        for (check, arrival) in level.map(|it| std::mem::take(&mut it.failures)).unwrap_or_default()
        {
            self.fail(check, arrival);
        }
        if self.arrivals.is_empty() {
            let (state, forced) = self.system.first(budget)?;
            self.note_cut(self.system.threads.made(forced).is_cut, 1);
            self.visit(state, Arrival { from: None, steps: 0, started: 1, state: 0 }, budget)?;
        }
        while let Some(level) = self.levels.get(threads - 1).filter(|_| !self.goals.is_empty()) {
            let steps =
                |queue: &VecDeque<u32>| queue.front().map(|&it| self.arrivals[it as usize].steps);
            let start = level
                .starts
                .front()
                .filter(|_| steps(&level.moves).is_none_or(|it| steps(&level.starts) <= Some(it)));
            if let Some(&from) = start {
                self.start_children(from, budget)?;
                self.levels[threads - 1].starts.pop_front();
            } else if let Some(&from) = level.moves.front() {
                if let Some(state) = self.state_of(from) {
                    for at in (0..state.members.len()).filter(|&at| !state.is_twin(at)) {
                        self.take_steps(
                            from,
                            &state,
                            Hop { at: at as u32, kind: None, outcome: None },
                            budget,
                        )?;
                    }
                }
                self.levels[threads - 1].moves.pop_front();
            } else {
                break;
            }
        }
        Ok(())
    }

    /// `None` if the state has since been reached with fewer threads.
    fn state_of(&self, arrival: u32) -> Option<State> {
        let Arrival { state, started, .. } = self.arrivals[arrival as usize];
        self.states.get_index(state as usize).filter(|it| *it.1 == started).map(|it| it.0.clone())
    }

    fn after(&self, from: u32, hop: Hop, started: ThreadId) -> Arrival {
        Arrival {
            from: Some((from, hop)),
            steps: self.arrivals[from as usize].steps + 1,
            started,
            state: 0,
        }
    }

    fn note_cut(&mut self, is_cut: bool, threads: ThreadId) {
        if is_cut {
            self.cut_at = Some(self.cut_at.unwrap_or(usize::MAX).min(threads as usize));
        }
    }

    /// A spawned child starts only when it first matters. That loses no run: until then nobody can
    /// tell that it is there, but for a `join`, after which it can no longer start.
    fn start_children(&mut self, from: u32, budget: &Budget) -> Answer<()> {
        let Some(state) = self.state_of(from) else { return Ok(()) };
        let thread = self.arrivals[from as usize].started;
        for (at, parent) in state.members.iter().enumerate().filter(|(at, _)| !state.is_twin(*at)) {
            for kind in self.system.kinds[parent.spawned].clone() {
                budget.spend(1)?;
                let process = &self.system.threads.child(kind).kind.process;
                if self.scope.relevant.as_ref().is_some_and(|it| !it.contains(process)) {
                    continue;
                }
                if parent.depth as usize >= self.scope.depth
                    || state.children(at).count() >= self.scope.children
                {
                    self.note_cut(true, thread + 1);
                    continue;
                }
                let (mut state, hop) =
                    (state.clone(), Hop { at: at as u32, kind: Some(kind), outcome: None });
                let forced = self.system.start(&mut state, (at, kind), thread, budget)?;
                self.note_cut(self.system.threads.made(forced).is_cut, thread + 1);
                self.take_steps(from, &state, hop, budget)?;
                // Without a step, it matters only if it has spawned already, or may be waiting.
                let (child, threads) = (state.members[at + 1], &mut self.system.threads);
                if child.spawned != 0
                    || threads.profile().has_deadlock_checks
                        && threads.may_rest(child.point, budget)?
                {
                    self.visit(state, self.after(from, hop, thread + 1), budget)?;
                }
            }
        }
        Ok(())
    }

    fn take_steps(&mut self, from: u32, state: &State, hop: Hop, budget: &Budget) -> Answer<()> {
        let started = self.arrivals[from as usize].started + u32::from(hop.kind.is_some());
        for (outcome, next) in
            (0..).zip(self.system.successors(state, hop.mover(), started, budget)?)
        {
            let arrival = self.after(from, Hop { outcome: Some(outcome), ..hop }, next.started);
            let threads = &self.system.threads;
            let fails = next.step.moves.last().and_then(|&last| threads.made(last).fails.clone());
            self.note_cut(next.reactions.iter().any(|it| threads.made(it.forced).is_cut), started);
            match next.step.end {
                End::At(_) => self.visit(next.state, arrival, budget)?,
                End::Fails => fails.into_iter().for_each(|check| self.fail(check, arrival)),
                End::Cut => self.note_cut(true, started),
            }
        }
        Ok(())
    }

    fn fail(&mut self, check: Check, arrival: Arrival) {
        let threads = arrival.started as usize;
        if threads > self.scope.threads || !self.goals.contains(&check) {
            return;
        }
        if threads > self.exploring {
            self.levels.resize_with(self.levels.len().max(threads), Level::default);
            self.levels[threads - 1].failures.push((check, arrival));
        } else {
            self.goals.remove(&check);
            self.failures.insert(check, arrival);
        }
    }

    fn visit(&mut self, mut state: State, mut arrival: Arrival, budget: &Budget) -> Answer<()> {
        budget.spend(VISIT + state.members.len() / 4)?;
        if arrival.from.is_some() && self.is_hopeless(&state, arrival.started, budget)? {
            return Ok(());
        }
        state.drop_ended(&self.system.threads);
        state.sort();
        if self.states.get(&state).is_some_and(|fewest| *fewest <= arrival.started) {
            return Ok(());
        }
        let (level, may_start) =
            (arrival.started as usize - 1, state.members.iter().any(|it| it.spawned != 0));
        if level < self.scope.threads && self.system.threads.profile().synchronises {
            self.judge(&state, arrival, budget)?;
        }
        arrival.state = self.states.insert_full(state, arrival.started).0 as u32;
        self.levels.resize_with(self.levels.len().max(level + 2), Level::default);
        self.levels[level].moves.push_back(self.arrivals.len() as u32);
        self.levels[level + 1].starts.extend(may_start.then_some(self.arrivals.len() as u32));
        self.arrivals.push(arrival);
        Ok(())
    }

    /// Whether no goal can fail without more threads than there may be.
    fn is_hopeless(&mut self, state: &State, started: ThreadId, budget: &Budget) -> Answer<bool> {
        let System { threads, kinds, .. } = &mut self.system;
        let spare = self.scope.threads.saturating_sub(started as usize);
        let is_near =
            |distance: u8, more: usize| distance < u8::MAX && usize::from(distance) + more <= spare;
        if state.members.iter().any(|it| is_near(threads.info(it.point).distance, 0)) {
            return Ok(false);
        }
        for &kind in state.members.iter().flat_map(|member| &kinds[member.spawned]) {
            budget.spend(1)?;
            if is_near(threads.distance_of(kind)?, 1) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Looks for the failures that take no step.
    fn judge(&mut self, state: &State, arrival: Arrival, budget: &Budget) -> Answer<()> {
        let mut failed = self.system.deadlocks(state, budget)?;
        if self.judged.get(&state.globals).is_none_or(|fewest| arrival.started < *fewest) {
            failed.extend(self.system.broken_invariants(state, &self.goals, budget)?);
            self.judged.insert(state.globals, arrival.started);
        }
        failed.into_iter().for_each(|check| self.fail(check, arrival));
        Ok(())
    }

    /// A run for each goal that has failed since the last call.
    pub(crate) fn take_failures(&mut self) -> Answer<Vec<Schedule>> {
        let run = |(check, last): (Check, Arrival)| {
            let steps =
                std::iter::successors(last.from, |(from, _)| self.arrivals[*from as usize].from);
            let mut hops: Vec<Hop> = steps.map(|(_, hop)| hop).collect();
            hops.reverse();
            Ok(Schedule { check, turns: retrace(&mut self.system, &hops)? })
        };
        std::mem::take(&mut self.failures).into_iter().map(run).collect()
    }
}
