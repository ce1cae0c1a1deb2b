//! `dynpar replay`. What fits and what is damaged is tested beside the reader.

use serde_json::json;

use crate::support::{BROKEN, RELAY, Shell};

/// A folder with the relay's saved witness, and with this model in its place.
fn edited_to(model: &str) -> Shell {
    let saved = Shell::with(&[("m.dpp", RELAY)]).run("check --format json m.dpp").stdout;
    Shell::with(&[("m.dpp", model), ("bug.json", &saved), ("cut.json", &saved[..100])])
}

#[test]
fn a_run_that_still_fails_is_shown_on_its_new_lines() {
    let output = edited_to(&format!("\n\n{RELAY}")).run("replay m.dpp bug.json");
    assert_eq!(output.status, 1);
    assert!(output.stdout.contains("m.dpp:6:3") && output.stdout.contains("writes count = 2"));
}

#[test]
fn a_run_that_no_longer_fits_passes_and_names_the_step() {
    let shell = edited_to(&RELAY.replace("seen + 1", "1"));
    let output = shell.run("replay m.dpp bug.json");
    assert_eq!(output.status, 0);
    assert!(output.stdout.contains("no longer fits, at step 5 of 7"), "{}", output.stdout);
    let reason = "the thread writes count = 1 instead";
    assert_eq!(
        shell.run("replay m.dpp bug.json --line 4 --format json").json()["replays"],
        json!([{ "kind": "assert", "saved_line": 4, "result": "misfit", "step": 4, "line": 8, "reason": reason }])
    );
}

#[test]
fn a_bad_file_or_model_is_refused() {
    for (model, arguments, expected) in [
        (RELAY, "m.dpp cut.json", "cannot replay cut.json: it is not what"),
        (RELAY, "m.dpp none.json", "cannot read none.json"),
        (RELAY, "m.dpp bug.json --line 9", "no witness of line 9"),
        (RELAY, "- -", "cannot both be standard input"),
        (BROKEN, "m.dpp bug.json", "m.dpp:3:11"),
    ] {
        let output = edited_to(model).run(&format!("replay {arguments}"));
        assert_eq!((output.status, &*output.stdout), (2, ""));
        assert!(output.stderr.contains(expected), "{}", output.stderr);
    }
}
