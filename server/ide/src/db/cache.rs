//! A document's database, brought up to date only when a valid version is asked about.
//!
//! A broken version never reaches it, which is why a typo and its repair rerun nothing. Nor does a
//! version whose model equals the last one's, which is why a comment stops no search.

use std::sync::{Arc, Mutex};

use dynpar_engine::model::Model;
use dynpar_engine::probe::Recollection;
use dynpar_engine::{Answer, Method, Stop};

use super::Database;
use super::division::{Division, Inputs};
use crate::Limits;
use crate::threads::lock;

pub(crate) struct Cache {
    pub(crate) method: Method,
    latest: Mutex<Option<Latest>>,
    /// For the search for dead code.
    pub(crate) probes: Recollection,
}

struct Latest {
    version: u64,
    db: Database,
    inputs: Inputs,
    division: Arc<Division>,
}

impl Cache {
    pub(crate) fn new(method: Method) -> Self {
        Cache { method, latest: Mutex::default(), probes: Recollection::default() }
    }

    /// A handle on the whole of one version, and its parts. It cancels the handles of earlier
    /// versions with another model and waits for them, so the calling thread must hold none.
    pub(crate) fn open(
        &self,
        version: u64,
        model: &Arc<Model>,
        limits: Limits,
    ) -> Answer<(Database, Arc<Division>)> {
        let latest = &mut *lock(&self.latest);
        let latest = latest.get_or_insert_with(|| {
            let mut db = Database::new(model.clone(), self.method);
            let mut inputs = Inputs::new(&db);
            let division = Arc::new(inputs.update(&mut db, None, model));
            Latest { version, db, inputs, division }
        });
        if latest.division.whole != *model {
            if version < latest.version {
                return Err(Stop::Cancelled);
            }
            let division = latest.inputs.update(&mut latest.db, Some(&latest.division), model);
            latest.division = Arc::new(division);
            latest.db.events.take();
        }
        latest.version = latest.version.max(version);
        Ok((latest.db.limited(limits), latest.division.clone()))
    }

    /// Frees every answer, once the handles that are out have been dropped.
    pub(crate) fn clear(&self) {
        // A thread that is opening the cache holds the lock, and may be waiting for this one.
        if let Ok(mut latest) = self.latest.try_lock() {
            *latest = None;
        }
    }
}
