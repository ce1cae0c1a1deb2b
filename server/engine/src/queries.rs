//! The questions that the engine asks itself, so that a caller can cache their answers.

use std::sync::Arc;

use dynpar_model::{Answer, Budget, Check, Name, Program, Routine, Variable, routines_in_use};
use dynpar_summaries::{Plan, Process, Summary};

use crate::findings::{Finding, Findings, Listener};
use crate::split::Split;

/// Each method caches the function of the same name in [`crate::compute`], and returns an equal
/// answer for as long as the methods that the function called do. An `Err` must not be cached.
pub trait Queries: Program {
    fn budget(&self) -> Budget<'_>;

    /// Whole-model facts. Any edit of behaviour changes it, so only `order` and `process` read it.
    fn plan(&self) -> Answer<Arc<Plan>>;

    /// The spawned processes, children first. Asking in this order keeps the call stack shallow.
    fn order(&self) -> Answer<Arc<[Name]>>;

    /// One process, with the facts that it needs. `None` is the first thread.
    fn process(&self, name: Option<&Name>) -> Answer<Arc<Process>>;

    /// What the process offers when its own cycle of spawns is cut at this depth.
    fn summary(&self, name: &Name, level: u32) -> Answer<Arc<Summary>>;

    /// The level at which the process's summary stops growing.
    fn stable_level(&self, name: &Name) -> Answer<u32>;

    /// Brings every summary up to date, children first. It has no answer, so a search that asks it
    /// does not rest on the summaries that it never reads.
    fn summarize_all(&self) -> Answer<()>;

    /// The verdict of every check.
    fn search(&self) -> Answer<Arc<Findings>>;

    /// One check's part of `search`, so that its witness outlives changes to the others.
    fn finding(&self, check: &Check) -> Answer<Finding>;

    /// Hears each verdict as the search finds it. It stands even if the search is then stopped.
    fn announce(&self, check: &Check, finding: &Finding);

    /// Whether the model has anything but plain reads and writes.
    fn synchronises(&self) -> bool {
        routines_in_use(&self).iter().any(|routine| routine.synchronises())
    }

    /// Whether the summaries of some cycle of spawns take many levels. It bears only on which method
    /// goes first.
    fn has_tall_cycle(&self) -> Answer<bool> {
        Ok(false)
    }

    /// Hears that no run with this many threads or fewer fails a check that is still open.
    fn announce_searched(&self, _threads: usize) {}
}

/// The part of [`Queries`] that the summaries know.
pub(crate) struct Summaries<'a>(pub(crate) &'a dyn Queries);

impl Program for Summaries<'_> {
    fn routine(&self, name: &Name) -> Option<Arc<Routine>> {
        Split::new(self.0).routine(name)
    }

    fn variable(&self, name: &Name) -> Option<Arc<Variable>> {
        Split::new(self.0).variable(name)
    }
}

impl dynpar_summaries::Queries for Summaries<'_> {
    fn budget(&self) -> Budget<'_> {
        self.0.budget()
    }

    fn plan(&self) -> Answer<Arc<Plan>> {
        self.0.plan()
    }

    fn order(&self) -> Answer<Arc<[Name]>> {
        self.0.order()
    }

    fn process(&self, name: Option<&Name>) -> Answer<Arc<Process>> {
        self.0.process(name)
    }

    fn summary(&self, name: &Name, level: u32) -> Answer<Arc<Summary>> {
        self.0.summary(name, level)
    }

    fn stable_level(&self, name: &Name) -> Answer<u32> {
        self.0.stable_level(name)
    }

    fn summarize_all(&self) -> Answer<()> {
        self.0.summarize_all()
    }
}

impl Listener for Summaries<'_> {
    fn decided(&self, check: &Check, finding: &Finding) {
        self.0.announce(check, finding);
    }

    fn searched(&self, threads: usize) {
        self.0.announce_searched(threads);
    }
}
