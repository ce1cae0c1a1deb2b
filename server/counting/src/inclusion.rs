//! Whether one abstract state stands for all that another does.
//!
//! A "yes" must be right, since the smaller state is then dropped. A wrong "no" only costs time.

use dynpar_runs::threads::{Memories, MemoryId};

use crate::tree::{Count, Forest, NodeId, State};

impl Forest {
    pub(crate) fn includes(&mut self, large: State, small: State, memories: &Memories) -> bool {
        memory_includes(memories, large.globals, small.globals)
            && self.node_includes(large.root, small.root, memories, false)
    }

    pub(crate) fn node_includes(
        &mut self,
        large: NodeId,
        small: NodeId,
        memories: &Memories,
        remember: bool,
    ) -> bool {
        let (above, below) = (self.nodes[large].head, self.nodes[small].head);
        if large == small || (above.point, above.is_detached) != (below.point, below.is_detached) {
            return large == small;
        }
        if !memory_includes(memories, above.locals, below.locals) {
            return false;
        }
        if let Some(known) = remember.then(|| self.inclusions.get(&(large, small))).flatten() {
            return *known;
        }
        let includes = self.by_same_classes(large, small)
            || self.shape(large).has_vague_child && self.by_dealing(large, small, memories);
        self.inclusions.extend(remember.then_some(((large, small), includes)));
        includes
    }

    /// Whether each class of the smaller node has a count that the larger one allows for it.
    fn by_same_classes(&self, large: NodeId, small: NodeId) -> bool {
        let (large, small) = (&self.nodes[large].children, &self.nodes[small].children);
        let mut rest = small.iter().peekable();
        let allows = |&(class, allowed): &(NodeId, Count)| {
            let count = rest.next_if(|it| it.0 == class).map_or(Count::NONE, |it| it.1);
            allowed == count || allowed.is_open && allowed.floor <= count.floor
        };
        small.len() <= large.len() && large.iter().all(allows) && rest.next().is_none()
    }

    /// First fills each floor of the larger node with children that the smaller one has for certain.
    /// All its other children must then belong to an open class.
    fn by_dealing(&mut self, large: NodeId, small: NodeId, memories: &Memories) -> bool {
        let (classes, mut left) =
            (self.nodes[large].children.clone(), self.nodes[small].children.clone());
        let mut missing = Vec::from_iter(classes.iter().map(|it| it.1.floor));
        for is_same in [true, false] {
            for (&(class, _), missing) in classes.iter().zip(&mut missing) {
                for (child, count) in left.iter_mut().filter(|it| (it.0 == class) == is_same) {
                    let dealt = count.floor.min(*missing);
                    if dealt > 0 && self.node_includes(class, *child, memories, true) {
                        (count.floor, *missing) = (count.floor - dealt, *missing - dealt);
                    }
                }
            }
        }
        missing.iter().all(|&missing| missing == 0)
            && left.iter().filter(|it| it.1 != Count::NONE).all(|&(child, _)| {
                classes
                    .iter()
                    .any(|it| it.1.is_open && self.node_includes(it.0, child, memories, true))
            })
    }
}

/// Only a `nat` can be known less precisely in the one than in the other.
fn memory_includes(memories: &Memories, large: MemoryId, small: MemoryId) -> bool {
    let mut cells = memories.changed(large).iter().chain(memories.changed(small)).map(|it| it.0);
    large == small
        || cells.all(|cell| {
            let ((floor, is_open), (count, _)) =
                (memories.count(large, cell), memories.count(small, cell));
            memories.read(large, cell) == memories.read(small, cell) || is_open && floor <= count
        })
}
