//! A whole model, and the way to look it up piece by piece.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::action::named_in;
use crate::place::Origin;
use crate::routine::{Check, CheckKind, Routine};
use crate::table::Table;
use crate::value::{Name, Value, Variable};

/// The name of the routine that the first thread runs.
pub const ROOT: &str = "root";

/// The name of the routine of an invariant, counted from 0. No text can spell it.
///
/// That routine reads globals and asserts. Its one check is the invariant's, which a fault fails
/// too. No thread runs it: it is evaluated whole between steps.
pub fn invariant_name(number: usize) -> Name {
    format!("invariant {number}").into()
}

pub fn invariants(program: &dyn Program) -> impl Iterator<Item = Arc<Routine>> {
    (0..).map_while(|number| program.routine(&invariant_name(number)))
}

/// The root, the invariants, and every routine that a chain of calls and spawns leads to.
pub fn routines_in_use(program: &dyn Program) -> Vec<Arc<Routine>> {
    let invariants = invariants(program).map(|routine| routine.name.clone());
    routines_from(program, [ROOT.into()].into_iter().chain(invariants))
}

/// These routines, and every one that a chain of calls and spawns leads to from them.
pub fn routines_from(
    program: &dyn Program,
    first: impl IntoIterator<Item = Name>,
) -> Vec<Arc<Routine>> {
    let mut names: Table<Name> = Table::starting_with(first);
    let (mut routines, mut next) = (Vec::new(), 0);
    while next < names.len() {
        let routine = program.routine(&names[next as u32]);
        for edge in routine.iter().flat_map(|routine| &routine.edges) {
            let mut add = |name: &Name| _ = names.id(name.clone());
            edge.action.children().into_iter().for_each(|children| add(children.process));
            edge.action.call().into_iter().for_each(|term| named_in(term, &mut add));
        }
        routines.extend(routine);
        next += 1;
    }
    routines
}

/// A model, looked up piece by piece, so that a cache can see which pieces an answer rests on.
pub trait Program {
    fn routine(&self, name: &Name) -> Option<Arc<Routine>>;
    fn variable(&self, name: &Name) -> Option<Arc<Variable>>;
}

impl<P: Program + ?Sized> Program for &P {
    fn routine(&self, name: &Name) -> Option<Arc<Routine>> {
        P::routine(self, name)
    }

    fn variable(&self, name: &Name) -> Option<Arc<Variable>> {
        P::variable(self, name)
    }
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
