//! The state of a whole system, the same whichever way its threads are numbered.

use std::hash::{Hash, Hasher};

use dynpar_model::Reach;
use smallvec::SmallVec;

use super::graph::PointId;
use super::memory::MemoryId;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct State {
    pub(super) globals: MemoryId,
    /// The tree of threads, each before its descendants.
    pub(super) members: SmallVec<[Member; 6]>,
}

#[derive(Clone, Copy)]
pub(super) struct Member {
    pub(super) depth: u8,
    pub(super) point: PointId,
    pub(super) locals: MemoryId,
    /// Its number in the run that first reached the state. It is no part of the state.
    pub(super) thread: u8,
}

impl Member {
    fn key(&self) -> (u8, PointId, MemoryId) {
        (self.depth, self.point, self.locals)
    }
}

impl PartialEq for Member {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Member {}

impl Hash for Member {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.key().hash(hasher);
    }
}

impl State {
    /// The position of the member whose locals are meant, or `None` for the globals.
    fn owner(&self, at: usize, reach: Reach) -> Option<usize> {
        let depth = self.members[at].depth;
        match reach {
            Reach::Global => None,
            Reach::Own => Some(at),
            Reach::Parent => self.members[..at].iter().rposition(|member| member.depth < depth),
        }
    }

    pub(super) fn memory(&self, at: usize, reach: Reach) -> MemoryId {
        self.owner(at, reach).map_or(self.globals, |owner| self.members[owner].locals)
    }

    pub(super) fn memory_mut(&mut self, at: usize, reach: Reach) -> &mut MemoryId {
        match self.owner(at, reach) {
            Some(owner) => &mut self.members[owner].locals,
            None => &mut self.globals,
        }
    }

    pub(super) fn children(&self, at: usize) -> usize {
        let depth = self.members[at].depth;
        let below = self.members[at + 1..].iter().take_while(|member| member.depth > depth);
        below.filter(|member| member.depth == depth + 1).count()
    }

    pub(super) fn sort(&mut self) {
        sort_tree(&mut self.members);
    }
}

/// Sorts the subtrees below the first member, by insertion, as they are nearly in order.
fn sort_tree(tree: &mut [Member]) {
    if tree.len() <= 2 {
        return;
    }
    let depth = tree[1].depth;
    let mut next = 1;
    while next < tree.len() {
        let length = 1 + tree[next + 1..].iter().take_while(|member| member.depth > depth).count();
        let mut start = next;
        next += length;
        sort_tree(&mut tree[start..next]);
        while let Some(before) = tree[..start].iter().rposition(|member| member.depth == depth) {
            let (left, right) = tree[before..start + length].split_at(start - before);
            if left.iter().map(Member::key).le(right.iter().map(Member::key)) {
                break;
            }
            tree[before..start + length].rotate_right(length);
            start = before;
        }
    }
}
