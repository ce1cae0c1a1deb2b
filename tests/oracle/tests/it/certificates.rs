//! The checker of certificates accepts what the engines write, and confirms nothing that can fail.

use std::collections::BTreeSet;

use dynpar_engine::certify::format::Proof;
use dynpar_engine::certify::{
    Certificate, Certification, Rejection, Uncertified, candidates, confirm,
};
use dynpar_engine::concrete::Bounds;
use dynpar_engine::model::Check;
use dynpar_engine::{Budget, Method, Verdict};
use dynpar_oracle::damage::{changed_model, damage, wreck};
use dynpar_oracle::sync::{self, counts, holders, trees};
use dynpar_oracle::{Case, Decider, Dice, automata, cases, programs, shapes, shortcuts};

type Generator = fn(&mut Dice) -> String;

const GENERATORS: [Generator; 19] = [
    sync::programs::tiny,
    sync::programs::mixed,
    sync::programs::parallel,
    sync::programs::recursion,
    counts::nets,
    counts::floors,
    counts::laws,
    holders::owners,
    holders::mutexes,
    holders::sleepers,
    trees::generations,
    automata::finite,
    automata::pushdown,
    programs::three_levels,
    programs::spawn_recursion,
    programs::parallel,
    shapes::writes_on_the_way,
    shortcuts::private_arrays,
    shortcuts::spinners,
];

/// So many models of each generator.
fn models(count: u32) -> impl Iterator<Item = Case> {
    cases(|dice| dice.pick(&GENERATORS)(dice), count * GENERATORS.len() as u32)
}

fn work(amount: u64) -> Budget<'static> {
    Budget::unlimited().allowance(amount)
}

fn all_checks(case: &Case) -> BTreeSet<Check> {
    case.model.checks().map(|(check, _)| check).collect()
}

fn failures(case: &Case) -> BTreeSet<Check> {
    case.explore(Bounds { work: 30_000, ..Bounds::default() }).failures.into_keys().collect()
}

/// The first proofs of each method, made for all checks, and claiming them all.
fn proofs(case: &Case) -> Vec<Proof> {
    let mut proofs = Vec::from_iter(candidates(&case.model, 2, 50_000).into_iter().map(|it| it.0));
    proofs.iter_mut().for_each(|proof| proof.claim(&all_checks(case)));
    proofs
}

#[track_caller]
fn assert_none_fails(
    case: &Case,
    proof: &Proof,
    confirmed: &BTreeSet<Check>,
    failures: &BTreeSet<Check>,
) {
    if let Some(check) = confirmed.intersection(failures).next() {
        let json = Certificate::new(vec![proof.clone()]).to_json();
        panic!("{case}line {} fails, but is confirmed by {json}", case.line(check));
    }
}

#[test]
fn nearly_all_that_is_safe_is_certified_and_the_saved_text_confirms_it() {
    let (mut safe, mut certified) = (0, 0);
    for case in models(4) {
        let verdicts = Decider::Portfolio(Method::Auto).decide(&case).into_iter();
        let mut certification = Certification::default();
        let goals = verdicts.filter(|it| it.1 == Verdict::Safe).map(|it| it.0);
        certification.extend(&case.model, goals, &work(3_000_000));
        let saved =
            Certificate::from_json(certification.certificate().to_json().as_bytes()).unwrap();
        let confirmed =
            saved.proofs.iter().map(|it| confirm(&case.model, it, &Budget::unlimited()));
        let confirmed = BTreeSet::from_iter(confirmed.flat_map(Result::unwrap));
        for (check, result) in &certification.results {
            assert!(
                !matches!(result, Err(Uncertified::Rejected(_))),
                "{case}line {}: {result:?}",
                case.line(check)
            );
            assert_eq!(result.is_ok(), confirmed.contains(check), "{case}");
        }
        (safe, certified) = (safe + certification.results.len(), certified + confirmed.len());
    }
    println!("{certified} of {safe}");
    assert!(safe > 0 && 100 * certified >= 90 * safe, "{certified} of {safe}");
}

