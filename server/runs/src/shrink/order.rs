//! Reorders independent turns, so that a reader has to switch threads less often.

use std::collections::BTreeSet;

use dynpar_semantics::machine::Location;
use dynpar_semantics::schedule::{Lane, Schedule, ThreadId};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::trace::Trace;
use crate::draft;

/// How many lanes are looked at for one that can be taken whole.
const CANDIDATES: usize = 16;

/// What is left of one lane.
#[derive(Default)]
struct Rest {
    /// Its one turn that nothing still follows, if any.
    ready: Option<usize>,
    /// How often a turn of another lane still follows one of its own.
    followers: usize,
}

/// The same run, in an order with fewer switches.
pub(super) fn with_few_switches(trace: &Trace) -> Schedule {
    let mut dependencies = Dependencies::new(trace.roles.len());
    let spawns = trace.spawns();
    for entry in &trace.entries {
        let spawn = trace.spawn_of(entry.thread, &spawns);
        let access = entry.location.as_ref().map(|it| (it, entry.writes().is_some()));
        dependencies.add((entry.thread, &entry.choice.lane), spawn, access);
    }
    let lines = dependencies.order().into_iter().map(|at| trace.entries[at].line());
    draft::schedule(&trace.check, &trace.roles, lines)
}

/// Which steps of a run must stay before which.
pub(super) struct Dependencies<'a> {
    /// For each step, those that must stay before it.
    earlier: Vec<Vec<usize>>,
    /// For each step, a number for its thread and lane.
    actors: Vec<usize>,
    numbers: IndexSet<(ThreadId, &'a Lane), FxBuildHasher>,
    /// For each thread, the last step of each lane that no later step follows yet.
    lanes: Vec<Vec<(&'a Lane, usize)>>,
    /// For each copy of a cell, its last write and the reads since.
    accesses: FxHashMap<&'a Location, (Option<usize>, Vec<usize>)>,
}

impl<'a> Dependencies<'a> {
    pub(super) fn new(threads: usize) -> Self {
        let (earlier, actors, numbers, accesses) = Default::default();
        Dependencies { earlier, actors, numbers, lanes: vec![Vec::new(); threads], accesses }
    }

    /// Adds the next step, with the step that started its thread, and its accesses, each with
    /// whether it writes.
    pub(super) fn add(
        &mut self,
        (thread, lane): (ThreadId, &'a Lane),
        spawn: Option<usize>,
        accesses: impl IntoIterator<Item = (&'a Location, bool)>,
    ) {
        let at = self.earlier.len();
        self.actors.push(self.numbers.insert_full((thread, lane)).0);
        self.earlier.push(Vec::from_iter(spawn.filter(|_| self.lanes[thread as usize].is_empty())));
        self.involve(thread, lane);
        for (location, writes) in accesses {
            let (write, reads) = self.accesses.entry(location).or_default();
            self.earlier[at].extend(*write);
            if writes {
                self.earlier[at].append(reads);
                *write = Some(at);
            } else {
                reads.push(at);
            }
        }
        self.earlier[at].retain(|&before| before != at);
    }

    /// Has the latest step count as one of this lane too.
    pub(super) fn involve(&mut self, thread: ThreadId, lane: &'a Lane) {
        let (at, lanes) = (self.earlier.len() - 1, &mut self.lanes[thread as usize]);
        lanes.retain(|&(other, last)| {
            let is_related = other.starts_with(lane) || lane.starts_with(other);
            self.earlier[at].extend((is_related && last != at).then_some(last));
            !other.starts_with(lane)
        });
        lanes.push((lane, at));
    }

    /// The steps in an order that keeps the dependencies, and the last step last. It goes backwards
    /// from there, staying with one lane for as long as that is possible.
    pub(super) fn order(&self) -> Vec<usize> {
        let (earlier, lanes, numbers) = (&self.earlier, &self.actors, &self.numbers);
        let mut rests: Vec<Rest> = numbers.iter().map(|_| Rest::default()).collect();
        let mut followers = vec![0_usize; earlier.len()];
        for (at, earlier) in earlier.iter().enumerate() {
            for &before in earlier {
                followers[before] += 1;
                rests[lanes[before]].followers += usize::from(lanes[before] != lanes[at]);
            }
        }
        let mut ready: BTreeSet<usize> =
            (0..earlier.len()).filter(|&at| followers[at] == 0).collect();
        ready.iter().for_each(|&at| rests[lanes[at]].ready = Some(at));
        let mut order = Vec::with_capacity(earlier.len());
        let mut next = earlier.len().checked_sub(1);
        while let Some(at) = next {
            ready.remove(&at);
            order.push(at);
            for &before in &earlier[at] {
                let rest = &mut rests[lanes[before]];
                rest.followers -= usize::from(lanes[before] != lanes[at]);
                followers[before] -= 1;
                if followers[before] == 0 {
                    ready.insert(before);
                    rest.ready = Some(before);
                }
            }
            let same = rests[lanes[at]].ready.filter(|same| ready.contains(same));
            let mut latest = ready.iter().rev().take(CANDIDATES).copied();
            let whole = || latest.find(|&other| rests[lanes[other]].followers == 0);
            next = same.or_else(whole).or(ready.last().copied());
        }
        order.reverse();
        order
    }
}
