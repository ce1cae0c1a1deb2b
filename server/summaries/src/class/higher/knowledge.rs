//! What has been proved of each procedure so far, and what follows from it for a term.

use std::collections::BTreeMap;

use dynpar_model::{Answer, Budget, Slot, Stop};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::claims::{Argument, ArgumentsId, Behaviour, Claim, Claims, Context, NOTHING, Outcome};
use super::flow::{Application, Flow, Passed, Source, Target};
use super::proof::{Proof, Step};
use super::terms::{Head, Part, RoutineId, TermId, Terms};
use crate::control::Machine;

/// A procedure's call, with its values but none of its closures.
pub(super) type CallKey = (RoutineId, ArgumentsId, Context);

pub(super) struct Knowledge {
    pub(super) terms: Terms,
    pub(super) claims: Claims,
    pub(super) flow: Flow,
    pub(super) proofs: FxHashMap<(RoutineId, Claim), Proof>,
    /// The claims about each call, grouped by what they need of its arguments.
    proved: FxHashMap<CallKey, IndexMap<ArgumentsId, Vec<Claim>, FxBuildHasher>>,
    /// What each procedure does as a value. It lags behind `proved`, since each change to it makes
    /// new closures, and many changes at once make fewer.
    published: Vec<Behaviour>,
    unpublished: BTreeMap<RoutineId, Vec<Claim>>,
    /// Caches [`Self::evaluate`] until the next [`Self::publish`].
    evaluated: FxHashMap<(TermId, ArgumentsId), (Application, ArgumentsId)>,
}

impl Knowledge {
    pub(super) fn new(machine: &Machine) -> Knowledge {
        Knowledge {
            terms: Terms::new(machine),
            claims: Claims::default(),
            flow: Flow::default(),
            proofs: FxHashMap::default(),
            proved: FxHashMap::default(),
            published: vec![NOTHING; machine.process().routines.len()],
            unpublished: BTreeMap::new(),
            evaluated: FxHashMap::default(),
        }
    }

    /// Lets closures catch up with what has been proved, and gives the procedures that do more now.
    pub(super) fn publish(&mut self, budget: &Budget) -> Answer<Vec<RoutineId>> {
        self.evaluated = FxHashMap::default();
        let mut grown = Vec::new();
        for (routine, mut claims) in std::mem::take(&mut self.unpublished) {
            claims.extend(self.claims.of(self.published[routine as usize]));
            budget.spend(claims.len())?;
            self.published[routine as usize] = self.claims.behaviour(claims);
            grown.push(routine);
        }
        Ok(grown)
    }

    pub(super) fn forget_flow(&mut self) {
        (self.flow, self.evaluated) = Default::default();
    }

    /// The head and the arguments of a term, in a call with the arguments `within`.
    pub(super) fn evaluate(
        &mut self,
        term: TermId,
        within: ArgumentsId,
        budget: &Budget,
    ) -> Answer<(Application, ArgumentsId)> {
        if let Some(&known) = self.evaluated.get(&(term, within)) {
            return Ok(known);
        }
        let written = self.terms.terms[term].clone();
        budget.spend(2 + written.parts.len())?;
        let target = match written.head {
            Head::Named(routine) => Target::Named(routine),
            Head::Parameter(routine, slot) => {
                let (parameter, bound) =
                    (self.terms.parameter(routine, slot), self.bound(slot, within));
                Target::Closure(self.flow.source(parameter, bound))
            }
        };
        let passed = written.parts.iter().map(|part| match *part {
            Part::Value(value) => Ok(Passed::Value(value)),
            Part::Term(inner) => self.close(inner, within, budget).map(Passed::Closure),
        });
        let passed = passed.collect::<Answer<_>>()?;
        let list = self.flow.list(passed);
        let found = ((target, list), self.claims.arguments.id(self.flow.arguments(list)));
        self.evaluated.insert((term, within), found);
        Ok(found)
    }

    fn bound(&self, slot: Slot, within: ArgumentsId) -> Behaviour {
        match self.claims.arguments[within].get(slot as usize) {
            Some(Argument::Procedure(behaviour)) => *behaviour,
            _ => NOTHING,
        }
    }

    fn close(&mut self, term: TermId, within: ArgumentsId, budget: &Budget) -> Answer<Source> {
        let written = &self.terms.terms[term];
        if let (Head::Parameter(_, slot), []) = (written.head, &*written.parts) {
            return Ok(self.flow.source(term, self.bound(slot, within)));
        }
        let (origin, arguments) = self.evaluate(term, within, budget)?;
        let head = self.behaviour(origin.0);
        let source = self.flow.source(term, self.claims.apply(head, arguments, budget)?);
        self.flow.add_origin(source, origin, budget)?;
        Ok(source)
    }

