//! What the text of a model says of a process, with no run.

use std::sync::Arc;

use dynpar_model::table::Table;
use dynpar_model::{Action, Model, Name, Reach, Routine, SyncOp, named_in};

/// The process's own routine and all that it can call. If `is_deep`, the same for each process
/// below it.
fn routines<'m>(model: &'m Model, process: &Name, is_deep: bool) -> Vec<&'m Arc<Routine>> {
    let (mut names, mut routines, mut next) = (Table::starting_with([process.clone()]), vec![], 0);
    while next < names.len() {
        let routine = model.routines.get(&names[next as u32]);
        for edge in routine.iter().flat_map(|routine| &routine.edges) {
            let mut add = |name: &Name| _ = names.id(name.clone());
            edge.action.children().into_iter().filter(|_| is_deep).for_each(|it| add(it.process));
            edge.action.call().into_iter().for_each(|term| named_in(term, &mut add));
        }
        routines.extend(routine);
        next += 1;
    }
    routines
}

/// Every routine that a thread of the process, or a thread below it, may run.
pub(crate) fn routines_below<'m>(model: &'m Model, process: &Name) -> Vec<&'m Arc<Routine>> {
    routines(model, process, true)
}

pub(crate) fn may_change_parent(model: &Model, process: &Name) -> bool {
    let mut edges = routines(model, process, false).into_iter().flat_map(|it| &it.edges);
    edges.any(|edge| edge.action.writes().is_some_and(|place| place.reach == Reach::Parent))
}

pub(crate) fn may_join(model: &Model, process: &Name) -> bool {
    let mut edges = routines(model, process, false).into_iter().flat_map(|it| &it.edges);
    edges.any(|edge| matches!(edge.action, Action::Sync(SyncOp::Join)))
}
