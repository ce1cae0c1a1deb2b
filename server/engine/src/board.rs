//! What the methods share while they take turns: the model, and which checks are still open.

use std::cell::{Cell, OnceCell, Ref, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use dynpar_model::{Answer, Budget, Check, CheckKind, Program, Stop, routines_in_use};
use dynpar_runs::threads::Profile;
use dynpar_semantics::schedule::Schedule;
use dynpar_summaries::{Lead, Method, Plan, Queries, ThreadModularFacts, candidates};

use crate::findings::{DecidedBy, Finding, Findings, Listener, Route, Trail};

/// A failure that is kept back for a while, since the search of real runs may find it with fewer threads.
pub(crate) struct Held {
    pub(crate) schedule: Schedule,
    pub(crate) method: DecidedBy,
    pub(crate) threads: usize,
    /// The budget's reading at which it is announced at the latest.
    pub(crate) until: u64,
}

pub(crate) struct Board<'a> {
    pub(crate) program: &'a dyn Program,
    pub(crate) profile: Profile,
    /// The cached summaries. Those of a model that synchronises have its atomic steps split.
    pub(crate) summaries: &'a dyn Queries,
    pub(crate) method: Method,
    pub(crate) budget: Budget<'a>,
    /// Whether the summaries were built before the first turn.
    pub(crate) is_summarised: bool,
    /// The thread-modular analysis, once it has ended. Later summaries use what it rules out.
    pub(crate) thread_modular: OnceCell<ThreadModularFacts>,
    /// Whether that analysis has run out of work, and will try again.
    pub(crate) is_thread_modular_pending: Cell<bool>,
    /// Work that does not count when the other methods reckon their shares.
    pub(crate) unshared_work: Cell<u64>,
    listener: &'a dyn Listener,
    plan: OnceCell<Arc<Plan>>,
    open: RefCell<BTreeSet<Check>>,
    /// These are not open, so no method tries to prove them.
    held: RefCell<BTreeMap<Check, Held>>,
    pub(crate) deadlocks: BTreeSet<Check>,
    /// The deadlock checks, and those that fail once atomic steps are split.
    pub(crate) beyond_summaries: RefCell<BTreeSet<Check>>,
    findings: RefCell<Findings>,
}

impl<'a> Board<'a> {
    pub(crate) fn new(
        program: &'a dyn Program,
        profile: Profile,
        summaries: &'a dyn Queries,
        listener: &'a dyn Listener,
        method: Method,
    ) -> Self {
        let (thread_modular, plan, open, held, findings) = Default::default();
        Board {
            program,
            profile,
            summaries,
            method,
            budget: summaries.budget(),
            is_summarised: false,
            thread_modular,
            is_thread_modular_pending: Cell::new(false),
            unshared_work: Cell::new(0),
            listener,
            plan,
            open,
            held,
            deadlocks: BTreeSet::new(),
            beyond_summaries: RefCell::default(),
            findings,
        }
    }

    /// Opens the checks that are not ignored. Where the summaries are quick to build and likely to
    /// decide, that is done first, and only the checks that they do not rule out are opened.
    pub(crate) fn open_checks(
        &mut self,
        ignored: &BTreeSet<Check>,
        has_tall_cycle: impl FnOnce() -> Answer<bool>,
    ) -> Answer<()> {
        let mut open = BTreeSet::new();
        self.is_summarised = !self.profile.synchronises && !has_tall_cycle()?;
        if self.is_summarised {
            self.summaries.summarize_all()?;
            open = candidates(self.summaries)?;
        } else {
            for routine in routines_in_use(self.program) {
                for (ordinal, kind) in (0..).zip(&routine.checks) {
                    open.insert(routine.check(ordinal));
                    let is_deadlock = *kind == CheckKind::Deadlock;
                    self.deadlocks.extend(is_deadlock.then(|| routine.check(ordinal)));
                }
            }
        }
        self.beyond_summaries.replace(self.deadlocks.clone());
        self.open.replace(&open - ignored);
        Ok(())
    }

