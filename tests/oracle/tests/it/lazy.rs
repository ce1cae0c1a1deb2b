//! Lazy summaries, for every class of thread, with no other method beside them.

use dynpar_engine::Verdict;
use dynpar_engine::concrete::Bounds;
use dynpar_engine::trial::Shortcut;
use dynpar_oracle::automata::of_class;
use dynpar_oracle::stores::MIXED;
use dynpar_oracle::{Case, Decider, cases, hold_each_to_brute_force, lazy, schemes, shapes};

use crate::shortcuts::agree;

const LAZY: Decider = Decider::Alone(Shortcut::Lazy);

#[test]
fn a_thread_that_is_cut_at_a_depth_of_calls_proves_nothing() {
    let tally = agree(lazy::deep_calls, 80, LAZY);
    tally.assert_decided(10, 10);
    assert!(tally.undecided > 10, "too few threads were cut: {tally:?}");
}

#[test]
fn a_thread_that_is_cut_at_a_size_of_its_stores_proves_nothing() {
    let tally = agree(lazy::full_stores, 200, LAZY);
    tally.assert_decided(10, 10);
    assert!(tally.undecided > 10, "too few threads were cut: {tally:?}");
}

#[test]
fn a_cycle_of_spawns_that_is_cut_proves_nothing() {
    let tally = agree(shapes::towers, 10, LAZY);
    assert!(tally.reachable > 5 && tally.undecided > 5, "{tally:?}");
}

#[test]
fn counters_and_channels() {
    let cases = cases(|dice| of_class(&MIXED, dice), 60);
    let [tally] = hold_each_to_brute_force(cases, [LAZY], Bounds::default());
    tally.assert_decided(15, 10);
}

/// The queue that is cut holds more than one that goes on to fail the check.
#[test]
fn a_longer_queue_does_not_hide_a_shorter_one() {
    let case = Case::new(
        "local x: 0..2; global g: 0..2; global bad: {0, #};
        automaton root {
          s0 -> s1 : spawn(q); s1 -> s2 : spawn(p); s2 -> s3 : r(g, 2); s3 -> s4 : w(x, 0);
          s0 -> s2 : w(g, 2); s4 -> s0 : w(g, 1);
          s2 -> end : w(bad, #); s3 -> end : w(bad, #); s4 -> end : w(bad, #); }
        automaton p {
          s0 -> s1 : o(x, 2); s1 -> s2 : w(g, 2); s2 -> s3 : w(g, 0); s3 -> s4 : i(x, 1); s4 -> s5;
          s2 -> s3 : r(g, 0); s1 -> s3 : r(g, 2); s1 -> s4 : o(x, 1); s5 -> end : w(bad, #); }
        automaton q { counter a = 1; channel c;
          s0 -> s1 : r(g, 2); s0 -> s0 : r(g, 2), a += 1; s1 -> s2 : w(g, 1), a += 1, c ! m;
          s2 -> s3 : c ! m; s1 -> s1 : i(x, 1), c ! n; s3 -> end : w(bad, #); }",
    );
    assert!(LAZY.decide(&case).values().all(|it| matches!(it, Verdict::Reachable(Some(_)))));
}

#[test]
fn procedure_values() {
    agree(schemes::as_child, 40, LAZY).assert_decided(5, 15);
}

/// What the methods on summaries make of the checks of `p`, which comes first, and spawns a cycle
/// that is too costly to summarise.
fn above_a_lazy_cycle(p: &str) -> Vec<bool> {
    let case = Case::new(&format!(
        "{p}
        global h: -1..1; global g[2]: -1..1 = -1; global bad: {{0, #}}; local y: -1..1;
        root() {{ spawn(p); }}
        q() {{
          y = 0;
          parallel {{ g[(h + 2) % 2] = 1; h = 1; }} and {{ spawn(q); h = (h + parent.y) % 2; }}
        }}"
    ));
    let found = [LAZY, Decider::Alone(Shortcut::Havoc)].map(|decider| decider.decide(&case));
    let mut checks = Vec::from_iter(found[0].keys());
    checks.retain(|check| case.line(check) <= p.lines().count());
    checks.sort_by_key(|check| case.line(check));
    let fails = |check: &_| match (&found[0][check], &found[1][check]) {
        (Verdict::Reachable(Some(_)), Verdict::Unknown(_)) => true,
        (Verdict::Safe | Verdict::Unknown(_), Verdict::Safe) => false,
        both => panic!("{case}line {}: {both:?}", case.line(check)),
    };
    checks.into_iter().map(fails).collect()
}

#[test]
fn a_callback_runs_above_a_lazy_child() {
    let p = "p() { spawn(q); run(&run(check)); } run(f: proc()) { f(); }
        check() { assert g[0] != 0;
                  assert g[0] != 1; }";
    assert_eq!(above_a_lazy_cycle(p), [false, true]);
}

#[test]
fn a_counter_counts_above_a_lazy_child() {
    let p = "automaton p { counter c, d = 1; a -> b : spawn(q); b -> b : r(h, 1), c += 1;
        b -> end : w(bad, #), c -= 5000;
        b -> end : w(bad, #), d -= 2; }";
    assert_eq!(above_a_lazy_cycle(p), [true, false]);
}
