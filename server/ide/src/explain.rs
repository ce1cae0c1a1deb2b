//! How a model is decided, and where the time goes.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use dynpar_engine::model::{Check, Scope};
use dynpar_engine::outline::{self, Outline, SummaryOutline};
use dynpar_engine::{Answer, DecidedBy, Finding, Method, Queries, Route, SpecialCase, Stop};

use crate::db::Division;
use crate::{CheckReport, Database, Limits, Report, Snapshot, Verdict};

/// The work allowed for telling whether a model has futures.
const FUTURES_WORK: u64 = 20_000_000;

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
    /// Whether it has locks, atomics or joins. The summaries then have its atomic steps split.
    pub synchronises: bool,
    /// For each check that the search of its part decided, whether it is safe, and by which method.
    pub deciders: BTreeMap<Check, (bool, DecidedBy)>,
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
    /// `None` if no search of the check's part gave it this verdict.
    pub fn decider(&self, check: &CheckReport) -> Option<DecidedBy> {
        let &(is_safe, method) = self.deciders.get(&check.check)?;
        let agrees = match check.verdict {
            Verdict::Safe => is_safe,
            Verdict::Reachable(_) => !is_safe,
            Verdict::Checking | Verdict::Unknown(_) => false,
        };
        agrees.then_some(method)
    }

    fn fill(&mut self, db: &Database, division: &Division, method: Method) -> Answer<()> {
        let plan = self.time("planning", |_| db.plan())?;
        self.synchronises = db.synchronises();
        let explained = |outline| Explained { outline, summary: None };
        self.processes = plan.outlines().into_iter().map(explained).collect();
        self.mixes_scopes = plan.follows(Scope::Global) && plan.follows(Scope::Local);
        self.special_case =
            db.budget().attempt(FUTURES_WORK, |it| plan.special_case(it))?.flatten();
        if method != Method::Paper {
            self.time("summaries", |this| this.summarize(db))?;
        }
        let phase = if method == Method::Paper { "cores and search" } else { "search" };
        let parts = &division.parts;
        self.parts = parts.iter().all(|it| !it.part.is_whole()).then_some(parts.len());
        let searches = parts.iter().map(|part| db.within(part).guard(|db| db.search()));
        let searches: Vec<_> = self.time(phase, |_| searches.collect::<Answer<_>>())?;
        self.route = Some(searches.iter().map(|it| it.route()).max().unwrap_or_default());
        for (part, findings) in parts.iter().map(|it| &it.part).zip(searches) {
            for (check, _) in part.model.checks() {
                let is_safe = findings.get(&check) == Finding::Safe;
                let decider = findings.decided_by(&check).map(|method| (is_safe, method));
                self.deciders.extend(decider.map(|it| (part.check_in_whole(&check), it)));
            }
        }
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
