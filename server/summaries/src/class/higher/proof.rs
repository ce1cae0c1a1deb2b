//! Why a claim holds, and the run that it stands for.

use dynpar_model::{Answer, Budget, Stop};
use dynpar_semantics::schedule::MAX_STEPS;
use rustc_hash::FxHashMap;

use super::claims::Claim;
use super::knowledge::Knowledge;
use super::terms::{Head, Part, TermId};
use crate::class::{MAX_RUN_STEPS, RunStep};

/// A path through one call. It rests only on claims that were proved before it.
pub(super) struct Proof {
    pub(super) path: Vec<Step>,
    /// For each claim that the path needs of a term, the claim on the term's head that gives it.
    pub(super) reasons: FxHashMap<(TermId, Claim), Claim>,
}

#[derive(Clone, Copy)]
pub(super) enum Step {
    RunStep(RunStep),
    /// All that happens in a callee.
    Call(TermId, Claim),
}

impl Step {
    pub(super) fn call(&self) -> Option<(TermId, Claim)> {
        match *self {
            Step::Call(term, claim) => Some((term, claim)),
            Step::RunStep(_) => None,
        }
    }
}

/// A real closure: a term, and the call that made it.
type Made = (TermId, u32);

struct Call<'k> {
    proof: &'k Proof,
    /// Where its arguments begin in the list of all.
    first: usize,
}

struct Unfolding<'k> {
    knowledge: &'k Knowledge,
    calls: Vec<Call<'k>>,
    /// `None` for a value.
    arguments: Vec<Option<Made>>,
}

/// Visits the steps of a proof's run and counts them. `None` if there are too many, or more
/// calls than a witness has steps.
pub(super) fn unfold(
    knowledge: &Knowledge,
    proof: &Proof,
    budget: &Budget,
    mut visit: impl FnMut(&RunStep),
) -> Answer<Option<u64>> {
    let calls = vec![Call { proof, first: 0 }];
    let mut unfolding = Unfolding { knowledge, calls, arguments: Vec::new() };
    let (mut stack, mut length) = (vec![(0, proof.path.iter())], 0);
    while let Some((caller, path)) = stack.last_mut() {
        if length > MAX_RUN_STEPS || unfolding.calls.len() > MAX_STEPS {
            return Ok(None);
        }
        match path.next() {
            None => _ = stack.pop(),
            Some(Step::RunStep(run_step)) => {
                visit(run_step);
                length += 1;
            }
            Some(&Step::Call(term, claim)) => {
                budget.spend(1)?;
                let callee = unfolding.enter((term, *caller), claim);
                let callee = callee.ok_or_else(|| Stop::Internal("a gap in a proof".into()))?;
                let entered = (unfolding.calls.len() as u32, callee.proof.path.iter());
                unfolding.calls.push(callee);
                stack.push(entered);
            }
        }
    }
    Ok(Some(length))
}

impl<'k> Unfolding<'k> {
    /// Follows the heads of closures to a procedure, and gathers their arguments, last first.
    fn enter(&mut self, (mut term, mut maker): Made, mut claim: Claim) -> Option<Call<'k>> {
        let first = self.arguments.len();
        loop {
            claim = *self.calls[maker as usize].proof.reasons.get(&(term, claim))?;
            let written = &self.knowledge.terms.terms[term];
            for part in written.parts.iter().rev() {
                self.arguments.push(self.close(*part, maker));
            }
            match written.head {
                Head::Parameter(_, slot) => (term, maker) = self.argument(maker, slot)?,
                Head::Named(routine) => {
                    self.arguments[first..].reverse();
                    return Some(Call {
                        proof: self.knowledge.proofs.get(&(routine, claim))?,
                        first,
                    });
                }
            }
        }
    }

    fn close(&self, part: Part, maker: u32) -> Option<Made> {
        let Part::Term(term) = part else { return None };
        let written = &self.knowledge.terms.terms[term];
        match (written.head, &*written.parts) {
            (Head::Parameter(_, slot), []) => self.argument(maker, slot),
            _ => Some((term, maker)),
        }
    }

    fn argument(&self, call: u32, slot: u32) -> Option<Made> {
        *self.arguments.get(self.calls[call as usize].first + slot as usize)?
    }
}
