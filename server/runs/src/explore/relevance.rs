//! The cone of influence of some checks: the processes that can have a say in whether they fail.

use std::collections::{BTreeMap, BTreeSet};

use dynpar_model::table::Table;
use dynpar_model::{Answer, Budget, Check, CheckKind, Name, Place, Program, ROOT};

use crate::threads::{joins, routines_of};

/// The processes that are worth spawning. `None` if a goal is a deadlock check, since any thread
/// can take part in a standstill.
///
/// A process is left out only if neither it nor any below it has a goal, writes what a process
/// that is kept reads, or is joined. A `spawn` may start no child, so the runs without it are real,
/// and they fail the same goals.
pub(crate) fn relevant(
    program: &dyn Program,
    goals: &BTreeSet<Check>,
    budget: &Budget,
) -> Answer<Option<BTreeSet<Name>>> {
    let mut processes: Table<Name> = Table::starting_with([ROOT.into()]);
    for goal in goals {
        match program.routine(&goal.routine).map(|it| it.checks[goal.ordinal as usize]) {
            Some(CheckKind::Deadlock) => return Ok(None),
            Some(CheckKind::Invariant) => _ = processes.id(goal.routine.clone()),
            _ => {}
        }
    }
    let with_goals: BTreeSet<&Name> = goals.iter().map(|goal| &goal.routine).collect();
    let (mut pending, mut needs) = (vec![Need::Process(ROOT.into())], BTreeMap::<_, Vec<_>>::new());
    let mut next = 0;
    while next < processes.len() {
        let name = processes[next as u32].clone();
        let (routines, process) = (routines_of(program, &name), Need::Process(name));
        let is_joining = routines.iter().any(|routine| joins(routine));
        let mut add =
            |by: &Need, need: &Need| needs.entry(by.clone()).or_default().push(need.clone());
        for routine in &routines {
            budget.spend(routine.edges.len())?;
            pending.extend(with_goals.contains(&routine.name).then(|| process.clone()));
            for action in routine.edges.iter().map(|edge| &edge.action) {
                let variable = |place: &Place| Need::Variable(place.variable.clone());
                action.reads().into_iter().for_each(|place| add(&process, &variable(place)));
                action.writes().into_iter().for_each(|place| add(&variable(place), &process));
                if let Some(children) = action.children() {
                    processes.id(children.process.clone());
                    let child = Need::Process(children.process.clone());
                    add(&child, &process);
                    if is_joining {
                        add(&process, &child);
                    }
                }
            }
        }
        next += 1;
    }
    let mut kept = BTreeSet::new();
    while let Some(need) = pending.pop() {
        pending.extend(needs.remove(&need).into_iter().flatten());
        if let Need::Process(name) = need {
            kept.insert(name);
        }
    }
    Ok(Some(kept))
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Need {
    Process(Name),
    Variable(Name),
}