#[test]
fn each_method_writes_invariants_and_none_confirms_a_failing_check() {
    let (mut accepted, mut complaints) = (0, Vec::new());
    for case in models(4) {
        let failures = failures(&case);
        for (mut proof, promised) in candidates(&case.model, 3, 100_000) {
            proof.claim(&all_checks(&case));
            let complaint = match confirm(&case.model, &proof, &work(500_000)) {
                Ok(confirmed) => {
                    assert_none_fails(&case, &proof, &confirmed, &failures);
                    accepted += 1;
                    promised
                        .difference(&confirmed)
                        .next()
                        .map(|it| format!("line {} is not confirmed", case.line(it)))
                }
                Err(Rejection::Stopped(_)) => None,
                Err(rejection) => Some(rejection.to_string()),
            };
            let json = || Certificate::new(vec![proof]).to_json();
            complaint.iter().for_each(|it| println!("seed {}: {it}", case.seed));
            complaints.extend(complaint.map(|it| format!("{case}{it}: {}", json())));
        }
    }
    let shortest = complaints.iter().min_by_key(|it| it.len());
    assert!(
        shortest.is_none(),
        "{} proofs are refused, such as of {}",
        complaints.len(),
        shortest.unwrap()
    );
    println!("{accepted} accepted");
    assert!(accepted > 100, "{accepted}");
}

#[test]
fn a_proof_is_refused_once_the_model_is_changed_to_fail() {
    let mut refused = 0;
    for case in models(3) {
        let mut proofs = proofs(&case);
        proofs.retain_mut(|it| {
            confirm(&case.model, it, &work(200_000)).map(|safe| it.claim(&safe)).is_ok()
        });
        let dice = &mut Dice::new(case.seed);
        for text in (0..6).map(|_| changed_model(&case.text, dice)) {
            if dynpar_lang::compile(&text).model.is_none() {
                continue;
            }
            let changed = Case { seed: case.seed, ..Case::new(&text) };
            let failures = failures(&changed);
            for proof in
                proofs.iter().filter(|it| it.claims().any(|check| failures.contains(&check)))
            {
                let confirmed = confirm(&changed.model, proof, &work(400_000)).unwrap_or_default();
                assert_none_fails(&changed, proof, &confirmed, &failures);
                refused += 1;
            }
        }
    }
    println!("{refused} refused");
    assert!(refused >= 10, "only {refused} changes made a certified check fail");
}

#[test]
fn whatever_a_damaged_proof_still_confirms_is_safe() {
    let (mut accepted, mut refused) = (0, 0);
    for case in models(2) {
        let (failures, dice) = (failures(&case), &mut Dice::new(case.seed));
        for proof in proofs(&case).iter().filter(|_| !failures.is_empty()) {
            let whole = serde_json::to_value(proof).unwrap();
            for _ in 0..8 {
                let mut json = whole.clone();
                (0..dice.roll(1..=2)).for_each(|_| damage(&mut json, dice));
                let Ok(mut damaged) = serde_json::from_value::<Proof>(json) else { continue };
                damaged.claim(&all_checks(&case));
                match confirm(&case.model, &damaged, &work(50_000)) {
                    Ok(confirmed) => {
                        assert_none_fails(&case, &damaged, &confirmed, &failures);
                        accepted += 1;
                    }
                    Err(rejection) => {
                        refused += usize::from(matches!(rejection, Rejection::Unfit(_)))
                    }
                }
            }
        }
    }
    println!("{accepted} accepted, {refused} refused");
    assert!(accepted >= 20 && refused >= 20, "{accepted} accepted, {refused} refused");
}

/// A fuzzer of the reader, and of the checker behind it.
#[test]
fn any_text_is_read_or_refused_without_a_panic() {
    let (mut read, mut unread) = (0, 0);
    for case in models(1) {
        let (failures, dice) = (failures(&case), &mut Dice::new(case.seed));
        for proof in proofs(&case) {
            let whole = serde_json::to_value(Certificate::new(vec![proof])).unwrap();
            for _ in 0..if whole.to_string().len() < 20_000 { 16 } else { 0 } {
                let mut json = whole.clone();
                (0..dice.roll(1..=3)).for_each(|_| wreck(&mut json, dice));
                let mut bytes = json.to_string().into_bytes();
                let at = dice.roll(1..=bytes.len() as u32) as usize - 1;
                match dice.roll(0..=11) {
                    0 => bytes.truncate(at),
                    1 => bytes[at] = dice.roll(0..=255) as u8,
                    2 => drop(
                        bytes.splice(at..at, dice.pick(&["[", "{\"a\":", "9"]).repeat(999).bytes()),
                    ),
                    _ => {}
                }
                let Ok(certificate) = Certificate::from_json(&bytes) else {
                    unread += 1;
                    continue;
                };
                for proof in &certificate.proofs {
                    let confirmed = confirm(&case.model, proof, &work(30_000)).unwrap_or_default();
                    assert_none_fails(&case, proof, &confirmed, &failures);
                }
                read += 1;
            }
        }
    }
    println!("{read} read, {unread} refused");
    assert!(read >= 20 && unread >= 20, "{read} read, {unread} refused");
}
