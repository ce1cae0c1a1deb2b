//! Decides which checks of a model can fail, for any number of threads at any depth.
//!
//! No one method is quick on every model, so this is an algorithm portfolio: the `methods` take
//! turns on counted work, and each leaves out the checks that another has decided. [`probe`] puts
//! other questions, such as whether a statement is dead, to the same portfolio. [`certify`] has the
//! safe checks confirmed by the independent checker.
//!
//! This crate must not know syntax, salsa or LSP. What it exports keeps compiling in later
//! releases, though its types may gain variants and fields.

#![deny(clippy::wildcard_enum_match_arm)]

mod board;
pub mod certify;
pub mod compute;
mod findings;
mod memo;
mod methods;
mod nodes;
mod paper;
pub mod parts;
mod portfolio;
pub mod probe;
mod queries;
mod reexports;
mod split;
#[doc(hidden)]
pub mod trial;

pub use dynpar_model::table::components;
pub use dynpar_model::{Answer, Budget, Stop, named_in};
pub use dynpar_summaries::{ClassName, Method, Plan, Process, SpecialCase, Summary};
pub use findings::{DecidedBy, Finding, Findings, Route, Trail};
pub use memo::{Verdict, decide};
pub use queries::Queries;
pub use reexports::{concrete, cores, model, outline, schedule};
