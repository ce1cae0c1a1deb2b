//! What each step changes, in the quantities that laws speak of.

use dynpar_runs::threads::{Memories, MemoryId, PointId, Threads, View};

use super::basis::{Basis, Change, Quantity};
use crate::tree::Head;

pub(crate) struct Laws {
    /// Of all threads and the globals. `None` if no global is a `nat`, since the counts then say
    /// as much.
    pub(super) global: Option<Basis>,
    /// Of one thread, its locals and its children. `None` if no local is a `nat`.
    pub(super) local: Option<Basis>,
    /// Whether only the first thread has locals and children, so that `local` speaks of it alone.
    pub(super) is_cut: bool,
}

impl Laws {
    pub(crate) fn new(global: bool, local: bool) -> Self {
        Laws {
            global: global.then(Basis::default),
            local: local.then(Basis::default),
            is_cut: false,
        }
    }

    pub(crate) fn of_cut(has_nat: bool) -> Self {
        Laws { is_cut: true, ..Laws::new(false, has_nat) }
    }

    /// The global one, and the local one.
    pub(crate) fn bases(&self) -> [Option<&Basis>; 2] {
        [self.global.as_ref(), self.local.as_ref()]
    }

    pub(crate) fn exist(&self) -> bool {
        self.global.is_some() || self.local.is_some()
    }

    /// Whether a law has been given up since the last call.
    pub(crate) fn take_was_broken(&mut self) -> bool {
        let bases = self.global.iter_mut().chain(&mut self.local);
        bases.map(|basis| usize::from(std::mem::take(&mut basis.was_broken))).sum::<usize>() > 0
    }

    /// The root begins.
    pub(crate) fn learn_birth(&mut self, root: Head, threads: &Threads) {
        learn(&mut self.local, || vec![(Quantity::Own(root.point), 1)]);
        learn(&mut self.global, || Vec::from_iter(one(root.point, 1, threads)));
    }

    /// A thread begins, with no children and its initial locals.
    pub(crate) fn learn_birth_of_child(&mut self, child: Head) {
        if !self.is_cut {
            learn(&mut self.local, || vec![(Quantity::Own(child.point), 1)]);
        }
    }

    /// A `spawn` adds any number of these, so they can have no weight.
    pub(crate) fn learn_spawn(&mut self, child: Head, threads: &Threads) {
        let change = || Vec::from_iter(one(child.point, 1, threads));
        learn(&mut self.global, change);
        if !child.is_detached {
            learn(&mut self.local, change);
        }
    }

    pub(crate) fn learn_step(
        &mut self,
        is_first: bool,
        (head, before): (Head, View),
        (to, after): (PointId, View),
        forked: &[Head],
        threads: &Threads,
    ) {
        let arrives = one(to, 1, threads).unwrap_or((Quantity::Ended(head.point), 1));
        let moves = || one(head.point, -1, threads).into_iter().chain([arrives]);
        let births = |all: bool| {
            let counted = forked.iter().filter(move |child| all || !child.is_detached);
            counted.filter_map(|child| one(child.point, 1, threads))
        };
        let learn = |basis: &mut Option<Basis>, points: Change, before, after| {
            let Some(basis) = basis else { return };
            let memories = &threads.memories;
            let mut change = points;
            change.extend(
                quantities(memories, before).map(|(it, amount, _)| (it, amount.saturating_neg())),
            );
            change.extend(quantities(memories, after).map(|(it, amount, _)| (it, amount)));
            basis.learn(summed(change));
            // A `nat` of which only a floor was known has been overwritten, by who knows how much less.
            for &(cell, _) in memories.changed(before) {
                if memories.count(before, cell).1 && !memories.count(after, cell).1 {
                    basis.learn(vec![(Quantity::Nat(cell), 1)]);
                }
            }
        };
        if self.global.is_some() {
            let frames = |own| frames(&threads.memories, own);
            let stowed = frames(before.own)
                .map(|it| (it.0, -it.1))
                .chain(frames(after.own).map(|it| (it.0, it.1)));
            let points = moves().chain(births(true)).chain(stowed).collect();
            learn(&mut self.global, points, before.globals, after.globals);
        }
        if self.local.is_some() && (is_first || !self.is_cut) {
            let own = [(Quantity::Own(head.point), -1), (Quantity::Own(to), 1)];
            learn(
                &mut self.local,
                own.into_iter().chain(births(false)).collect(),
                before.own,
                after.own,
            );
        }
        if self.local.is_some() && !is_first && !head.is_detached {
            learn(&mut self.local, moves().collect(), before.parent, after.parent);
        }
    }
}

fn learn(basis: &mut Option<Basis>, change: impl FnOnce() -> Change) {
    if let Some(basis) = basis {
        basis.learn(change());
    }
}

/// `None` for a child that has ended, which a state may have dropped.
pub(super) fn one(point: PointId, amount: i64, threads: &Threads) -> Option<(Quantity, i64)> {
    let info = threads.info(point);
    (info.is_root || !info.has_ended).then_some((Quantity::Threads(point), amount))
}

/// The quantities of a memory that are not 0, each with its floor, and whether it may be more.
pub(super) fn quantities(
    memories: &Memories,
    memory: MemoryId,
) -> impl Iterator<Item = (Quantity, i64, bool)> {
    memories.changed(memory).iter().map(move |&(cell, content)| {
        match memories.initial_count(cell) {
            None => (Quantity::Holds(cell, content), 1, false),
            Some(initial) => {
                let (floor, is_open) = memories.count(memory, cell);
                (Quantity::Nat(cell), floor - initial, is_open)
            }
        }
    })
}

/// Those that count a thread's stowed frames. The laws of the whole system add them up.
pub(super) fn frames(
    memories: &Memories,
    locals: MemoryId,
) -> impl Iterator<Item = (Quantity, i64, bool)> {
    quantities(memories, locals)
        .filter(|it| matches!(it.0, Quantity::Nat(cell) if memories.counts_frames(cell)))
}

fn summed(mut change: Change) -> Change {
    change.sort_unstable();
    let sums = change
        .chunk_by(|a, b| a.0 == b.0)
        .map(|same| (same[0].0, same.iter().fold(0_i64, |sum, it| sum.saturating_add(it.1))));
    sums.filter(|it| it.1 != 0).collect()
}
