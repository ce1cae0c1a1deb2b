//! What really ran, as salsa's events tell it.

use std::sync::Mutex;

use dynpar_engine::model::{Check, Name};
use salsa::plumbing::FromId;
use salsa::{Database as _, DatabaseKeyIndex, Event, EventKind};

use super::Database;
use super::keys::{LevelKey, TrailKey};
use crate::threads::lock;

/// A costly query that the cache could not answer.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Recomputed {
    Summary {
        process: Name,
        level: u32,
    },
    /// The root's search.
    Search,
    Witness(Check),
    Shrinking(Check),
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

impl Database {
    /// What ran for this version since the last call, in order.
    pub(crate) fn take_recomputed(&self) -> Vec<Recomputed> {
        self.events.take().into_iter().filter_map(|key| self.describe(key)).collect()
    }

    fn describe(&self, key: DatabaseKeyIndex) -> Option<Recomputed> {
        let check = || TrailKey::from_id(key.key_index()).check(self).clone();
        match &*self.ingredient_debug_name(key.ingredient_index()) {
            "summary" => {
                let key = LevelKey::from_id(key.key_index());
                Some(Recomputed::Summary {
                    process: key.name(self).clone(),
                    level: key.level(self),
                })
            }
            "search" => Some(Recomputed::Search),
            "witness" => Some(Recomputed::Witness(check())),
            "shrunk" => Some(Recomputed::Shrinking(check())),
            _ => None,
        }
    }
}
