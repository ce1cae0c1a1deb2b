//! Reorders independent turns, so that a reader has to switch threads less often.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::trace::Trace;
use crate::concrete::draft;
use crate::schedule::{Lane, Schedule};

/// Goes backwards from the failure, staying with one lane for as long as that is possible.
pub(super) fn with_few_switches(trace: &Trace) -> Schedule {
    let earlier = dependencies(trace);
    let mut later = vec![0_usize; earlier.len()];
    for &before in earlier.iter().flatten() {
        later[before] += 1;
    }
    let actor = |at: usize| (trace.entries[at].thread, &trace.entries[at].choice.lane);
    let mut ready: BTreeSet<usize> = (0..later.len()).filter(|&at| later[at] == 0).collect();
    let mut order = Vec::with_capacity(later.len());
    // A lane has at most one turn that is ready.
    let mut ready_in: FxHashMap<_, usize> = ready.iter().map(|&at| (actor(at), at)).collect();
    let mut next = ready.last().copied();
    while let Some(at) = next {
        ready.remove(&at);
        ready_in.remove(&actor(at));
        order.push(at);
        for &before in &earlier[at] {
            later[before] -= 1;
            if later[before] == 0 {
                ready.insert(before);
                ready_in.insert(actor(before), before);
            }
        }
        next = ready_in.get(&actor(at)).or(ready.last()).copied();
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
