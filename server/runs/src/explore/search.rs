//! Visits states in the order of the threads that they take, and then of their moves.

use std::collections::BTreeMap;

use dynpar_model::{Answer, Budget, Check};
use dynpar_semantics::interpreter::Interpreter;
use dynpar_semantics::schedule::{Schedule, ThreadId};
use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::FxBuildHasher;
use smallvec::smallvec;

use super::graph::{Graph, MoveId};
use super::memory::{INITIAL, Memories};
use super::state::{Member, State};
use super::walk::{KindId, Walker};
use super::{Bounds, Outlook};
use crate::draft::{self, Role};

/// The work of making a state and looking it up.
const VISIT: usize = 3;

pub(crate) struct Search<'i, 'p> {
    graph: Graph<'i, 'p>,
    /// Ordered by the threads that it takes to reach them, and then by the moves.
    states: IndexMap<State, Arrival, FxBuildHasher>,
    /// How many threads have started in the newest states, and the first of those states.
    threads: u8,
    newest: usize,
    failures: BTreeMap<Check, Arrival>,
}

/// The last move of a run.
#[derive(Clone, Copy)]
struct Arrival {
    /// `None` at the root's beginning.
    from: Option<u32>,
    moves: u32,
    thread: u8,
    /// The thread's parent and kind, if it has just started.
    started: Option<(u8, KindId)>,
    taken: Option<MoveId>,
}

impl<'i, 'p> Search<'i, 'p> {
    pub(crate) fn new(
        interpreter: &'i mut Interpreter<'p>,
        bounds: Bounds,
        outlook: Option<Outlook>,
    ) -> Self {
        let graph = Graph::new(Walker {
            interpreter,
            live: <_>::default(),
            bounds,
            outlook,
            kinds: <_>::default(),
            cut: false,
        });
        let (states, failures) = (IndexMap::default(), BTreeMap::new());
        Search { graph, states, threads: 0, newest: 0, failures }
    }

    /// Whether a bound other than that on threads has cut any run short.
    pub(super) fn was_cut(&self) -> bool {
        self.graph.walker.cut
    }

    /// Whether the last thread that was added led to no new state.
    pub(super) fn is_saturated(&self) -> bool {
        self.newest == self.states.len()
    }

    /// The check whose failure ends the search.
    fn goal(&self) -> Option<&Check> {
        self.graph.walker.outlook.as_ref().map(|outlook| &outlook.goal)
    }

    /// Starts again with another bound on threads, keeping what is known of single threads.
    pub(crate) fn restart(&mut self, threads: u8) {
        self.graph.walker.bounds.threads = threads;
        self.states.clear();
        self.failures.clear();
        (self.threads, self.newest) = (0, 0);
    }

    pub(crate) fn is_done(&self) -> bool {
        self.goal().is_some() && !self.failures.is_empty()
    }

    /// Visits the states that take one more thread. If it is stopped, the next call goes on from
    /// those that it had found.
    pub(crate) fn add_thread(&mut self, budget: &Budget) -> Answer<()> {
        let (mut older, mut next) = (self.newest, self.states.len());
        (self.threads, self.newest) = (self.threads + 1, next);
        if self.threads == 1 {
            let point = self.graph.begin(None, budget)?;
            let members = smallvec![Member { depth: 0, point, locals: INITIAL, thread: 0 }];
            let arrival = Arrival { from: None, moves: 0, thread: 0, started: None, taken: None };
            self.states.insert(State { globals: INITIAL, members }, arrival);
        }
        while !self.is_done() && (older < self.newest || next < self.states.len()) {
            let moves = |at| self.states.get_index(at).map_or(u32::MAX, |(_, it)| it.moves);
            if older < self.newest && moves(older) <= moves(next) {
                self.start_children(older, budget)?;
                older += 1;
            } else {
                let (state, arrival) = self.departure(next);
                for at in 0..state.members.len() {
                    self.take_moves(&state, at, arrival, budget)?;
                }
                next += 1;
            }
        }
        Ok(())
    }

    /// A state, and what the arrivals from it have in common.
    fn departure(&self, from: usize) -> (State, Arrival) {
        let (from_here, moves) = (Some(from as u32), self.states[from].moves + 1);
        let arrival = Arrival { from: from_here, moves, thread: 0, started: None, taken: None };
        (self.states.keys()[from].clone(), arrival)
    }

