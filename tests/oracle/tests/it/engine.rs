//! Whatever brute force finds, the engine reports, and whatever the engine reports replays.

use dynpar_engine::Method;
use dynpar_engine::concrete::Bounds;
use dynpar_engine::trial::Shortcut;
use dynpar_oracle::{
    Decider, Dice, Tally, automata, cases, hold_each_to_brute_force, programs, shapes,
};

fn holds(generate: fn(&mut Dice) -> String, count: u32, bounds: Bounds) -> Tally {
    let deciders = [Decider::Portfolio(Method::Auto), Decider::Alone(Shortcut::Summaries)];
    let [tally, alone] = hold_each_to_brute_force(cases(generate, count), deciders, bounds);
    alone.assert_decided(3, 3);
    let checks = tally.safe + tally.reachable;
    assert!(tally.safe.min(tally.confirmed) > checks / 20, "the models are one-sided: {tally:?}");
    assert!(tally.undecided <= checks / 4, "too much is undecided: {tally:?}");
    assert!(tally.not_fewest <= tally.confirmed / 10, "too many threads: {tally:?}");
    tally
}

#[test]
fn finite_automata() {
    holds(automata::finite, 300, Bounds::default());
}

#[test]
fn pushdown_automata() {
    holds(automata::pushdown, 200, Bounds::default());
}

#[test]
fn programs_with_two_levels() {
    holds(programs::flat, 100, Bounds::default());
}

#[test]
fn programs_with_three_levels() {
    holds(programs::three_levels, 100, Bounds::default());
}

#[test]
fn programs_with_spawn_recursion() {
    holds(programs::spawn_recursion, 60, Bounds::default());
}

#[test]
fn programs_with_parallel() {
    holds(programs::parallel, 60, Bounds::default());
}

#[test]
fn children_that_need_repeats_in_order() {
    assert_eq!(holds(shapes::words, 150, Bounds::default()).not_fewest, 0);
}

#[test]
fn children_that_write_on_the_way() {
    assert_eq!(holds(shapes::writes_on_the_way, 150, Bounds::default()).not_fewest, 0);
}

#[test]
fn failures_that_need_many_levels() {
    let tally = holds(
        shapes::towers,
        20,
        Bounds { threads: 7, children: 1, work: 400_000, ..Bounds::default() },
    );
    assert_eq!((tally.most_threads, tally.not_fewest), (7, 0));
}
