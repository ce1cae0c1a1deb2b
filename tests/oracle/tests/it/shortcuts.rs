//! Each shortcut, alone, on models at the edge of its condition. One that `--method general` turns
//! off is held against that method, and the others against brute force.

use dynpar_engine::concrete::Bounds;
use dynpar_engine::trial::Shortcut;
use dynpar_engine::{Budget, Method, SpecialCase, Stop, Verdict, compute, decide};
use dynpar_oracle::{
    Case, Decider, Dice, Tally, abstractions, automata, cases, hold_each_to_brute_force, programs,
    shapes, shortcuts, summaries,
};

type Generator = fn(&mut Dice) -> String;

const SUMMARIES: Decider = Decider::Alone(Shortcut::Summaries);
const LAZY: Decider = Decider::Alone(Shortcut::Lazy);

/// Holds the decider against the general method. A check that either leaves open is undecided.
pub(crate) fn agree(generate: Generator, count: u32, decider: Decider) -> Tally {
    let mut tally = Tally::default();
    for case in cases(generate, count) {
        let general = decide(&case.model, Method::General, &Budget::unlimited().allowance(500_000));
        for (check, verdict) in decider.decide(&case) {
            match (&verdict, &general[&check]) {
                (Verdict::Safe, Verdict::Safe) => tally.safe += 1,
                (Verdict::Reachable(_), Verdict::Reachable(_)) => tally.reachable += 1,
                (Verdict::Unknown(Stop::Work), _)
                | (Verdict::Safe | Verdict::Reachable(_), Verdict::Unknown(Stop::Work)) => {
                    tally.undecided += 1
                }
                (got, expected) => {
                    panic!("{case}line {}: {got:?}, and not {expected:?}", case.line(&check))
                }
            }
        }
    }
    println!("{decider:?}: {tally:?}");
    tally
}

/// Holds built and lazy summaries against brute force. Each must prove a tenth of the checks, and
/// refute a tenth.
fn holds(generate: Generator, count: u32) {
    let (cases, bounds) = (cases(generate, count), Bounds::default());
    for tally in hold_each_to_brute_force(cases, [SUMMARIES, LAZY], bounds) {
        tally.assert_decided(10, 10);
    }
}

const MIXED: [(Generator, u32); 4] = [
    (automata::finite, 100),
    (automata::pushdown, 60),
    (programs::three_levels, 25),
    (shapes::words, 40),
];

#[test]
fn lazy_summaries() {
    for (generate, count) in MIXED {
        agree(generate, count, LAZY).assert_decided(5, 10);
    }
}

#[test]
fn thread_modular_analysis_and_havoc_prove_only_what_is_safe() {
    for (generate, count) in MIXED {
        let modular = agree(generate, count, Decider::Alone(Shortcut::ThreadModular));
        let havoc = agree(generate, count, Decider::Alone(Shortcut::Havoc));
        modular.assert_decided(10, 0);
        assert!(havoc.safe >= modular.safe);
    }
}

#[test]
fn a_read_sees_what_is_written_to_any_copy_that_it_may_mean() {
    agree(abstractions::copies, 150, Decider::Alone(Shortcut::ThreadModular)).assert_decided(20, 0);
    agree(abstractions::copies, 150, Decider::Alone(Shortcut::Narrowed)).assert_decided(20, 10);
    agree(abstractions::copies, 40, Decider::Alone(Shortcut::Havoc)).assert_decided(20, 0);
}

#[test]
fn thread_modular_analysis_goes_past_a_parallel_whose_branches_can_end() {
    let modular = Decider::Alone(Shortcut::ThreadModular);
    agree(abstractions::branches, 200, modular).assert_decided(20, 0);
    agree(programs::parallel, 40, modular).assert_decided(10, 0);
}

#[test]
fn forgetting_letters_only_adds_runs() {
    let edges: [(Generator, u32); 2] = [(summaries::grandchildren, 40), (abstractions::copies, 60)];
    for (generate, count) in MIXED.into_iter().chain(edges) {
        agree(generate, count, Decider::Alone(Shortcut::ForgottenLetters)).assert_decided(1, 0);
    }
}

