//! What the text of a thread's routines says that it may do: its accesses, its spawns and its
//! class. Every edge counts, whether or not a run takes it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use dynpar_model::table::{Table, components};
use dynpar_model::{
    Action, Answer, Budget, Name, Origin, Place, Program, Reach, Routine, Stop, StoreOp, Type,
    Value, named_in,
};

use super::{ClassName, constant};

pub(super) struct Usage {
    /// The thread's own routine, then all those that it can call.
    pub(super) routines: Vec<Arc<Routine>>,
    pub(super) class: ClassName,
    /// Whether its calls, or its stack, can nest without bound.
    pub(super) is_recursive: bool,
    pub(super) places: BTreeMap<(Reach, Name), Accesses>,
    pub(super) spawns: BTreeSet<Spawn>,
}

#[derive(Default)]
pub(super) struct Accesses {
    pub(super) read: bool,
    /// `None` is a value that is not a constant.
    pub(super) written: BTreeSet<Option<Value>>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Spawn {
    pub(super) process: Name,
    /// `None` is a value that is not a constant.
    pub(super) arguments: Vec<Option<Value>>,
    pub(super) origin: Option<Origin>,
}

pub(super) fn missing(name: &Name) -> Stop {
    Stop::Internal(format!("the model has no `{name}`"))
}

impl Usage {
    pub(super) fn of(program: &dyn Program, name: &Name, budget: &Budget) -> Answer<Usage> {
        let mut usage = Usage {
            routines: Vec::new(),
            class: ClassName::Finite,
            is_recursive: false,
            places: BTreeMap::new(),
            spawns: BTreeSet::new(),
        };
        let mut names = Table::starting_with([name.clone()]);
        let mut calls = Vec::new();
        while usage.routines.len() < names.len() {
            let caller = usage.routines.len() as u32;
            let routine = program.routine(&names[caller]).ok_or_else(|| missing(&names[caller]))?;
            budget.spend(routine.edges.len())?;
            if routine.synchronises() {
                return Err(Stop::beyond(
                    format!(
                        "`{}` synchronises, and the paper's theory has only plain reads and writes",
                        routine.name
                    ),
                    "use `dynpar check` with its default method",
                ));
            }
            for edge in &routine.edges {
                if let Some(term) = edge.action.call() {
                    named_in(term, &mut |callee| calls.push((caller, names.id(callee.clone()))));
                }
                usage.note(&edge.action);
            }
            usage.class = usage.class.max(class_of(&routine));
            usage.routines.push(routine);
        }
        let recursive = !calls.is_empty()
            && (calls.iter().any(|(caller, callee)| caller == callee)
                || components(names.len(), calls.into_iter()).len() < names.len());
        usage.is_recursive = recursive || usage.class == ClassName::Pushdown;
        if recursive {
            usage.class = usage.class.max(ClassName::Pushdown);
        }
        Ok(usage)
    }

    fn note(&mut self, action: &Action) {
        if let Some(place) = action.reads() {
            self.accesses(place).read = true;
        }
        if let Some(place) = action.writes() {
            let value =
                if let Action::Write { value, .. } = action { constant(value) } else { None };
            self.accesses(place).written.insert(value);
        }
        if let Some(children) = action.children() {
            self.spawns.insert(Spawn {
                process: children.process.clone(),
                arguments: children.arguments.iter().map(constant).collect(),
                origin: children.origin.cloned(),
            });
        }
    }

    fn accesses(&mut self, place: &Place) -> &mut Accesses {
        self.places.entry((place.reach, place.variable.clone())).or_default()
    }

    /// The variables that it reads by way of `reach`.
    pub(super) fn reads(&self, reach: Reach) -> impl Iterator<Item = &Name> {
        let read = self.places.iter().filter(move |((by, _), it)| *by == reach && it.read);
        read.map(|((_, name), _)| name)
    }
}

/// The class of one routine, recursion aside.
fn class_of(routine: &Routine) -> ClassName {
    if routine.signature.parameters.iter().any(|it| matches!(it, Type::Procedure(_))) {
        return ClassName::HigherOrder;
    }
    let operations = routine.edges.iter().flat_map(|edge| &edge.stores);
    let classes = operations.map(|operation| match operation {
        StoreOp::Stack { .. } => ClassName::Pushdown,
        StoreOp::Add { .. }
        | StoreOp::Take { .. }
        | StoreOp::Send { .. }
        | StoreOp::Receive { .. } => ClassName::Stores,
    });
    classes.max().unwrap_or(ClassName::Finite)
}
