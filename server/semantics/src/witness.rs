//! A failing run that the interpreter has replayed, as a reader sees it.

use dynpar_model::{Cell, Fault, Name, Reach, Site, Start, StoreOp, Value};

use crate::schedule::{Lane, Schedule, ThreadId};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Witness {
    /// Every turn, the private ones too, with threads numbered as in `threads`.
    pub schedule: Schedule,
    /// The threads that take part, in the order of their spawns.
    pub threads: Vec<Thread>,
    /// The turns worth showing. The last one, and only that, is a [`Event::Fail`].
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Thread {
    pub parent: Option<ThreadId>,
    pub process: Name,
    pub start: Start,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    pub thread: ThreadId,
    pub lane: Lane,
    pub routine: Name,
    /// `None` is the routine's closing brace.
    pub site: Option<Site>,
    pub event: Event,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    /// `from` is the position in `steps` of the write that it sees, if any.
    Read {
        reach: Reach,
        cell: Cell,
        value: Value,
        from: Option<usize>,
    },
    Write {
        reach: Reach,
        cell: Cell,
        value: Value,
    },
    Spawn {
        children: Vec<ThreadId>,
    },
    /// The arguments are spelled as in the source.
    Call {
        callee: Name,
        arguments: Vec<String>,
    },
    Return {
        value: Option<Value>,
    },
    /// The value that a `*` took.
    Choose {
        value: Value,
    },
    /// A rule with no access, which changes only the automaton's state and stores.
    Rule {
        from: Name,
        to: Name,
        stores: Vec<StoreOp>,
    },
    /// A `write(#)` on the way to the failure.
    Hash,
    Fail(Failure),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Failure {
    Assert,
    /// `write(#)`, or a write of `#` to this cell.
    Hash(Option<Cell>),
    Fault(Fault),
}
