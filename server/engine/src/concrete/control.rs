//! What only one thread can see of itself: where it stands, its calls and its stores.

use super::stores::Stores;
use crate::model::{Node, Slot, Value};
use crate::schedule::Lane;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Control {
    /// Sorted by lane. Empty once the thread has ended or stopped.
    pub(super) strands: Vec<Strand>,
    pub(super) stores: Stores,
}

/// The thread itself, or one branch of a `parallel` that has not ended.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Strand {
    pub(super) lane: Lane,
    pub(super) top: Frame,
    /// Outermost first. A branch has only the calls made inside it.
    pub(super) callers: Vec<Frame>,
    /// How many of its branches it still waits for.
    pub(super) branches: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Frame {
    /// A position in the interpreter's routines.
    pub(super) code: usize,
    pub(super) node: Node,
    pub(super) slots: Vec<Private>,
    /// The `Call` or `Parallel` edge that is under way. `node` is already its target.
    pub(super) inside: Option<u32>,
}

/// What a slot holds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Private {
    Unset,
    Value(Value),
    /// A position in the interpreter's closures, so that no value is a deep tree.
    Procedure(usize),
}

impl Control {
    pub(super) fn position(&self, lane: &Lane) -> Option<usize> {
        self.strands.binary_search_by(|strand| strand.lane.cmp(lane)).ok()
    }

    /// The work of copying or hashing it.
    pub(super) fn weight(&self) -> usize {
        let frames = self.strands.iter().flat_map(|it| it.callers.iter().chain([&it.top]));
        let messages: usize = self.stores.channels.iter().map(|queue| queue.len()).sum();
        let stored = self.stores.stack.len() + messages;
        frames.map(|frame| 2 + frame.slots.len() / 4).sum::<usize>() + stored / 4
    }
}

impl Strand {
    pub(super) fn new(lane: Lane, top: Frame) -> Self {
        Strand { lane, top, callers: Vec::new(), branches: 0 }
    }
}

impl Frame {
    /// Reads slots, for evaluating expressions.
    pub(super) fn values(&self) -> impl Fn(Slot) -> Value + '_ {
        |slot| match &self.slots[slot as usize] {
            Private::Value(value) => value.clone(),
            // No operator takes this, so a model that breaks its promise faults as ill-typed.
            Private::Unset | Private::Procedure(_) => Value::Hash,
        }
    }

    pub(super) fn set(&mut self, slot: Slot, value: Value) {
        self.slots[slot as usize] = Private::Value(value);
    }
}
