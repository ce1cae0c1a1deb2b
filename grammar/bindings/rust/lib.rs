//! The tree-sitter grammar of dynpar's `.dpp` language.
//!
//! After a change to `grammar.js`, run `tree-sitter generate --abi 15` and commit `src/`.

use tree_sitter_language::LanguageFn;

unsafe extern "C" {
    fn tree_sitter_dynpar() -> *const ();
}

// SAFETY: the function is the one that tree-sitter generated.
pub const LANGUAGE: LanguageFn = unsafe { LanguageFn::from_raw(tree_sitter_dynpar) };

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::PathBuf;

    use tree_sitter::{Language, Parser, Query};

    fn files(folder: &str) -> Vec<(PathBuf, String)> {
        let entries = fs::read_dir(PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap();
        let paths = entries.map(|entry| entry.unwrap().path());
        let files: Vec<_> =
            paths.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect();
        assert!(!files.is_empty());
        files
    }

    /// What `tree-sitter test` does, for a machine without it.
    #[test]
    fn the_corpus_parses_as_written() {
        let mut parser = Parser::new();
        parser.set_language(&super::LANGUAGE.into()).unwrap();
        for (_, file) in files("test/corpus") {
            let sections: Vec<&str> = file.split(&"=".repeat(40)).skip(1).collect();
            for [title, body] in sections.as_chunks().0 {
                let (text, expected) = body.split_once("\n---\n").unwrap();
                let tree = parser.parse(text, None).unwrap();
                if title.contains(":error") {
                    assert!(tree.root_node().has_error(), "{title}");
                } else {
                    let expected = expected.split_whitespace().collect::<Vec<_>>().join(" ");
                    assert_eq!(tree.root_node().to_sexp(), expected, "{title}");
                }
            }
        }
    }

    #[test]
    fn the_queries_fit_the_grammar() {
        for (path, source) in files("queries") {
            let query = Query::new(&Language::new(super::LANGUAGE), &source);
            assert!(query.is_ok(), "{}: {query:?}", path.display());
        }
    }
}
