//! The SAT solver's choice of spawns, against the general search.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use dynpar_engine::model::Check;
use dynpar_engine::trial::decide_by_solver;
use dynpar_engine::{Answer, Budget, Method, Stop, Verdict, decide};
use dynpar_oracle::spawns::{
    choices, choices_and_writes, nearly_choices, overwrites, pigeonhole, rounds,
};
use dynpar_oracle::{Case, Dice, cases};

fn budget() -> Budget<'static> {
    Budget::unlimited().allowance(100_000_000)
}

/// Whether each check fails, in the order of the text. A witness has been replayed already.
fn failures(case: &Case, verdicts: BTreeMap<Check, Verdict>) -> Vec<bool> {
    let mut verdicts = Vec::from_iter(verdicts);
    verdicts.sort_by_key(|(check, _)| case.line(check));
    let fails = |(_, verdict)| match verdict {
        Verdict::Safe => false,
        Verdict::Reachable(Some(_)) => true,
        other => panic!("{case}{other:?}"),
    };
    verdicts.into_iter().map(fails).collect()
}

fn by_solver(case: &Case) -> Option<Vec<bool>> {
    let verdicts = decide_by_solver(&case.model, &budget());
    Some(failures(case, verdicts.unwrap_or_else(|stop| panic!("{case}{stop}"))?))
}

/// The share of the models that the solver decides.
fn agrees(generate: fn(&mut Dice) -> String, count: u32) -> f64 {
    let (mut models, mut solved, mut checks) = (0, 0, Vec::new());
    for case in cases(generate, count) {
        let expected = failures(&case, decide(&case.model, Method::General, &budget()));
        assert_eq!(
            failures(&case, decide(&case.model, Method::Auto, &budget())),
            expected,
            "{case}"
        );
        models += 1;
        if let Some(found) = by_solver(&case) {
            assert_eq!(found, expected, "{case}");
            solved += 1;
            checks.extend(found);
        }
    }
    let failing = checks.iter().filter(|fails| **fails).count();
    println!("{solved} of {models} models; {failing} of {} checks fail", checks.len());
    assert!(failing.min(checks.len() - failing) > checks.len() / 10, "the models are one-sided");
    f64::from(solved) / f64::from(models)
}

#[test]
fn the_solver_agrees_inside_its_conditions() {
    assert!(agrees(choices, 300) > 0.85);
}

#[test]
fn the_solver_agrees_or_declines_just_outside_them() {
    assert!((0.1..0.95).contains(&agrees(nearly_choices, 200)));
}

#[test]
fn the_solver_agrees_where_the_root_writes() {
    assert!(agrees(choices_and_writes, 200) > 0.6);
}

#[test]
fn the_solver_agrees_where_children_overwrite_cells_on_their_way() {
    assert!(agrees(overwrites, 200) > 0.6);
}

#[test]
fn the_solver_agrees_where_a_loop_or_a_recursion_must_go_round() {
    assert!(agrees(rounds, 100) > 0.6);
}

#[test]
fn a_child_that_reads_an_initial_value_overwrites_nothing() {
    let case = Case::new(
        "local x: 0..1; local y: bool; local z: bool;
        root() { spawn(child); await y; await x == 0; assert z; }
        child() {
          choose { await parent.x == 0; parent.y = true; }
          or { parent.z = true; parent.x = *; }
        }",
    );
    assert_eq!(by_solver(&case), Some(vec![true]));
}

#[test]
fn a_root_that_writes_keeps_the_solver() {
    let model = |before: &str, child: &str, after: &str| {
        Case::new(&format!(
            "local slot[20]: 0..2; local done: bool; global go: bool;
            root() {{
              for (i in 0..19) choose spawn(set(i, 1)); or spawn(set(i, 2));
              {before}
              for (i in 0..19) await slot[i] != 0;
              {after}
              assert done;
              assert !done;
            }}
            set(i: 0..19, v: 1..2) {{ {child} parent.slot[i] = v; }}"
        ))
    };
    for case in [
        model("", "", "done = true;"),
        model("done = true; go = true;", "await go;", ""),
        model("for (i in 0..19) slot[i] = 0;", "", "slot[0] = 0; done = slot[1] > 0;"),
    ] {
        assert_eq!(by_solver(&case), Some(vec![false, true]), "{case}");
        let by_default = decide(&case.model, Method::Auto, &budget());
        assert_eq!(failures(&case, by_default), [false, true], "{case}");
    }
}

#[test]
fn a_formula_too_large_to_search_is_decided() {
    for (pigeons, fits) in [(6, true), (7, false)] {
        let case = Case::new(&pigeonhole(pigeons, 6));
        assert_eq!(failures(&case, decide(&case.model, Method::Auto, &budget())), [fits]);
    }
}

/// A root around 40 children `p(k)`, each of which writes its number.
fn around_forty(procedures: &str) -> Option<Vec<bool>> {
    let rest = "local x: 0..41;\np(k: 1..41) { parent.x = k; }\n\
        all(n: 1..41) { for (k in 1..41) if (k <= n) await x == k; }\n";
    by_solver(&Case::new(&format!("{rest}{procedures}")))
}

#[test]
fn a_loop_is_taken_as_often_as_it_must() {
    let root = "root() {
        while (*) { var k: 1..40 = *; spawn(p(k)); await x == k; }
        all(40); write(#);
        all(41); write(#); }";
    assert_eq!(around_forty(root), Some(vec![true, false]));
}

#[test]
fn a_loop_grants_no_spawn_that_its_reads_rule_out() {
    let root = "root() {
        while (*) choose spawn(p(1)); or { await x == 1; spawn(p(2)); } or { await x == 4; spawn(p(3)); }
            or { await x == 3; spawn(p(4)); }
        all(2); write(#);
        all(3); write(#); }";
    assert_eq!(around_forty(root), Some(vec![true, false]));
}

#[test]
fn recursion_goes_as_deep_as_it_must() {
    let root = "root() { some(); all(12); write(#); }
        some() { if (*) { var k: 1..12 = *; spawn(p(k)); some(); } }";
    assert_eq!(around_forty(root), Some(vec![true]));
}

#[test]
fn calls_that_choose_in_a_row_stay_small() {
    let root = "root() { pick(1); all(1); write(#); await x == 2; write(#); }
        pick(k: 1..41) {
            if (k < 41) choose { spawn(p(k)); pick(k + 2); } or { spawn(p(k + 1)); pick(k + 2); }
        }";
    let found = around_forty(root).expect("the solver applies");
    assert_eq!(found[..2], [true, false]);
}

/// Decides a hard formula on a budget that ends in this way, once the solver is at work.
fn interrupted(end: impl Fn() -> Answer<()>) -> Answer<()> {
    let (case, polls) = (Case::new(&pigeonhole(12, 11)), Cell::new(0));
    let budget = Budget::new(|| if polls.replace(polls.get() + 1) < 1000 { Ok(()) } else { end() });
    decide_by_solver(&case.model, &budget).map(drop)
}

#[test]
fn the_solver_obeys_the_budget_and_a_cancellation_that_unwinds() {
    assert_eq!(interrupted(|| Err(Stop::Timeout)), Err(Stop::Timeout));
    let unwound = catch_unwind(AssertUnwindSafe(|| interrupted(|| resume_unwind(Box::new(7)))));
    assert_eq!(unwound.expect_err("it unwinds").downcast_ref(), Some(&7));
}
