//! How a step names a shared variable, or the state in which a child starts.

use crate::expr::Index;
use crate::value::Name;

/// A global or a local, as a thread names it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub reach: Reach,
    pub variable: Name,
    pub index: Option<Index>,
}

/// Whose copy of a variable is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Reach {
    Global,
    Own,
    Parent,
}

/// A state of an automaton to start in, with a stack word, top first.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Origin {
    pub state: Name,
    pub stack: Vec<Name>,
}
