//! Runs the real Spin on an exported instance.

use std::collections::BTreeSet;
use std::process::Command;

/// The lines on which Spin finds a failure, and whether it saw every state.
pub(crate) fn spin(instance: &str) -> (BTreeSet<usize>, bool) {
    let folder = tempfile::tempdir().expect("a temporary folder");
    std::fs::write(folder.path().join("model.pml"), instance).expect("a writable folder");
    let run = |program: &str, arguments: &str| {
        let done = Command::new(program).args(arguments.split(' ')).current_dir(&folder).output();
        let done = done.unwrap_or_else(|error| panic!("{program} must be installed: {error}"));
        let output = String::from_utf8_lossy(&[done.stdout, done.stderr].concat()).into_owned();
        assert!(done.status.success(), "{instance}\n{program}: {output}");
        output
    };
    assert_eq!(run("spin", "-a model.pml"), "", "{instance}");
    run("cc", "-O0 -w -DSAFETY -DVECTORSZ=4096 -DMEMLIM=128 -o pan pan.c");
    let output = run(&folder.path().join("pan").to_string_lossy(), "-c0 -n -w18 -m100000");
    let errors = output.lines().filter(|it| it.starts_with("pan:") && !it.contains("MEMLIM"));
    let lines = errors.filter(|it| !it.contains("elapsed") && !it.contains("rate")).map(|error| {
        let line =
            error.split_once("assertion violated").and_then(|it| it.1.split(['(', ')']).nth(1));
        line.and_then(|it| it.parse().ok()).unwrap_or_else(|| panic!("{instance}\n{error}"))
    });
    (lines.collect(), !output.contains("Search not completed") && !output.contains("too small"))
}
