//! Models as transition systems: what the front end produces, and all that the engines know.
//!
//! A routine is a control-flow graph whose edges are single steps. Nothing here holds a source
//! position or a file-wide index. Routines and variables refer to each other by name, so a routine
//! compares equal to its former self unless its own text changed.
//!
//! This crate must not know syntax, what a step means, or any search. What it exports keeps
//! compiling in later releases, though its types may gain variants and fields.

mod budget;
mod derived;
mod expr;
mod program;
mod routine;
pub mod table;
mod value;

pub use budget::{Answer, Budget, Stop};
pub use derived::derived;
pub use expr::{Expr, Fault, Index, Operator, Slot};
pub use program::{Model, Program, ROOT, Start};
pub use routine::{
    Action, Argument, Automaton, Branch, Callee, Check, CheckKind, Edge, Node, Origin, Place,
    Reach, Routine, Signature, Site, StoreOp, Target, Term, Type, named_in,
};
pub use value::{Cell, Domain, Name, Scope, Value, Variable};
