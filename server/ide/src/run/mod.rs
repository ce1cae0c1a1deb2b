//! One checking of one version, in the background, with a report that can be read at any time.

mod driver;
mod ledger;
mod outlet;
mod search;

use std::ops::RangeInclusive;
use std::sync::{Arc, Condvar, Mutex, PoisonError, Weak};
use std::time::Duration;

use dynpar_engine::Stop;
use dynpar_engine::certify::Certification;

use self::outlet::Outlet;
use crate::dead_code::Allowances;
use crate::threads::{lock, refused, spawn};
use crate::{Arrival, Limits, Report, Snapshot, Stage, Verdict};

/// About what the search for dead code spends on each step of an easy model.
const LEAST_WORK_AN_EDGE: u64 = 40;

/// Telling whether the safe checks are reached is a search like that for the verdicts. It gets this
/// many times their work, and more for the model's size and for a start.
const ARRIVALS_FACTOR: u64 = 8;
const ARRIVALS_WORK_AN_EDGE: u64 = 1000;
const ARRIVALS_WORK: u64 = 2_000_000;
/// Explaining why a check is not reached matters less, and gets only a start and the work for the size.
const WAYS_WORK: u64 = 500_000;

/// The harder the verdicts were, the more a tour can save, and the more patience it gets.
const TOUR_FRACTION: u64 = 64;
const TOUR_PATIENCE: RangeInclusive<u64> = 2_000..=100_000;
/// In all it gets this many times its patience, and more for the model's size.
const TOUR_FACTOR: u64 = 8;
const TOUR_WORK_AN_EDGE: u64 = 100;

/// How hard to look for dead code once the verdicts are in.
#[derive(Clone, Copy)]
pub(crate) struct DeadCodeWork {
    pub(crate) statements: u64,
    /// Whether the safe checks get work of their own, and are marked if it is not enough.
    pub(crate) decides_arrivals: bool,
}

/// Clones watch the same run. [`Limits::cancel`] ends it.
#[derive(Clone)]
pub struct Run(Arc<Board>);

struct Board {
    report: Mutex<Report>,
    /// Signals a new stage. A new verdict does not wake anyone: there may be thousands.
    advanced: Condvar,
    outlet: Weak<Outlet>,
}

impl Run {
    pub(crate) fn start(snapshot: &Snapshot, limits: Limits, dead_code: DeadCodeWork) -> Run {
        let checks = snapshot.open_checks();
        let is_idle = snapshot.model().is_none() || checks.is_empty() && dead_code.statements == 0;
        let stage = if is_idle { Stage::Done } else { Stage::Searching };
        let outlet = Arc::new(Outlet::new());
        let run = Run::new(Report { stage, checks, ..Report::default() }, Arc::downgrade(&outlet));
        if stage != Stage::Done {
            outlet.connect(snapshot, &run);
            let snapshot = snapshot.clone();
            let drive = move || driver::drive(&snapshot, &limits, &outlet, dead_code);
            if let Err(error) = spawn("check", drive) {
                run.finish(&refused(error));
            }
        }
        run
    }

    fn new(report: Report, outlet: Weak<Outlet>) -> Run {
        Run(Arc::new(Board { report: Mutex::new(report), advanced: Condvar::new(), outlet }))
    }

    /// Hands a search that is under way to a later version with an equal model, as after a comment.
    /// It goes on under the limits that it began with, and this run ends.
    pub fn carry_over(&self, later: &Snapshot) -> Option<Run> {
        self.0.outlet.upgrade()?.redirect(later)
    }

    /// What is known now.
    pub fn report(&self) -> Report {
        self.read(Report::clone)
    }

    /// Looks at the report without copying it. The run waits meanwhile.
    pub fn read<T>(&self, look: impl FnOnce(&Report) -> T) -> T {
        look(&lock(&self.0.report))
    }