    fn start_children(&mut self, from: usize, budget: &Budget) -> Answer<()> {
        let (state, arrival) = self.departure(from);
        let thread = self.threads - 1;
        for (at, parent) in state.members.iter().enumerate() {
            let spawned = self.graph.points[parent.point as usize].spawned;
            let Bounds { depth, children, .. } = self.graph.walker.bounds;
            if spawned != 0 && (parent.depth >= depth || state.children(at) >= children) {
                self.graph.walker.cut = true;
                continue;
            }
            for kind in self.graph.points[parent.point as usize].kinds() {
                let point = self.graph.begin(Some(kind), budget)?;
                let mut state = state.clone();
                let child = Member { depth: parent.depth + 1, point, locals: INITIAL, thread };
                state.members.insert(at + 1, child);
                let arrival = Arrival { thread, started: Some((parent.thread, kind)), ..arrival };
                self.take_moves(&state, at + 1, arrival, budget)?;
                // Only a child that has already spawned is of any use without a move.
                if self.graph.points[point as usize].spawned != 0 {
                    self.visit(state, arrival, budget)?;
                }
            }
        }
        Ok(())
    }

    fn take_moves(&mut self, state: &State, at: usize, by: Arrival, budget: &Budget) -> Answer<()> {
        let Member { point, thread, .. } = state.members[at];
        for way in self.graph.exits(point, budget)? {
            budget.spend(1)?;
            let holds = |all: &Memories, reach, cell| all.read(state.memory(at, reach), cell);
            let Some(taken) = self.graph.resolve(way, holds, budget)? else { continue };
            let arrival = Arrival { thread, taken: Some(taken), ..by };
            let taken = &self.graph.moves[taken as usize];
            if let Some((check, _)) = &taken.fails
                && self.goal().is_none_or(|goal| goal == check)
            {
                self.failures.entry(check.clone()).or_insert(arrival);
            }
            let Some(to) = taken.to else { continue };
            let mut next = state.clone();
            next.members[at].point = to;
            if let Some((reach, cell, value)) = taken.write {
                let memory = next.memory_mut(at, reach);
                *memory = self.graph.memories.write(*memory, cell, value);
            }
            let to = &self.graph.points[to as usize];
            if to.has_ended() && to.spawned == 0 {
                next.members.remove(at);
            }
            self.visit(next, arrival, budget)?;
        }
        Ok(())
    }

    fn visit(&mut self, mut state: State, arrival: Arrival, budget: &Budget) -> Answer<()> {
        let spare = self.graph.walker.bounds.threads - self.threads;
        if state.members.iter().all(|member| self.graph.distances[member.point as usize] > spare) {
            return Ok(());
        }
        state.sort();
        if let Entry::Vacant(new) = self.states.entry(state) {
            new.insert(arrival);
        }
        budget.spend(VISIT)
    }

    /// A run for each check that has failed.
    pub(crate) fn failures(&self) -> impl Iterator<Item = Schedule> {
        self.failures.iter().map(|(check, last)| self.run(check, *last))
    }

    fn run(&self, check: &Check, last: Arrival) -> Schedule {
        let graph = &self.graph;
        let earlier = |arrival: &Arrival| Some(self.states[arrival.from? as usize]);
        let arrivals: Vec<Arrival> = std::iter::successors(Some(last), earlier).collect();
        let (mut roles, mut lines) = (Vec::new(), Vec::new());
        for (remaining, arrival) in arrivals.iter().enumerate().rev() {
            let (mut beginning, mut path) = (&[][..], &[][..]);
            if arrival.from.is_none() || arrival.started.is_some() {
                let (parent, kind) = arrival.started.unzip();
                roles.push(Role { parent: parent.map(ThreadId::from), kind: graph.kind(kind) });
                beginning = &graph.beginnings[&kind].1;
            }
            if let Some(taken) = arrival.taken.map(|taken| &graph.moves[taken as usize]) {
                let failure = taken.fails.as_ref().filter(|_| remaining == 0);
                path = &taken.path[..failure.map_or(taken.path.len(), |(_, length)| *length)];
            }
            lines.extend(beginning.iter().chain(path).map(|(choice, kind)| {
                let kind = kind.map(|kind| &graph.walker.kinds[kind as usize]);
                (ThreadId::from(arrival.thread), choice, kind)
            }));
        }
        draft::schedule(check, &roles, lines)
    }
}
