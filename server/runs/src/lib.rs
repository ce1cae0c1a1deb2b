//! Real runs, with real threads: the searches for them, tours that show what is live, the shrinking
//! of a witness, and its playback.
//!
//! Every step is taken by the interpreter of `dynpar-semantics`. This crate must not know
//! summaries or any other abstraction. What it exports keeps compiling in later releases, though
//! its types may gain variants and fields.

#![deny(clippy::wildcard_enum_match_arm)]

mod bounds;
mod draft;
mod explore;
pub mod follow;
mod liveness;
pub mod net;
pub mod playback;
mod shrink;
pub mod threads;
mod tour;

pub use bounds::Bounds;
pub use explore::{Exploration, Progress, RealRuns, Swarm, brute_force};
pub use shrink::shrink;
pub use tour::{Sight, tour};
