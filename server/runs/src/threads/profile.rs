//! Which features a model uses, as far as the search of its threads must know.

use std::sync::Arc;

use dynpar_model::table::Table;
use dynpar_model::{Action, CheckKind, Name, Program, Routine, SyncOp, named_in, routines_in_use};

/// The default is a model with nothing but plain reads and writes.
#[derive(Clone, Debug, Default)]
pub struct Profile {
    pub synchronises: bool,
    pub has_deadlock_checks: bool,
    pub has_joins: bool,
    pub has_nats: bool,
    /// Their routines.
    pub invariants: Vec<Name>,
}

impl Profile {
    pub fn of(program: &dyn Program) -> Self {
        let mut profile = Profile::default();
        for routine in routines_in_use(program).iter().filter(|it| it.synchronises()) {
            profile.synchronises = true;
            profile.has_deadlock_checks |= routine.checks.contains(&CheckKind::Deadlock);
            profile.has_joins |= joins(routine);
            profile.has_nats |= routine.edges.iter().any(|edge| {
                matches!(edge.action, Action::Sync(SyncOp::ReadNat { .. } | SyncOp::AddNat { .. }))
            });
            if routine.checks.contains(&CheckKind::Invariant) {
                profile.invariants.push(routine.name.clone());
            }
        }
        profile
    }
}

pub(crate) fn joins(routine: &Routine) -> bool {
    routine.edges.iter().any(|edge| matches!(edge.action, Action::Sync(SyncOp::Join)))
}

/// A process's own routine, and all that it can call.
pub(crate) fn routines_of(program: &dyn Program, process: &Name) -> Vec<Arc<Routine>> {
    let (mut names, mut routines) = (Table::starting_with([process.clone()]), Vec::new());
    let mut next = 0;
    while next < names.len() {
        let routine = program.routine(&names[next as u32]);
        for term in routine.iter().flat_map(|it| &it.edges).filter_map(|edge| edge.action.call()) {
            named_in(term, &mut |name| _ = names.id(name.clone()));
        }
        routines.extend(routine);
        next += 1;
    }
    routines
}
