//! `--timeout` and `--memory`.

use crate::support::{ENDLESS, HUNGRY, Output, SAFE, Shell};

#[test]
fn a_spent_limit_gives_unknown_and_keeps_the_verdicts_found() {
    let shell = Shell::with(&[("endless", ENDLESS), ("hungry", HUNGRY), ("safe", SAFE)]);
    let has_both = |it: &Output| it.status == 1 && it.json()["files"][1]["verdict"] == "safe";
    for (output, option, reason) in [
        (shell.run_out_of_time("check --format json endless safe", has_both), "--timeout", "time"),
        (shell.run("check --format json --memory 80 hungry safe"), "--memory", "memory"),
    ] {
        assert!(has_both(&output), "{output:?}");
        let checks = &output.json()["files"][0]["checks"];
        assert_eq!([&checks[0]["verdict"], &checks[1]["verdict"]], ["reachable", "unknown"]);
        assert_eq!(checks[0]["witness"]["threads"].as_array().unwrap().len(), 2);
        assert!(checks[1]["reason"].as_str().unwrap().contains(reason), "{checks}");
        assert!(checks[1]["help"].as_str().unwrap().contains(option));
    }
}

#[test]
fn the_limits_hold_while_a_file_is_parsed() {
    let model: String = (0..200_000).map(|k| format!("p{k}() {{ assert true; }}\n")).collect();
    let shell = Shell::with(&[("a.dpp", &(model + "root() {}"))]);
    for (option, reason) in [("--timeout 0.01", "time"), ("--memory 20", "memory")] {
        let output = shell.run(&format!("check --format json {option} a.dpp"));
        let file = &output.json()["files"][0];
        assert_eq!((output.status, file["verdict"].as_str()), (3, Some("unknown")));
        assert!(file["diagnostics"][0]["message"].as_str().unwrap().contains(reason), "{file}");
    }
}

#[test]
fn the_timeout_holds_while_witnesses_are_written() {
    let checks = "if (*) assert a[0];\n".repeat(100);
    let shell = Shell::with(&[("a.dpp", &format!("global a[65000]: bool; root() {{ {checks} }}"))]);
    let output = shell.run_out_of_time("check --format json --trace-out traces a.dpp", |it| {
        it.status == 1 && !it.stdout.contains("unknown")
    });
    let checks = &output.json()["files"][0]["checks"];
    assert_eq!(checks[0]["witness"]["initial"]["globals"]["a[64999]"], "false");
    assert_eq!(
        (&checks[99]["verdict"], checks[99]["witness"].is_null()),
        (&"reachable".into(), true)
    );
    assert!(checks[99]["witness_omitted"].as_str().unwrap().contains("--timeout"));
    assert!(output.stderr.contains("no trace from line"), "{}", output.stderr);
    assert!(!shell.path("traces/a-100.itf.json").exists());
}
