//! The questions that the summaries ask themselves, so that a caller can cache their answers.

use std::sync::Arc;

use dynpar_model::{Answer, Budget, Name, Program};

use crate::{Plan, Process, Summary};

/// An answer stays equal for as long as the answers that it rests on do. An `Err` that a clock or
/// the memory caused must not be cached.
pub trait Queries: Program {
    fn budget(&self) -> Budget<'_>;

    /// Whole-model facts. Any edit of behaviour changes them.
    fn plan(&self) -> Answer<Arc<Plan>>;

    /// The spawned processes, children first. Asking in this order keeps the call stack shallow.
    fn order(&self) -> Answer<Arc<[Name]>>;

    /// One process, with the facts that it needs. `None` is the first thread.
    fn process(&self, name: Option<&Name>) -> Answer<Arc<Process>>;

    /// Caches [`crate::summary`].
    fn summary(&self, name: &Name, level: u32) -> Answer<Arc<Summary>>;

    /// Caches [`crate::stable_level`].
    fn stable_level(&self, name: &Name) -> Answer<u32>;

    /// Caches [`crate::summarize_all`].
    fn summarize_all(&self) -> Answer<()>;
}
