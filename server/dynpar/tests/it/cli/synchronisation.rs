//! Witnesses of models that synchronise, in each form that `check` and `replay` give them.

use std::collections::BTreeSet;
use std::fs;

use insta::assert_snapshot;
use serde_json::{Value, json};

use crate::support::{LOCK_ORDER, LOST_WAKEUP, Shell};

/// Its witnesses have every action and every kind of ending between them.
const EVERYTHING: &str = r#"global m[2]: mutex; global c: condition; global owner: thread; global n: nat;
local own: mutex; local done: bool;
invariant n < 2, "one at most";
root() {
  spawn(p);
  fork(p);
  parallel { lock(own); wait(c); write(#); } and { notify_all(c); if (!try_lock(own)) done = true; }
  join();
  assert !done;
}
p() {
  if (cas(owner, nobody, self)) { lock(parent.own); notify(c); unlock(parent.own); }
  lock(m[1]);
  atomic { wait_until(owner != nobody); n += 1; }
  unlock(m[1]);
  if (*) fetch_sub(n, 2);
}
"#;

/// The text from the first failure on, without the totals.
fn failures(model: &str, columns: usize) -> String {
    let shell = Shell::with(&[("m.dpp", model)]);
    let text = Shell::finish(shell.command("check m.dpp").env("COLUMNS", columns.to_string()), b"");
    let first = text.stdout.split("error[reachable]: ").nth(1).unwrap();
    first.lines().filter(|line| !line.contains(" reachable")).collect::<Vec<_>>().join("\n")
}

#[test]
fn a_circle_ends_in_who_waits_for_whom() {
    assert_snapshot!(failures(LOCK_ORDER, 120));
}

#[test]
fn threads_that_share_a_column_still_say_what_they_hold() {
    assert_snapshot!(failures(LOCK_ORDER, 56));
}

#[test]
fn a_lane_shows_its_sleep() {
    let model = "global c: condition; global g: bool;
root() { fork(p); await g; }
p() { atomic { g = true; wait(c); } }";
    assert_snapshot!(failures(model, 120));
}

#[test]
fn an_invariant_fails_with_its_message_and_its_values() {
    let text = failures(EVERYTHING, 160);
    assert!(text.starts_with("this invariant can fail with 3 threads: one at most"), "{text}");
    assert!(text.contains("fails: the invariant is false, with n = 2"), "{text}");
}

#[test]
fn every_kind_of_step_and_ending_is_saved_and_replayed() {
    let saved = Shell::with(&[("m.dpp", EVERYTHING)]).run("check --format json m.dpp");
    let report = saved.json();
    let checks = report["files"][0]["checks"].as_array().unwrap().iter();
    let failing: Vec<&Value> = checks.filter(|it| it["verdict"] == "reachable").collect();
    let steps = failing.iter().flat_map(|it| it["witness"]["steps"].as_array().unwrap());
    let words = steps.map(|it| &it["action"]).chain(failing.iter().map(|it| &it["kind"]));
    let words: BTreeSet<&str> = words.filter_map(Value::as_str).collect();
    let all =
        "lock try_lock unlock wait wake notify notify_all join assert fault deadlock invariant";
    assert!(all.split(' ').all(|word| words.contains(word)), "{words:?}");

    let shell = Shell::with(&[("m.dpp", EVERYTHING), ("bug.json", &saved.stdout)]);
    let expected = failing.iter().map(|it| {
        json!({"kind": it["kind"], "saved_line": it["line"], "result": "fails", "line": it["line"]})
    });
    let replays = shell.run("replay --format json m.dpp bug.json").json()["replays"].take();
    assert_eq!(replays, Value::from_iter(expected));
}

#[test]
fn a_saved_circle_is_found_again_among_private_choices() {
    let model = "global a: mutex; global b: mutex;
        root() { fork(p); fork(q); }
        p() { lock(a); choose lock(a); or lock(b); }
        q() { lock(b); choose lock(b);
          or lock(a); }";
    let saved = Shell::with(&[("m.dpp", model)]).run("check --format json m.dpp").stdout;
    let shell = Shell::with(&[("m.dpp", model), ("bug.json", &saved)]);
    let text = shell.run("replay --line 5 m.dpp bug.json").stdout;
    assert!(text.contains("q #2 holds `b` and waits for `a`, which p #1 holds"), "{text}");
}

#[test]
fn a_saved_branch_is_not_taken_for_the_one_before_it() {
    let model = "global owner: thread; root() { for (k in 0..1) {
        parallel { assert owner == nobody || owner == self; owner = self; } and skip; } }";
    let saved = Shell::with(&[("m.dpp", model)]).run("check --format json m.dpp").stdout;
    let shell = Shell::with(&[("m.dpp", model), ("bug.json", &saved)]);
    assert_eq!(shell.run("replay m.dpp bug.json").status, 1);
}

