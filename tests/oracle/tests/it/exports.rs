//! Exported models keep their verdicts: flattened ones in dynpar, and instances in the real Spin.

use std::collections::BTreeSet;

use dynpar_engine::concrete::{Event, Witness, shrink};
use dynpar_engine::model::{Action, CheckKind, ROOT};
use dynpar_engine::{Budget, Method, Verdict, decide};
use dynpar_lang::Overrides;
use dynpar_lang::export::{Instance, Refusal, Source, flat, promela};
use dynpar_oracle::{Case, Dice, automata, cases, programs, schemes, shapes};

use crate::spin::spin;

pub(crate) fn export(
    case: &Case,
    write: impl Fn(&Source) -> Result<String, Refusal>,
) -> Result<String, Refusal> {
    write(&Source::new(&case.text, &case.analysis, &Budget::unlimited())?)
}

/// The line, kind and verdict of each check, in the order of the text.
fn verdicts(case: &Case) -> Vec<(usize, CheckKind, Verdict)> {
    let mut all = decide(&case.model, Method::Auto, &Budget::unlimited().allowance(2_000_000));
    let checks = case.analysis.source_map.checks();
    checks.filter_map(|it| Some((case.line(&it.check), it.kind, all.remove(&it.check)?))).collect()
}

fn without_locals(text: &str) -> String {
    let text = text.replace("local ", "global ").replace("parent.", "");
    text.replace(" i(", " r(").replace(" o(", " w(")
}

/// The number of checks that are safe, and that are reachable, in both.
fn compare_with_flat(case: &Case) -> [usize; 2] {
    let text = export(case, |source| flat(source, &Overrides::new()));
    let flattened = Case::new(&text.unwrap_or_else(|refusal| panic!("{case}{refusal:?}")));
    for routine in flattened.model.routines.values().filter(|it| &*it.name != ROOT) {
        assert!(
            !routine.edges.iter().any(|it| matches!(it.action, Action::Spawn { .. })),
            "{flattened}"
        );
    }
    let places =
        flattened.analysis.source_map.checks().map(|it| (flattened.line(&it.check), it.span));
    let places: Vec<_> = places.collect::<BTreeSet<_>>().into_iter().collect();
    assert!(places.windows(2).all(|pair| pair[0].0 != pair[1].0), "{flattened}");
    let (before, after, mut counts) = (verdicts(case), verdicts(&flattened), [0, 0]);
    assert_eq!(before.len(), after.len(), "{case}{flattened}");
    for ((line, kind, before), (_, flat_kind, after)) in before.into_iter().zip(after) {
        assert_eq!(kind, flat_kind, "{case}{flattened}");
        match (before, after) {
            (Verdict::Safe, Verdict::Safe) => counts[0] += 1,
            (Verdict::Reachable(_), Verdict::Reachable(_)) => counts[1] += 1,
            (Verdict::Unknown(_), _) | (_, Verdict::Unknown(_)) => {}
            _ => panic!("line {line} changes its verdict: {case}{flattened}"),
        }
    }
    counts
}

#[test]
fn flattening_keeps_each_verdict() {
    let generators = [
        automata::finite,
        automata::pushdown,
        programs::three_levels,
        programs::spawn_recursion,
        programs::parallel,
        schemes::as_child,
    ];
    let generate = |dice: &mut Dice| without_locals(&dice.pick(&generators)(dice));
    let counts: Vec<_> = cases(generate, 100).map(|case| compare_with_flat(&case)).collect();
    assert!([0, 1].iter().all(|&at| counts.iter().map(|it| it[at]).sum::<usize>() > 50));
}

