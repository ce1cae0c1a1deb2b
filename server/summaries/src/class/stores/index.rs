//! A subsumption index: it finds a marking below or above a given one without seeing them all.
//!
//! Each key has a trie over the sorted counts. A branch keeps its markings in a list until there
//! are enough to be worth splitting.

use std::ops::Index;

use dynpar_model::{Answer, Budget};
use rustc_hash::FxHashMap;

use crate::net::{Marking, Place};

/// Markings are numbered in the order in which they are added.
pub(super) type MarkingId = u32;
type BranchId = usize;

/// Markings under different keys are never compared.
pub(super) type Key = (u32, u32);

const SPLIT_AT: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Below,
    Above,
}

#[derive(Default)]
pub(super) struct SubsumptionIndex {
    markings: Vec<Marking>,
    roots: FxHashMap<Key, BranchId>,
    branches: Vec<Branch>,
}

struct Branch {
    /// Each with its mask. After a split, only those that have no further count.
    list: Vec<(u64, MarkingId)>,
    /// Sorted by the next count.
    children: Vec<((Place, u64), BranchId)>,
    /// Over all the markings in and under it: their masks together, and their least and most size.
    mask: u64,
    least: u128,
    most: u128,
}

/// A Bloom filter of the places that are not empty, which rules out most comparisons.
fn mask(marking: &Marking) -> u64 {
    marking.counts().iter().fold(0, |mask, (place, _)| mask | 1 << (place % 64))
}

impl SubsumptionIndex {
    pub(super) fn add(&mut self, key: Key, marking: Marking) -> MarkingId {
        let id = self.markings.len() as MarkingId;
        self.markings.push(marking);
        let root = *self.roots.entry(key).or_insert_with(|| new_branch(&mut self.branches));
        let mut pending = vec![(id, root, 0)];
        while let Some((id, at, depth)) = pending.pop() {
            let marking = &self.markings[id as usize];
            let (mask, size) = (mask(marking), marking.size());
            let (mut at, mut depth) = (at, depth);
            loop {
                let branch = &mut self.branches[at];
                branch.mask |= mask;
                (branch.least, branch.most) = (branch.least.min(size), branch.most.max(size));
                let is_full = branch.list.len() >= SPLIT_AT;
                let next = marking.counts().get(depth);
                let Some(&next) = next.filter(|_| is_full || !branch.children.is_empty()) else {
                    branch.list.push((mask, id));
                    break;
                };
                if branch.children.is_empty() {
                    pending.extend(branch.list.drain(..).map(|(_, id)| (id, at, depth)));
                }
                (at, depth) = (child(&mut self.branches, at, next), depth + 1);
            }
        }
        id
    }

    /// Whether the test passes for some marking under the key that is below `query`, or above it,
    /// as the direction says. An equal marking is both.
    pub(super) fn any(
        &self,
        key: Key,
        (direction, query): (Direction, &Marking),
        budget: &Budget,
        mut test: impl FnMut(MarkingId) -> Answer<bool>,
    ) -> Answer<bool> {
        let (mask, size) = (mask(query), query.size());
        let mut pending = Vec::from_iter(self.roots.get(&key).map(|&root| (root, query.counts())));
        while let Some((at, rest)) = pending.pop() {
            let branch = &self.branches[at];
            let room = match direction {
                Direction::Below => size.checked_sub(branch.least),
                Direction::Above => {
                    branch.most.checked_sub(size).filter(|_| mask & !branch.mask == 0)
                }
            };
            let Some(room) = room else { continue };
            let (mut work, earlier) = (1 + branch.list.len() / 8, pending.len());
            for &(other, id) in &branch.list {
                let (low, high) = match direction {
                    Direction::Below if other & !mask == 0 => (&self[id], query),
                    Direction::Above if mask & !other == 0 => (query, &self[id]),
                    Direction::Below | Direction::Above => continue,
                };
                work += low.work();
                if low.is_within(high) && test(id)? {
                    return budget.spend(work).map(|()| true);
                }
            }
            branch.descend(direction, rest, room == 0, &mut pending);
            budget.spend(work + (pending.len() - earlier) / 2)?;
        }
        Ok(false)
    }
}

impl Branch {
    /// Adds the children worth a look, each with the query's counts that it has yet to match.
    fn descend<'q>(
        &self,
        direction: Direction,
        rest: &'q [(Place, u64)],
        only_equal: bool,
        pending: &mut Vec<(BranchId, &'q [(Place, u64)])>,
    ) {
        if self.children.is_empty() {
            return;
        }
        let mut between = |low, high, rest| {
            let first = self.children.partition_point(|it| it.0 < low);
            let children = self.children[first..].iter().take_while(|it| it.0 <= high);
            pending.extend(children.map(|it| (it.1, rest)));
        };
        match (direction, rest.split_first()) {
            (_, Some((&next, later))) if only_equal => between(next, next, later),
            (Direction::Below, _) => {
                for (at, &next) in rest.iter().enumerate().rev() {
                    between((next.0, 0), next, &rest[at + 1..]);
                }
            }
            (Direction::Above, Some((&next, later))) => {
                between((0, 0), (next.0, 0), rest);
                between(next, (next.0, u64::MAX), later);
            }
            (Direction::Above, None) => between((0, 0), (Place::MAX, 0), rest),
        }
    }
}

fn new_branch(branches: &mut Vec<Branch>) -> BranchId {
    let (list, children) = Default::default();
    branches.push(Branch { list, children, mask: 0, least: u128::MAX, most: 0 });
    branches.len() - 1
}

fn child(branches: &mut Vec<Branch>, parent: BranchId, count: (Place, u64)) -> BranchId {
    match branches[parent].children.binary_search_by_key(&count, |it| it.0) {
        Ok(at) => branches[parent].children[at].1,
        Err(at) => {
            let child = new_branch(branches);
            branches[parent].children.insert(at, (count, child));
            child
        }
    }
}

impl Index<MarkingId> for SubsumptionIndex {
    type Output = Marking;

    fn index(&self, id: MarkingId) -> &Marking {
        &self.markings[id as usize]
    }
}
