//! How a model is decided, and where the time goes.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use dynpar_engine::model::Scope;
use dynpar_engine::outline::{self, Outline, SummaryOutline};
use dynpar_engine::{Answer, Method, Queries, Route, SpecialCase, Stop};

use crate::db::Division;
use crate::{Database, Limits, Report, Snapshot};

/// The work allowed for telling whether a model has futures.
const CENSUS_WORK: u64 = 20_000_000;

/// What was found out before a stop, if there was one.
#[derive(Default)]
pub struct Explanation {
    /// The first thread, then the spawned processes, children first.
    pub processes: Vec<Explained>,
    pub special_case: Option<SpecialCase>,
    /// Whether both a global and a local are read and changed.
    pub mixes_scopes: bool,
    /// How many independent parts with checks it is decided in, unless it stays whole.
    pub parts: Option<usize>,
    /// The longest that any part took. `None` if the search did not end.
    pub route: Option<Route>,
    pub times: Vec<(&'static str, Duration)>,
    pub report: Option<Report>,
    pub stop: Option<Stop>,
}

pub struct Explained {
    pub outline: Outline,
    /// With the time that it took. The first thread has none, nor has any under the paper's method.
    pub summary: Option<(SummaryOutline, Duration)>,
}

impl Snapshot {
    /// Decides the model one phase at a time. The times are those of a cache that is still empty.
    pub fn explain(&self, method: Method, limits: &Limits) -> Explanation {
        let found = RefCell::new(Explanation::default());
        let fill = |(db, division): (Database, Arc<Division>)| {
            db.guard(|db| found.borrow_mut().fill(db, &division, method))
        };
        let stop = self.open(limits.clone()).and_then(fill).err();
        let mut found = found.into_inner();
        if stop.is_none() {
            let report = found.time("witnesses", |_| self.check(limits.clone()).join().report());
            found.report = Some(report);
        }
        Explanation { stop, ..found }
    }
}

impl Explanation {
    fn fill(&mut self, db: &Database, division: &Division, method: Method) -> Answer<()> {
        let plan = self.time("planning", |_| db.plan())?;
        let explained = |outline| Explained { outline, summary: None };
        self.processes = plan.outlines().into_iter().map(explained).collect();
        self.mixes_scopes = plan.follows(Scope::Global) && plan.follows(Scope::Local);
        self.special_case = db.budget().attempt(CENSUS_WORK, |it| plan.special_case(it))?.flatten();
        if method != Method::Paper {
            self.time("summaries", |this| this.summarize(db))?;
        }
        let phase = if method == Method::Paper { "cores and search" } else { "search" };
        let parts = &division.parts;
        self.parts = parts.iter().all(|it| !it.part.is_whole()).then_some(parts.len());
        let routes = parts.iter().map(|part| Ok(db.within(part).guard(|db| db.search())?.route()));
        let routes: Vec<Route> = self.time(phase, |_| routes.collect::<Answer<_>>())?;
        self.route = Some(routes.into_iter().max().unwrap_or_default());
        Ok(())
    }

    fn summarize(&mut self, db: &Database) -> Answer<()> {
        for process in self.processes.iter_mut().skip(1) {
            let (name, began) = (&process.outline.name, Instant::now());
            db.summary(name, db.stable_level(name)?)?;
            let took = began.elapsed();
            process.summary = Some((outline::summary(db, name)?, took));
        }
        Ok(())
    }

    /// The time counts even if a stop unwinds the phase.
    fn time<T>(&mut self, phase: &'static str, run: impl FnOnce(&mut Self) -> T) -> T {
        struct Stopwatch<'a>(&'a mut Explanation, &'static str, Instant);
        impl Drop for Stopwatch<'_> {
            fn drop(&mut self) {
                self.0.times.push((self.1, self.2.elapsed()));
            }
        }
        let stopwatch = Stopwatch(self, phase, Instant::now());
        run(&mut *stopwatch.0)
    }
}
