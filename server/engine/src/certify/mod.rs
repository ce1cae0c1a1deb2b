//! Has the independent checker confirm the checks that are safe.
//!
//! Most methods leave no proof behind. So the `provers`, which do, search again for these checks
//! alone, and take turns on counted work. A check is certified only on the checker's word.

mod provers;

use std::collections::{BTreeMap, BTreeSet};

pub use dynpar_certificate::format::{self, Certificate};
pub use dynpar_certificate::{Rejection, confirm};
use dynpar_model::{Answer, Budget, Check, Model, Stop};

use self::provers::{Candidate, Prover, Turn, line_up};

/// The checker's work at its first attempt at a proof. Each later one gets `GROWTH` times as much.
const FIRST_WORK: u64 = 4_000_000;
const GROWTH: u64 = 4;

/// Why a check that was found safe has no certificate.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Uncertified {
    /// No proof was found, or the checker came to no end.
    Stopped(Stop),
    /// The checker refuses what an engine gave as a proof, which is a bug in dynpar.
    Rejected(String),
}

#[derive(Clone, Debug, Default)]
pub struct Certification {
    /// Each has been confirmed for all the checks that it claims.
    proofs: Vec<format::Proof>,
    pub results: BTreeMap<Check, Result<(), Uncertified>>,
}

/// Of all jobs, the one that has spent least has the next turn.
struct Job<'m> {
    spent: u64,
    task: Task<'m>,
}

enum Task<'m> {
    Prove(Box<dyn Prover + 'm>),
    /// With the work of the next attempt.
    Confirm(Box<Candidate>, u64),
}

impl Certification {
    pub fn certificate(&self) -> Certificate {
        Certificate::new(self.proofs.clone())
    }

    /// Gives a result to each of these checks that has none yet. They must have been found safe.
    pub fn extend(
        &mut self,
        model: &Model,
        safe: impl IntoIterator<Item = Check>,
        budget: &Budget,
    ) {
        let mut open =
            BTreeSet::from_iter(safe.into_iter().filter(|it| !self.results.contains_key(it)));
        if let Err(stop) = self.search(model, &mut open, budget) {
            let missing = open.into_iter().map(|it| (it, Err(Uncertified::Stopped(stop.clone()))));
            self.results.extend(missing);
        }
    }

    fn search(&mut self, model: &Model, open: &mut BTreeSet<Check>, budget: &Budget) -> Answer<()> {
        let job = |(spent, prover)| Job { spent, task: Task::Prove(prover) };
        let (mut jobs, mut limit) = (Vec::from_iter(line_up(model).into_iter().map(job)), None);
        while !open.is_empty() {
            let Some(at) = (0..jobs.len()).min_by_key(|&at| jobs[at].spent) else {
                return Err(limit.unwrap_or_else(no_proof));
            };
            let (begun, spent) = (budget.spent(), jobs[at].spent);
            budget.spend(1)?;
            let turn = match &mut jobs[at].task {
                Task::Prove(prover) => prover.take_turn(open, budget),
                Task::Confirm(candidate, work) => {
                    self.confirm(model, candidate, work, open, budget)
                }
            };
            jobs[at].spent += budget.spent() - begun;
            match turn {
                Ok(Turn::Again) => {}
                Ok(Turn::Found(it)) => {
                    jobs.insert(0, Job { spent, task: Task::Confirm(it, FIRST_WORK) })
                }
                Ok(Turn::Done) => drop(jobs.remove(at)),
                // Another method may represent what this one cannot.
                Err(stop @ (Stop::Limit(_) | Stop::Beyond { .. })) => {
                    limit.get_or_insert(stop);
                    jobs.remove(at);
                }
                Err(stop) => return Err(stop),
            }
        }
        Ok(())
    }

    fn confirm(
        &mut self,
        model: &Model,
        Candidate { proof, is_certain }: &mut Candidate,
        work: &mut u64,
        open: &mut BTreeSet<Check>,
        budget: &Budget,
    ) -> Answer<Turn> {
        let claimed = BTreeSet::from_iter(proof.claims().filter(|check| open.contains(check)));
        if claimed.is_empty() {
            return Ok(Turn::Done);
        }
        proof.claim(&claimed);
        let judged = budget.attempt(*work, |budget| match confirm(model, proof, budget) {
            Err(Rejection::Stopped(stop)) => Err(stop),
            judged => Ok(judged),
        })?;
        let (confirmed, complaint) = match judged {
            None => {
                *work = work.saturating_mul(GROWTH);
                return Ok(Turn::Again);
            }
            Some(Ok(confirmed)) => {
                (confirmed, is_certain.then(|| "it lets this check fail".to_owned()))
            }
            Some(Err(rejection)) => (BTreeSet::new(), Some(rejection.to_string())),
        };
        for check in claimed {
            let result = match &complaint {
                _ if confirmed.contains(&check) => Ok(()),
                Some(why) => Err(Uncertified::Rejected(why.clone())),
                None => continue,
            };
            open.remove(&check);
            self.results.insert(check, result);
        }
        proof.claim(&confirmed);
        self.proofs.extend((!confirmed.is_empty()).then(|| proof.clone()));
        Ok(Turn::Done)
    }
}

/// For tests: the first proofs that each method makes for all checks, safe or not, in about so much
/// work. Each comes with the checks that its method takes it to prove.
#[doc(hidden)]
pub fn candidates(model: &Model, most: usize, work: u64) -> Vec<(format::Proof, BTreeSet<Check>)> {
    let (checks, mut all) = (model.checks().map(|(check, _)| check).collect(), Vec::new());
    for (_, mut prover) in line_up(model) {
        let (budget, end) = (Budget::unlimited().allowance(work), all.len() + most);
        while all.len() < end && budget.spend(1).is_ok() {
            match prover.take_turn(&checks, &budget) {
                Ok(Turn::Again) => {}
                Ok(Turn::Found(it)) => {
                    let is_counted = matches!(it.proof.invariant, format::Invariant::Counting(_));
                    let promised =
                        it.proof.claims().filter(|_| it.is_certain && is_counted).collect();
                    all.push((it.proof, promised));
                }
                Ok(Turn::Done) | Err(_) => break,
            }
        }
    }
    all
}

fn no_proof() -> Stop {
    Stop::Limit("no method that writes certificates can prove it".to_owned())
}
