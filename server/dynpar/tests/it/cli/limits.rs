//! `--timeout`, `--memory` and Ctrl-C.

use crate::support::{ENDLESS, HUNGRY, SAFE, Shell};

#[test]
fn a_spent_limit_gives_unknown_and_keeps_the_verdicts_found() {
    for (model, option, amount, reason) in
        [(ENDLESS, "--timeout", 2, "time"), (HUNGRY, "--memory", 80, "memory")]
    {
        let shell = Shell::with(&[("a.dpp", model), ("b.dpp", SAFE)]);
        let output = shell.run(&format!("check --format json {option} {amount} a.dpp b.dpp"));
        let files = &output.json()["files"];
        let checks = &files[0]["checks"];
        assert_eq!([&checks[0]["verdict"], &checks[1]["verdict"]], ["reachable", "unknown"]);
        assert_eq!(checks[0]["witness"]["threads"].as_array().unwrap().len(), 2);
        assert!(checks[1]["reason"].as_str().unwrap().contains(reason), "{checks}");
        assert!(checks[1]["help"].as_str().unwrap().contains(option));
        assert_eq!(files[1]["verdict"], "safe");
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

#[cfg(unix)]
#[test]
fn ctrl_c_stops_a_search() {
    use std::os::unix::process::ExitStatusExt;
    let shell = Shell::with(&[("a.dpp", ENDLESS)]);
    let mut child = shell.command("check --timeout 5 a.dpp").spawn().unwrap();
    std::thread::sleep(std::time::Duration::from_millis(100));
    let script = format!("kill -INT {}", child.id());
    std::process::Command::new("sh").args(["-c", &script]).status().unwrap();
    let signal = child.wait().unwrap().signal();
    // A shell starts its background jobs with the signal ignored, and their children inherit that.
    let probe = std::process::Command::new("sh").args(["-c", "kill -INT $$"]).status().unwrap();
    assert_eq!(signal, probe.signal());
}
