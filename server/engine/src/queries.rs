//! The questions that the engine asks itself, so that a caller can cache their answers.

use std::sync::Arc;

use crate::model::{Check, Name, Program};
use crate::{Answer, Budget, Finding, Findings, Plan, Process, Summary};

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
}
