//! Abstract states as trees, each stored once and known by its number.

use dynpar_model::Reach;
use dynpar_model::table::Table;
use dynpar_runs::threads::{CellId, MemoryId, PointId, Threads};
use rustc_hash::FxHashMap;

pub(crate) type NodeId = u32;

/// How many members a class has: exactly its floor, or if it is open, at least that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Count {
    pub(crate) floor: u32,
    pub(crate) is_open: bool,
}

impl Count {
    pub(crate) const NONE: Count = Count { floor: 0, is_open: false };
    pub(crate) const ONE: Count = Count { floor: 1, is_open: false };
    pub(crate) const ANY: Count = Count { floor: 0, is_open: true };

    pub(crate) fn plus(self, other: Count) -> Count {
        Count {
            floor: self.floor.saturating_add(other.floor),
            is_open: self.is_open || other.is_open,
        }
    }
}

/// A thread without its children.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Head {
    pub(crate) point: PointId,
    pub(crate) locals: MemoryId,
    /// Whether it stands below the root only because nothing ties it to its real parent. That is
    /// what keeps a cycle of such spawns from making the tree ever deeper.
    pub(crate) is_detached: bool,
}

pub(crate) type Classes = Vec<(NodeId, Count)>;

/// A thread with its children. It stands for every real subtree whose children can be dealt out to
/// the classes, each to one that it belongs to, in the numbers that they allow.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Node {
    pub(crate) head: Head,
    /// Sorted, and none is empty for certain.
    pub(crate) children: Classes,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct State {
    pub(crate) globals: MemoryId,
    pub(crate) root: NodeId,
}

/// What follows from a node.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    pub(crate) height: u32,
    /// The sum of the floors of its classes at all depths, and how many of those are open.
    pub(crate) floors: u32,
    pub(crate) open: u32,
    /// Whether it has a mark that no sibling can have, so that its class has one member.
    pub(crate) is_unique: bool,
    /// Whether one of its classes may include another node than its own.
    pub(crate) has_vague_child: bool,
    has_global_mark: bool,
}

#[derive(Default)]
pub(crate) struct Forest {
    pub(crate) nodes: Table<Node>,
    shapes: Vec<Shape>,
    /// The cells that are tracked, sorted. `None` is all.
    tracked: Option<Vec<CellId>>,
    /// For a larger and a smaller node.
    pub(crate) inclusions: FxHashMap<(NodeId, NodeId), bool>,
}

impl Forest {
    pub(crate) fn tracking(cells: Vec<CellId>) -> Self {
        Forest { tracked: Some(cells), ..Forest::default() }
    }

    pub(crate) fn shape(&self, node: NodeId) -> Shape {
        self.shapes[node as usize]
    }

    /// The node with these children, in any order. A child that has ended and has no children is
    /// dropped, since no thread can tell that it was there.
    pub(crate) fn add(&mut self, head: Head, mut children: Classes, threads: &Threads) -> NodeId {
        children.retain(|&(child, count)| {
            let child = &self.nodes[child];
            count != Count::NONE
                && !(child.children.is_empty() && threads.info(child.head.point).has_ended)
        });
        children.sort_unstable();
        children.dedup_by(|later, earlier| {
            let is_same = later.0 == earlier.0;
            earlier.1 = if is_same { earlier.1.plus(later.1) } else { earlier.1 };
            is_same
        });
        let (id, is_new) = self.nodes.insert(Node { head, children });
        if is_new {
            let is_tracked =
                |cell| self.tracked.as_ref().is_none_or(|it| it.binary_search(&cell).is_ok());
            let has_mark = |reach| {
                threads
                    .info(head.point)
                    .marks
                    .iter()
                    .any(|it| it.0.reach == reach && is_tracked(it.0.cell))
            };
            let mut shape = Shape {
                height: 0,
                floors: 0,
                open: 0,
                is_unique: false,
                has_vague_child: false,
                has_global_mark: has_mark(Reach::Global),
            };
            for &(child, count) in &self.nodes[id].children {
                let below = self.shape(child);
                shape.height = shape.height.max(below.height + 1);
                shape.floors =
                    shape.floors.saturating_add(count.floor).saturating_add(below.floors);
                shape.open =
                    shape.open.saturating_add(u32::from(count.is_open)).saturating_add(below.open);
                let locals = self.nodes[child].head.locals;
                let mut cells = threads.memories.changed(locals).iter();
                shape.has_vague_child |= below.open > 0
                    || below.has_vague_child
                    || cells.any(|it| threads.memories.count(locals, it.0).1);
                shape.has_global_mark |= below.has_global_mark;
            }
            shape.is_unique = shape.has_global_mark || has_mark(Reach::Parent);
            self.shapes.push(shape);
        }
        id
    }
}

pub(crate) fn count_of(classes: &Classes, node: NodeId) -> Count {
    classes.binary_search_by_key(&node, |it| it.0).map_or(Count::NONE, |at| classes[at].1)
}
