//! The exact cores, cached for each process and level. No verdict asks for them.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use dynpar_engine::cores::{self, Core, CoreQueries, Cut, Needs, Subject, Wish};
use dynpar_engine::{Answer, Budget, Queries, Stop};
use salsa::Database as _;

use super::keys::{self, CoreKey, SubjectKey};
use super::{Database, Db};

/// The words that were listed before a stop. They unwind past the cache.
struct Unfinished(Core);

impl CoreQueries for Database {
    fn needs(&self, subject: &Subject, level: u32) -> Answer<Arc<Needs>> {
        self.unwind_if_stopped();
        needs(self, keys::subject(self, subject, level)).clone()
    }

    fn core(&self, subject: &Subject, level: u32, wish: Wish) -> Answer<Arc<Core>> {
        let key = keys::core(self, keys::subject(self, subject, level), wish);
        let listed = catch_unwind(AssertUnwindSafe(|| core(self, key).clone()));
        Ok(listed.unwrap_or_else(|payload| match payload.downcast::<Unfinished>() {
            Ok(unfinished) => Arc::new(unfinished.0),
            Err(other) => resume_unwind(other),
        }))
    }
}

#[salsa::tracked]
fn needs<'db>(db: &'db dyn Db, key: SubjectKey<'db>) -> Answer<Arc<Needs>> {
    cores::needs(db.handle(), key.subject(db), key.level(db), &db.handle().budget()).map(Arc::new)
}

#[salsa::tracked]
fn core<'db>(db: &'db dyn Db, key: CoreKey<'db>) -> Arc<Core> {
    let (of, wish, db) = (key.of(db), key.wish(db), db.handle());
    let budget = Budget::new(|| {
        db.unwind_if_revision_cancelled();
        db.limits.poll()
    });
    let core = cores::core(db, of.subject(db), of.level(db), wish, &budget);
    if let Some(Cut::Stopped(Stop::Timeout | Stop::Memory | Stop::Cancelled)) = core.cut {
        resume_unwind(Box::new(Unfinished(core)));
    }
    Arc::new(core)
}
