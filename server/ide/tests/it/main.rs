//! The database and its runs, through the crate's public items.

#![allow(clippy::unwrap_used)]

mod caching;
mod cores;
mod editing;
mod limits;
mod parts;
mod random_edits;
mod support;
