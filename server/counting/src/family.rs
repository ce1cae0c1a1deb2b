//! An abstract state laid out as a list of its classes, which is easy to change.

use dynpar_model::Reach;
use dynpar_runs::threads::{CellId, INITIAL, Memories, MemoryId, Seat, Threads, Var, View};

use crate::tree::{Classes, Count, Forest, Head, State};

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Family {
    pub(crate) globals: MemoryId,
    /// The root is first, and each class comes after its parent's.
    pub(crate) classes: Vec<Class>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Class {
    pub(crate) parent: Option<usize>,
    pub(crate) head: Head,
    /// For each member of the parent's class.
    pub(crate) count: Count,
}

impl Family {
    pub(crate) fn of(state: State, forest: &Forest) -> Self {
        let root = Class { parent: None, head: forest.nodes[state.root].head, count: Count::ONE };
        let (mut classes, mut nodes, mut next) = (vec![root], vec![state.root], 0);
        while let Some(&node) = nodes.get(next) {
            for &(child, count) in &forest.nodes[node].children {
                classes.push(Class { parent: Some(next), head: forest.nodes[child].head, count });
                nodes.push(child);
            }
            next += 1;
        }
        Family { globals: state.globals, classes }
    }

    pub(crate) fn state(&self, forest: &mut Forest, threads: &Threads) -> State {
        let (mut children, mut root) = (vec![Classes::new(); self.classes.len()], 0);
        for (at, class) in self.classes.iter().enumerate().rev() {
            root = forest.add(class.head, std::mem::take(&mut children[at]), threads);
            class.parent.into_iter().for_each(|parent| children[parent].push((root, class.count)));
        }
        State { globals: self.globals, root }
    }

    /// The class, its parent's, and so on up to the root.
    pub(crate) fn line(&self, at: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(at), |&at| self.classes[at].parent)
    }

    pub(crate) fn may_exist(&self, at: usize) -> bool {
        self.line(at).all(|at| self.classes[at].count != Count::NONE)
    }

    /// The classes that a `join` of this one would wait for.
    pub(crate) fn running_children(
        &self,
        at: usize,
        threads: &Threads,
    ) -> impl Iterator<Item = usize> {
        (at + 1..self.classes.len()).filter(move |&child| {
            let Class { parent, head, count } = self.classes[child];
            parent == Some(at)
                && count != Count::NONE
                && !head.is_detached
                && !threads.info(head.point).has_ended
        })
    }

    /// The class whose locals are meant, or `None` for the globals.
    pub(crate) fn owner(&self, at: usize, reach: Reach) -> Option<usize> {
        match reach {
            Reach::Global => None,
            Reach::Own => Some(at),
            Reach::Parent => self.classes[at].parent,
        }
    }

    /// Whether members of two classes mean the same copy of a cell.
    pub(crate) fn is_same(&self, (one, a): (usize, Var), (other, b): (usize, Var)) -> bool {
        a.cell == b.cell && self.owner(one, a.reach) == self.owner(other, b.reach)
    }

    /// A detached thread never looks at its parent.
    pub(crate) fn view(&self, at: usize) -> View {
        let Class { parent, head, .. } = self.classes[at];
        let parent =
            parent.filter(|_| !head.is_detached).map_or(INITIAL, |it| self.classes[it].head.locals);
        View { globals: self.globals, own: head.locals, parent }
    }

    pub(crate) fn set_view(&mut self, at: usize, view: View) {
        (self.globals, self.classes[at].head.locals) = (view.globals, view.own);
        if let Some(parent) = self.classes[at].parent.filter(|_| !self.classes[at].head.is_detached)
        {
            self.classes[parent].head.locals = view.parent;
        }
    }

    /// A child that may be running counts as running, so that its parent may be waiting.
    pub(crate) fn seat(&self, at: usize, threads: &Threads) -> Seat {
        let have_children_ended =
            threads.profile().has_joins && self.running_children(at, threads).next().is_none();
        let Class { parent, head, .. } = self.classes[at];
        Seat { parent, point: head.point, view: self.view(at), have_children_ended }
    }

    /// Keeps the real states in which the class has a member, and puts that member, and each thread
    /// above it, in a class of its own. Gives that class.
    pub(crate) fn single_out(&mut self, mut at: usize) -> usize {
        while let Some(many) =
            self.line(at).filter(|&it| self.classes[it].count != Count::ONE).last()
        {
            let count = &mut self.classes[many].count;
            count.floor = count.floor.saturating_sub(1);
            at = self.copy(many, Count::ONE, at);
        }
        at
    }

    /// Adds a copy of a class and all below it, and gives the copy of `below`.
    fn copy(&mut self, top: usize, count: Count, below: usize) -> usize {
        let mut copies = vec![None; self.classes.len()];
        copies[top] = Some(self.classes.len());
        self.classes.push(Class { count, ..self.classes[top] });
        for at in top + 1..copies.len() {
            if let Some(parent) = self.classes[at].parent.and_then(|parent| copies[parent]) {
                copies[at] = Some(self.classes.len());
                self.classes.push(Class { parent: Some(parent), ..self.classes[at] });
            }
        }
        copies[below].unwrap_or(below)
    }

    /// Keeps the real states in which the class has no member. Says whether there are any.
    pub(crate) fn exclude(&mut self, at: usize) -> bool {
        let optional = self.line(at).find(|&it| self.classes[it].count.floor == 0);
        optional.map(|it| self.classes[it].count = Count::NONE).is_some()
    }

    /// Tells apart whether a `nat` of which only a floor is known is at that floor, or above it.
    /// Together, the families stand for all that this one does.
    pub(crate) fn split(
        mut self,
        owner: Option<usize>,
        cell: CellId,
        memories: &mut Memories,
    ) -> Vec<Family> {
        let memory = *self.memory(owner);
        let (floor, _) = memories.count(memory, cell);
        let at_floor = memories.set_count(memory, cell, (floor, false));
        let above = memories.set_count(memory, cell, (floor.saturating_add(1), true));
        *self.memory(owner) = at_floor;
        let many =
            owner.and_then(|it| self.line(it).find(|&it| self.classes[it].count != Count::ONE));
        if let Some((owner, many)) = owner.zip(many) {
            // Each member of that class may be of either kind.
            self.classes[many].count = Count::ANY;
            let copy = self.copy(many, Count::ANY, owner);
            *self.memory(Some(copy)) = above;
            return vec![self];
        }
        let mut other = self.clone();
        *other.memory(owner) = above;
        vec![other, self]
    }

    pub(crate) fn memory(&mut self, owner: Option<usize>) -> &mut MemoryId {
        owner.map_or(&mut self.globals, |owner| &mut self.classes[owner].head.locals)
    }
}