    /// Waits until the run has reached a stage, and says whether it has.
    pub fn wait(&self, stage: Stage, at_most: Duration) -> bool {
        let early = |report: &mut Report| report.stage < stage;
        let waited = self.0.advanced.wait_timeout_while(lock(&self.0.report), at_most, early);
        waited.unwrap_or_else(PoisonError::into_inner).0.stage >= stage
    }

    /// Waits for the end.
    pub fn join(&self) -> &Self {
        while !self.wait(Stage::Done, Duration::from_secs(3600)) {}
        self
    }

    /// Adds the dead code to the report, on this thread. The verdicts must be final. A model that
    /// was too hard for one of them is not tried, nor one that is plainly too large for the work.
    /// With `u64::MAX`, it is always tried whether the safe checks are reached.
    pub fn find_dead_code(&self, snapshot: &Snapshot, work: u64, limits: &Limits) {
        let effort = DeadCodeWork { statements: work, decides_arrivals: work == u64::MAX };
        self.look_for_dead_code(snapshot, effort, None, limits);
    }

    /// Has the safe checks certified, on this thread. The run must be done.
    pub fn certify(&self, snapshot: &Snapshot, limits: &Limits) {
        let mut certification = Certification::default();
        snapshot.certify(self.read(Report::safe_checks), &mut certification, limits);
        self.write(|report| report.record(&certification, &Stop::Cancelled));
    }

    /// `verdicts` is the work that they took. Without it, the safe checks get all the time there is.
    fn look_for_dead_code(
        &self,
        snapshot: &Snapshot,
        effort: DeadCodeWork,
        verdicts: Option<u64>,
        limits: &Limits,
    ) {
        let routines = snapshot.model().into_iter().flat_map(|model| model.routines.values());
        let edges: u64 = routines.map(|it| it.edges.len() as u64).sum();
        let checks = self.read(|report| report.checks.clone());
        let is_worth_trying = edges <= effort.statements / LEAST_WORK_AN_EDGE
            && checks.iter().all(|check| check.stop().is_none());
        let statements = if is_worth_trying { effort.statements } else { 0 };
        let mut arrivals = 0;
        if effort.decides_arrivals && checks.iter().any(|check| check.verdict == Verdict::Safe) {
            let for_size = ARRIVALS_WORK + ARRIVALS_WORK_AN_EDGE * edges;
            arrivals = verdicts
                .unwrap_or(u64::MAX)
                .saturating_mul(ARRIVALS_FACTOR)
                .saturating_add(for_size);
        }
        let patience = (verdicts.unwrap_or(0) / TOUR_FRACTION)
            .clamp(*TOUR_PATIENCE.start(), *TOUR_PATIENCE.end());
        let for_tour = TOUR_FACTOR * patience + TOUR_WORK_AN_EDGE * edges;
        let for_ways = WAYS_WORK + ARRIVALS_WORK_AN_EDGE * edges;
        let work = Allowances {
            for_arrivals: arrivals,
            for_ways,
            for_statements: statements,
            for_tour,
            patience,
        };
        if (arrivals, statements) != (0, 0)
            && let Ok((found, reached)) = snapshot.dead_code(&checks, work, &limits.budget())
        {
            self.write(|report| {
                report.dead_code = found;
                for (check, new) in
                    report.checks.iter_mut().zip(reached).filter(|it| it.1 != Arrival::Unknown)
                {
                    check.arrival = new;
                }
            });
        }
        if effort.decides_arrivals {
            self.write(Report::give_up_arrivals);
        }
    }

    fn write(&self, change: impl FnOnce(&mut Report)) {
        change(&mut lock(&self.0.report));
    }

    fn advance(&self, stage: Stage) {
        self.write(|report| report.stage = stage);
        self.0.advanced.notify_all();
    }

    fn finish(&self, stop: &Stop) {
        self.write(|report| report.give_up(stop));
        self.advance(Stage::Done);
    }
}
