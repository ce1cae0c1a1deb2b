//! The replayed witness of a trail, and the shrunk one.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use dynpar_engine::concrete::{self, Witness};
use dynpar_engine::model::Check;
use dynpar_engine::{Answer, Budget, Trail, compute};
use salsa::Database as _;

use super::keys::{self, TrailKey};
use super::{Database, Db};

/// `None` is a run too long to show.
type Found = Answer<Option<Arc<Witness>>>;
type Replayed = Answer<(Option<Arc<Witness>>, bool)>;

/// What shrinking had reached when it was stopped. It unwinds past the cache.
struct BestSoFar(Witness);

impl Database {
    /// With whether the run has been replayed, which one that is too long to show may not be.
    pub(crate) fn witness(&self, check: &Check, trail: &Arc<Trail>) -> Replayed {
        witness(self, keys::trail(self, check, trail)).clone()
    }

    /// With whether the shrinking came to its end.
    pub(crate) fn shrunk(&self, check: &Check, trail: &Arc<Trail>) -> Replayed {
        let ask = || Ok((shrunk(self, keys::trail(self, check, trail)).clone()?, true));
        catch_unwind(AssertUnwindSafe(ask)).unwrap_or_else(|payload| {
            match payload.downcast::<BestSoFar>() {
                Ok(best) => Ok((Some(Arc::new(best.0)), false)),
                Err(other) => resume_unwind(other),
            }
        })
    }
}

#[salsa::tracked]
fn witness<'db>(db: &'db dyn Db, key: TrailKey<'db>) -> Replayed {
    let (witness, is_replayed) = compute::replayed(db.handle(), key.check(db), key.trail(db))?;
    Ok((witness.map(Arc::new), is_replayed))
}

#[salsa::tracked]
fn shrunk<'db>(db: &'db dyn Db, key: TrailKey<'db>) -> Found {
    let Some(witness) = witness(db, key).clone()?.0 else { return Ok(None) };
    let db = db.handle();
    db.unwind_if_stopped();
    let stopped = Cell::new(false);
    let budget = Budget::new(|| {
        db.unwind_if_revision_cancelled();
        db.limits.poll().inspect_err(|_| stopped.set(true))
    });
    let smaller = concrete::shrink(db, Witness::clone(&witness), &budget);
    if stopped.get() {
        resume_unwind(Box::new(BestSoFar(smaller)));
    }
    Ok(Some(Arc::new(smaller)))
}
