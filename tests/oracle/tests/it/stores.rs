//! Counters and lossy channels, in the root and in children.

use dynpar_engine::concrete::Bounds;
use dynpar_engine::trial::Shortcut;
use dynpar_engine::{Budget, Method, Stop, Verdict, decide};
use dynpar_oracle::automata::of_class;
use dynpar_oracle::stores::{CHANNELS, COUNTERS, MIXED, Permits, Stores};
use dynpar_oracle::{Case, Decider, cases, hold_each_to_brute_force};

fn holds(class: &Stores) {
    let cases = cases(|dice| of_class(class, dice), 100);
    let deciders = [Decider::Portfolio(Method::Auto), Decider::Alone(Shortcut::Summaries)];
    let [tally, alone] = hold_each_to_brute_force(cases, deciders, Bounds::default());
    alone.assert_decided(3, 3);
    let checks = tally.safe + tally.reachable;
    assert!(tally.safe.min(tally.confirmed) > checks / 20, "the models are one-sided: {tally:?}");
    assert!(tally.undecided <= checks / 20, "too much is undecided: {tally:?}");
}

/// A word for each check, in the order of the text.
fn verdicts(case: &Case) -> Vec<String> {
    let verdicts = decide(&case.model, Method::Auto, &Budget::unlimited().allowance(200_000_000));
    let mut verdicts = Vec::from_iter(verdicts);
    verdicts.sort_by_key(|(check, _)| case.line(check));
    let words = verdicts.into_iter().map(|(_, verdict)| match verdict {
        Verdict::Safe => "safe".to_owned(),
        Verdict::Reachable(Some(_)) => "reachable".to_owned(),
        Verdict::Reachable(None) => "reachable, but far".to_owned(),
        Verdict::Unknown(stop) => stop.to_string(),
    });
    words.collect()
}

fn root(rules: &str) -> Vec<String> {
    verdicts(&Case::new(&format!("global bad: {{0, #}};\nautomaton root {{\n{rules}\n}}")))
}

#[test]
fn counters() {
    holds(&COUNTERS);
}

#[test]
fn channels() {
    holds(&CHANNELS);
}

#[test]
fn counters_and_channels() {
    holds(&MIXED);
}

#[test]
fn a_bounded_counter_is_as_good_as_states() {
    let with = |class: Permits| cases(move |dice| of_class(&class, dice), 150);
    for (counters, states) in with(Permits::AsCounters).zip(with(Permits::AsStates)) {
        assert_eq!(verdicts(&counters), verdicts(&states), "{counters}");
    }
}

#[test]
fn a_loop_is_repeated_as_often_as_the_goal_needs() {
    let rules = "counter a, b;
        q -> q : a += 1;
        q -> q : a -= 3, b += 1;
        q -> end : w(bad, #), b -= 500;
        q -> end : w(bad, #), b -= 1000000000000;";
    assert_eq!(root(rules), ["reachable", "reachable, but far"]);
}

#[test]
fn an_invariant_settles_what_no_search_could_count_to() {
    let rules = "counter a = 3000000000, b;
        q -> q : a -= 3, b += 2;
        q -> q : b -= 2, a += 3;
        q -> end : w(bad, #), b -= 2000000100;";
    assert_eq!(root(rules), ["safe"]);
}

#[test]
fn a_counter_never_wraps() {
    let most = i64::MAX;
    let rules = format!(
        "counter a = {most};
        p -> q : a += {most};
        q -> r : a += {most};
        r -> s : a -= {most};
        s -> t : a -= {most};
        t -> end : w(bad, #), a -= {most};"
    );
    assert_eq!(root(&rules), ["reachable"], "the interpreter's counters are wider");
    let case = Case::new(&format!("global bad: {{0, #}};\nautomaton root {{\n{rules}\n}}"));
    let verdicts = decide(&case.model, Method::General, &Budget::unlimited());
    let Some(Verdict::Unknown(Stop::Beyond { reason, advice })) = verdicts.values().next() else {
        panic!("{verdicts:?}");
    };
    assert_eq!(reason, "a counter would not fit in 64 bits");
    assert!(advice.contains("smaller amounts"), "{advice}");
}

/// Only the backward search can end here, and the crowds that ignore the counter number 2^24.
#[test]
fn only_the_crowds_that_the_counters_allow_are_met() {
    let mut text = "local x: 0..24;\nglobal bad: {0, #};\n".to_owned();
    let mut rules = String::new();
    for k in 1..=24 {
        text += &format!("p{k}() {{ parent.x = {k}; }}\n");
        rules += &format!("q -> q : spawn(p{k}), left -= 1;\n");
    }
    text += &format!(
        "automaton root {{ counter left = 2; channel c;
        {rules} q -> q : c ! m;
        q -> one : r(x, 1), c ? m; one -> two : r(x, 2); two -> three : r(x, 3);
        two -> end : w(bad, #);
        three -> end : w(bad, #); }}"
    );
    assert_eq!(verdicts(&Case::new(&text)), ["reachable", "safe"]);
}

/// Twenty tokens can stand on the line in 10^11 ways.
#[test]
fn a_failure_that_needs_many_tokens_moved_far_is_found() {
    let counters: String = (1..=20).map(|k| format!(", at{k}")).collect();
    let moves: String =
        (1..=20).map(|k| format!("q -> q : at{} -= 1, at{k} += 1;\n", k - 1)).collect();
    let rules = format!("counter at0 = 20{counters};\n{moves}q -> end : w(bad, #), at20 -= 20;");
    assert_eq!(root(&rules), ["reachable"]);
}
