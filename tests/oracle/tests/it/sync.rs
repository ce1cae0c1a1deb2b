//! Each method, on models that synchronise, held against brute force. And brute force itself, held
//! against a search that has none of its reductions.

use dynpar_engine::Method;
use dynpar_engine::concrete::Bounds;
use dynpar_engine::trial::Shortcut;
use dynpar_oracle::sync::{counts, holders, programs, trees};
use dynpar_oracle::{Case, Decider, Dice, cases, hold_each_to_brute_force, hold_to_naive_search};

type Generator = fn(&mut Dice) -> String;

fn holds(generate: Generator, count: u32) {
    let deciders = [
        Decider::Portfolio(Method::Auto),
        Decider::Alone(Shortcut::Counting),
        Decider::Alone(Shortcut::Slices),
        Decider::Alone(Shortcut::Summaries),
        Decider::Alone(Shortcut::RealRuns),
    ];
    let [portfolio, counting, slices, split, real_runs] =
        hold_each_to_brute_force(cases(generate, count), deciders, Bounds::default());
    portfolio.assert_decided(10, 10);
    assert_eq!(portfolio.missed, 0, "brute force finds failures that the portfolio does not");
    counting.assert_decided(10, 0);
    slices.assert_decided(10, 0);
    split.assert_decided(2, 0);
    real_runs.assert_decided(0, 10);
}

/// The method alone must not call a check safe that fails.
fn leaves_open(method: Shortcut, text: &str) {
    let case = || std::iter::once(Case::new(text));
    assert!(case().all(|it| !it.explore(Bounds::default()).failures.is_empty()));
    hold_each_to_brute_force(case(), [Decider::Alone(method)], Bounds::default());
}

#[test]
fn the_summaries_let_a_rule_pass_its_read_of_a_nat_or_a_thread() {
    for read in ["r(n, 0)", "r(o, nobody)"] {
        let declared = "global n: nat; global o: thread; global bad: {0, #};";
        let rules = format!("start a; a -> b : {read}; b -> c : w(bad, #);");
        leaves_open(Shortcut::Summaries, &format!("{declared} automaton root {{ {rules} }}"));
    }
}

#[test]
fn a_slice_keeps_a_sleeper_who_may_take_the_notify() {
    let text = "global c: condition; global ready: bool; global other: bool;
        root() { fork(keeper); fork(thief); fork(bystander); await ready; notify(c); }
        thief() { idle { wait(c); } }
        bystander() { other = !other; }
        keeper() { atomic { ready = true; wait(c); } }";
    leaves_open(Shortcut::Slices, text);
}

#[test]
fn a_step_that_forks_does_not_hide_a_failure_with_fewer_threads() {
    let case = Case::new(
        "global g: bool; invariant !g; p() {}
        root() { choose atomic { g = true; fork(p); } or { await !g; g = true; } }",
    );
    let failures = case.explore(Bounds::default()).failures;
    assert_eq!(Vec::from_iter(failures.values().map(|witness| witness.threads.len())), [1]);
}

#[test]
fn a_branch_that_ends_beside_a_stuck_one_leaves_its_mutex_held() {
    let text = "global m: mutex; global g: 0..1; global held: bool;
        root() {
          fork(waiter);
          parallel { g = 1; var k: 0..1 = 0; switch (k) { case 1: g = 0; } }
          and { lock(m); held = true; await g == 1; }
        }
        waiter() { await held; lock(m); }";
    leaves_open(Shortcut::Counting, text);
    leaves_open(Shortcut::Slices, text);
}

/// Two tests for each generator, with the number of models for each.
macro_rules! generators {
    ($($name:ident: $generate:path, $methods:literal, $naive:literal;)*) => {$(
        mod $name {
            use super::*;

            #[test]
            fn every_method_agrees_with_brute_force() {
                holds($generate, $methods);
            }

            #[test]
            fn brute_force_agrees_with_the_naive_search() {
                hold_to_naive_search(cases($generate, $naive));
            }
        }
    )*};
}

generators! {
    tiny: programs::tiny, 20, 20;
    mixed: programs::mixed, 20, 10;
    parallel: programs::parallel, 20, 10;
    recursion: programs::recursion, 20, 10;
    nets: counts::nets, 20, 10;
    floors: counts::floors, 20, 10;
    laws: counts::laws, 20, 10;
    late_laws: counts::late_laws, 8, 10;
    owners: holders::owners, 20, 10;
    mutexes: holders::mutexes, 20, 20;
    sleepers: holders::sleepers, 20, 10;
    generations: trees::generations, 20, 10;
}
