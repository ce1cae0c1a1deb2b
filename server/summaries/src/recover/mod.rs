//! Recovers a run of real threads from the root's run against its crowd.

mod along;
mod cast;
mod draft;
mod timeline;

pub use cast::schedule;
pub use draft::Draft;
use dynpar_semantics::schedule::Schedule;
pub(crate) use timeline::Timeline;

/// How a search came to a failure: enough to recover a run later.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Lead {
    /// The root's part. The children's parts are found from the summaries that it rests on.
    Draft(Draft),
    Schedule(Schedule),
    TooLong,
}
