//! Thread-modular analysis of a flat slice, as by Flanagan and Qadeer: which points go with which
//! memories, if any change that some thread can make to a memory may happen under any other.
//!
//! It counts nothing, so it stays quick where threads have thousands of points. It is sound because
//! a change is kept from a thread only if the two cannot be different threads of one state: both
//! are the root, or both hold the same mutex.

use std::collections::BTreeSet;

use dynpar_model::table::Table;
use dynpar_model::{Answer, Budget, Check};
use dynpar_runs::threads::{CellId, End, INITIAL, MemoryId, MoveId, PointId, Threads, Tracked};
use rustc_hash::{FxHashMap, FxHashSet};

use super::outline::{seat, started_by};
use crate::slice::Slice;
use crate::system::endless_thread;

/// What no two threads have at once: tracked mutexes, and being the root, which is `None`.
type Tokens = Vec<Option<CellId>>;

#[derive(Default)]
struct Search {
    states: Table<(MemoryId, PointId)>,
    memories: FxHashMap<MemoryId, Memory>,
    tokens: Table<Tokens>,
}

/// Each entry has the number of its thread's tokens.
#[derive(Default)]
struct Memory {
    points: Vec<(PointId, u32)>,
    changes: Table<(MemoryId, u32)>,
}

/// Gives the moves that are tried, and takes out of `invariants` those that may not hold.
pub(super) fn thread_modular(
    threads: &mut Threads,
    (slice, dead): (&Slice, &FxHashSet<MoveId>),
    invariants: &mut BTreeSet<Check>,
    budget: &Budget,
) -> Answer<FxHashSet<MoveId>> {
    // A `nat` has no end of values, and a write to a `thread` cell changes another's point.
    let (memories, mut cells) = (&threads.memories, slice.cells.clone());
    cells.retain(|&it| {
        memories.initial_count(it).is_none()
            && (memories.is_mutex(it) || !memories.names_a_thread(it))
    });
    let tracked = Tracked { cells: &cells, ..slice.tracked(false, dead) };
    let (mut search, mut tried, mut next) = (Search::default(), FxHashSet::default(), 0);
    search.states.id((INITIAL, threads.birth(None, budget)?));
    let (mut steps, mut moves) = (Vec::new(), Vec::new());
    while next < search.states.len() {
        let (memory, point) = search.states[next as u32];
        next += 1;
        let info = threads.info(point);
        let held = info.marks.iter().filter(|it| tracked.has(it.0)).map(|it| Some(it.0.cell));
        let tokens = search.tokens.id(held.chain(info.is_root.then_some(None)).collect());
        search.add_point(memory, (point, tokens), budget)?;
        let _ = threads.tracked_steps(
            &seat(point, memory),
            &tracked,
            (&mut steps, &mut moves),
            budget,
        )?;
        tried.extend(moves.drain(..));
        for step in steps.drain(..) {
            let (after, to) = match step.end {
                End::At(to) => (step.view.globals, to),
                End::Fails => continue,
                End::Cut => return Err(endless_thread()),
            };
            search.states.id((after, to));
            search.add_change(memory, (after, tokens), budget)?;
            for kind in Vec::from_iter(step.moves.iter().flat_map(|&it| started_by(threads, it))) {
                if slice.has_child(false, kind, true) {
                    search.states.id((after, threads.birth(Some(kind), budget)?));
                }
            }
        }
    }
    for check in invariants.clone() {
        for &memory in search.memories.keys() {
            if !matches!(threads.may_break(&check, memory, Some(&tracked), budget)?, Ok(false)) {
                invariants.remove(&check);
                break;
            }
        }
    }
    Ok(tried)
}

impl Search {
    fn add_point(
        &mut self,
        memory: MemoryId,
        point: (PointId, u32),
        budget: &Budget,
    ) -> Answer<()> {
        let Memory { points, changes } = self.memories.entry(memory).or_default();
        points.push(point);
        for change in changes.iter().filter(|it| may_meet(&self.tokens, it.1, point.1)) {
            self.states.id((change.0, point.0));
        }
        budget.spend(3 + changes.len() / 2)
    }

    fn add_change(
        &mut self,
        memory: MemoryId,
        change: (MemoryId, u32),
        budget: &Budget,
    ) -> Answer<()> {
        let Memory { points, changes } = self.memories.entry(memory).or_default();
        if change.0 == memory || !changes.insert(change).1 {
            return Ok(());
        }
        for point in points.iter().filter(|it| may_meet(&self.tokens, it.1, change.1)) {
            self.states.id((change.0, point.0));
        }
        budget.spend(points.len() / 2)
    }
}

fn may_meet(tokens: &Table<Tokens>, one: u32, other: u32) -> bool {
    tokens[one].iter().all(|token| !tokens[other].contains(token))
}
