//! Decides which checks of a model can fail, for any number of threads at any depth.
//!
//! This crate knows no syntax, salsa or LSP. It serves the `dynpar` binary, and its items may change
//! in any version.

mod budget;
pub mod concrete;
pub mod model;
pub mod schedule;

pub use budget::{Answer, Budget, Stop};