    /// Any edit of behaviour changes the plan, so a search that asks for it is run again after
    /// each. Only the searches that take long do, and the checks that the summaries have ruled out
    /// are then announced, so that they need not wait for the rest.
    pub(crate) fn plan(&self) -> Answer<&Plan> {
        if let Some(plan) = self.plan.get() {
            return Ok(plan);
        }
        let plan = self.summaries.plan()?;
        for (check, _) in plan.model().checks() {
            if !self.is_wanted(&check) && !self.findings.borrow().listed.contains_key(&check) {
                self.listener.decided(&check, &Finding::Safe);
            }
        }
        Ok(self.plan.get_or_init(|| plan))
    }

    /// The work so far, by which the methods reckon their shares.
    pub(crate) fn clock(&self) -> u64 {
        self.budget.spent() - self.unshared_work.get()
    }

    pub(crate) fn open(&self) -> Ref<'_, BTreeSet<Check>> {
        self.open.borrow()
    }

    /// The checks for which a failing run is still of use: the open ones, and those that are held.
    pub(crate) fn wanted(&self) -> BTreeSet<Check> {
        self.open().iter().chain(self.held.borrow().keys()).cloned().collect()
    }

    fn is_wanted(&self, check: &Check) -> bool {
        self.open().contains(check) || self.held.borrow().contains_key(check)
    }

    pub(crate) fn is_done(&self) -> bool {
        self.open().is_empty() && self.held.borrow().is_empty()
    }

    pub(crate) fn hold(&self, failure: Held) {
        if self.open.borrow_mut().remove(&failure.schedule.check) {
            self.held.borrow_mut().insert(failure.schedule.check.clone(), failure);
        }
    }

    /// Announces the held failures that have the fewest threads, or whose time is up by `now`.
    pub(crate) fn release(&self, now: u64) {
        let is_due =
            |it: &&Held| now >= it.until || self.searched_threads() >= Some(it.threads - 1);
        let held = self.held.borrow();
        let due =
            Vec::from_iter(held.values().filter(is_due).map(|it| (it.schedule.clone(), it.method)));
        drop(held);
        for (schedule, method) in due {
            self.fails(&schedule.check.clone(), Lead::Schedule(schedule), method);
        }
    }

    pub(crate) fn fails(&self, check: &Check, lead: Lead, method: DecidedBy) {
        self.decide(check, Finding::Reachable(Arc::new(Trail(lead))), method);
    }

    pub(crate) fn proves(&self, checks: impl IntoIterator<Item = Check>, method: DecidedBy) {
        checks.into_iter().for_each(|check| self.decide(&check, Finding::Safe, method));
    }

    /// Leaves every open check unknown.
    pub(crate) fn give_up(&self, stop: &Stop) {
        let open = self.open().clone();
        for check in &open {
            self.decide(check, Finding::Unknown(stop.clone()), DecidedBy::default());
        }
    }

    fn decide(&self, check: &Check, finding: Finding, method: DecidedBy) {
        let is_failure = matches!(finding, Finding::Reachable(_));
        if self.open.borrow_mut().remove(check)
            || is_failure && self.held.borrow_mut().remove(check).is_some()
        {
            self.listener.decided(check, &finding);
            self.findings.borrow_mut().listed.insert(check.clone(), (finding, method));
        }
    }

    /// No run with this many threads or fewer fails a check that is still open.
    pub(crate) fn searched(&self, threads: usize) {
        if self.findings.borrow().searched_threads < Some(threads) {
            self.findings.borrow_mut().searched_threads = Some(threads);
            self.listener.searched(threads);
        }
    }

    fn searched_threads(&self) -> Option<usize> {
        self.findings.borrow().searched_threads
    }

    pub(crate) fn take_findings(&self, route: Route) -> Findings {
        Findings { route, ..self.findings.take() }
    }
}
