//! `check`'s JSON, options and exit status.

use serde_json::json;

use crate::support::{BROKEN, ENDLESS, RELAY, SAFE, Shell, relay};

#[test]
fn json_gives_the_whole_witness() {
    let output = Shell::with(&[("relay.dpp", &relay(1))]).run("check --format json relay.dpp");
    let steps = json!([
        {"thread": 0, "line": 3, "action": "spawn", "children": [1], "text": "spawns adder #1"},
        {"thread": 1, "line": 7, "action": "r", "variable": "count", "value": "0", "text": "reads count = 0"},
        {"thread": 1, "line": 8, "action": "w", "variable": "count", "value": "1", "text": "writes count = 1"},
        {"thread": 0, "line": 4, "action": "r", "variable": "count", "value": "1", "from": 2, "text": "reads count = 1"},
        {"thread": 0, "line": 4, "action": "fail", "message": "the assertion is false", "text": "fails: the assertion is false"},
    ]);
    let threads = json!([
        {"id": 0, "parent": null, "process": "root", "label": "root"},
        {"id": 1, "parent": 0, "process": "adder", "label": "adder #1"},
    ]);
    let initial = json!({"globals": {"count": "0"}, "locals": {}});
    let report = output.json();
    let file = &report["files"][0];
    assert_eq!((output.status, &report["version"]), (1, &json!(1)));
    assert_eq!([&file["path"], &file["verdict"]], ["relay.dpp", "reachable"]);
    let witness = json!({"initial": initial, "threads": threads, "steps": steps});
    assert_eq!(
        file["checks"][0],
        json!({"kind": "assert", "line": 4, "column": 3, "verdict": "reachable", "witness": witness})
    );
}

#[test]
fn columns_count_characters() {
    let shell = Shell::with(&[("a.dpp", "root() { /* é😀 */ write(#); }")]);
    assert_eq!(
        shell.run("check --format json a.dpp").json()["files"][0]["checks"][0]["column"],
        19
    );
}

#[test]
fn a_model_with_errors_has_diagnostics_and_no_verdict() {
    let output = Shell::with(&[("a.dpp", BROKEN)]).run("check --format json a.dpp");
    let file = &output.json()["files"][0];
    assert_eq!(
        (output.status, &file["verdict"], &file["checks"]),
        (2, &json!("invalid"), &json!([]))
    );
    let error = &file["diagnostics"][0];
    assert_eq!([&error["severity"], &error["code"]], ["error", "unknown-name"]);
    assert_eq!([&error["line"], &error["column"]], [3, 11]);
}

#[test]
fn invalid_beats_reachable_which_beats_unknown() {
    let undecided = ENDLESS.replace("assert !g;", "");
    let shell = Shell::with(&[("s", SAFE), ("r", RELAY), ("i", BROKEN), ("u", &undecided)]);
    assert_eq!([shell.run("check s").status, shell.run("check i r").status], [0, 2]);
    let unknown = shell.run_out_of_time("check u s", |it| it.stdout.contains("safe: s:"));
    let reachable = shell.run_out_of_time("check s r u", |it| it.stdout.contains("1 reachable"));
    assert_eq!([unknown.status, reachable.status], [3, 1]);
}

#[test]
fn d_overrides_a_constant() {
    let model = "const N = 1;\nglobal g: 0..9 = 3;\nroot() { assert g < N; }";
    let shell = Shell::with(&[("a.dpp", model), ("b.dpp", SAFE)]);
    assert_eq!(shell.run("check a.dpp").status, 1);
    assert_eq!(shell.run("check -D N=5 a.dpp").status, 0);
    assert_eq!(shell.run("check -DN=5 a.dpp b.dpp").status, 0);
    for (arguments, complaint) in [
        ("-D M=5 a.dpp", "a.dpp declares no `const M`"),
        ("-D M=5 a.dpp b.dpp", "no file declares `const M`"),
        ("-D N a.dpp", "NAME=VALUE"),
    ] {
        let output = shell.run(&format!("check {arguments}"));
        assert_eq!(output.status, 2, "{output:?}");
        assert!((output.stdout + &output.stderr).contains(complaint), "{arguments}");
    }
}

#[test]
fn bad_usage_gives_status_2() {
    let shell = Shell::with(&[("a.dpp", SAFE)]);
    for options in ["--timeout 0", "--timeout nan", "--memory=-1", "--method x", "--format x"] {
        assert_eq!(shell.run(&format!("check {options} a.dpp")).status, 2, "{options}");
    }
    assert_eq!([shell.run("check").status, shell.run("").status], [2, 2]);
    assert_eq!(shell.run("check --timeout 1e300 --memory inf --method general a.dpp").status, 0);
}

#[test]
fn version_and_completions() {
    let shell = Shell::with(&[]);
    assert_eq!(shell.run("--version").stdout, format!("dynpar {}\n", env!("CARGO_PKG_VERSION")));
    for name in ["bash", "zsh", "fish"] {
        assert!(shell.run(&format!("completions {name}")).stdout.contains("timeout"));
    }
}