#[test]
fn flattening_handles_every_way_to_spawn() {
    let procedures = "type Job = {wash, 7, #}; global spawned: -2..3; global member: bool;
        root() { if (member) assert spawned != 3; else if (*) spawn(leader(wash, true, -1)) else spawn(root);
                 spawn(a.two[A B]); spawn(leader(7, false, spawned + 1)); }
        leader(job: Job, v1: bool, n: -2..1) -> bool {
            assert job != #; assert job == wash || !v1; assert n != 0 || job == 7; assert n != 1;
            member = v1; return true; }
        automaton a { one -> two : w(spawned, 2); two[A] -> waiting : spawn(b);
                      waiting[B] -> done : spawn(leader(wash, false, -2)) // the last;
        }
        automaton b { counter c = 1; 0 -> 1 : w(spawned, 3), c -= 1 }";
    assert_eq!(compare_with_flat(&Case::new(procedures)), [4, 2]);
    let automata = "global g: 0..2; global bad: {0, #};
        automaton root { s[Z] -> t : spawn(root.u); t -> v : r(g, 2); v -> v : w(bad, #); u -> w : spawn(p(2));
                         u[Z] -> u : w(bad, #); }
        p(n: 1..2) { g = n; assert n == 2; }";
    assert_eq!(compare_with_flat(&Case::new(automata)), [2, 1]);
}

fn fits(witness: &Witness, text: &str) -> bool {
    let bound = |name: &str| {
        let value =
            text.split_once(&format!("#define {name} ")).and_then(|it| it.1.split(' ').next());
        value.and_then(|it| it.parse().ok()).unwrap_or(0)
    };
    let parent = |thread: &u32| witness.threads[*thread as usize].parent;
    let depths = witness.threads.iter().map(|it| std::iter::successors(it.parent, parent).count());
    let crowded = |event: &Event| matches!(event, Event::Spawn { children } if children.len() > bound("CHILDREN"));
    witness.threads.len() <= bound("THREADS")
        && depths.max() <= Some(bound("DEPTH"))
        && !witness.steps.iter().any(|step| crowded(&step.event))
}

/// The lines on which Spin finds a failure, once they have been held against dynpar's.
fn compare_with_spin(case: &Case, instance: Instance) -> BTreeSet<usize> {
    let text = export(case, |source| promela(source, instance));
    let text = text.unwrap_or_else(|refusal| panic!("{case}{refusal:?}"));
    let ((found, is_complete), verdicts) = (spin(&text), verdicts(case));
    for line in &found {
        let is_reported = verdicts.iter().any(|it| it.0 == *line && it.2 != Verdict::Safe);
        assert!(is_reported, "only Spin fails on line {line}: {case}{text}");
    }
    for (line, _, verdict) in verdicts {
        if let Verdict::Reachable(Some(witness)) = verdict
            && is_complete
            && !found.contains(&line)
        {
            let witness = shrink(&*case.model, witness, &Budget::unlimited());
            assert!(!fits(&witness, &text), "Spin misses line {line}: {case}{text}");
        }
    }
    found
}

#[test]
fn spin_agrees_on_random_models() {
    let generators = [automata::finite, programs::parallel, programs::three_levels, shapes::words];
    let generate = |dice: &mut Dice| dice.pick(&generators)(dice);
    let mut found = 0;
    for case in cases(generate, 12) {
        let instance = Instance { children: 1 + case.seed as u32 % 2, depth: None };
        match export(&case, |source| promela(source, instance)) {
            Err(Refusal::Inexpressible { message, .. }) if message.contains("recursion") => {}
            _ => found += compare_with_spin(&case, instance).len(),
        }
    }
    assert!(found > 5);
}

#[test]
fn spin_takes_awkward_names_and_every_kind_of_failure() {
    let model =
        "type Odd = {od, fi', é, è, 5, #}; global int: Odd; global 名[2]: -1..300; local run: Odd;
        root() { var timeout[3]: 0..2 = 1; var k: 0..9 = *; run = é; spawn(init(fi')); choose {
            timeout[k] = 2;
            assert timeout[1] == 1 || k == 1; } or {
            名[1] = 600 / k; } or {
            assert k < 3 && timeout[k] == 1 || k >= 3; } or {
            assert parent.run != 5; } or {
            parent.run = #;
            int = #;
            write(#); } or { parallel { await int == è;
            assert false; } and { int = è; await false; }
            assert false; } or { loop skip; } }
        init(d_step: Odd) { await parent.run == é;
            assert d_step == fi'; spawn(active.b);
            assert run != od || int != 5; }
        automaton active { a -> a : w(int, #);
            b -> c : i(run, od); c -> c; c -> d : w(int, 5); }";
    let found = compare_with_spin(&Case::new(model), Instance { children: 1, depth: None });
    assert_eq!(Vec::from_iter(found), [3, 5, 7, 8, 9, 10, 11, 15]);
}

#[test]
fn an_instance_has_just_the_threads_that_it_is_asked_for() {
    let model = Case::new(
        "global count: 0..9; local deep: 0..9;
        root() { spawn(node);
            if (*) assert count < 2;
            if (*) assert deep < 2; }
        node() { spawn(node); parent.deep = deep % 9 + 1; if (count < 2) count = count % 9 + 1; }",
    );
    let found =
        |children, depth| Vec::from_iter(compare_with_spin(&model, Instance { children, depth }));
    assert_eq!(
        [found(1, Some(1)), found(2, Some(1)), found(1, None)],
        [vec![], vec![3], vec![3, 4]]
    );
}
