//! The concrete semantics: real threads, one step at a time. It shares no logic with the search.

mod closures;
mod code;
mod control;
mod draft;
mod explore;
pub mod follow;
mod idle;
mod interpreter;
mod liveness;
mod machine;
mod outcome;
pub mod playback;
mod replay;
mod shrink;
mod stores;
mod witness;

pub use explore::{Bounds, Exploration, brute_force};
pub use replay::replay;
pub use shrink::shrink;
pub use stores::Stores;
pub use witness::{Event, Failure, Step, Thread, Witness};
