//! What only one thread can see of itself: where it stands, its calls and its stores.

use dynpar_model::{Cell, Node, Reach, Slot, Value};

use crate::schedule::Lane;
use crate::stores::Stores;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Control {
    /// Sorted by lane. Empty once the thread has ended or stopped.
    pub strands: Vec<Strand>,
    pub stores: Stores,
    /// Whether a failure has stopped it. Such a thread has not ended.
    pub has_stopped: bool,
}

/// The thread itself, or one branch of a `parallel` that has not ended.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Strand {
    pub lane: Lane,
    pub top: Frame,
    /// Outermost first. A branch has only the calls made inside it.
    pub callers: Vec<Frame>,
    /// How many of its branches it still waits for.
    pub branches: usize,
    /// How many `atomic` blocks it is in.
    pub atomic: u32,
    /// How many `idle` blocks it is in.
    pub idle: u32,
    /// Inside an atomic step, it is not asleep yet.
    pub sleep: Option<Box<Sleep>>,
}

/// A `wait` that has not been woken from.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Sleep {
    pub condition: Address,
    /// The routine, as a position among the interpreter's, and the edge.
    pub at: (usize, u32),
}

/// A cell, as a thread names it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    pub reach: Reach,
    pub cell: Cell,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Frame {
    /// A position in the interpreter's routines.
    pub code: usize,
    pub node: Node,
    pub slots: Vec<Private>,
    /// The `Call` or `Parallel` edge that is under way. `node` is already its target.
    pub inside: Option<u32>,
}

/// What a slot holds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Private {
    Unset,
    Value(Value),
    /// A position in the interpreter's closures, so that no value is a deep tree.
    Procedure(usize),
}

impl Control {
    pub fn stopped() -> Self {
        Control { has_stopped: true, ..Control::default() }
    }

    pub fn position(&self, lane: &Lane) -> Option<usize> {
        self.strands.binary_search_by(|strand| strand.lane.cmp(lane)).ok()
    }

    /// The work of copying or hashing it.
    pub fn weight(&self) -> usize {
        let frames = self.strands.iter().flat_map(|it| it.callers.iter().chain([&it.top]));
        let messages: usize = self.stores.channels.iter().map(|queue| queue.len()).sum();
        let stored = self.stores.stack.len() + messages;
        frames.map(|frame| 2 + frame.slots.len() / 4).sum::<usize>() + stored / 4
    }
}

impl Strand {
    pub fn new(lane: Lane, top: Frame) -> Self {
        Strand { lane, top, callers: Vec::new(), branches: 0, atomic: 0, idle: 0, sleep: None }
    }

    /// The condition that it sleeps on.
    pub fn asleep_on(&self) -> Option<&Address> {
        self.sleep.as_ref().filter(|_| self.atomic == 0).map(|sleep| &sleep.condition)
    }
}

impl Frame {
    /// Reads slots, for evaluating expressions.
    pub fn values(&self) -> impl Fn(Slot) -> Value + '_ {
        |slot| match &self.slots[slot as usize] {
            Private::Value(value) => value.clone(),
            // No operator takes this, so a model that breaks its promise faults as ill-typed.
            Private::Unset | Private::Procedure(_) => Value::Hash,
        }
    }

    pub fn set(&mut self, slot: Slot, value: Value) {
        self.slots[slot as usize] = Private::Value(value);
    }
}
