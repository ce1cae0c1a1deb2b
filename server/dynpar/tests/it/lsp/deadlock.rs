//! A deadlock, in its diagnostic, its hover and its witness.

use serde_json::{Value, json};

use crate::support::{Client, LOCK_ORDER, LOST_WAKEUP, position, range};

const CLERK: &str = "clerk #1 holds `ledger` and waits for `vault`, which auditor #2 holds";

#[test]
fn each_waiting_line_is_related_information_before_the_steps() {
    let mut client = Client::checked(LOCK_ORDER);
    let error = &client.diagnostics()[0];
    assert_eq!(
        [&error["code"], &error["message"]],
        ["reachable", "this `lock` can deadlock with 3 threads"]
    );
    let related = error["relatedInformation"].as_array().unwrap();
    let lines = related[..3].iter().map(|it| &it["location"]["range"]["start"]["line"]);
    assert_eq!(Vec::from_iter(lines), [15, 25, 9]);
    assert_eq!([&related[0]["message"], &related[3]["message"]], [CLERK, "1. root forks clerk #1"]);
    let hover = client.ask_at("textDocument/hover", 15, 2).to_string();
    assert!(hover.contains(&format!("line 16: {CLERK}")), "{hover}");
}

#[test]
fn the_witness_says_who_is_behind_whom() {
    let witness = Client::checked(LOCK_ORDER).ask_at("dynpar/witness", 15, 2);
    let waiting = witness["waiting"].as_array().unwrap();
    let brief = |it: &Value| json!([it["thread"], it["variable"], it["behind"], it["blamed"]]);
    assert_eq!(
        Value::from_iter(waiting.iter().map(brief)),
        json!([[1, "vault", [1], true], [2, "ledger", [0], true], [0, null, [0, 1], false]])
    );
    assert_eq!(waiting[1]["range"]["start"], position(25, 2));
}

#[test]
fn a_lock_that_never_passes_is_a_hint() {
    let model = "global m: mutex;\nroot() {\n  lock(m);\n  idle { lock(m); }\n}";
    let diagnostics = Client::checked(model).diagnostics();
    let hint = diagnostics.iter().find(|it| it["code"] == "never-passes").unwrap();
    assert_eq!(hint["message"], "this `lock` never passes, with any number of threads");
}

#[test]
fn a_wait_that_deadlocks_is_not_also_called_safe() {
    let labels = |model: &str| {
        let mut client = Client::checked(model);
        let hints = client.ask("textDocument/inlayHint", json!({"range": range(17, 0, 40)}));
        Value::from_iter(hints.as_array().unwrap().iter().map(|it| it["label"].clone()))
    };
    assert_eq!(labels(LOST_WAKEUP), json!(["deadlocks with 2 threads"]));
    let mended = LOST_WAKEUP.replace("    wait(", "    if (!ready) wait(");
    assert_eq!(labels(&mended), json!(["safe for any number of threads"]));
}
