//! Decides models whose threads share only plain reads and writes, for any number of threads at any
//! depth, as in Muscholl, Seidl and Walukiewicz, "Reachability for dynamic parametric processes".
//!
//! This crate must not know the portfolio that gives its searches their turns, nor syntax, salsa
//! or LSP. What it exports keeps compiling in later releases, though its types may gain variants
//! and fields.

mod alphabet;
mod class;
mod control;
pub mod cores;
mod crowd;
mod memo;
mod net;
pub mod outline;
mod plan;
mod queries;
mod recipes;
mod recover;
mod root;
mod sat;
mod summarize;

pub use memo::Memo;
pub use plan::{Census, ClassName, Effort, Method, Options, Plan, Process, Releases, SpecialCase};
pub use queries::Queries;
pub use recover::{Draft, Lead, schedule};
pub use root::{Coverage, Found, candidates, explore, summarize_all};
pub use sat::{Race, is_choice_of_spawns};
pub use summarize::{Summary, stable_level, summary};
