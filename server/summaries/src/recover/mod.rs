//! Counterexample reconstruction: from the root's run against its crowd to a schedule of real
//! threads. It follows the copycat argument, with a fresh child for each write that must happen. It
//! must not know which search found the run, and nothing here is trusted, since the schedule is
//! replayed.
//!
//! - `provenance` goes through a run again, and notes how each member and each offer came about.
//! - `draft` keeps the thread's own steps, and gives an *obligation* to each child that is needed.
//! - `along` searches a child for a run that meets its obligation, which is a draft again.
//! - `reconstruct` does that for the whole tree, and interleaves the drafts.

mod along;
mod draft;
mod provenance;
mod reconstruct;

pub use draft::Draft;
use dynpar_semantics::schedule::{LongSchedule, Schedule};
pub(crate) use provenance::Provenance;
pub use reconstruct::schedule;

/// How a search came to a failure: enough to recover a run later.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Lead {
    /// The root's part. The children's parts are found from the summaries that it rests on.
    Draft(Draft),
    Schedule(Schedule),
    /// A run that is written with its loops, since it repeats them too often to list each turn.
    Long(LongSchedule),
    /// The run is too long to write down in any form, so it cannot be replayed.
    TooLong,
}
