//! The models in `examples/`: their verdicts, their style and their index.

use std::fs;

use serde_json::Value;

use crate::support::{Output, Shell, repository};

/// The verdicts in the order of the source. A number is the threads in a failure's witness.
const VERDICTS: &[(&str, &str)] = &[
    ("adopt-commit", "safe safe"),
    ("alternating-bit", "safe safe"),
    ("barrier-broken", "safe safe safe safe 3 safe safe"),
    ("barrier", "safe safe safe safe safe safe safe"),
    ("bounded-buffer-broken", "safe safe safe safe safe safe safe safe 3 safe"),
    ("bounded-buffer", "safe safe safe safe safe safe safe safe safe safe"),
    ("cancellation-broken", "3"),
    ("cancellation", "safe"),
    ("connection-pool", "safe"),
    ("consensus-broken", "3"),
    ("consensus", "safe"),
    ("fork-join", "safe safe"),
    ("futex-mutex-broken", "safe 4 safe"),
    ("futex-mutex", "safe safe safe"),
    ("lock-order-broken", "safe 3 safe safe"),
    ("lock-order", "safe safe safe safe"),
    ("once-broken", "3 safe"),
    ("once", "safe safe safe"),
    ("peterson-broken", "1"),
    ("peterson", "safe"),
    ("publication-broken", "safe 2"),
    ("publication", "safe safe"),
    ("readers-writer-lock-broken", "safe 3 safe safe safe safe"),
    ("readers-writer-lock", "safe safe safe safe safe safe safe"),
    ("reference-count-broken", "safe safe safe 2"),
    ("reference-count", "safe safe safe safe"),
    ("retry-with-callbacks", "safe 3"),
    ("seqlock-broken", "2"),
    ("seqlock", "safe"),
    ("spin-lock-broken", "3 safe"),
    ("spin-lock", "safe safe"),
    ("splitter", "safe safe safe safe"),
    ("stale-reply", "2"),
    ("supervisor", "safe"),
    ("wait-group-broken", "safe 2 safe"),
    ("wait-group", "safe safe safe safe"),
];

fn run(arguments: &str) -> Output {
    let shell = Shell::with(&[]);
    Shell::finish(shell.command(arguments).current_dir(repository().join("examples")), b"")
}

fn verdict(check: &Value) -> String {
    let threads = check["witness"]["threads"].as_array().map(|threads| threads.len().to_string());
    threads.unwrap_or_else(|| check["verdict"].as_str().unwrap().to_owned())
}

#[test]
fn every_example_has_its_pinned_verdicts_and_no_warning() {
    let report = run("check --format json .").json();
    let found = report["files"].as_array().unwrap().iter().map(|file| {
        assert_eq!(file["diagnostics"], Value::Array(Vec::new()), "{}", file["path"]);
        let verdicts = Vec::from_iter(file["checks"].as_array().unwrap().iter().map(verdict));
        format!("{}: {}", &file["path"].as_str().unwrap()["./".len()..], verdicts.join(" "))
    });
    let pinned = VERDICTS.iter().map(|(name, verdicts)| format!("{name}.dpp: {verdicts}"));
    assert_eq!(Vec::from_iter(found), Vec::from_iter(pinned));
}

#[test]
fn every_example_is_formatted_and_in_the_index() {
    let formatted = run("fmt --check .");
    assert_eq!(formatted.status, 0, "{formatted:?}");
    let index = fs::read_to_string(repository().join("examples/README.md")).unwrap();
    for (name, _) in VERDICTS {
        assert!(index.contains(&format!("]({name}.dpp)")), "examples/README.md lacks {name}.dpp");
    }
}
