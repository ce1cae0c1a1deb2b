//! Independent parts are decided, and decided again, one by one.

use std::time::Duration;

use dynpar_engine::Stop;
use dynpar_ide::{Limits, Recomputed, Report, Stage};

use crate::support::{Editor, monitors, services, verdicts};

fn searched(report: &Report) -> Vec<&str> {
    let parts = report.recomputed.iter().filter_map(|query| match query {
        Recomputed::Part(name) => Some(&**name),
        _ => None,
    });
    parts.collect()
}

fn failing(report: &Report) -> Vec<&str> {
    assert!(!verdicts(report).contains(&"unknown"));
    let failing = report.checks.iter().filter(|check| check.witness().is_some());
    failing.map(|check| &*check.check.routine).collect()
}

#[test]
fn an_edit_to_one_of_250_monitors_reruns_no_other() {
    let mut editor = Editor::new(&monitors(250));
    let first = editor.check();
    assert_eq!((searched(&first).len(), failing(&first)), (250, vec![]));
    let broken = editor.replace("inside7 = false;", "").check();
    assert_eq!((searched(&broken), failing(&broken)), (vec!["visitor7"], vec!["visitor7"]));
    let stuck = editor.replace("unlock(door99);", "").check();
    assert_eq!(
        (searched(&stuck), failing(&stuck)),
        (vec!["visitor99"], vec!["visitor7", "visitor99"])
    );
    let extended =
        editor.replace("root() {", "extra() { assert true; }\nroot() { spawn(extra);").check();
    assert_eq!((searched(&extended), failing(&extended)), (vec!["extra"], failing(&stuck)));
    assert_eq!(extended.checks, Editor::new(&editor.0.text().to_string()).check().checks);
}

#[test]
fn an_edit_to_one_service_reruns_the_same_beside_25_as_beside_2500() {
    let [few, many] = [25, 2500].map(|count| {
        let safe = services(count).replace("assert reply == ok;", "");
        let mut editor = Editor::new(&safe);
        editor.check();
        editor.replace("await parent.request; // work7\n", "").check().recomputed
    });
    assert!(few.contains(&Recomputed::Summary { process: "worker7".into(), level: 0 }));
    assert_eq!(few, many);
}

#[test]
fn a_comment_typed_during_a_search_starts_nothing_again() {
    let mut editor = Editor::new(include_str!("../../../../tests/models/endless.dpp"));
    let limits = Limits::lasting(Duration::from_secs(120));
    let first = editor.snapshot().check(limits.clone());
    let commented = editor.replace("root", "/* slow */ root").snapshot();
    let second = first.carry_over(&commented).expect("the model is the same");
    assert_eq!((first.report().stage, second.report().stage), (Stage::Done, Stage::Searching));
    let changed = editor.replace("/* slow */ ", "extra() { assert false; }\n").snapshot();
    assert!(second.carry_over(&changed).is_none());
    // It is still the first search that runs, so its limits end it.
    limits.cancel();
    let report = second.join().report();
    assert!(report.checks.iter().any(|check| check.stop() == Some(&Stop::Cancelled)));
}

#[test]
fn one_lock_does_not_take_the_rest_of_a_file_from_the_summaries() {
    let lock = "global m: mutex;\nlocker() { lock(m); unlock(m); }\nroot() {\n  fork(locker);";
    let report = Editor::new(&services(20).replace("root() {", lock)).check();
    assert_eq!(failing(&report).len(), 20);
    let summaries = report.recomputed.iter().filter(|it| matches!(it, Recomputed::Summary { .. }));
    assert!(summaries.count() >= 20);
}

#[test]
fn a_standstill_of_a_part_counts_only_while_the_others_can_come_to_rest() {
    let mut editor = Editor::new(
        "global go: bool; global tick: bool;
         root() { spawn(waiter); fork(clock); }
         waiter() { wait_until(go); }
         clock() { loop tick = !tick; }",
    );
    assert_eq!(verdicts(&editor.check()), ["safe"]);
    let report = editor.replace("loop tick", "tick").check();
    assert_eq!((searched(&report), failing(&report)), (vec![], vec!["waiter"]));
    assert_eq!(verdicts(&editor.replace("{ tick", "{ loop tick").check()), ["safe"]);
}

#[test]
fn a_hard_part_keeps_no_other_waiting() {
    let endless = include_str!("../../../../tests/models/endless.dpp").replace("root", "hard");
    let text = monitors(2).replace("root() {", "root() { spawn(hard);") + &endless;
    let limits = Limits::lasting(Duration::from_secs(120));
    let run = Editor::new(&text).snapshot().check(limits.clone());
    while verdicts(&run.report()).iter().filter(|&&it| it == "checking").count() > 1 {
        run.wait(Stage::Done, Duration::from_millis(5));
    }
    assert_eq!(verdicts(&run.report())[..4], ["safe"; 4]);
    limits.cancel();
}

#[test]
fn a_quick_look_at_dead_code_is_complete_after_an_edit_to_one_of_many_monitors() {
    let text = monitors(20);
    let (mut editor, limits) = (Editor::new(&text), Limits::default());
    let first = editor.snapshot();
    first.check(limits.clone()).join().find_dead_code(&first, u64::MAX, &limits);
    editor.0.set_text(&text.replacen("assert", "skip; assert", 1));
    assert!(
        editor.snapshot().check_thoroughly(limits, 25_000).join().report().dead_code.is_complete
    );
}