#[test]
fn random_runs_beside_a_cycle_of_spawns_fail_only_what_can_fail() {
    agree(programs::spawn_recursion, 30, Decider::Alone(Shortcut::RandomRuns))
        .assert_decided(0, 10);
}

#[test]
fn signatures_prove_all_that_is_safe_in_futures_and_nothing_else() {
    let by_signatures = Decider::Alone(Shortcut::Signatures);
    agree(shortcuts::futures, 150, by_signatures).assert_decided(10, 0);
    let futures = cases(shortcuts::futures, 150)
        .filter(|case| special_case(case) == Some(SpecialCase::GeneralizedFutures));
    let count = futures.inspect(|case| {
        let (proved, verdicts) = (by_signatures.decide(case), SUMMARIES.decide(case));
        let mut safe = verdicts.iter().filter(|(_, verdict)| **verdict == Verdict::Safe);
        assert!(safe.all(|(check, _)| proved[check] == Verdict::Safe), "{case}");
    });
    assert!(count.count() > 30);
}

#[test]
fn signatures_decline_where_order_matters() {
    agree(shortcuts::nearly_futures, 150, Decider::Alone(Shortcut::Signatures))
        .assert_decided(5, 0);
}

#[test]
fn harmless_releases() {
    agree(shortcuts::flags, 150, SUMMARIES).assert_decided(10, 10);
    agree(shortcuts::flags, 60, LAZY).assert_decided(10, 10);
}

#[test]
fn a_cell_that_is_still_pinned_can_be_released_later() {
    let late = Decider::Alone(Shortcut::LateReleases);
    let edges: [(Generator, u32); 3] =
        [(abstractions::flags_read_again, 300), (shortcuts::flags, 60), (shortcuts::rounds, 60)];
    for (generate, count) in edges.into_iter().chain(MIXED) {
        agree(generate, count, late).assert_decided(5, 10);
    }
}

#[test]
fn spent_members_leave_their_crowd() {
    for shortcut in [Shortcut::Retirement, Shortcut::LazyRetirement] {
        agree(shortcuts::rounds, 200, Decider::Alone(shortcut)).assert_decided(10, 10);
        agree(shortcuts::flags, 30, Decider::Alone(shortcut)).assert_decided(10, 10);
        for (generate, count) in MIXED {
            agree(generate, count / 2, Decider::Alone(shortcut)).assert_decided(5, 10);
        }
    }
}

#[test]
fn a_read_tries_every_value_that_gets_past_it() {
    holds(shortcuts::rare_values, 150);
}

#[test]
fn eager_releases() {
    agree(shortcuts::flags, 100, Decider::Alone(Shortcut::EagerReleases)).assert_decided(2, 10);
}

#[test]
fn detached_processes() {
    for (generate, count) in MIXED {
        agree(generate, count, SUMMARIES).assert_decided(10, 10);
    }
}

#[test]
fn children_that_only_write_one_cell() {
    agree(shortcuts::outputs, 400, SUMMARIES).assert_decided(10, 10);
    agree(shortcuts::outputs, 200, LAZY).assert_decided(10, 10);
}

#[test]
fn writes_that_a_parent_never_reads() {
    let (cases, bounds) = (
        cases(summaries::unread_writes, 60),
        Bounds { threads: 5, children: 2, ..Bounds::default() },
    );
    let [tally] = hold_each_to_brute_force(cases, [SUMMARIES], bounds);
    tally.assert_decided(10, 10);
}

#[test]
fn a_token_follows_each_way_of_a_grandchild() {
    let cases = cases(summaries::grandchildren, 100);
    let [tally] = hold_each_to_brute_force(cases, [SUMMARIES], Bounds::default());
    tally.assert_decided(10, 10);
}

#[test]
fn levels_stop_only_when_the_whole_cycle_is_stable() {
    let bounds = Bounds { threads: 5, children: 1, ..Bounds::default() };
    let cases = cases(summaries::alternating_towers, 10);
    let [tally] = hold_each_to_brute_force(cases, [SUMMARIES], bounds);
    tally.assert_decided(10, 10);
}

