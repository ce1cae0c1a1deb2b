//! Each shortcut gives the verdicts of the general method, wherever it gives one.

use std::collections::BTreeMap;

use dynpar_engine::concrete::Bounds;
use dynpar_engine::model::Check;
use dynpar_engine::trial::{Shortcut, decide_by};
use dynpar_engine::{Budget, Method, SpecialCase, Stop, Verdict, compute, decide};
use dynpar_oracle::{
    Case, Dice, automata, cases, hold_to_brute_force, programs, shapes, shortcuts,
};

type Generator = fn(&mut Dice) -> String;
type Verdicts = BTreeMap<Check, Verdict>;

/// How many checks both methods call safe, and how many reachable.
fn agree(generate: Generator, count: u32, shortcut: impl Fn(&Case) -> Verdicts) -> (usize, usize) {
    let (mut safe, mut reachable) = (0, 0);
    for case in cases(generate, count) {
        let general = decide(&case.model, Method::General, &Budget::unlimited().allowance(500_000));
        for (check, verdict) in shortcut(&case) {
            match (&verdict, &general[&check]) {
                (Verdict::Safe, Verdict::Safe) => safe += 1,
                (Verdict::Reachable(_), Verdict::Reachable(_)) => reachable += 1,
                (Verdict::Unknown(Stop::Work), _)
                | (Verdict::Safe | Verdict::Reachable(_), Verdict::Unknown(Stop::Work)) => {}
                (got, expected) => {
                    panic!("{case}line {}: {got:?}, and not {expected:?}", case.line(&check))
                }
            }
        }
    }
    (safe, reachable)
}

fn by(shortcut: Shortcut) -> impl Fn(&Case) -> Verdicts {
    move |case| {
        decide_by(&case.model, shortcut, &Budget::unlimited())
            .unwrap_or_else(|stop| panic!("{case}{stop}"))
    }
}

fn by_default(case: &Case) -> Verdicts {
    decide(&case.model, Method::Auto, &Budget::unlimited().allowance(1_000_000))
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
        let (safe, reachable) = agree(generate, count, by(Shortcut::Lazy));
        assert!(safe > 0 && reachable > 0);
    }
}

#[test]
fn a_census_and_blurred_variables_prove_only_what_is_safe() {
    for (generate, count) in MIXED {
        let (counted, _) = agree(generate, count, by(Shortcut::Census));
        let (blurred, _) = agree(generate, count, by(Shortcut::Blurs));
        assert!(blurred >= counted && blurred > 0);
    }
}

#[test]
fn signatures_prove_all_that_is_safe_in_futures_and_nothing_else() {
    let by_signatures = by(Shortcut::Signatures);
    let (safe, _) = agree(shortcuts::futures, 150, &by_signatures);
    assert!(safe > 0);
    let futures = cases(shortcuts::futures, 150)
        .filter(|case| special_case(case) == Some(SpecialCase::GeneralizedFutures));
    let count = futures.inspect(|case| {
        let (proved, verdicts) = (by_signatures(case), by_default(case));
        let mut safe = verdicts.iter().filter(|(_, verdict)| **verdict == Verdict::Safe);
        assert!(safe.all(|(check, _)| proved[check] == Verdict::Safe), "{case}");
    });
    assert!(count.count() > 30);
}

#[test]
fn releases_in_few_orders() {
    let (safe, reachable) = agree(shortcuts::flags, 150, by_default);
    assert!(safe > 20 && reachable > 20);
    for shortcut in [Shortcut::EagerReleases, Shortcut::Lazy] {
        assert!(agree(shortcuts::flags, 60, by(shortcut)).1 > 0);
    }
}

#[test]
fn detached_processes_and_a_crowd_that_waits() {
    for (generate, count) in MIXED {
        let (safe, reachable) = agree(generate, count, by_default);
        assert!(safe > 0 && reachable > 0);
    }
}

#[test]
fn children_that_only_write_one_cell() {
    let (safe, reachable) = agree(shortcuts::outputs, 400, by_default);
    assert!(safe > 20 && reachable > 20);
    assert!(agree(shortcuts::outputs, 200, by(Shortcut::Lazy)).1 > 0);
}

#[test]
fn frames_that_answer_alike_are_one_state() {
    let tally =
        hold_to_brute_force(cases(shortcuts::private_values, 100), Method::Auto, Bounds::default());
    assert!(tally.safe > 10 && tally.confirmed > 10 && tally.undecided == 0, "{tally:?}");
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
    let case = Case::new(
        "global at: 0..1;
        root() {
          spawn(p);
          var a[1]: 0..2;
          a[0] = *;
          var k: 0..1 = at;
          await k == 0 && a[0] != 0;
          k = at;
          assert a[k] != 2;
        }
        p() { at = 1; }",
    );
    let tally = hold_to_brute_force([case].into_iter(), Method::Auto, Bounds::default());
    assert_eq!(tally.confirmed, 2);
}

#[test]
fn work_grows_only_linearly_with_a_type() {
    let copies = "root() { spawn(p); y = x; assert y != 7; } p() { x = *; }";
    let counts = "root() { spawn(p); assert x < 6000; }
        p() { var seen: 0..6000 = x; if (seen < 5999) x = seen + 1; }";
    for (body, is_safe) in [(copies, false), (counts, true)] {
        let case = Case::new(&format!("global x: 0..6000; global y: 0..6000; {body}"));
        let budget = Budget::unlimited().allowance(6000 * 200);
        let (_, verdict) = decide(&case.model, Method::Auto, &budget).pop_first().expect("a check");
        assert!(!matches!(verdict, Verdict::Unknown(_)), "{case}{verdict:?}");
        assert_eq!(verdict == Verdict::Safe, is_safe, "{case}");
    }
}
