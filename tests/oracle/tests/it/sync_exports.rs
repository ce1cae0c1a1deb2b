//! Spin, on the Promela export of a model that synchronises, fails the checks that brute force does.

use std::collections::BTreeSet;
use std::path::Path;

use dynpar_engine::concrete::Bounds;
use dynpar_lang::export::{Instance, Refusal, promela};
use dynpar_oracle::sync::{counts, holders, programs, trees};
use dynpar_oracle::{Case, Dice, cases};

use crate::exports::export;
use crate::spin::spin;

fn instance(case: &Case, children: u32, depth: Option<u32>) -> Result<String, Refusal> {
    export(case, |source| promela(source, Instance { children, depth }))
}

/// The failing lines, if both searches were complete. What either finds, a complete one must find.
fn compare(case: &Case, instance: &str, threads: usize, work: u64) -> Option<Vec<usize>> {
    let explored = case.explore(Bounds { threads: threads as u8, work, ..Bounds::default() });
    let expected = BTreeSet::from_iter(explored.failures.keys().map(|check| case.line(check)));
    let (found, is_complete) = spin(&format!("#define THREADS {threads}\n{instance}"));
    let is_covered = explored.covered_threads >= threads;
    assert!(
        (!is_covered || found.is_subset(&expected)) && (!is_complete || expected.is_subset(&found)),
        "{case}with {threads} threads Spin fails lines {found:?}, and brute force {expected:?}"
    );
    (is_complete && is_covered).then(|| Vec::from_iter(found))
}

fn agree_on_examples(children: u32) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples");
    let mut compared = 0;
    for entry in folder.read_dir().expect("the examples") {
        let path = entry.expect("an example").path();
        if path.extension().is_none_or(|it| it != "dpp") {
            continue;
        }
        let case = Case::new(&std::fs::read_to_string(&path).expect("an example"));
        if case.model.routines.values().any(|routine| routine.synchronises()) {
            let text = instance(&case, children, None).expect("Promela can express it");
            let lines = compare(&case, &text, 1 + children as usize, 50_000_000);
            let lines = lines.unwrap_or_else(|| panic!("{case}has too many states"));
            let is_broken = path.to_string_lossy().ends_with("-broken.dpp");
            assert!(children < 3 || lines.is_empty() != is_broken, "{case}fails on {lines:?}");
            compared += 1;
        }
    }
    assert!(compared >= 18);
}

#[test]
fn spin_agrees_on_the_examples_with_two_children() {
    agree_on_examples(2);
}

#[test]
fn spin_agrees_on_the_examples_with_three_children() {
    agree_on_examples(3);
}

#[test]
fn spin_agrees_on_random_models() {
    let generators = [
        programs::tiny,
        programs::mixed,
        programs::parallel,
        counts::nets,
        holders::owners,
        holders::mutexes,
        holders::sleepers,
        trees::generations,
    ];
    let mut failures = 0;
    for case in cases(|dice: &mut Dice| dice.pick(&generators)(dice), 6) {
        match instance(&case, 2, Some(2)) {
            Ok(text) => {
                let text = format!("#define MOST_NAT 12\n{text}");
                failures += compare(&case, &text, 3, 1_000_000).map_or(0, |lines| lines.len());
            }
            Err(Refusal::Inexpressible { message, .. })
                if message.contains("too many ways") || message.contains("shift") => {}
            Err(refusal) => panic!("{case}{refusal:?}"),
        }
    }
    assert!(failures > 3);
}

/// The lines that fail with up to three threads, in Spin and in brute force alike.
fn failing(model: &str) -> Vec<usize> {
    let case = Case::new(model);
    let text = instance(&case, 2, None).unwrap_or_else(|refusal| panic!("{case}{refusal:?}"));
    compare(&case, &text, 3, 1_000_000).expect("both searches are complete")
}

#[test]
fn a_block_waits_only_if_every_way_through_is_stopped() {
    let model = "global a[2]: 0..2; global m: mutex; is_set(k: 0..1) -> bool { return a[k] > 0; }
        root() { var k: 0..1 = *; choose
        atomic { a[k] = 1; wait_until(a[0] == 1 || a[1] == 1); } or
        atomic { a[k] = 1; wait_until(a[0] == 1); } or
        atomic { choose wait_until(a[0] == 1); or skip; } or
        atomic { choose wait_until(a[0] == 1); or loop skip; } or
        atomic { for (j in 0..1) a[j] = j; var j: 0..1 = *; wait_until(is_set(j)); } or
        atomic { lock(m); lock(m); } or
        atomic { switch (a[0]) { case 1: skip; } wait_until(false); } or
        { atomic { a[0] = 2; fork(child); await false; } } or
        idle { wait_until(a[0] == 1); } }
        child() { assert false; } invariant a[0] != 2;";
    assert_eq!(failing(model), [4, 6, 8]);
}

#[test]
fn a_rule_that_cannot_read_its_value_waits_whatever_the_type() {
    let model = "global g: 0..1; global n: nat; global o: thread; root() { choose
        { fork(a.plain); wait_until(g == 1); } or
        { fork(a.count); wait_until(g == 1); } or
        { fork(a.owner); wait_until(g == 1); } or
        { fork(a.never); wait_until(g == 1); } or
        { fork(a.spin); wait_until(g == 1); } }
        automaton a { plain -> end : r(g, 1); count -> end : r(n, 1); owner -> end : r(o, self);
                      never -> end : r(g, 7); spin -> spin : r(n, 0); }";
    assert_eq!(failing(model), [2, 3, 4, 5]);
}

#[test]
fn a_circle_of_locks_is_blamed_while_others_run_and_a_queue_is_not() {
    let model = "global a: mutex; global b: mutex; global c: mutex; global g: 0..2;
        root() { fork(one); parallel { lock(b); await g == 1; g = 2;
            lock(a); } and { await g == 2;
            lock(a); } and loop skip; }
        one() { lock(a); g = 1; await g == 2; for (k in 0..1) parallel {
            lock(c); } and skip; }";
    let circle =
        model.replace("for (k in 0..1) parallel {\n            lock(c); } and skip;", "\nlock(b);");
    assert_eq!((failing(&circle), failing(model)), (vec![3, 6], vec![6]));
}
