//! Reorders independent turns, so that a reader has to switch threads less often.

use std::collections::BTreeSet;

use dynpar_semantics::schedule::{Lane, Schedule};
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

/// Goes backwards from the failure, staying with one lane for as long as that is possible.
pub(super) fn with_few_switches(trace: &Trace) -> Schedule {
    let earlier = dependencies(trace);
    let mut numbers = IndexSet::<_, FxBuildHasher>::default();
    let lanes = trace.entries.iter().map(|it| numbers.insert_full((it.thread, &it.choice.lane)).0);
    let lanes: Vec<usize> = lanes.collect();
    let mut rests: Vec<Rest> = numbers.iter().map(|_| Rest::default()).collect();
    let mut followers = vec![0_usize; earlier.len()];
    for (at, earlier) in earlier.iter().enumerate() {
        for &before in earlier {
            followers[before] += 1;
            rests[lanes[before]].followers += usize::from(lanes[before] != lanes[at]);
        }
    }
    // The trace is sliced, so only its failure is ready at first.
    let (mut ready, mut order) = (BTreeSet::new(), Vec::with_capacity(earlier.len()));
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
    let lines = order.into_iter().rev().map(|at| trace.entries[at].line());
    draft::schedule(&trace.check, &trace.roles, lines)
}

/// For each turn, the turns that must stay before it.
fn dependencies(trace: &Trace) -> Vec<Vec<usize>> {
    let spawns = trace.spawns();
    // For each thread, the last turn of each lane that no later turn follows yet.
    let mut lanes: Vec<Vec<(&Lane, usize)>> = vec![Vec::new(); trace.roles.len()];
    // For each copy, its last write and the reads since.
    let mut accesses: FxHashMap<_, (Option<usize>, Vec<usize>)> = FxHashMap::default();
    let mut all = Vec::with_capacity(trace.entries.len());
    for (at, entry) in trace.entries.iter().enumerate() {
        let (lanes, lane) = (&mut lanes[entry.thread as usize], &entry.choice.lane);
        let mut earlier = Vec::new();
        if lanes.is_empty() {
            earlier.extend(trace.spawn_of(entry.thread, &spawns));
        }
        lanes.retain(|&(other, last)| {
            earlier.extend((other.starts_with(lane) || lane.starts_with(other)).then_some(last));
            !other.starts_with(lane)
        });
        lanes.push((lane, at));
        if let Some(location) = &entry.location {
            let (write, reads) = accesses.entry(location).or_default();
            earlier.extend(*write);
            if entry.writes().is_some() {
                earlier.append(reads);
                *write = Some(at);
            } else {
                reads.push(at);
            }
        }
        all.push(earlier);
    }
    all
}
