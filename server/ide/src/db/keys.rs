//! The arguments of queries.
//!
//! Salsa reuses the slot of a stale key only if the key was made inside a query that had read a
//! changeable input. Every constructor here sees to that, so names that come and go cost no memory.

use std::sync::Arc;

use dynpar_engine::Trail;
use dynpar_engine::cores::{Subject, Wish};
use dynpar_engine::model::{Check, Name};

use super::{Db, Input};

#[salsa::interned]
pub(super) struct NameKey<'db> {
    #[returns(copy)]
    pub(super) input: Input,
    pub(super) name: Name,
}

#[salsa::interned]
pub(super) struct LevelKey<'db> {
    #[returns(copy)]
    pub(super) input: Input,
    pub(super) name: Name,
    #[returns(copy)]
    pub(super) level: u32,
}

#[salsa::interned]
pub(super) struct SubjectKey<'db> {
    #[returns(copy)]
    pub(super) input: Input,
    pub(super) subject: Subject,
    #[returns(copy)]
    pub(super) level: u32,
}

#[salsa::interned]
pub(super) struct CoreKey<'db> {
    #[returns(copy)]
    pub(super) of: SubjectKey<'db>,
    #[returns(copy)]
    pub(super) wish: Wish,
}

#[salsa::interned]
pub(super) struct CheckKey<'db> {
    #[returns(copy)]
    pub(super) input: Input,
    pub(super) check: Check,
}

/// A witness is keyed by its trail, so that it can be built while the search is still running.
#[salsa::interned]
pub(super) struct TrailKey<'db> {
    #[returns(copy)]
    pub(super) input: Input,
    pub(super) check: Check,
    pub(super) trail: Arc<Trail>,
}

pub(super) fn name<'db>(db: &'db dyn Db, name: &Name) -> NameKey<'db> {
    NameKey::new(changeable(db), db.handle().input(), name.clone())
}

pub(super) fn level<'db>(db: &'db dyn Db, name: &Name, level: u32) -> LevelKey<'db> {
    LevelKey::new(changeable(db), db.handle().input(), name.clone(), level)
}

pub(super) fn subject<'db>(db: &'db dyn Db, subject: &Subject, level: u32) -> SubjectKey<'db> {
    SubjectKey::new(changeable(db), db.handle().input(), subject.clone(), level)
}

pub(super) fn core<'db>(db: &'db dyn Db, of: SubjectKey<'db>, wish: Wish) -> CoreKey<'db> {
    CoreKey::new(changeable(db), of, wish)
}

pub(super) fn check<'db>(db: &'db dyn Db, check: &Check) -> CheckKey<'db> {
    CheckKey::new(changeable(db), db.handle().input(), check.clone())
}

pub(super) fn trail<'db>(db: &'db dyn Db, check: &Check, trail: &Arc<Trail>) -> TrailKey<'db> {
    TrailKey::new(changeable(db), db.handle().input(), check.clone(), trail.clone())
}

/// Makes the keys that may next be wanted from outside any query.
#[salsa::tracked]
pub(super) fn intern_all(db: &dyn Db, input: Input) {
    let model = input.model(db);
    for key in model.routines.keys().chain(model.variables.keys()) {
        name(db, key);
    }
    for (key, _) in model.checks() {
        check(db, &key);
    }
}

/// Has the running query read an input that could change, and never does.
fn changeable(db: &dyn Db) -> &dyn Db {
    db.handle().input().method(db);
    db
}
