//! The salsa database: one for each document, holding its last valid model.
//!
//! The whole model is an input, and so is each of its independent parts. A handle is on one of them,
//! and every query's key names it, so the queries of one never ask about another.
//!
//! An answer that a clock, the memory or a cancellation cut short must never be cached, so those
//! stops unwind through salsa to [`Database::guard`]. Any other `Err` is the same on every run, and
//! is cached like an answer.

mod cache;
mod cores;
mod division;
mod events;
mod keys;
mod queries;
mod witnesses;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, AtomicU64, Ordering};

use dynpar_engine::model::{Check, Model};
use dynpar_engine::{Answer, Budget, Finding, Method, Stop};
use salsa::{Cancelled, Database as _};

use crate::Limits;
use crate::threads::panic_message;

pub(crate) use cache::Cache;
pub(crate) use division::{CachedPart, Division, Outcome};
pub use events::Recomputed;

/// What a search says while it runs.
pub(crate) enum Announcement {
    Decided(Check, Finding),
    /// No run with this many threads or fewer fails a check that is still open.
    Searched(usize),
}

type Listener = Arc<dyn Fn(Announcement) + Send + Sync>;

/// One thread's handle on the database. It answers [`dynpar_engine::Queries`].
#[salsa::db]
#[derive(Clone)]
pub struct Database {
    storage: salsa::Storage<Self>,
    events: Arc<events::Log>,
    /// The model that it answers for. It is `None` only while the database is being made.
    input: Option<Input>,
    limits: Limits,
    listener: Option<Listener>,
    /// How often the budgets of this handle and its clones have polled.
    polls: Arc<AtomicU64>,
    /// How often they may still poll, before its queries unwind with [`Stop::Work`].
    polls_left: Arc<AtomicI64>,
}

#[salsa::db]
impl salsa::Database for Database {}

/// What a query is given, since salsa wants a trait object.
#[salsa::db]
pub(crate) trait Db: salsa::Database {
    fn handle(&self) -> &Database;
}

#[salsa::db]
impl Db for Database {
    fn handle(&self) -> &Database {
        self
    }
}

#[salsa::input]
struct Input {
    model: Arc<Model>,
    #[returns(copy)]
    method: Method,
}

impl Database {
    fn new(model: Arc<Model>, method: Method) -> Self {
        let events = Arc::new(events::Log::default());
        let log = events.clone();
        let storage = salsa::Storage::new(Some(Box::new(move |event| log.record(&event))));
        let mut db = Database {
            storage,
            events,
            input: None,
            limits: Limits::default(),
            listener: None,
            polls: Arc::default(),
            polls_left: Arc::new(i64::MAX.into()),
        };
        db.input = Some(Input::new(&db, model, method));
        db
    }

    fn input(&self) -> Input {
        self.input.unwrap_or_else(|| unreachable!("a database is made with its input"))
    }

    /// A handle that answers for one part.
    pub(crate) fn within(&self, part: &CachedPart) -> Self {
        Database { input: Some(part.input), ..self.clone() }
    }

    /// Stops the queries on this handle after so much more work.
    pub(crate) fn allow(&mut self, work: u64) {
        self.polls_left = Arc::new((work / Budget::POLL_EVERY).cast_signed().into());
    }

    pub(crate) fn has_overspent(&self) -> bool {
        self.polls_left.load(Ordering::Relaxed) < 0
    }

    /// A handle on the same cache, under other limits.
    pub(crate) fn limited(&self, limits: Limits) -> Self {
        Database { limits, polls: Arc::default(), ..self.clone() }
    }

    /// Has the listener hear what searches on this handle announce.
    pub(crate) fn listen(&mut self, listener: impl Fn(Announcement) + Send + Sync + 'static) {
        self.listener = Some(Arc::new(listener));
    }

    /// About how much work the queries on this handle and its clones have done.
    pub(crate) fn work(&self) -> u64 {
        self.polls.load(Ordering::Relaxed) * Budget::POLL_EVERY
    }

    /// Asks queries, and turns any unwinding into its reason.
    pub(crate) fn guard<T>(&self, ask: impl Fn(&Self) -> Answer<T>) -> Answer<T> {
        loop {
            let attempt = || {
                keys::intern_all(self, self.input());
                ask(self)
            };
            let payload = match catch_unwind(AssertUnwindSafe(attempt)) {
                Ok(answer) => return answer,
                Err(payload) => payload,
            };
            match (payload.downcast_ref::<Stop>(), payload.downcast_ref::<Cancelled>()) {
                (Some(stop), _) => return Err(stop.clone()),
                // Another thread gave up a query that this one waited for. Its limits are not ours.
                (_, Some(Cancelled::PropagatedPanic)) => self.limits.poll()?,
                (_, Some(_)) => return Err(Stop::Cancelled),
                _ => return Err(Stop::Internal(panic_message(&*payload))),
            }
        }
    }

    fn unwind_if_stopped(&self) {
        self.unwind_if_revision_cancelled();
        if let Err(stop) = self.limits.poll() {
            resume_unwind(Box::new(stop));
        }
        if self.has_overspent() {
            resume_unwind(Box::new(Stop::Work));
        }
    }
}