    pub(super) fn call_key(
        &mut self,
        routine: RoutineId,
        arguments: ArgumentsId,
        context: Context,
    ) -> CallKey {
        (routine, self.claims.values_of(arguments), context)
    }

    fn behaviour(&self, target: Target) -> Behaviour {
        match target {
            Target::Named(routine) => self.published[routine as usize],
            Target::Closure(source) => self.flow.behaviour(source),
        }
    }

    /// What is known to come of a call: the claims on its head, each with its outcome.
    pub(super) fn outcomes(
        &mut self,
        target: Target,
        arguments: ArgumentsId,
        context: Context,
        budget: &Budget,
    ) -> Answer<Vec<(Claim, Outcome)>> {
        let mut met = Vec::new();
        if let Target::Named(routine) = target {
            let call_key = self.call_key(routine, arguments, context);
            for (&needs, claims) in self.proved.get(&call_key).into_iter().flatten() {
                budget.spend(1)?;
                if self.claims.all_meet(arguments, needs) {
                    met.extend(claims);
                }
            }
        } else {
            let claims = self.claims.about(self.behaviour(target), context);
            budget.spend(claims.len())?;
            let arguments = &self.claims.arguments[arguments];
            met.extend(claims.iter().filter(|it| self.claims.given(**it, arguments).is_some()));
        }
        budget.spend(1 + met.len())?;
        Ok(met.into_iter().map(|claim| (claim, self.claims.outcome(claim))).collect())
    }

    /// Finds the reasons for the calls on a path, and the claims on parameters that they rest on.
    pub(super) fn prove(
        &mut self,
        path: Vec<Step>,
        within: ArgumentsId,
        budget: &Budget,
    ) -> Answer<(Proof, Vec<Vec<Claim>>)> {
        let mut used = vec![Vec::new(); self.claims.arguments[within].len()];
        let mut pending: Vec<(TermId, Claim)> = path.iter().filter_map(Step::call).collect();
        let mut reasons = FxHashMap::default();
        while let Some((term, claim)) = pending.pop() {
            if reasons.contains_key(&(term, claim)) {
                continue;
            }
            let reason = self.reason(term, claim, within, budget)?;
            reasons.insert((term, claim), reason);
            let written = &self.terms.terms[term];
            if let Head::Parameter(_, slot) = written.head {
                used[slot as usize].push(reason);
            }
            for pair in written.parts.iter().zip(self.claims.needs(reason)) {
                if let (&Part::Term(inner), Argument::Procedure(needs)) = pair {
                    pending.extend(self.claims.of(needs).iter().map(|need| (inner, *need)));
                }
            }
        }
        Ok((Proof { path, reasons }, used))
    }

    /// The claim on a term's head from which the claim on the term follows.
    fn reason(
        &mut self,
        term: TermId,
        claim: Claim,
        within: ArgumentsId,
        budget: &Budget,
    ) -> Answer<Claim> {
        if self.terms.terms[term].parts.is_empty() {
            return budget.spend(1).map(|()| claim);
        }
        let ((target, _), arguments) = self.evaluate(term, within, budget)?;
        let candidates = if self.claims.needs(claim).next().is_none() {
            let known = self.outcomes(target, arguments, claim.context, budget)?;
            known.into_iter().map(|(reason, _)| reason).collect()
        } else {
            self.claims.about(self.behaviour(target), claim.context).to_vec()
        };
        budget.spend(2 + candidates.len() / 2)?;
        let arguments = &self.claims.arguments[arguments];
        let reason =
            candidates.into_iter().find(|it| self.claims.given(*it, arguments) == Some(claim));
        reason.ok_or_else(|| Stop::Internal("a claim without a reason".into()))
    }

    /// Records the outcome of a path through a call. The claim needs only what the path used of the
    /// arguments, so that it also holds for other calls.
    pub(super) fn learn(
        &mut self,
        (routine, within, context): (RoutineId, ArgumentsId, Context),
        path: Vec<Step>,
        outcome: Outcome,
        budget: &Budget,
    ) -> Answer<()> {
        let (proof, used) = self.prove(path, within, budget)?;
        let mut needs = self.claims.arguments[within].clone();
        for (need, used) in needs.iter_mut().zip(used) {
            if let Argument::Procedure(behaviour) = need {
                *behaviour = self.claims.behaviour(used);
            }
        }
        let claim = self.claims.claim(&needs, context, outcome);
        self.proofs.entry((routine, claim)).or_insert(proof);
        let (call_key, needs) =
            (self.call_key(routine, within, context), self.claims.arguments.id(needs));
        self.proved.entry(call_key).or_default().entry(needs).or_default().push(claim);
        if self.terms.is_passed[routine as usize] {
            self.unpublished.entry(routine).or_default().push(claim);
        }
        Ok(())
    }
}
