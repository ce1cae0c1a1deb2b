//! What ties each routine to variables and to other routines, by numbers. It is kept from one version
//! of a model to the next, so that dividing need not look into the routines that an edit left alone.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::sync::Arc;

use dynpar_model::table::{Table, sort_dedup};
use dynpar_model::{Action, CheckKind, Edge, Model, Name, Reach, Routine, SyncOp, named_in};

/// The number of a name, be it a routine's or a variable's.
pub(super) type Id = u32;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Tie {
    Access { reach: Reach, variable: Id, writes: bool },
    Starts(Id),
    Calls(Id),
    Joins,
}

pub(super) struct Tied {
    pub(super) routine: Arc<Routine>,
    pub(super) ties: Vec<Tie>,
    pub(super) has_checks: bool,
    pub(super) can_deadlock: bool,
}

#[derive(Default)]
pub(super) struct Ties {
    pub(super) model: Arc<Model>,
    names: Table<Name>,
    routines: Vec<Option<Tied>>,
}

impl Ties {
    /// Goes over to another model. For each number, it says whether what has that name has changed.
    pub(super) fn update(&mut self, model: &Arc<Model>) -> Vec<bool> {
        let (former, mut changed) = (std::mem::replace(&mut self.model, model.clone()), Vec::new());
        for name in differences(&former.routines, &model.routines) {
            let (id, routine) = (self.id(name), model.routines.get(name));
            let tied = routine.map(|routine| Tied {
                routine: routine.clone(),
                ties: self.of(&routine.edges),
                has_checks: !routine.checks.is_empty(),
                can_deadlock: routine.checks.contains(&CheckKind::Deadlock),
            });
            self.routines.resize_with(self.names.len(), || None);
            self.routines[id as usize] = tied;
            changed.push(id);
        }
        let variables = differences(&former.variables, &model.variables);
        changed.extend(variables.into_iter().filter_map(|name| self.names.find(name)));
        let mut is_changed = vec![false; self.names.len()];
        changed.into_iter().for_each(|id| is_changed[id as usize] = true);
        is_changed
    }

    pub(super) fn of<'e>(&mut self, edges: impl IntoIterator<Item = &'e Edge>) -> Vec<Tie> {
        let mut ties = Vec::new();
        for Edge { action, .. } in edges {
            if let Some(place) = action.place() {
                let (variable, writes) = (self.id(&place.variable), action.writes().is_some());
                ties.push(Tie::Access { reach: place.reach, variable, writes });
            } else if let Some(children) = action.children() {
                ties.push(Tie::Starts(self.id(children.process)));
            } else if let Some(term) = action.call() {
                named_in(term, &mut |name| ties.push(Tie::Calls(self.id(name))));
            }
            ties.extend(matches!(action, Action::Sync(SyncOp::Join)).then_some(Tie::Joins));
        }
        sort_dedup(&mut ties);
        ties
    }

    fn id(&mut self, name: &Name) -> Id {
        self.names.find(name).unwrap_or_else(|| self.names.id(name.clone()))
    }

    /// How many names have a number, with those of earlier versions.
    pub(super) fn len(&self) -> usize {
        self.names.len()
    }

    pub(super) fn name(&self, id: Id) -> &Name {
        &self.names[id]
    }

    pub(super) fn find(&self, routine: &Name) -> Option<Id> {
        self.names.find(routine).filter(|&id| self.routine(id).is_some())
    }

    pub(super) fn routine(&self, id: Id) -> Option<&Tied> {
        self.routines.get(id as usize)?.as_ref()
    }
}

/// The keys that only one of the maps has, or whose values differ.
fn differences<'m, V: Eq>(
    old: &'m BTreeMap<Name, Arc<V>>,
    new: &'m BTreeMap<Name, Arc<V>>,
) -> Vec<&'m Name> {
    let (mut old, mut new, mut found) = (old.iter().peekable(), new.iter().peekable(), Vec::new());
    loop {
        let order = match (old.peek(), new.peek()) {
            (None, None) => return found,
            (Some(_), None) => Ordering::Less,
            (None, Some(_)) => Ordering::Greater,
            (Some((a, _)), Some((b, _))) if Arc::ptr_eq(a, b) => Ordering::Equal,
            (Some((a, _)), Some((b, _))) => a.cmp(b),
        };
        let (was, is) = (old.next_if(|_| order.is_le()), new.next_if(|_| order.is_ge()));
        if was.map(|it| it.1) != is.map(|it| it.1) {
            found.extend(was.or(is).map(|it| it.0));
        }
    }
}
