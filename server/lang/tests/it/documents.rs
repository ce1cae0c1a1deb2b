//! Runs the `dpp` blocks of the pages in `tests/documents`.
//!
//! A comment `// error[code]: words` says that its line has such a diagnostic, whose message holds
//! those words, and `// check: hash fault` that it has exactly those checks. Nothing else may be
//! reported. Checks are compared in the blocks that mark any, and only there is `no-checks` heard.

use std::fs;
use std::path::Path;

use dynpar_lang::{Code, compile};

use crate::line_of;

/// Each block of each page, with the place where it begins.
pub(crate) fn blocks() -> Vec<(String, String)> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/documents");
    let mut paths: Vec<_> =
        fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    let mut blocks = Vec::new();
    for path in paths {
        let page = fs::read_to_string(&path).unwrap();
        for (at, fence) in page.match_indices("```dpp\n") {
            let (block, _) = page[at + fence.len()..].split_once("```").unwrap();
            blocks.push((format!("{}:{}", path.display(), line_of(&page, at)), block.to_owned()));
        }
    }
    blocks
}

/// Each mark as its line, what precedes the colon, and what follows it.
fn marks(block: &str) -> Vec<(usize, &str, &str)> {
    let comments = (1..)
        .zip(block.lines())
        .flat_map(|(line, text)| text.split(" // ").skip(1).map(move |c| (line, c)));
    comments
        .map(|(line, comment)| {
            let (label, words) = comment.split_once(": ").unwrap_or((comment, ""));
            (line, label.trim(), words.trim())
        })
        .filter(|(_, label, _)| label.ends_with(']') || *label == "check")
        .collect()
}

fn differences(block: &str) -> Vec<String> {
    let analysis = compile(block);
    let mut marks = marks(block);
    let mut found: Vec<(usize, String, String)> = Vec::new();
    for diagnostic in &analysis.diagnostics {
        if diagnostic.code != Code::NoChecks || block.contains("no-checks") {
            let label = format!("{}[{}]", diagnostic.severity.as_str(), diagnostic.code);
            found.push((line_of(block, diagnostic.span.start), label, diagnostic.message.clone()));
        }
    }
    for check in analysis.source_map.checks().filter(|_| block.contains("// check")) {
        let (line, kind) =
            (line_of(block, check.head.start), format!("{:?}", check.kind).to_lowercase());
        match found.last_mut() {
            Some((last, label, kinds)) if *last == line && label == "check" => {
                *kinds += &format!(" {kind}")
            }
            _ => found.push((line, "check".into(), kind)),
        }
    }
    found.retain(|(line, label, message)| {
        let agrees =
            |words: &str| if label == "check" { message == words } else { message.contains(words) };
        let mark =
            marks.iter().position(|mark| mark.0 == *line && mark.1 == label && agrees(mark.2));
        mark.map(|position| marks.remove(position)).is_none()
    });
    let unmarked =
        found.iter().map(|(line, label, message)| format!("+{line}: found {label}: {message}"));
    unmarked
        .chain(
            marks.iter().map(|(line, label, words)| format!("+{line}: missing {label}: {words}")),
        )
        .collect()
}

#[test]
fn each_block_gives_what_it_marks() {
    let wrong: Vec<String> = blocks()
        .iter()
        .flat_map(|(place, block)| {
            differences(block).into_iter().map(move |wrong| format!("{place}{wrong}"))
        })
        .collect();
    assert!(wrong.is_empty(), "\n{}", wrong.join("\n"));
}

#[test]
fn each_code_is_tested_and_explained() {
    let blocks = blocks();
    let manual =
        fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/language.md")).unwrap();
    for code in Code::ALL {
        assert!(
            blocks.iter().any(|(_, block)| block.contains(&format!("[{code}]"))),
            "no test of {code}"
        );
        assert!(manual.contains(&format!("| `{code}` |")), "the manual lacks {code}");
    }
}

#[test]
fn a_syntax_error_says_what_was_expected() {
    for (place, block) in blocks() {
        for diagnostic in compile(&block).diagnostics.iter().filter(|d| d.code == Code::Syntax) {
            assert!(diagnostic.message.contains("expected"), "{place}: {}", diagnostic.message);
        }
    }
}
