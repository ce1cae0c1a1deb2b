//! Proves checks of a model that synchronises, for any number of threads, by counting them.
//!
//! This is counter abstraction, as in Pong and Dill's symbolic states, on trees of threads, with
//! the acceleration of Karp and Miller. Threads that are alike form a *class*, of which a state
//! knows that it has exactly n members, or at least n. That n is its *floor*.
//!
//! The search ends with a set of states that holds the first state and is closed under every step.
//! A check that none of them fails is safe. One that some state fails may be a false alarm, so
//! this crate never calls a check reachable: it counts more precisely, and tries again.
//!
//! [`Ladder`] does that for the whole model. [`Slicer`] does it for small parts, and puts together
//! what they show. [`Ladder::prove`] and [`SliceProver`] write their states down for a certificate.
//!
//! What one thread does comes from `dynpar_runs::threads`. This crate must not know summaries or
//! the portfolio. What it exports keeps compiling in later releases, though its types may gain
//! variants and fields.

#![deny(clippy::wildcard_enum_match_arm)]

mod failures;
mod family;
mod inclusion;
mod ladder;
mod laws;
mod proofs;
mod rung;
mod slice;
mod slicing;
mod successors;
mod system;
mod tree;
mod widening;

pub use ladder::Ladder;
pub use proofs::SliceProver;
pub use slicing::Slicer;
