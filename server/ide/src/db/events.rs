//! What really ran, as salsa's events tell it.

use std::collections::BTreeSet;
use std::sync::Mutex;

use dynpar_engine::model::{Check, Name};
use dynpar_engine::parts::Part;
use rustc_hash::FxHashMap;
use salsa::plumbing::FromId;
use salsa::{Database as _, DatabaseKeyIndex, Event, EventKind};

use super::keys::{LevelKey, TrailKey};
use super::{Database, Division, Input};
use crate::threads::lock;

/// A costly query that the cache could not answer.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Recomputed {
    Summary {
        process: Name,
        level: u32,
    },
    /// The root's search, in the whole model or in any of its parts.
    Search,
    Witness(Check),
    Shrinking(Check),
    /// The search of an independent part, by the name of the first process that it spawns.
    Part(Name),
}

/// The queries run in this revision. Their keys mean nothing in the next.
#[derive(Default)]
pub(super) struct Log(Mutex<Vec<DatabaseKeyIndex>>);

impl Log {
    pub(super) fn record(&self, event: &Event) {
        if let EventKind::WillExecute { database_key } = event.kind {
            lock(&self.0).push(database_key);
        }
    }

    pub(super) fn take(&self) -> Vec<DatabaseKeyIndex> {
        std::mem::take(&mut lock(&self.0))
    }
}

/// Each with its position in the division.
type Parts<'a> = FxHashMap<Input, (usize, &'a Part)>;

impl Database {
    /// What ran for this version since the last call: part by part, and in order within each.
    pub(crate) fn take_recomputed(&self, division: &Division) -> Vec<Recomputed> {
        let (keys, mut all) = (self.events.take(), Vec::new());
        if keys.is_empty() {
            return all;
        }
        let parts = division.parts.iter().enumerate().filter(|(_, it)| !it.part.is_whole());
        let parts: Parts = parts.map(|(at, it)| (it.input, (at, &*it.part))).collect();
        let mut ran = Vec::from_iter(keys.into_iter().filter_map(|key| self.describe(key, &parts)));
        ran.sort_by_key(|(input, _)| parts.get(input).map(|it| it.0));
        all.extend(ran.into_iter().map(|(_, query)| query));
        // A search that had too little work in one round is run again in the next.
        let mut seen = BTreeSet::new();
        all.retain(|query| seen.insert(query.clone()));
        if all.iter().any(|query| matches!(query, Recomputed::Part(_))) {
            all.push(Recomputed::Search);
        }
        all
    }

    fn describe(&self, key: DatabaseKeyIndex, parts: &Parts) -> Option<(Input, Recomputed)> {
        let of_check = |query: fn(Check) -> Recomputed| {
            let key = TrailKey::from_id(key.key_index());
            let (input, check) = (key.input(self), key.check(self));
            let in_whole = parts.get(&input).map(|(_, part)| part.check_in_whole(check));
            (input, query(in_whole.unwrap_or_else(|| check.clone())))
        };
        Some(match &*self.ingredient_debug_name(key.ingredient_index()) {
            "summary" => {
                let key = LevelKey::from_id(key.key_index());
                let (process, level) = (key.name(self).clone(), key.level(self));
                (key.input(self), Recomputed::Summary { process, level })
            }
            "search" => {
                let input = Input::from_id(key.key_index());
                let part = parts.get(&input).map(|(_, part)| Recomputed::Part(part.name.clone()));
                (input, part.unwrap_or(Recomputed::Search))
            }
            "witness" => of_check(Recomputed::Witness),
            "shrunk" => of_check(Recomputed::Shrinking),
            _ => return None,
        })
    }
}
