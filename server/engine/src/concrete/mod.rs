//! The concrete semantics: real threads, one step at a time. It shares no logic with the search.

mod witness;

pub use witness::{Event, Failure, Step, Thread, Witness};
