//! A run in a form that is easy to edit: a thread has a parent, but no particular spawn.

use rustc_hash::FxHashMap;

use super::outcome::Kind;
use crate::model::Check;
use crate::schedule::{Choice, Schedule, ThreadId, Turn};

/// A thread, whose number is its position among the others.
#[derive(Clone, Debug)]
pub(super) struct Role {
    pub(super) parent: Option<ThreadId>,
    pub(super) kind: Kind,
}

/// A turn, with the kind of child that it can start.
pub(super) type Line<'a> = (ThreadId, &'a Choice, Option<&'a Kind>);

/// Starts each thread that has a turn at its parent's first spawn of its kind. A thread that has
/// no such spawn before its own first turn is never started, so that the schedule does not replay.
pub(super) fn schedule<'a>(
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
        turns.push(Turn { thread, choice: choice.clone(), children: Vec::new() });
    }
    Schedule { check: check.clone(), turns }
}
