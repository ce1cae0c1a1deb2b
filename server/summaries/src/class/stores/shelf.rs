//! Holdings, filed so that one below or above a given holding is found without seeing them all.
//!
//! Each key has a trie over the sorted counts. A branch keeps its holdings in a list until there
//! are enough to be worth splitting.

use std::ops::Index;

use dynpar_model::{Answer, Budget};
use rustc_hash::FxHashMap;

use crate::net::{Holding, Place};

/// Holdings are numbered in the order in which they are added.
pub(super) type HoldingId = u32;
type BranchId = usize;

/// Holdings under different keys are never compared.
pub(super) type Key = (u32, u32);

const SPLIT_AT: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Toward {
    Below,
    Above,
}

#[derive(Default)]
pub(super) struct Shelf {
    holdings: Vec<Holding>,
    roots: FxHashMap<Key, BranchId>,
    branches: Vec<Branch>,
}

struct Branch {
    /// Each with its mask. After a split, only those that have no further count.
    list: Vec<(u64, HoldingId)>,
    /// Sorted by the next count.
    children: Vec<((Place, u64), BranchId)>,
    /// Over all the holdings in and under it: their masks together, and their least and most size.
    mask: u64,
    least: u128,
    most: u128,
}

/// One bit for each place that is not empty, shared among places.
fn mask(holding: &Holding) -> u64 {
    holding.counts().iter().fold(0, |mask, (place, _)| mask | 1 << (place % 64))
}

impl Shelf {
    pub(super) fn add(&mut self, key: Key, holding: Holding) -> HoldingId {
        let id = self.holdings.len() as HoldingId;
        self.holdings.push(holding);
        let root = *self.roots.entry(key).or_insert_with(|| sprout(&mut self.branches));
        let mut pending = vec![(id, root, 0)];
        while let Some((id, at, depth)) = pending.pop() {
            let holding = &self.holdings[id as usize];
            let (mask, size) = (mask(holding), holding.size());
            let (mut at, mut depth) = (at, depth);
            loop {
                let branch = &mut self.branches[at];
                branch.mask |= mask;
                (branch.least, branch.most) = (branch.least.min(size), branch.most.max(size));
                let is_full = branch.list.len() >= SPLIT_AT;
                let next = holding.counts().get(depth);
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

    /// Whether some holding that is equal to `query`, or on that side of it, passes the test.
    pub(super) fn any(
        &self,
        key: Key,
        (toward, query): (Toward, &Holding),
        budget: &Budget,
        mut test: impl FnMut(HoldingId) -> Answer<bool>,
    ) -> Answer<bool> {
        let (mask, size) = (mask(query), query.size());
        let mut pending = Vec::from_iter(self.roots.get(&key).map(|&root| (root, query.counts())));
        while let Some((at, rest)) = pending.pop() {
            let branch = &self.branches[at];
            let room = match toward {
                Toward::Below => size.checked_sub(branch.least),
                Toward::Above => branch.most.checked_sub(size).filter(|_| mask & !branch.mask == 0),
            };
            let Some(room) = room else { continue };
            let (mut work, earlier) = (1 + branch.list.len() / 8, pending.len());
            for &(other, id) in &branch.list {
                let (low, high) = match toward {
                    Toward::Below if other & !mask == 0 => (&self[id], query),
                    Toward::Above if mask & !other == 0 => (query, &self[id]),
                    _ => continue,
                };
                work += low.work();
                if low.is_within(high) && test(id)? {
                    return budget.spend(work).map(|()| true);
                }
            }
            branch.descend(toward, rest, room == 0, &mut pending);
            budget.spend(work + (pending.len() - earlier) / 2)?;
        }
        Ok(false)
    }
}

impl Branch {
    /// Adds the children worth a look, each with the query's counts that it has yet to match.
    fn descend<'q>(
        &self,
        toward: Toward,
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
        match (toward, rest.split_first()) {
            (_, Some((&next, later))) if only_equal => between(next, next, later),
            (Toward::Below, _) => {
                for (at, &next) in rest.iter().enumerate().rev() {
                    between((next.0, 0), next, &rest[at + 1..]);
                }
            }
            (Toward::Above, Some((&next, later))) => {
                between((0, 0), (next.0, 0), rest);
                between(next, (next.0, u64::MAX), later);
            }
            (Toward::Above, None) => between((0, 0), (Place::MAX, 0), rest),
        }
    }
}

fn sprout(branches: &mut Vec<Branch>) -> BranchId {
    let (list, children) = Default::default();
    branches.push(Branch { list, children, mask: 0, least: u128::MAX, most: 0 });
    branches.len() - 1
}

fn child(branches: &mut Vec<Branch>, parent: BranchId, count: (Place, u64)) -> BranchId {
    match branches[parent].children.binary_search_by_key(&count, |it| it.0) {
        Ok(at) => branches[parent].children[at].1,
        Err(at) => {
            let child = sprout(branches);
            branches[parent].children.insert(at, (count, child));
            child
        }
    }
}

impl Index<HoldingId> for Shelf {
    type Output = Holding;

    fn index(&self, id: HoldingId) -> &Holding {
        &self.holdings[id as usize]
    }
}
