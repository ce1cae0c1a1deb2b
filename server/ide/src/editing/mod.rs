//! The usual features of an editor, a file each.
//!
//! They need only the index of names and the tokens, which a text with errors has too.

mod completion;
mod fixes;
mod folding;
mod hierarchy;
mod navigation;
mod rename;
mod semantic;
mod signature;
mod symbols;
mod words;

pub use completion::{Completion, Completions, Offer, completions};
pub use fixes::fixes;
pub use folding::{Fold, folds};
pub use hierarchy::{Link, callees, callers, routine_at};
pub use navigation::{definitions, occurrences};
pub use rename::{prepare_rename, rename};
pub use semantic::{Class, classify};
pub use signature::{SignatureHelp, signature_help};
pub use symbols::{Entry, outline, search};
