//! What came of one turn, or why it could not be taken.

use std::fmt;

use super::control::Private;
use super::{Failure, Thread};
use crate::Stop;
use crate::model::{Cell, Fault, Name, ROOT, Reach, Start, Value};
use crate::schedule::ThreadId;

#[derive(Clone, Debug)]
pub(super) struct Outcome {
    /// The routine whose edge was taken, as a position in the interpreter's routines.
    pub(super) code: usize,
    pub(super) effect: Effect,
    /// The ordinal of the check that failed, and how.
    pub(super) failure: Option<(u32, Failure)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Effect {
    Silent,
    Read(Access),
    Write(Access),
    Spawn(Kind),
    Call(Name, Vec<Private>),
    /// To a caller. The end of a thread is silent.
    Return(Option<Value>),
    Choose(Value),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Access {
    pub(super) reach: Reach,
    pub(super) cell: Cell,
    pub(super) value: Value,
}

/// Children of one kind all begin alike.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Kind {
    pub(super) process: Name,
    pub(super) start: Start,
}

impl Kind {
    pub(super) fn root() -> Self {
        Kind { process: ROOT.into(), start: Start::default() }
    }

    pub(super) fn thread(&self, parent: Option<ThreadId>) -> Thread {
        Thread { parent, process: self.process.clone(), start: self.start.clone() }
    }
}

/// Why a turn cannot be taken.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Refusal {
    /// The model is as it should be, and does not allow the turn.
    Because(&'static str),
    /// A rule expects another value than the one that the cell holds.
    Holds(Cell, Value),
    Missing(Name),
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
        Stop::Internal(refusal.to_string())
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Refusal::Because(why) => write!(f, "{why}"),
            Refusal::Holds(cell, value) => write!(f, "`{cell}` holds {value}"),
            Refusal::Missing(name) => write!(f, "the model has no `{name}`"),
            Refusal::Fault(fault) => write!(f, "an edge with no fault check met {fault:?}"),
        }
    }
}
