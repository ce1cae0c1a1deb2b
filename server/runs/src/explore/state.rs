//! The state of a whole system, the same whichever way its threads are numbered.

use std::hash::{Hash, Hasher};

use dynpar_model::Reach;
use dynpar_semantics::schedule::ThreadId;
use smallvec::SmallVec;

use crate::threads::{INITIAL, MemoryId, PointId, Seat, Threads, View};

/// A set of kinds of child. The empty set is 0.
pub(super) type KindsId = u32;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct State {
    pub(super) globals: MemoryId,
    /// The tree of threads, each before its descendants.
    pub(super) members: SmallVec<[Member; 5]>,
}

#[derive(Clone, Copy)]
pub(super) struct Member {
    pub(super) depth: u32,
    pub(super) point: PointId,
    pub(super) locals: MemoryId,
    /// What it has spawned since its last `join`. Such a child may start at any later time.
    pub(super) spawned: KindsId,
    /// Its number in a run. It is no part of the state.
    pub(super) thread: ThreadId,
}

impl Member {
    fn key(&self) -> (u32, PointId, MemoryId, KindsId) {
        (self.depth, self.point, self.locals, self.spawned)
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
    pub(super) fn parent(&self, at: usize) -> Option<usize> {
        self.members[..at].iter().rposition(|member| member.depth < self.members[at].depth)
    }

    /// The position of the member whose locals are meant, or `None` for the globals.
    pub(super) fn owner(&self, at: usize, reach: Reach) -> Option<usize> {
        match reach {
            Reach::Global => None,
            Reach::Own => Some(at),
            Reach::Parent => self.parent(at),
        }
    }

    pub(super) fn view(&self, at: usize) -> View {
        let parent = self.parent(at).map_or(INITIAL, |parent| self.members[parent].locals);
        View { globals: self.globals, own: self.members[at].locals, parent }
    }

    pub(super) fn set_view(&mut self, at: usize, view: View) {
        (self.globals, self.members[at].locals) = (view.globals, view.own);
        self.parent(at).into_iter().for_each(|parent| self.members[parent].locals = view.parent);
    }

    pub(super) fn children(&self, at: usize) -> impl Iterator<Item = &Member> {
        let depth = self.members[at].depth;
        let below = self.members[at + 1..].iter().take_while(move |member| member.depth > depth);
        below.filter(move |member| member.depth == depth + 1)
    }

    pub(super) fn seat(&self, at: usize, threads: &Threads) -> Seat {
        let have_children_ended = threads.profile().has_joins
            && self.children(at).all(|child| threads.info(child.point).has_ended);
        let (parent, point) = (self.parent(at), self.members[at].point);
        Seat { parent, point, view: self.view(at), have_children_ended }
    }

    /// Whether the member is a leaf, and the same as the sibling before it.
    pub(super) fn is_twin(&self, at: usize) -> bool {
        at > 0 && self.members[at] == self.members[at - 1] && self.children(at).next().is_none()
    }

    /// Drops the children that have ended, and whose locals nobody can reach any more.
    pub(super) fn drop_ended(&mut self, threads: &Threads) {
        for at in (1..self.members.len()).rev() {
            let Member { point, spawned, .. } = self.members[at];
            if spawned == 0 && threads.info(point).has_ended && self.children(at).next().is_none() {
                self.members.remove(at);
            }
        }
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
