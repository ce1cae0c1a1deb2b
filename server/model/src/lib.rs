//! Models as transition systems: what the front end produces, and all that the engines know.
//!
//! A routine is a control-flow graph whose edges are single steps. Nothing here holds a source
//! position or a file-wide index. Routines and variables refer to each other by name, so a routine
//! compares equal to its former self unless its own text changed.
//!
//! This crate must not know syntax, what a step means, or any search. What it exports keeps
//! compiling in later releases, though its types may gain variants and fields.

#![deny(clippy::wildcard_enum_match_arm)]

mod action;
mod budget;
mod derived;
mod expr;
mod footprint;
mod place;
mod program;
mod routine;
mod sync;
pub mod table;
mod value;

pub use action::{Action, Argument, Branch, Callee, Node, Target, Term, named_in};
pub use budget::{Answer, Budget, Stop};
pub use derived::derived;
pub use expr::{Expr, Fault, Index, Operator, Slot};
pub use footprint::Children;
pub use place::{Origin, Place, Reach};
pub use program::{
    Model, Program, ROOT, Start, invariant_name, invariants, routines_from, routines_in_use,
};
pub use routine::{
    Automaton, Await, Check, CheckKind, Edge, Routine, Signature, Site, StoreOp, Type,
};
pub use sync::{NOBODY, OTHER, SELF, SyncOp};
pub use value::{Cell, Domain, Name, Scope, Value, Variable, VariableKind};
