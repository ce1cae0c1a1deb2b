//! Guesses at how a run could be smaller. Each is kept only if the edited run still fails.

use std::ops::Range;

use dynpar_semantics::outcome::Kind;
use dynpar_semantics::schedule::{Schedule, ThreadId};
use rustc_hash::FxHashMap;

use super::trace::{Mark, Trace};
use crate::draft;

pub(super) enum Edit {
    /// Leaves out a thread's turns within these positions.
    Cut(ThreadId, Range<usize>),
    /// A thread that has done its part takes another's turns from this position, and its children.
    TakeOver { by: ThreadId, from: ThreadId, at: usize },
    /// One thread takes the children of another.
    Adopt { by: ThreadId, from: ThreadId },
}

/// The kinds of edit, in the order in which they are tried.
pub(super) const PROPOSERS: [fn(&Trace) -> Vec<Edit>; 6] =
    [adopt_by_first_spawner, adopt_by_parent, adopt_by_sibling, take_over, loops, leaves];

pub(super) fn apply(trace: &Trace, edits: &[Edit]) -> Schedule {
    let threads = || (0..trace.roles.len() as ThreadId).collect::<Vec<_>>();
    let (mut actor, mut guardian) = (threads(), threads());
    // For each thread, what is cut. One thread's cuts come in order.
    let mut cuts = vec![Vec::new(); trace.roles.len()];
    for edit in edits {
        match *edit {
            Edit::Cut(thread, ref turns) => cuts[thread as usize].push(turns.clone()),
            Edit::TakeOver { by, from, at } => {
                cuts[from as usize].push(0..at);
                actor[from as usize] = actor[by as usize];
                guardian[from as usize] = actor[by as usize];
            }
            Edit::Adopt { by, from } => guardian[from as usize] = guardian[by as usize],
        }
    }
    let mut roles = trace.roles.clone();
    for role in &mut roles {
        role.parent = role.parent.map(|parent| guardian[parent as usize]);
    }
    let lines = trace.entries.iter().enumerate().filter_map(|(at, entry)| {
        let cuts = &cuts[entry.thread as usize];
        let cut = cuts.get(cuts.partition_point(|cut| cut.end <= at));
        let line = (actor[entry.thread as usize], &entry.choice, entry.spawns());
        cut.is_none_or(|cut| !cut.contains(&at)).then_some(line)
    });
    draft::schedule(&trace.check, &roles, lines)
}

/// Offers the children of each spawner to the first one that spawned the same kind in its `group`.
fn adopt_within<G: std::hash::Hash + Eq>(
    trace: &Trace,
    group: impl Fn(ThreadId) -> G,
) -> Vec<Edit> {
    let mut first: FxHashMap<(G, &Kind), ThreadId> = FxHashMap::default();
    let mut edits = Vec::new();
    for entry in &trace.entries {
        let (Some(kind), from) = (entry.spawns(), entry.thread) else { continue };
        let by = *first.entry((group(from), kind)).or_insert(from);
        edits.extend((by != from).then_some(Edit::Adopt { by, from }));
    }
    edits
}

fn adopt_by_first_spawner(trace: &Trace) -> Vec<Edit> {
    adopt_within(trace, |_| ())
}

/// Once siblings are merged, their children are siblings, for the next round.
fn adopt_by_sibling(trace: &Trace) -> Vec<Edit> {
    adopt_within(trace, |thread| trace.roles[thread as usize].parent)
}

fn adopt_by_parent(trace: &Trace) -> Vec<Edit> {
    let spawns = trace.spawns();
    let edits = trace.entries.iter().filter_map(|entry| {
        let by = trace.roles[entry.thread as usize].parent?;
        spawns.get(&(by, entry.spawns()?)).map(|_| Edit::Adopt { by, from: entry.thread })
    });
    edits.collect()
}

/// A thread that has finished where a sibling now stands can go on in its place, unless the
/// sibling has already made a write that others read.
fn take_over(trace: &Trace) -> Vec<Edit> {
    let entries = || trace.entries.iter().enumerate();
    let last: FxHashMap<ThreadId, usize> = entries().map(|(at, it)| (it.thread, at)).collect();
    let (mut marks, is_heard) = (trace.beginnings.clone(), trace.heard_writes());
    let mut is_settled = vec![false; marks.len()];
    let mut finished: FxHashMap<_, Vec<ThreadId>> = FxHashMap::default();
    let mut edits = Vec::new();
    for (at, entry) in entries() {
        let (from, thread) = (entry.thread, entry.thread as usize);
        let parent = trace.roles[thread].parent;
        if !is_settled[thread]
            && let Some(by) = finished.get_mut(&(parent, marks[thread])).and_then(Vec::pop)
        {
            edits.push(Edit::TakeOver { by, from, at });
            is_settled[thread] = true;
        }
        is_settled[thread] |=
            is_heard[at] && entry.writes().is_some_and(|(owner, _)| *owner != Some(from));
        marks[thread] = entry.mark;
        if last[&from] == at && entry.mark.is_some() {
            finished.entry((parent, entry.mark)).or_default().push(from);
        }
    }
    edits
}

/// The stretches after which a thread stands where it stood before.
fn loops(trace: &Trace) -> Vec<Edit> {
    let begin = |mark: &Option<Mark>| mark.iter().map(|&mark| (mark, 0)).collect();
    let mut seen: Vec<FxHashMap<Mark, usize>> = trace.beginnings.iter().map(begin).collect();
    let mut edits = Vec::new();
    for (at, entry) in trace.entries.iter().enumerate() {
        // A spawn may leave the mark as it was, and is still no loop.
        let Some(mark) = entry.mark.filter(|_| entry.spawns().is_none()) else { continue };
        let seen = &mut seen[entry.thread as usize];
        if let Some(since) = seen.insert(mark, at + 1) {
            edits.push(Edit::Cut(entry.thread, since..at + 1));
            *seen = FxHashMap::from_iter([(mark, at + 1)]);
        }
    }
    edits
}

/// Whole threads, as a reader may be as content with another value.
fn leaves(trace: &Trace) -> Vec<Edit> {
    let mut is_leaf = vec![false; trace.roles.len()];
    for entry in &trace.entries {
        is_leaf[entry.thread as usize] = true;
    }
    let parents = trace.entries.iter().filter_map(|it| trace.roles[it.thread as usize].parent);
    for thread in parents.chain(trace.entries.last().map(|failure| failure.thread)) {
        is_leaf[thread as usize] = false;
    }
    let leaves = (0..).zip(is_leaf).filter(|(_, is_leaf)| *is_leaf);
    leaves.map(|(thread, _)| Edit::Cut(thread, 0..trace.entries.len())).collect()
}
