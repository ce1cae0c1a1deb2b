//! What one step does.

use crate::expr::{Expr, Index, Slot};
use crate::place::{Origin, Place};
use crate::sync::SyncOp;
use crate::value::{Domain, Name, Value};

/// A point of control in one routine.
pub type Node = u32;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Action {
    Skip,
    /// Possible only if the condition holds.
    Assume(Expr),
    /// Goes on if the condition holds. Otherwise the check fails and the thread stops.
    Assert {
        condition: Expr,
        check: u32,
    },
    /// `write(#)`: the check fails and the thread goes on.
    Hash {
        check: u32,
    },
    /// The index is evaluated first.
    Assign(Target, Expr),
    /// Gives one value to `count` slots in a row.
    Fill {
        first: Slot,
        count: u32,
        value: Expr,
    },
    /// Any value of the type.
    Choose(Slot, Domain),
    Read(Slot, Place),
    /// A rule's read: possible only while the place holds the value.
    Expect(Place, Value),
    /// The check `hash` fails, and the write still happens, if the value is `#` and either the
    /// place is a global, or it is the parent's and the thread is the root.
    Write {
        place: Place,
        value: Expr,
        hash: Option<u32>,
    },
    Spawn {
        process: Name,
        arguments: Vec<Expr>,
        origin: Option<Origin>,
    },
    /// The term is complete. The thread is at `to` once the callee has returned.
    Call {
        term: Term,
        result: Option<Slot>,
    },
    /// Ends the call, or the thread. `to` is not used.
    Return(Option<Expr>),
    /// Each branch runs on its own copy of the slots. The thread is at `to` once all have ended,
    /// with the slots as they were. A failure that stops a branch stops the whole thread.
    Parallel(Vec<Branch>),
    /// Ends a branch of `Parallel`. `to` is not used.
    EndBranch,
    Sync(SyncOp),
}

/// A private variable, or a cell of the private array that begins at `slot`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Target {
    pub slot: Slot,
    pub index: Option<Index>,
}

/// A procedure with its first arguments, or all of them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Term {
    pub callee: Callee,
    pub arguments: Vec<Argument>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    Named(Name),
    /// A parameter whose type is a procedure.
    Parameter(Slot),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Argument {
    Value(Expr),
    Procedure(Term),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Branch {
    pub entry: Node,
    /// The variable of a `parallel for`, with its value in this branch.
    pub binding: Option<(Slot, Value)>,
}

/// Visits each procedure that the term names.
pub fn named_in(term: &Term, visit: &mut impl FnMut(&Name)) {
    if let Callee::Named(name) = &term.callee {
        visit(name);
    }
    for argument in &term.arguments {
        if let Argument::Procedure(inner) = argument {
            named_in(inner, visit);
        }
    }
}
