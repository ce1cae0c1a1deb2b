//! What each kind of edit reruns, as salsa's events tell it.

use std::collections::BTreeSet;

use dynpar_ide::story::Story;
use dynpar_ide::{Recomputed, Report};

use crate::support::{Editor, services, verdicts};

/// So many that shrinking does not search the whole model, which would make it rest on all of it.
const SERVICES: usize = 20;

fn checked(text: &str) -> (Editor, Report) {
    let mut editor = Editor::new(text);
    let report = editor.check();
    (editor, report)
}

/// The processes summarised, with `root` for the search.
fn rerun(report: &Report) -> BTreeSet<&str> {
    let names = report.recomputed.iter().filter_map(|query| match query {
        Recomputed::Summary { process, .. } => Some(&**process),
        Recomputed::Search => Some("root"),
        _ => None,
    });
    names.collect()
}

/// The routines whose checks had a witness built or shrunk.
fn rewitnessed(report: &Report) -> BTreeSet<&str> {
    let names = report.recomputed.iter().filter_map(|query| match query {
        Recomputed::Witness(check) | Recomputed::Shrinking(check) => Some(&*check.routine),
        _ => None,
    });
    names.collect()
}

#[test]
fn the_first_check_runs_everything_and_the_second_nothing() {
    let (mut editor, first) = checked(&services(SERVICES));
    assert_eq!(verdicts(&first), ["safe", "reachable"].repeat(SERVICES));
    assert_eq!(rerun(&first).len(), 3 * SERVICES + 1);
    assert_eq!(rewitnessed(&first).len(), SERVICES);
    let second = editor.check();
    assert_eq!((second.checks, second.recomputed), (first.checks, vec![]));
}

#[test]
fn comments_blank_lines_and_reformatting_rerun_nothing() {
    let (mut editor, first) = checked(&services(SERVICES));
    for (old, new) in [
        ("root()", "// A comment.\nroot()"),
        ("handler1() {", "\n\n\nhandler1() {"),
        ("  await result != none;\n", "await   result!=none ;"),
    ] {
        let report = editor.replace(old, new).check();
        assert_eq!((verdicts(&report), &report.recomputed), (verdicts(&first), &vec![]), "{new}");
    }
}

#[test]
fn a_moved_procedure_reruns_nothing_and_its_witness_follows_it() {
    let child = "child() {\n  parent.x = true;\n}\n";
    let text = format!("local x: bool;\nroot() {{\n  spawn(child);\n  assert !x;\n}}\n{child}");
    let (mut editor, _) = checked(&text);
    let report = editor.replace(child, "").replace("root()", &format!("{child}root()")).check();
    assert_eq!(report.recomputed, []);
    let snapshot = editor.snapshot();
    let story = Story::new(&snapshot, report.checks[0].witness().unwrap());
    let line = |step| story.line(step);
    assert_eq!(story.witness.steps.iter().map(line).collect::<Vec<_>>(), [6, 3, 7, 7]);
}

#[test]
fn an_edit_that_keeps_a_behaviour_reruns_only_its_process() {
    let (mut editor, first) = checked(&services(SERVICES));
    let report = editor.replace("// work1", "skip;").check();
    assert_eq!(verdicts(&report), verdicts(&first));
    assert!(rerun(&report).is_subset(&["worker1"].into()), "{:?}", report.recomputed);
    assert!(rewitnessed(&report).is_subset(&["service1"].into()), "{:?}", report.recomputed);
}

#[test]
fn a_change_of_behaviour_reruns_its_process_and_those_above() {
    let (mut editor, _) = checked(&services(SERVICES));
    let report = editor.replace("failed; // fail1", "ok;").check();
    assert_eq!(verdicts(&report)[..6], ["safe", "reachable", "safe", "safe", "safe", "reachable"]);
    assert_eq!(rerun(&report), ["worker1", "handler1", "service1", "root"].into());
    assert_eq!(rewitnessed(&report), [].into());
}

#[test]
fn a_change_stops_where_a_summary_comes_out_the_same() {
    let (mut editor, first) = checked(&services(SERVICES));
    // The handler has asked before it listens, so it cannot tell an eager worker from the old one.
    let report = editor.replace("await parent.request; // work1", "").check();
    assert_eq!(verdicts(&report), verdicts(&first));
    assert_eq!(rerun(&report), ["worker1", "handler1"].into());
    assert!(rewitnessed(&report).is_subset(&["service1"].into()), "{:?}", report.recomputed);
}

#[test]
fn a_new_variable_or_an_unspawned_process_reruns_nothing() {
    let (mut editor, _) = checked(&services(SERVICES));
    for addition in [
        "global aardvark: 0..3;",
        "local zebra[2]: bool;",
        "idle() { parent.stop = true; await parent.reply == ok; assert aardvark == 0; }",
    ] {
        let report = editor.replace("local request", &format!("{addition}\nlocal request")).check();
        assert_eq!(report.recomputed, [], "{addition}");
        assert!(!verdicts(&report).contains(&"unknown"));
    }
}

#[test]
fn a_typo_shows_no_verdict_and_its_repair_reruns_nothing() {
    let (mut editor, first) = checked(&services(SERVICES));
    for (right, wrong) in [("spawn(worker1)", "spawn(wroker1)"), ("handler2() {", "handler2( {")] {
        let broken = editor.replace(right, wrong).check();
        assert_eq!((broken.checks, broken.recomputed), (vec![], vec![]));
        let mended = editor.replace(wrong, right).check();
        assert_eq!((&mended.checks, mended.recomputed), (&first.checks, vec![]));
    }
}

#[test]
fn a_recursive_process_is_summarised_level_by_level() {
    let (_, report) = checked(
        "local height: 0..4;
         root() { spawn(node); assert height <= 3; }
         node() { spawn(node); var below = height; if (below < 3) parent.height = below + 1; }",
    );
    for level in 0..3 {
        assert!(report.recomputed.contains(&Recomputed::Summary { process: "node".into(), level }));
    }
}
