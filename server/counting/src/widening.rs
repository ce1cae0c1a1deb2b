//! The ways in which a state is made larger, so that the search comes to an end.
//!
//! Each is sound because its result includes what it was given. When to use which is only a matter
//! of speed and of false alarms.

use dynpar_runs::threads::{INITIAL, MemoryId};

use crate::system::System;
use crate::tree::{Classes, Count, Head, NodeId, State, count_of};

/// How much one rung of the ladder tells apart.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Precision {
    /// A count above this becomes "at least this".
    pub(crate) limit: u32,
    /// Whether states that differ only in their open classes are merged.
    pub(crate) merges: bool,
    /// Whether an open class keeps its floor. Only a `join`, a standstill and a law can tell.
    pub(crate) has_floors: bool,
}

impl Precision {
    /// The first rung of the ladder.
    pub(crate) fn lowest(has_floors: bool) -> Self {
        Precision { limit: 1, merges: true, has_floors }
    }

    pub(crate) fn raise(&mut self) {
        if !std::mem::take(&mut self.merges) {
            self.limit = self.limit.saturating_add(1.max(self.limit / 3));
        }
    }
}

/// What two nodes must share to be merged: the thread, and the classes that are not open.
pub(crate) type MergeKey = (Head, Classes);

impl System<'_> {
    /// Cuts every count and every `nat` down to the limit.
    pub(crate) fn limited(&mut self, state: State, precision: Precision) -> State {
        State {
            globals: self.limited_memory(state.globals, precision),
            root: self.limited_node(state.root, precision),
        }
    }

    /// A `nat` stays exact as far as a comparison can tell.
    pub(crate) fn limited_memory(
        &mut self,
        mut memory: MemoryId,
        precision: Precision,
    ) -> MemoryId {
        let memories = &mut self.threads.memories;
        let cells = memories.changed(memory).iter().map(|it| it.0);
        for cell in Vec::from_iter(cells.filter(|&cell| memories.initial_count(cell).is_some())) {
            let ceiling = self.ceilings.get(&memories.name(cell).variable).copied().unwrap_or(0);
            let limit = ceiling.max(precision.limit.into());
            if memories.count(memory, cell).0 > limit {
                memory = memories.set_count(memory, cell, (limit, true));
            }
        }
        memory
    }

    fn limited_node(&mut self, id: NodeId, precision: Precision) -> NodeId {
        let node = &self.forest.nodes[id];
        if node.children.is_empty() && node.head.locals == INITIAL {
            return id;
        }
        let (mut head, mut children) = (node.head, node.children.clone());
        head.locals = self.limited_memory(head.locals, precision);
        for (child, _) in &mut children {
            if self.forest.shape(*child).height > 0 || self.forest.nodes[*child].head.locals != 0 {
                *child = self.limited_node(*child, precision);
            }
        }
        let id = self.forest.add(head, children, &self.threads);
        let mut children = self.forest.nodes[id].children.clone();
        if self.forest.shape(id).has_vague_child {
            self.absorb(&mut children, precision);
        }
        for (_, count) in &mut children {
            count.is_open |= count.floor > precision.limit;
            let most = if count.is_open && !precision.has_floors { 0 } else { precision.limit };
            count.floor = count.floor.min(most);
        }
        self.forest.add(head, children, &self.threads)
    }

    /// Puts an open class into another that includes it, or that it can be merged with.
    fn absorb(&mut self, classes: &mut Classes, precision: Precision) {
        for (from, into) in (0..classes.len())
            .flat_map(|one| (0..classes.len()).map(move |other| (one, other)))
            .collect::<Vec<_>>()
        {
            let ((small, count), (large, other)) = (classes[from], classes[into]);
            if from == into || !count.is_open || !other.is_open {
                continue;
            }
            let merged = if self.forest.node_includes(large, small, &self.threads.memories, true) {
                large
            } else if precision.merges && self.merge_key(large) == self.merge_key(small) {
                self.merged(large, small, precision)
            } else {
                continue;
            };
            (classes[from].1, classes[into]) = (Count::NONE, (merged, other.plus(count)));
        }
    }

    pub(crate) fn merge_key(&self, node: NodeId) -> MergeKey {
        let node = &self.forest.nodes[node];
        (node.head, node.children.iter().filter(|it| !it.1.is_open).copied().collect())
    }

    /// Of two nodes with the same key: every open class of either, with the lower of its floors.
    pub(crate) fn merged(&mut self, one: NodeId, other: NodeId, precision: Precision) -> NodeId {
        let (one, other) = (&self.forest.nodes[one], &self.forest.nodes[other]);
        let lower = |&(class, count): &(NodeId, Count)| {
            (
                class,
                Count { floor: count.floor.min(count_of(&other.children, class).floor), ..count },
            )
        };
        let only_other =
            other.children.iter().filter(|it| count_of(&one.children, it.0) == Count::NONE);
        let children =
            one.children.iter().map(lower).chain(only_other.map(|it| (it.0, Count::ANY))).collect();
        let merged = self.forest.add(one.head, children, &self.threads);
        self.limited_node(merged, precision)
    }

    /// Karp and Miller's acceleration. If a node differs from an earlier one on its path only by
    /// having more children, the steps between them can be taken again and again, so the classes
    /// that have grown become open. The same goes inside a child.
    pub(crate) fn accelerated(&mut self, new: NodeId, old: NodeId) -> Option<NodeId> {
        let (now, then) = (&self.forest.nodes[new], &self.forest.nodes[old]);
        if new == old || now.head != then.head {
            return None;
        }
        let has_shrunk = |&&(class, before): &&(NodeId, Count)| {
            let count = count_of(&now.children, class);
            count.floor < before.floor || before.is_open && !count.is_open
        };
        let has_changed = |it: &&(NodeId, Count)| it.1 != count_of(&then.children, it.0);
        let shrunk = Vec::from_iter(then.children.iter().filter(has_shrunk).take(2).map(|it| it.0));
        if shrunk.len() > usize::from(self.forest.shape(new).height > 1) {
            return None;
        }
        let grown = Vec::from_iter(
            now.children
                .iter()
                .filter(has_changed)
                .map(|it| it.0)
                .filter(|it| !shrunk.contains(it)),
        );
        let (head, mut children, before) = (now.head, now.children.clone(), then.children.clone());
        let repeats = shrunk.is_empty() && grown.iter().all(|&it| !self.forest.shape(it).is_unique);
        for (class, count) in children.iter_mut().filter(|it| grown.contains(&it.0)) {
            if repeats {
                // Where several classes grow together, each says that the others are there.
                let floor =
                    if grown.len() == 1 { count_of(&before, *class).floor } else { count.floor };
                *count = Count { floor, is_open: true };
            }
            if grown.len() == 1 && self.forest.shape(*class).height > 0 {
                let mut sources = before
                    .iter()
                    .filter(|it| shrunk.first().map_or(it.1.is_open, |only| *only == it.0));
                *class =
                    sources.find_map(|source| self.accelerated(*class, source.0)).unwrap_or(*class);
            }
        }
        Some(self.forest.add(head, children, &self.threads))
            .filter(|&accelerated| accelerated != new)
    }
}
