//! Decides models whose threads share only plain reads and writes, for any number of threads at any
//! depth, as in Muscholl, Seidl and Walukiewicz, "Reachability for dynamic parametric processes"
//! (called *the paper* in this crate). `docs/how-it-works.md` defines the terms.
//!
//! Each module uses only those above it in this list.
//!
//! - `alphabet`, `net`, `plan`: letters and effects, counters and channels, and the processes of a
//!   model.
//! - `control`: the control graph of one thread.
//! - `thread_modular`, `special`: a cheap over-approximation, and the paper's special cases.
//! - `recipes`, `queries`: summaries as automata, and the trait through which they are cached.
//! - `crowd`: a thread's memory and its children.
//! - `class`: the search of a thread against an environment, for each class of thread.
//! - `summarize`, `memo`: builds the summaries.
//! - `recover`: from a run against summaries to a run of real threads.
//! - `root`, `sat`, `cores`: three ways to verdicts.
//! - `outline`, `proof`: what `dynpar explain` shows, and what a certificate holds.
//!
//! Wherever runs are dropped, merged or abstracted, a comment that begins with "Soundness" says why
//! no failure is lost.
//!
//! This crate must not know the portfolio that gives its searches their turns, nor syntax, salsa or
//! LSP. What it exports keeps compiling in later releases, though its types may gain variants and
//! fields.

#![deny(clippy::wildcard_enum_match_arm)]

mod alphabet;
mod class;
mod control;
pub mod cores;
mod crowd;
mod memo;
mod net;
pub mod outline;
mod plan;
mod proof;
mod queries;
mod recipes;
mod recover;
mod root;
mod sat;
mod special;
mod summarize;
mod thread_modular;

pub use class::{Coverability, Outcome};
pub use memo::Memo;
pub use plan::{ClassName, Effort, Method, Options, Plan, Process, Reader, Releases};
pub use proof::as_proof;
pub use queries::Queries;
pub use recipes::Summary;
pub use recover::{Draft, Lead, schedule};
pub use root::{Coverage, Found, candidates, explore};
pub use sat::{Race, is_choice_of_spawns};
pub use special::SpecialCase;
pub use summarize::{has_tall_cycle, stable_level, summarize_all, summary};
pub use thread_modular::{Precision, ThreadModularFacts};
