//! Where a search reports to: the run of the latest version that has its model.

use std::sync::Mutex;

use dynpar_engine::Stop;
use dynpar_engine::model::Check;
use rustc_hash::FxHashMap;

use super::Run;
use crate::threads::lock;
use crate::{CheckReport, Report, Snapshot, Stage};

/// It is empty once the verdicts and the witnesses are final.
pub(super) struct Outlet(Mutex<Option<Audience>>);

struct Audience {
    snapshot: Snapshot,
    run: Run,
    positions: FxHashMap<Check, usize>,
}

impl Audience {
    fn new(snapshot: &Snapshot, run: &Run) -> Self {
        let positions = |report: &Report| {
            report.checks.iter().map(|open| open.check.clone()).zip(0..).collect()
        };
        Audience { snapshot: snapshot.clone(), run: run.clone(), positions: run.read(positions) }
    }
}

/// A report whose checks can be found by name.
pub(super) struct Entries<'a> {
    pub(super) report: &'a mut Report,
    positions: &'a FxHashMap<Check, usize>,
}

impl Entries<'_> {
    pub(super) fn get(&mut self, check: &Check) -> Option<&mut CheckReport> {
        Some(&mut self.report.checks[*self.positions.get(check)?])
    }
}

impl Outlet {
    pub(super) fn new() -> Self {
        Outlet(Mutex::new(None))
    }

    pub(super) fn connect(&self, snapshot: &Snapshot, run: &Run) {
        *lock(&self.0) = Some(Audience::new(snapshot, run));
    }

    pub(super) fn write(&self, change: impl FnOnce(Entries<'_>)) {
        if let Some(Audience { run, positions, .. }) = &*lock(&self.0) {
            run.write(|report| change(Entries { report, positions }));
        }
    }

    pub(super) fn advance(&self, stage: Stage) {
        lock(&self.0).iter().for_each(|audience| audience.run.advance(stage));
    }

    /// Reports to a new run from here on, unless it is too late or the model is another.
    pub(super) fn redirect(&self, snapshot: &Snapshot) -> Option<Run> {
        let mut audience = lock(&self.0);
        let old = audience.as_ref().filter(|it| it.snapshot.has_model_of(snapshot))?;
        let mut report = old.run.report();
        let moved = snapshot.open_checks().into_iter().map(|new| {
            let known = report.checks[*old.positions.get(&new.check)?].clone();
            Some(CheckReport { span: new.span, message: new.message, ..known })
        });
        report.checks = moved.collect::<Option<_>>()?;
        let run = Run::new(report, old.run.0.outlet.clone());
        old.run.finish(&Stop::Cancelled);
        *audience = Some(Audience::new(snapshot, &run));
        Some(run)
    }

    /// The version and the run that the search has ended in.
    pub(super) fn close(&self) -> Option<(Snapshot, Run)> {
        lock(&self.0).take().map(|audience| (audience.snapshot, audience.run))
    }
}
