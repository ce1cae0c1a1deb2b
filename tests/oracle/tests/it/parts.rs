//! A model that is decided part by part has the verdicts of brute force, and of the model as a whole.

use std::collections::BTreeMap;
use std::sync::Arc;

use dynpar_engine::concrete::{Bounds, replay};
use dynpar_engine::model::Check;
use dynpar_engine::parts::{Divider, Lifted, Part, decide_in_context, divide};
use dynpar_engine::{Budget, Method, Stop, Verdict, decide};
use dynpar_oracle::{Case, Dice, cases, parts};

fn budget() -> Budget<'static> {
    Budget::unlimited().allowance(300_000)
}

#[derive(Debug, Default)]
struct Seen {
    divided: usize,
    safe: usize,
    reachable: usize,
    /// Standstills of a part that the whole model turned out to have, and not to have.
    in_context: [usize; 2],
}

fn decide_in_parts(case: &Case, seen: &mut Seen) -> BTreeMap<Check, Verdict> {
    let mut verdicts = BTreeMap::new();
    for part in divide(&case.model) {
        for (own, mut verdict) in decide(&part.model, Method::Auto, &budget()) {
            if let Verdict::Reachable(witness) = &verdict {
                verdict = match part.lift(&*case.model, &own, witness.as_ref(), &budget()) {
                    Ok(Lifted::Fails(witness)) => Verdict::Reachable(witness),
                    Ok(Lifted::Unconfirmed) => {
                        let verdict = decide_in_context(&case.model, &own, &budget());
                        seen.in_context[usize::from(verdict == Ok(Verdict::Safe))] += 1;
                        verdict.unwrap_or_else(Verdict::Unknown)
                    }
                    Err(stop) => Verdict::Unknown(stop),
                };
            }
            let twice = verdicts.insert(part.check_in_whole(&own), verdict);
            assert!(twice.is_none(), "{case}{own:?} is in two parts");
        }
    }
    verdicts
}

#[test]
fn parts_agree_with_brute_force_and_with_the_whole() {
    let mut seen = Seen::default();
    for case in cases(parts::services, 300) {
        if divide(&case.model).iter().any(|part| part.is_whole()) {
            continue;
        }
        seen.divided += 1;
        let verdicts = decide_in_parts(&case, &mut seen);
        let found = case.explore(Bounds { threads: 5, work: 20_000, ..Bounds::default() });
        for (check, in_whole) in decide(&case.model, Method::Auto, &budget()) {
            let line = case.line(&check);
            match verdicts.get(&check).unwrap_or(&Verdict::Safe) {
                Verdict::Safe => {
                    let fails = matches!(in_whole, Verdict::Reachable(_))
                        || found.failures.contains_key(&check);
                    assert!(!fails, "{case}line {line} is called safe, but fails");
                    seen.safe += 1;
                }
                Verdict::Reachable(Some(witness)) => {
                    let replayed = replay(&*case.model, &witness.schedule, &budget());
                    assert_eq!(replayed.as_ref(), Ok(witness), "{case}line {line}");
                    assert!(witness.schedule.check == check && in_whole != Verdict::Safe, "{case}");
                    seen.reachable += 1;
                }
                Verdict::Unknown(Stop::Work | Stop::Beyond { .. }) => {}
                other => panic!("{case}line {line}: {other:?}"),
            }
        }
    }
    println!("{seen:?}");
    let Seen { divided, safe, reachable, in_context: [confirmed, refuted] } = seen;
    assert!(
        divided >= 150 && safe.min(reachable) >= 150 && confirmed.min(refuted) >= 5,
        "{seen:?}"
    );
}

#[test]
fn what_nobody_writes_and_a_procedure_without_checks_link_nothing() {
    let parts = |root: &str, extra: &str| {
        let service =
            |k| format!("global m{k}: mutex; s{k}() {{ lock(m{k}); pause(); unlock(m{k}); }}");
        let text = format!(
            "global on: bool = true; pause() {{ await on; }} {} {} root() {{ {root} }} {extra}",
            service(0),
            service(1)
        );
        divide(&Case::new(&text).model).len()
    };
    assert_eq!(parts("spawn(s0); spawn(s1);", ""), 2);
    assert_eq!(parts("fork(s0); fork(busy); fork(s1); join();", "busy() { loop pause(); }"), 2);
    assert_eq!(parts("spawn(s0); spawn(s1); join(); assert on;", ""), 3);
    assert_eq!(parts("spawn(s0); spawn(s1); spawn(off);", "off() { on = false; }"), 1);
    assert_eq!(parts("spawn(s0); spawn(s1); join(); wait_until(on);", ""), 1);
}

#[test]
fn a_divider_that_has_seen_other_models_gives_the_same_parts() {
    let (mut divider, mut former, mut kept) = (Divider::default(), Vec::new(), 0);
    for case in cases(parts::services, 60) {
        let (mut dice, mut text) = (Dice::new(case.seed), case.text.clone());
        for _ in 0..8 {
            let (old, new) = dice.pick(&[
                ("g0 =", "g1 ="),
                ("assert", "await"),
                ("true", "false"),
                ("g1: bool;", "g1: bool = true;"),
                ("(helper1)", "(helper0)"),
                ("helper0() {", "helper0() { l1 = !parent.l1;"),
                ("pause() {", "invariant g0 || !g0; pause() {"),
                ("invariant !g", "invariant g"),
            ]);
            text = text.replacen(old, new, 1);
            let Some(model) = dynpar_lang::compile(&text).model else { break };
            let parts = divider.divide(&model);
            assert_eq!(format!("{parts:?}"), format!("{:?}", divide(&model)), "{text}");
            let is_kept = |part: &&Arc<Part>| former.iter().any(|old| Arc::ptr_eq(old, part));
            kept += parts.iter().filter(is_kept).count();
            former = parts;
        }
    }
    assert!(kept > 100, "{kept}");
}
