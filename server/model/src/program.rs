//! A whole model, and the way to look it up piece by piece.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::routine::{Check, CheckKind, Origin, Routine};
use crate::value::{Name, Value, Variable};

/// The name of the routine that the first thread runs.
pub const ROOT: &str = "root";

/// A model, looked up piece by piece, so that a cache can see which pieces an answer rests on.
pub trait Program {
    fn routine(&self, name: &Name) -> Option<Arc<Routine>>;
    fn variable(&self, name: &Name) -> Option<Arc<Variable>>;
}

/// A whole model in memory.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Model {
    pub routines: BTreeMap<Name, Arc<Routine>>,
    pub variables: BTreeMap<Name, Arc<Variable>>,
}

impl Model {
    /// Every check, with its kind.
    pub fn checks(&self) -> impl Iterator<Item = (Check, CheckKind)> + '_ {
        self.routines.values().flat_map(|routine| {
            (0..).zip(&routine.checks).map(|(ordinal, kind)| (routine.check(ordinal), *kind))
        })
    }
}

impl Program for Model {
    fn routine(&self, name: &Name) -> Option<Arc<Routine>> {
        self.routines.get(name).cloned()
    }

    fn variable(&self, name: &Name) -> Option<Arc<Variable>> {
        self.variables.get(name).cloned()
    }
}

/// How a spawned thread begins.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Start {
    pub arguments: Vec<Value>,
    /// `None` is the routine's own entry, with its own stack word.
    pub origin: Option<Origin>,
}