#[test]
fn a_climb_finds_what_needs_old_effects_beside_new_ones() {
    let edges: [(Generator, u32); 4] = [
        (abstractions::ladders, 150),
        (summaries::alternating_towers, 20),
        (shapes::towers, 40),
        (automata::finite, 100),
    ];
    for (generate, count) in edges {
        agree(generate, count, Decider::Alone(Shortcut::Climbing)).assert_decided(10, 10);
    }
}

#[test]
fn every_recipe_of_a_child_with_counters_is_learned() {
    holds(summaries::diamonds, 60);
}

#[test]
fn frames_that_answer_alike_are_one_state() {
    holds(shortcuts::private_values, 100);
}

#[test]
fn dead_private_values_are_forgotten() {
    holds(shortcuts::private_arrays, 100);
}

#[test]
fn private_steps_starve_no_branch_and_no_crowd() {
    holds(shortcuts::spinners, 150);
}

#[test]
fn a_model_with_its_atomic_steps_split_has_every_real_failure() {
    let cases = cases(shortcuts::split_steps, 120);
    let [tally] = hold_each_to_brute_force(cases, [SUMMARIES], Bounds::default());
    tally.assert_decided(10, 5);
}

/// Whether each check fails, in the order of the text, by summaries alone.
fn failures(text: &str) -> Vec<bool> {
    let case = Case::new(text);
    let mut verdicts = Vec::from_iter(SUMMARIES.decide(&case));
    verdicts.sort_by_key(|(check, _)| case.line(check));
    let fails = |(_, verdict)| match verdict {
        Verdict::Safe => false,
        Verdict::Reachable(Some(_)) => true,
        other => panic!("{case}{other:?}"),
    };
    verdicts.into_iter().map(fails).collect()
}

/// A child that followed its own children's recipes would have 2^40 crowds.
#[test]
fn a_cycle_of_spawns_costs_nothing_if_nobody_reads_its_writes() {
    let model = |child: &str| {
        format!(
            "global x: 0..80; global seen: bool; local done: bool; local go: bool;
            root() {{
              spawn(child);
              go = true;
              for (k in 1..40) x = 40 + k;
              for (k in 1..40) x = k;
              assert !done && !seen;
              x = 80;
              assert !done;
            }}
            child() {{
              {child}
              var first: 0..80 = x;
              await first >= 1 && first <= 40;
              await x == first + 40;
              parent.done = true;
              seen = true;
            }}
            middle() {{ spawn(child); }}"
        )
    };
    for child in ["spawn(child);", "spawn(middle);", "await parent.go; spawn(child); go = true;"] {
        assert_eq!(failures(&model(child)), [false, true], "{child}");
    }
}

fn special_case(case: &Case) -> Option<SpecialCase> {
    let budget = Budget::unlimited();
    compute::plan(&*case.model, Method::Auto, &budget)
        .and_then(|plan| plan.special_case(&budget))
        .ok()?
}

#[test]
fn special_cases_are_told_from_their_neighbours() {
    let case_of = |scope: &str, root: &str, child: &str| {
        let text =
            format!("{scope} x: 0..2;\nroot() {{ spawn(p); {root} write(#); }}\np() {{ {child} }}");
        special_case(&Case::new(&text))
    };
    let reads = "await x == 1;";
    assert_eq!(case_of("global", reads, "x = 1;"), Some(SpecialCase::NoLocals));
    assert_eq!(case_of("local", reads, "parent.x = 1;"), Some(SpecialCase::SimpleFutures));
    let relays = "parent.x = 2; await parent.x == 2; parent.x = 1;";
    assert_eq!(case_of("local", reads, relays), Some(SpecialCase::GeneralizedFutures));
    assert_eq!(case_of("local", "await x == 0;", relays), None);
    assert_eq!(case_of("local", "x = 2; await x == 1;", relays), None);
    assert_eq!(case_of("local", reads, "parent.x = 0; parent.x = 1;"), None);
}

#[test]
fn an_array_of_one_cell_is_kept_whole_for_an_index_that_is_read_later() {
    let model = "global at: 0..1;
        root() {
          spawn(p);
          var a[1]: 0..2;
          a[0] = *;
          var k: 0..1 = at;
          await k == 0 && a[0] != 0;
          k = at;
          assert a[k] != 2;
        }
        p() { at = 1; }";
    assert_eq!(failures(model), [true, true]);
}
