//! dynpar's features as functions on one version of a file, returning plain data.
//!
//! A [`Document`] takes edits and gives [`Snapshot`]s. A snapshot never changes, and can go to any
//! thread. [`Snapshot::check`] starts a [`Run`], whose [`Report`] fills up with verdicts, and
//! [`Snapshot::ask`] puts any other question to the salsa database that the versions share.
//!
//! This crate knows no LSP and prints nothing. What it exports keeps compiling in later releases,
//! though its types may gain variants and fields.

pub mod bookmark;
pub mod certify;
pub mod cores;
mod db;
mod dead_code;
pub mod debug;
mod document;
pub mod editing;
pub mod explain;
pub mod hover;
mod limits;
mod recipe;
mod report;
mod run;
pub mod saved;
mod snapshot;
pub mod story;
mod text;
pub mod threads;

pub use db::{Database, Recomputed};
pub use dead_code::{Arrival, Barrier, DeadCode};
pub use document::{Document, Options};
pub use dynpar_lang::{Diagnostic, MAX_FILE_BYTES, Severity, Span, counted};
pub use limits::Limits;
pub use recipe::spell_recipe;
pub use report::{Certified, CheckReport, Report, Stage, Verdict, WITNESS_OMITTED, advice};
pub use run::Run;
pub use snapshot::Snapshot;
pub use text::{Position, Text, Unit};
