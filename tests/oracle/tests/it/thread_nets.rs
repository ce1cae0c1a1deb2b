//! The Petri net alone, held against brute force.

use dynpar_engine::concrete::Bounds;
use dynpar_engine::model::CheckKind;
use dynpar_engine::trial::Shortcut;
use dynpar_engine::{Budget, Method, Verdict, decide};
use dynpar_oracle::{Case, Decider, Dice, Tally, cases, hold_each_to_brute_force, thread_nets};

type Generator = fn(&mut Dice) -> String;

const NET: Decider = Decider::Alone(Shortcut::PetriNet);

fn holds(generate: Generator, count: u32) -> Tally {
    let bounds = Bounds { work: 20_000, ..Bounds::default() };
    let [tally] = hold_each_to_brute_force(cases(generate, count), [NET], bounds);
    tally
}

fn decides_all_but_deadlock(generate: Generator, count: u32) {
    holds(generate, count).assert_decided(10, 5);
    for case in cases(generate, count) {
        let verdicts = NET.decide(&case);
        for (check, _) in case.model.checks().filter(|it| it.1 != CheckKind::Deadlock) {
            assert!(!matches!(verdicts[&check], Verdict::Unknown(_)), "{case}{check:?}");
        }
    }
}

#[test]
fn thread_transition_systems_are_decided() {
    decides_all_but_deadlock(thread_nets::transition_systems, 40);
}

#[test]
fn locks_conditions_owners_and_counts_are_decided() {
    decides_all_but_deadlock(thread_nets::within, 60);
}

#[test]
fn beyond_a_net_no_verdict_is_wrong() {
    holds(thread_nets::beyond, 60).assert_decided(5, 5);
}

/// Each stage takes two threads of the stage before, so the last takes 2^n.
fn tournament(rounds: u32, start: &str) -> Case {
    let round = |k: u32| {
        let next = k + 1;
        format!("l{k} -> out : r(s, 0), w(s, {next});\nl{k} -> l{next} : r(s, {next}), w(s, 0);\n")
    };
    Case::new(&format!(
        "global s: 0..{rounds};\nglobal bad: {{0, #}};\nautomaton root {{ a -> b : {start}; }}\n\
         automaton t {{\n{}l{rounds} -> out : w(bad, #);\n}}",
        (0..rounds).map(round).collect::<String>()
    ))
}

#[test]
fn a_failure_that_takes_many_threads_has_no_more_than_it_needs() {
    let case = tournament(6, "spawn(t.l0)");
    let budget = Budget::unlimited().allowance(5_000_000);
    for mut verdicts in [NET.decide(&case), decide(&case.model, Method::Auto, &budget)] {
        let Some((_, Verdict::Reachable(Some(witness)))) = verdicts.pop_first() else {
            panic!("{case}no witness");
        };
        assert_eq!(witness.threads.len(), 1 + 64);
    }
}

#[test]
fn one_thread_too_few_is_safe() {
    for (threads, is_safe) in [(15, true), (16, false)] {
        let case = tournament(4, &vec!["fork(t.l0)"; threads].join(", "));
        let (_, verdict) = NET.decide(&case).pop_first().expect("a check");
        assert!(!matches!(verdict, Verdict::Unknown(_)));
        assert_eq!(verdict == Verdict::Safe, is_safe);
    }
}
