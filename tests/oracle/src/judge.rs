//! The engine's verdicts and witnesses, held against brute force.

use std::collections::BTreeMap;

use dynpar_engine::concrete::{Bounds, Exploration, Witness, replay, shrink};
use dynpar_engine::model::Check;
use dynpar_engine::trial::{Shortcut, decide_by};
use dynpar_engine::{Budget, Method, Stop, Verdict, decide};

use crate::{Case, naive};

/// The engine's work on one model. Past it, a check counts as undecided and not as wrong.
const ENGINE_WORK: u64 = 3_000_000;

/// The naive search's states for each number of threads.
const NAIVE_STATES: usize = 1_000;

/// What the cases came to, so that a test can also require that they were worth running.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    pub safe: usize,
    pub reachable: usize,
    pub undecided: usize,
    /// Undecided checks that fail in brute force.
    pub missed: usize,
    /// Reachable checks that brute force found too.
    pub confirmed: usize,
    /// Those of them whose shrunk witness has more threads than it must.
    pub not_fewest: usize,
    /// The most threads that a confirmed check needs.
    pub most_threads: usize,
}

impl Tally {
    /// Requires that at least these shares of all checks, in percent, were proved safe and were
    /// found to fail.
    #[track_caller]
    pub fn assert_decided(&self, safe: usize, reachable: usize) {
        let all = self.safe + self.reachable + self.undecided;
        let is_fair = 100 * self.safe >= safe * all && 100 * self.reachable >= reachable * all;
        assert!(all > 0 && is_fair, "too few checks are decided each way: {self:?}");
    }
}

/// Panics, showing the shortest such model, if the engine and brute force disagree on any case.
pub fn hold_to_brute_force(
    cases: impl Iterator<Item = Case>,
    method: Method,
    bounds: Bounds,
) -> Tally {
    let [tally] = hold_each_to_brute_force(cases, [Decider::Portfolio(method)], bounds);
    tally
}

/// Who gives the verdicts.
#[derive(Clone, Copy, Debug)]
pub enum Decider {
    Portfolio(Method),
    /// One method alone. In the portfolio, a quicker one would often hide its mistakes.
    Alone(Shortcut),
}

impl Decider {
    pub fn decide(self, case: &Case) -> BTreeMap<Check, Verdict> {
        match self {
            Decider::Portfolio(method) => {
                decide(&case.model, method, &Budget::unlimited().allowance(ENGINE_WORK))
            }
            Decider::Alone(shortcut) => decide_by(&case.model, shortcut, &Budget::unlimited())
                .unwrap_or_else(|stop| panic!("{case}{shortcut:?}: {stop}")),
        }
    }
}

/// As [`hold_to_brute_force`], for several deciders that share one brute-force search of each case.
pub fn hold_each_to_brute_force<const N: usize>(
    cases: impl Iterator<Item = Case>,
    deciders: [Decider; N],
    bounds: Bounds,
) -> [Tally; N] {
    let (mut tallies, mut complaints) = ([Tally::default(); N], Vec::new());
    for case in cases {
        let found = case.explore(bounds);
        for (decider, tally) in deciders.iter().zip(&mut tallies) {
            for (check, verdict) in decider.decide(&case) {
                if let Err(complaint) = judge_check(&case, &check, verdict, &found, tally) {
                    let line = case.line(&check);
                    complaints.push(format!("{case}line {line}, by {decider:?}: {complaint}"));
                }
            }
        }
    }
    require_none(&complaints);
    println!("{tallies:?}");
    tallies
}

fn require_none(complaints: &[String]) {
    if let Some(shortest) = complaints.iter().min_by_key(|complaint| complaint.len()) {
        panic!("{} verdicts disagree; the shortest model has {shortest}", complaints.len());
    }
}

/// Panics unless brute force and the naive search fail the same checks with the same fewest threads,
/// as far as each has covered the runs.
pub fn hold_to_naive_search(cases: impl Iterator<Item = Case>) {
    let (mut complaints, mut agreed, mut covered) = (Vec::new(), [0; 5], [0; 5]);
    for case in cases {
        let (found, naive) =
            (case.explore(Bounds::default()), naive::explore(&case.model, 4, NAIVE_STATES));
        covered[naive.covered_threads] += 1;
        for (check, _) in case.model.checks() {
            let fewest = found.failures.get(&check).map(|witness| witness.threads.len());
            let truth = naive.failures.get(&check).copied();
            let misses = |own: Option<usize>, covered, other: Option<usize>| {
                other.is_some_and(|other| other <= covered && own.is_none_or(|own| other < own))
            };
            if misses(fewest, found.covered_threads, truth)
                || misses(truth, naive.covered_threads, fewest)
            {
                let line = case.line(&check);
                complaints
                    .push(format!("{case}line {line}: {fewest:?} threads, but naively {truth:?}"));
            }
            agreed[truth.filter(|_| truth == fewest).unwrap_or(0)] += 1;
        }
    }
    require_none(&complaints);
    println!("by threads: agreed failures {:?}, models covered {covered:?}", &agreed[1..]);
    let failures: usize = agreed[2..].iter().sum();
    assert!(10 * failures >= agreed[0], "too few failures need several threads: {agreed:?}");
}

fn judge_check(
    case: &Case,
    check: &Check,
    verdict: Verdict,
    found: &Exploration,
    tally: &mut Tally,
) -> Result<(), String> {
    let fewest = found.failures.get(check).map(|witness| witness.threads.len());
    match (verdict, fewest) {
        (Verdict::Safe, None) => tally.safe += 1,
        (Verdict::Safe, Some(threads)) => {
            return Err(format!("called safe, but fails with {threads} threads"));
        }
        (Verdict::Unknown(Stop::Work), _) => {
            tally.undecided += 1;
            tally.missed += usize::from(fewest.is_some());
        }
        (Verdict::Unknown(stop), _) => return Err(stop.to_string()),
        (Verdict::Reachable(_), None) if found.is_exact() => {
            return Err("called reachable, but is safe".to_owned());
        }
        (Verdict::Reachable(None), _) => tally.reachable += 1,
        (Verdict::Reachable(Some(witness)), _) => {
            let threads = shrunk_threads(case, check, witness)?;
            if threads <= found.covered_threads && fewest.is_none_or(|fewest| threads < fewest) {
                return Err(format!("fails with {threads} threads, which brute force missed"));
            }
            tally.reachable += 1;
            tally.confirmed += usize::from(fewest.is_some());
            tally.not_fewest += usize::from(fewest.is_some_and(|fewest| fewest < threads));
            tally.most_threads = tally.most_threads.max(fewest.unwrap_or(0));
        }
    }
    Ok(())
}

/// The threads of the shrunk witness, once it and the engine's own have been replayed.
fn shrunk_threads(case: &Case, check: &Check, witness: Witness) -> Result<usize, String> {
    let budget = Budget::unlimited();
    let shrunk = shrink(&*case.model, witness.clone(), &budget);
    for (name, witness) in [("engine's", &witness), ("shrunk", &shrunk)] {
        let replayed = replay(&*case.model, &witness.schedule, &budget);
        if witness.schedule.check != *check || replayed.as_ref() != Ok(witness) {
            return Err(format!("the {name} witness does not replay: {:?}", replayed.err()));
        }
    }
    match shrunk.threads.len() {
        more if more > witness.threads.len() => Err("shrinking added threads".to_owned()),
        threads => Ok(threads),
    }
}
