//! Decides which checks of a model can fail, for any number of threads at any depth.
//!
//! This crate knows no syntax, salsa or LSP. It serves the `dynpar` binary, and its items may change
//! in any version.

mod alphabet;
mod budget;
mod class;
pub mod compute;
pub mod concrete;
mod control;
pub mod cores;
mod crowd;
mod memo;
pub mod model;
pub mod outline;
mod plan;
pub mod probe;
mod queries;
mod recipes;
mod recover;
pub mod schedule;
mod search;
mod summarize;
mod table;

pub use budget::{Answer, Budget, Stop};
pub use memo::{Verdict, decide};
pub use plan::{ClassName, Method, Plan, Process, SpecialCase, named_in};
pub use queries::Queries;
pub use recover::Trail;
#[doc(hidden)]
pub use search::trial;
pub use search::{Finding, Findings, Route};
pub use summarize::Summary;
pub use table::components;
