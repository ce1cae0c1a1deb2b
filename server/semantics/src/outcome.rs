//! What came of one turn, or why it could not be taken.

use std::fmt;

use dynpar_model::{Cell, Fault, Name, ROOT, Reach, Start, Stop, Value};

use crate::control::{Address, Private};
use crate::schedule::ThreadId;
use crate::witness::{Failure, Thread};

#[derive(Clone, Debug)]
pub struct Outcome {
    /// The routine whose edge was taken, as a position in the interpreter's routines.
    pub code: usize,
    pub effect: Effect,
    /// Whether the turn was taken inside an atomic step that an earlier turn began.
    pub is_atomic: bool,
    /// The ordinal of the check that failed, and how.
    pub failure: Option<(u32, Failure)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Effect {
    Silent,
    Read(Access),
    Write(Access),
    Spawn(Kind),
    Call(Name, Vec<Private>),
    /// To a caller. The end of a thread is silent.
    Return(Option<Value>),
    Choose(Value),
    Sync(SyncEffect),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SyncEffect {
    Lock(Address),
    /// A `try_lock` that found the mutex taken.
    Busy(Address),
    Unlock(Address),
    Sleep(Address),
    /// A sleeper wakes for no reason.
    Wake(Address),
    Notify {
        condition: Address,
        all: bool,
    },
    Fork(Kind),
    Join,
    /// The access has the value afterwards.
    Add {
        access: Access,
        amount: i64,
    },
    /// Only a machine knows which thread the cell names.
    ReadThread(Address, Option<ThreadId>),
    WriteThread {
        address: Address,
        is_self: bool,
    },
}

impl Effect {
    /// The cell that it accesses, and whether it changes or may change it.
    pub fn access(&self) -> Option<(Reach, &Cell, bool)> {
        match self {
            Effect::Read(it) => Some((it.reach, &it.cell, false)),
            Effect::Write(it) | Effect::Sync(SyncEffect::Add { access: it, .. }) => {
                Some((it.reach, &it.cell, true))
            }
            Effect::Sync(SyncEffect::Busy(it) | SyncEffect::ReadThread(it, _)) => {
                Some((it.reach, &it.cell, false))
            }
            Effect::Sync(
                SyncEffect::Lock(it)
                | SyncEffect::Unlock(it)
                | SyncEffect::Sleep(it)
                | SyncEffect::Wake(it)
                | SyncEffect::Notify { condition: it, .. }
                | SyncEffect::WriteThread { address: it, .. },
            ) => Some((it.reach, &it.cell, true)),
            Effect::Silent
            | Effect::Spawn(_)
            | Effect::Call(..)
            | Effect::Return(_)
            | Effect::Choose(_)
            | Effect::Sync(SyncEffect::Fork(_) | SyncEffect::Join) => None,
        }
    }

    /// The kind of child that it spawns or forks.
    pub fn starts(&self) -> Option<&Kind> {
        if let Effect::Spawn(kind) | Effect::Sync(SyncEffect::Fork(kind)) = self {
            return Some(kind);
        }
        None
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Access {
    pub reach: Reach,
    pub cell: Cell,
    pub value: Value,
}

/// Children of one kind all begin alike.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Kind {
    pub process: Name,
    pub start: Start,
}

impl Kind {
    pub fn root() -> Self {
        Kind { process: ROOT.into(), start: Start::default() }
    }

    pub fn thread(&self, parent: Option<ThreadId>) -> Thread {
        Thread { parent, process: self.process.clone(), start: self.start.clone() }
    }
}

/// Why a turn cannot be taken.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The model is as it should be, and does not allow the turn.
    Because(&'static str),
    /// A rule expects another value than the one that the cell holds.
    Holds(Cell, Value),
    /// A `lock`, a `wait_until` or a `join` cannot pass.
    Waits,
    Missing(Name),
    /// A `nat` is past 64 bits.
    TooLarge,
    /// A fault on an edge that promised none.
    Fault(Fault),
}

impl From<Fault> for Refusal {
    fn from(fault: Fault) -> Self {
        Refusal::Fault(fault)
    }
}

impl From<Refusal> for Stop {
    fn from(refusal: Refusal) -> Self {
        if refusal == Refusal::TooLarge {
            return Stop::beyond(refusal.to_string(), "add smaller amounts to it");
        }
        Stop::Internal(refusal.to_string())
    }
}

impl Refusal {
    /// Whether the model is as it should be, and only does not allow the turn just now.
    pub fn is_disabled(&self) -> bool {
        matches!(self, Refusal::Because(_) | Refusal::Holds(..) | Refusal::Waits)
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Refusal::Because(why) => write!(f, "{why}"),
            Refusal::Holds(cell, value) => write!(f, "`{cell}` holds {value}"),
            Refusal::Waits => write!(f, "it has to wait"),
            Refusal::TooLarge => write!(f, "a `nat` passes 64 bits"),
            Refusal::Missing(name) => write!(f, "the model has no `{name}`"),
            Refusal::Fault(fault) => write!(f, "an edge with no fault check met {fault:?}"),
        }
    }
}
