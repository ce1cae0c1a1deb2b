//! A failing run that the interpreter has replayed, as a reader sees it.

use std::collections::BTreeSet;

use dynpar_model::{Cell, Check, Fault, Name, Reach, Site, Start, StoreOp, Value};

use crate::schedule::{Actor, Lane, Schedule, ThreadId};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Witness {
    /// Every turn, the private ones too, with threads numbered as in `threads`.
    pub schedule: Schedule,
    /// The threads that take part, in the order of their spawns.
    pub threads: Vec<Thread>,
    /// The turns worth showing. The last one, and only that, is a [`Event::Fail`].
    pub steps: Vec<Step>,
    /// For a deadlock, every thread that waits at the end.
    pub waiting: Vec<Waiter>,
    /// For an invariant, the cells that it read to find itself false.
    pub culprits: Vec<(Reach, Cell)>,
}

impl Witness {
    /// How many threads take part, where each branch of `parallel` that takes a step counts as one,
    /// and the thread around the branches is one of them.
    pub fn actors(&self) -> usize {
        let stepping = self.steps.iter().map(|step| (step.thread, &step.lane));
        let waiting = self.waiting.iter().map(|waiter| (waiter.thread, &waiter.lane));
        let lanes: BTreeSet<_> = stepping.chain(waiting).filter(|it| !it.1.is_empty()).collect();
        // In this order, a lane is followed at once by the lanes inside it.
        let lanes = Vec::from_iter(lanes);
        let is_outer = |pair: &&[(ThreadId, &Lane)]| {
            pair[0].0 == pair[1].0 && pair[1].1.starts_with(pair[0].1)
        };
        let innermost = lanes.len() - lanes.windows(2).filter(is_outer).count();
        let branching = lanes.chunk_by(|a, b| a.0 == b.0).count();
        self.threads.len() - branching + innermost
    }
}

/// A thread, or a branch, that cannot go on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Waiter {
    pub thread: ThreadId,
    pub lane: Lane,
    pub routine: Name,
    pub site: Option<Site>,
    pub waits_for: WaitsFor,
    /// Whether it is inside `idle { … }`.
    pub is_idle: bool,
    /// The checks that it fails by waiting there. One that merely queues behind others fails none.
    pub fails: Vec<Check>,
    /// The cells that it looks at in trying to pass.
    pub reads: Vec<(Reach, Cell)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum WaitsFor {
    Mutex {
        reach: Reach,
        cell: Cell,
        holder: Actor,
        holder_has_ended: bool,
    },
    /// It is asleep on this condition.
    Notify {
        reach: Reach,
        cell: Cell,
    },
    /// A `wait_until`, an `await` or a rule's read cannot pass.
    Value,
    /// It is at a `join`.
    Children,
    Branches,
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
    /// Whether it is part of the same atomic step as the step before it.
    pub joined: bool,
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
    /// A `spawn` or a `fork`.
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
    /// A `lock`, or a `try_lock` that succeeds.
    Lock {
        reach: Reach,
        cell: Cell,
    },
    /// A `try_lock` that finds the mutex taken.
    Busy {
        reach: Reach,
        cell: Cell,
    },
    Unlock {
        reach: Reach,
        cell: Cell,
    },
    /// It falls asleep on the condition.
    Wait {
        reach: Reach,
        cell: Cell,
    },
    /// It wakes for no reason.
    Wake {
        reach: Reach,
        cell: Cell,
    },
    Notify {
        reach: Reach,
        cell: Cell,
        all: bool,
        woken: Vec<Actor>,
    },
    Join,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Failure {
    Assert,
    /// `write(#)`, or a write of `#` to this cell.
    Hash(Option<Cell>),
    Fault(Fault),
    /// [`Witness::waiting`] says who waits for what.
    Deadlock,
    Invariant,
}