#[test]
fn a_saved_deadlock_passes_once_it_is_mended() {
    let last_lock = "  lock(ledger);\n  unlock(ledger);\n";
    for (model, old, new, expected) in [
        (LOCK_ORDER, last_lock, "", "at step 7 of 7"),
        (LOCK_ORDER, "{\n  lock(vault);", "{\n  lock(ledger);", "the thread cannot get that far"),
        (LOST_WAKEUP, "    wait(", "    if (!ready) wait(", "the thread reads ready instead"),
        (LOST_WAKEUP, "wait(changed, m);", "idle { wait(changed, m); }", "no such deadlock"),
    ] {
        let saved = Shell::with(&[("m.dpp", model)]).run("check --format json m.dpp").stdout;
        let shell = Shell::with(&[("m.dpp", &model.replace(old, new)), ("bug.json", &saved)]);
        let output = shell.run("replay m.dpp bug.json");
        assert!(output.status == 0 && output.stdout.contains(expected), "{output:?}");
    }
}

#[test]
fn a_trace_has_a_state_for_each_atomic_step_with_holders_and_sleepers() {
    let shell = Shell::with(&[("m.dpp", LOST_WAKEUP)]);
    shell.run("check --trace-out out m.dpp");
    let trace: Value =
        serde_json::from_slice(&fs::read(shell.path("out/m-18.itf.json")).unwrap()).unwrap();
    let [.., locked, asleep, last] = &trace["states"].as_array().unwrap()[..] else { panic!() };
    assert_eq!([&locked["m"], &locked["changed"]], [&json!("#1"), &json!({"#set": []})]);
    assert_eq!([&asleep["m"], &asleep["changed"]], [&json!("nobody"), &json!({"#set": ["#1"]})]);
    assert_eq!(
        [&asleep["#meta"]["action"], &asleep["#meta"]["text"]],
        ["atomic", "unlocks m; sleeps on changed"]
    );
    assert!(last["#meta"]["waiting"].as_str().unwrap().starts_with("line 18: waiter #1 sleeps"));
}

#[test]
fn sarif_relates_each_waiting_line() {
    let log = Shell::with(&[("m.dpp", LOCK_ORDER)]).run("check --format sarif m.dpp").json();
    let result = &log["runs"][0]["results"][0];
    let related = result["relatedLocations"].as_array().unwrap().iter();
    assert_eq!(
        Vec::from_iter(related.map(|it| &it["physicalLocation"]["region"]["startLine"])),
        [16, 26, 10]
    );
    let flow = result["codeFlows"].to_string();
    assert!(flow.contains("clerk #1 writes visits = 1, in the same atomic step"), "{flow}");
}

#[test]
fn what_a_lock_rules_out_is_dead_code() {
    let model = "global m: mutex; global n: nat; global inside: bool;
root() {
  spawn(worker); fork(cleaner);
  join();
  assert inside;
}
worker() {
  lock(m);
  if (inside) fetch_add(n, 1);
  inside = true; inside = false;
  unlock(m);
}
cleaner() { idle { wait_until(n > 0); } }";
    assert_snapshot!(Shell::with(&[("m.dpp", model)]).run("check --dead-code full m.dpp").stdout);
}
