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

type Parts<'a> = FxHashMap<Input, &'a Part>;

impl Database {
    /// What ran for this version since the last call, in order.
    pub(crate) fn take_recomputed(&self, division: &Division) -> Vec<Recomputed> {
        let (keys, mut all) = (self.events.take(), Vec::new());
        if keys.is_empty() {
            return all;
        }
        let parts = division.parts.iter().filter(|it| !it.part.is_whole());
        let parts: Parts = parts.map(|it| (it.input, &it.part)).collect();
        all.extend(keys.into_iter().filter_map(|key| self.describe(key, &parts)));
        // A search that had too little work in one round is run again in the next.
        let mut seen = BTreeSet::new();
        all.retain(|query| seen.insert(query.clone()));
        if all.iter().any(|query| matches!(query, Recomputed::Part(_))) {
            all.push(Recomputed::Search);
        }
        all
    }

    fn describe(&self, key: DatabaseKeyIndex, parts: &Parts) -> Option<Recomputed> {
        let check = || {
            let key = TrailKey::from_id(key.key_index());
            let (part, check) = (parts.get(&key.input(self)), key.check(self));
            part.map_or_else(|| check.clone(), |part| part.check_in_whole(check))
        };
        match &*self.ingredient_debug_name(key.ingredient_index()) {
            "summary" => {
                let key = LevelKey::from_id(key.key_index());
                Some(Recomputed::Summary {
                    process: key.name(self).clone(),
                    level: key.level(self),
                })
            }
            "search" => Some(match parts.get(&Input::from_id(key.key_index())) {
                Some(part) => Recomputed::Part(part.name.clone()),
                None => Recomputed::Search,
            }),
            "witness" => Some(Recomputed::Witness(check())),
            "shrunk" => Some(Recomputed::Shrinking(check())),
            _ => None,
        }
    }
}
