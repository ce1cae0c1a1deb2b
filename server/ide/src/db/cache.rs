//! A document's database, brought up to date only when a valid version is asked about.
//!
//! A broken version never reaches it, which is why a typo and its repair rerun nothing.

use std::sync::{Arc, Mutex};

use dynpar_engine::model::Model;
use dynpar_engine::{Answer, Method, Stop};
use salsa::{Database as _, Setter};

use super::{Database, Input};
use crate::Limits;
use crate::threads::lock;

pub(crate) struct Cache {
    method: Method,
    latest: Mutex<Latest>,
}

#[derive(Default)]
struct Latest {
    version: u64,
    db: Option<Database>,
}

impl Cache {
    pub(crate) fn new(method: Method) -> Self {
        Cache { method, latest: Mutex::default() }
    }

    /// A handle for one version. It cancels the handles of earlier versions and waits for them, so
    /// the calling thread must hold none.
    pub(crate) fn open(
        &self,
        version: u64,
        model: &Arc<Model>,
        limits: Limits,
    ) -> Answer<Database> {
        let latest = &mut *lock(&self.latest);
        if version < latest.version {
            return Err(Stop::Cancelled);
        }
        let db = latest.db.get_or_insert_with(|| Database::new(model.clone(), self.method));
        if version > latest.version {
            let input = Input::get(db);
            if input.model(db) == model {
                db.trigger_cancellation();
            } else {
                input.set_model(db).to(model.clone());
            }
            db.events.take();
            latest.version = version;
        }
        Ok(db.limited(limits))
    }

    /// Frees every answer, once the handles that are out have been dropped.
    pub(crate) fn clear(&self) {
        // A thread that is opening the cache holds the lock, and may be waiting for this one.
        if let Ok(mut latest) = self.latest.try_lock() {
            latest.db = None;
        }
    }
}
