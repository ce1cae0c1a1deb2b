//! What came of one turn, or why it could not be taken.

use std::fmt;

use dynpar_model::{Cell, Fault, Name, ROOT, Reach, Start, Stop, Value};

use crate::control::Private;
use crate::schedule::ThreadId;
use crate::witness::{Failure, Thread};

#[derive(Clone, Debug)]
pub struct Outcome {
    /// The routine whose edge was taken, as a position in the interpreter's routines.
    pub code: usize,
    pub effect: Effect,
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
