//! What a model means: a plain interpreter of real threads, one step at a time, over sequentially
//! consistent memory. It replays a [`schedule`] into a [`witness`].
//!
//! This is the trusted part, since a failure is a verdict only once it has been replayed here. So
//! it stays small, and must not know any search. What it exports keeps compiling in later
//! releases, though its types may gain variants and fields.

#![deny(clippy::wildcard_enum_match_arm)]

mod closures;
mod code;
pub mod control;
pub mod deadlock;
mod idle;
pub mod interpreter;
pub mod invariant;
pub mod long_replay;
pub mod machine;
mod operands;
pub mod outcome;
pub mod replay;
pub mod schedule;
pub mod shown;
pub mod stores;
pub mod surroundings;
mod sync;
pub mod waiting;
pub mod witness;
