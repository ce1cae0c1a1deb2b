//! The concrete semantics: real threads, one step at a time. It shares no logic with the search.

mod closures;
mod code;
mod control;
mod idle;
mod interpreter;
mod machine;
mod outcome;
mod replay;
mod stores;
mod witness;

pub use replay::replay;
pub use stores::Stores;
pub use witness::{Event, Failure, Step, Thread, Witness};
