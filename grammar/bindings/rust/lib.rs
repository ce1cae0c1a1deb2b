//! The tree-sitter grammar of dynpar's `.dpp` language.
//!
//! After a change to `grammar.js`, run `tree-sitter generate --abi 15` and commit `src/`.

use tree_sitter_language::LanguageFn;

unsafe extern "C" {
    fn tree_sitter_dynpar() -> *const ();
}

// SAFETY: the function is the one that tree-sitter generated.
pub const LANGUAGE: LanguageFn = unsafe { LanguageFn::from_raw(tree_sitter_dynpar) };
