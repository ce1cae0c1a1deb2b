//! A run in a form that is easy to edit: a thread has a parent, but no particular spawn.

use dynpar_model::Check;
use dynpar_semantics::outcome::Kind;
use dynpar_semantics::schedule::{Choice, Schedule, ThreadId, Turn};
use rustc_hash::FxHashMap;

/// A thread, whose number is its position among the others.
#[derive(Clone, Debug)]
pub(crate) struct Role {
    pub(crate) parent: Option<ThreadId>,
    pub(crate) kind: Kind,
}

/// A turn, with the kind of child that it can start.
pub(crate) type Line<'a> = (ThreadId, &'a Choice, Option<&'a Kind>);

/// Starts each thread that has a turn at its parent's first spawn of its kind. A thread that has
/// no such spawn before its own first turn is never started, so that the schedule does not replay.
pub(crate) fn schedule<'a>(
    check: &Check,
    roles: &'a [Role],
    lines: impl IntoIterator<Item = Line<'a>>,
) -> Schedule {
    let mut turns: Vec<Turn> = Vec::new();
    let mut spawns: FxHashMap<(ThreadId, &Kind), usize> = FxHashMap::default();
    let mut started = vec![false; roles.len()];
    for (thread, choice, spawned) in lines {
        let role = &roles[thread as usize];
        if !std::mem::replace(&mut started[thread as usize], true)
            && let Some(&spawn) = role.parent.and_then(|parent| spawns.get(&(parent, &role.kind)))
        {
            turns[spawn].children.push(thread);
        }
        if let Some(kind) = spawned {
            spawns.entry((thread, kind)).or_insert(turns.len());
        }
        turns.push(Turn::new(thread, choice.clone()));
    }
    Schedule { check: check.clone(), turns }
}
