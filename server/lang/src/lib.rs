//! The front end of dynpar: from `.dpp` text to names, types and models.
//!
//! [`decode`] turns a file into text, and [`compile`] turns text into an [`Analysis`]. An editor
//! calls [`Analysis::update`] instead, which redoes only what an edit changed.
//!
//! The text is cut into top-level pieces (`parts`), each read into an owned tree (`syntax`) whose spans count
//! from the piece's start, after `recovery` has mended it if it does not parse. The headers of all
//! items make the file's `declarations`. Given those, each item is checked (`check`) and lowered
//! (`lower`) on its own, and `whole_file` adds the few rules that need more than one item.
//!
//! Recursion follows the nesting of the text, so give it a thread with [`STACK_BYTES`] of stack.
//! This crate must not know salsa, LSP, or how a model is run or decided. What it exports keeps
//! compiling in later releases, though its types may gain variants and fields.

// A new action, statement or type must be given its meaning in every match, and not fall into a `_`.
#![deny(clippy::wildcard_enum_match_arm)]

mod analysis;
mod builtins;
mod calls;
mod check;
mod declarations;
mod diagnostic;
mod encoding;
pub mod export;
mod foreign_names;
mod format;
mod increments;
mod index;
mod inference;
mod limits;
mod lower;
mod parts;
#[allow(
    clippy::wildcard_enum_match_arm,
    reason = "it looks for a few kinds of token, and gives nothing a meaning"
)]
mod recovery;
mod references;
mod source_map;
mod span;
mod syntax;
mod types;
mod unknown_names;
mod watch;
mod whole_file;

pub use analysis::{Analysis, compile};
pub use builtins::{Builtin, BuiltinKind};
pub use declarations::{Overrides, parse_override};
pub use diagnostic::{Code, Diagnostic, Edit, Fix, Related, Severity, counted};
pub use encoding::{DecodeError, Decoded, Encoding, Form, LineEnd, decode};
pub use format::{Formatted, format};
pub use index::{Index, Occurrence, Role, Symbol, SymbolId, SymbolKind};
pub use limits::{MAX_CELLS, MAX_FILE_BYTES, MAX_NESTING, MAX_VALUES, STACK_BYTES};
pub use recovery::{Kind as TokenKind, Token, comments, tokens};
pub use source_map::{CheckSource, Private, RoutineSource, SiteKind, SiteSource, SourceMap};
pub use span::Span;
pub use syntax::{KEYWORDS, is_name, normalize, parse};
pub use tree_sitter;
pub use watch::{NoValue, Operand, Watch, WatchPlace};
