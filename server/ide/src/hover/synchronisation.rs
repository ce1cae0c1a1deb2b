//! What a built-in name or a block means, and who uses a mutex, a condition, a `nat` or a `thread`.

use dynpar_engine::model::{Action, Model, SyncOp, Variable, VariableKind};
use dynpar_lang::SiteKind;

use super::{Block, series, text};
use crate::{Snapshot, Span};

const MOST_USERS: usize = 8;

/// The words that begin a statement without being reserved.
const BLOCKS: [(SiteKind, &str, &str); 2] = [
    (
        SiteKind::Atomic,
        "atomic { … }",
        "The whole block is one step. A way through it that cannot get to the end is no step, and leaves no trace.",
    ),
    (
        SiteKind::Idle,
        "idle { … }",
        "A thread may wait for ever in this block, or in what it calls, without failing a deadlock check.",
    ),
];

/// The built-in name, `atomic` or `idle` at the offset.
pub(super) fn builtin(snapshot: &Snapshot, offset: usize) -> Option<(Span, Vec<Block>)> {
    let (index, map) = (snapshot.analysis().index(), &snapshot.analysis().source_map);
    if let Some((span, builtin)) = index.builtin_at(offset) {
        return Some((span, vec![Block::Source(builtin.signature()), text(builtin.meaning())]));
    }
    let routine = &index.symbols[index.item_at(offset)?].name;
    map.sites(routine).filter(|(_, site)| site.head.touches(offset)).find_map(|(_, site)| {
        let (_, form, meaning) = BLOCKS.iter().find(|(kind, ..)| *kind == site.kind)?;
        Some((site.head, vec![Block::Source((*form).to_owned()), text(*meaning)]))
    })
}

/// A sentence for each way in which a variable of one of the four types can be used.
pub(super) fn users(snapshot: &Snapshot, model: &Model, variable: &Variable) -> Vec<Block> {
    let by = |done: &str, never: &str, is_meant: fn(&Action) -> bool| {
        let routines = snapshot.analysis().source_map.routines().filter(|(name, _)| {
            let mut edges = model.routines.get(*name).into_iter().flat_map(|it| &it.edges);
            edges.any(|edge| is_meant(&edge.action) && touches(&edge.action, variable))
        });
        match &routines.map(|(name, _)| format!("`{name}`")).collect::<Vec<_>>()[..] {
            [] if snapshot.model().is_none() => None,
            [] => Some(text(format!("Nothing {never}."))),
            named => Some(text(format!("{done} by {}.", series(named, MOST_USERS, "and")))),
        }
    };
    let sentences = match variable.kind {
        VariableKind::Mutex => vec![
            by("Taken", "takes it", |it| {
                matches!(it, Action::Sync(SyncOp::Lock { .. } | SyncOp::TryLock { .. }))
            }),
            by("Freed", "frees it", |it| matches!(it, Action::Sync(SyncOp::Unlock(_)))),
        ],
        VariableKind::Condition => vec![
            by("Waited on", "waits on it", |it| matches!(it, Action::Sync(SyncOp::Sleep { .. }))),
            by("Notified", "notifies it", |it| matches!(it, Action::Sync(SyncOp::Notify { .. }))),
        ],
        VariableKind::Plain | VariableKind::Nat | VariableKind::Thread => {
            vec![by("Written", "writes it", |it| {
                matches!(
                    it,
                    Action::Write { .. }
                        | Action::Sync(SyncOp::AddNat { .. } | SyncOp::WriteThread { .. })
                )
            })]
        }
    };
    sentences.into_iter().flatten().collect()
}

fn touches(action: &Action, variable: &Variable) -> bool {
    let place = if let Action::Sync(operation) = action {
        operation.place()
    } else if let Action::Write { place, .. } = action {
        Some(place)
    } else {
        None
    };
    place.is_some_and(|place| place.variable == variable.name)
}
