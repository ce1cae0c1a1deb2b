//! The binary as its users meet it: on a command line, and through the real protocol.

#![allow(clippy::unwrap_used)]

mod cli;
mod examples;
mod lsp;
#[cfg(unix)]
mod manual;
mod released_paths;
mod support;
