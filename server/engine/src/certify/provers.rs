//! The methods that can write their proofs down.

use std::collections::{BTreeSet, VecDeque};

use dynpar_certificate::format::{Invariant, Proof};
use dynpar_counting::{Ladder, SliceProver};
use dynpar_model::{Answer, Automaton, Budget, Check, Model, Name, Stop, VariableKind};
use dynpar_runs::threads::Profile;
use dynpar_summaries::{
    Effort, Memo, Method, Options, Plan, Precision, Queries, ThreadModularFacts, as_proof,
};

use crate::methods::abstractions;
use crate::split::Split;

/// The work of a first turn.
const FIRST_WORK: u64 = 200_000;
/// The work that the likeliest method gets before the next has a turn.
const HEAD_START: u64 = 500_000;

pub(super) trait Prover {
    /// Does a limited amount of work. The open checks may be fewer than before, never more.
    fn take_turn(&mut self, open: &BTreeSet<Check>, budget: &Budget) -> Answer<Turn>;
}

pub(super) enum Turn {
    Again,
    Found(Box<Candidate>),
    Done,
}

pub(super) struct Candidate {
    pub(super) proof: Proof,
    /// Whether it must prove all that it claims. If not, it is an invariant that may be too weak.
    pub(super) is_certain: bool,
}

/// Each with the work that the others have before it begins.
pub(super) fn line_up<'m>(model: &'m Model) -> Vec<(u64, Box<dyn Prover + 'm>)> {
    let profile = Profile::of(model);
    let synchronises = profile.synchronises;
    // The checker always tells a thread that has ended from one that is stuck.
    let profile = Profile { synchronises: true, ..profile };
    let counting = Box::new(Ladder::new(model, profile.clone()));
    let exact = Box::new(Summaries::new(model, synchronises, false));
    let coarse = Box::new(Summaries::new(model, synchronises, true));
    if synchronises {
        let slices = Box::new(SliceProver::new(model, profile));
        vec![
            (0, counting),
            (HEAD_START, slices),
            (4 * HEAD_START, exact),
            (16 * HEAD_START, coarse),
        ]
    } else if model.routines.values().filter_map(|it| it.automaton.as_ref()).any(has_stores) {
        // If these have no bound, counting takes far longer than the checker to find that out.
        vec![(0, exact), (HEAD_START, coarse)]
    } else {
        vec![(0, exact), (HEAD_START, coarse), (4 * HEAD_START, counting)]
    }
}

fn has_stores(automaton: &Automaton) -> bool {
    !automaton.counters.is_empty() || !automaton.channels.is_empty()
}

fn found(proof: Option<Proof>, is_certain: bool) -> Turn {
    proof.map_or(Turn::Again, |proof| Turn::Found(Box::new(Candidate { proof, is_certain })))
}

impl Prover for Ladder<'_> {
    fn take_turn(&mut self, open: &BTreeSet<Check>, budget: &Budget) -> Answer<Turn> {
        Ok(found(self.prove(open, FIRST_WORK, budget)?, true))
    }
}

impl Prover for SliceProver<'_> {
    fn take_turn(&mut self, open: &BTreeSet<Check>, budget: &Budget) -> Answer<Turn> {
        Ok(if self.is_exhausted() { Turn::Done } else { found(self.advance(open, budget)?, false) })
    }
}

/// Builds summaries, and leaves the search of the root to the checker.
struct Summaries<'m> {
    model: &'m Model,
    synchronises: bool,
    /// Whether it tries the havoc abstractions, with the values that thread-modular analysis
    /// allows. If not, it tracks all that matters.
    is_coarse: bool,
    options: Option<Options>,
    /// The sets of variables to track, each with the work of its next attempt.
    untried: VecDeque<(BTreeSet<Name>, u64)>,
    planning_work: u64,
}

impl<'m> Summaries<'m> {
    fn new(model: &'m Model, synchronises: bool, is_coarse: bool) -> Self {
        let (options, untried, planning_work) = (None, VecDeque::new(), FIRST_WORK);
        Summaries { model, synchronises, is_coarse, options, untried, planning_work }
    }

    fn plan(&mut self, budget: &Budget) -> Answer<Options> {
        let effort = Effort { work: u64::MAX, ..Effort::default() };
        let mut options = Options { method: Method::General, effort, ..Options::default() };
        let program = &Split::new(self.model);
        let all = Plan::new(program, &options, budget)?.tracked();
        options.tracked = Some(all.clone());
        if !self.is_coarse {
            self.untried.push_back((all, FIRST_WORK));
            return Ok(options);
        }
        let plan = Plan::new(program, &options, budget)?;
        if let Some(facts) = ThreadModularFacts::take(&plan, Precision::ByVariable, budget)? {
            (options.values, options.starts) = (facts.values, facts.starts);
        }
        let sets = abstractions(&plan).into_iter().chain([BTreeSet::new()]);
        self.untried.extend(sets.map(|havoc| (&all - &havoc, FIRST_WORK / 4)));
        Ok(options)
    }

    fn build(&self, options: Options, budget: &Budget) -> Answer<Proof> {
        // The split model has variables of its own, for which the checker has no need.
        let is_plain = |name: &Name| {
            self.model.variables.get(name).is_some_and(|it| it.kind == VariableKind::Plain)
        };
        let tracked = options.tracked.iter().flatten().filter(|name| is_plain(name));
        let tracked = tracked.map(Name::to_string).collect();
        let memo = Memo::new(Split::new(self.model), options, budget.clone());
        let mut proof = Proof::new(tracked, Invariant::Summaries(as_proof(&memo)?));
        for (name, values) in memo.plan()?.narrowed().into_iter().filter(|it| is_plain(&it.0)) {
            proof.values.insert(name.to_string(), values.values().map(|it| (&it).into()).collect());
        }
        Ok(proof)
    }
}

impl Prover for Summaries<'_> {
    fn take_turn(&mut self, open: &BTreeSet<Check>, budget: &Budget) -> Answer<Turn> {
        let Some(options) = self.options.clone() else {
            self.options = budget.attempt(self.planning_work, |budget| self.plan(budget))?;
            self.planning_work = self.planning_work.saturating_mul(4);
            return Ok(Turn::Again);
        };
        let Some((tracked, work)) = self.untried.pop_front() else { return Ok(Turn::Done) };
        let ignored = self.model.checks().map(|it| it.0).filter(|it| !open.contains(it)).collect();
        let options = Options { tracked: Some(tracked.clone()), ignored, ..options };
        let mut proof = match budget.attempt(work, |budget| self.build(options, budget)) {
            // Another set may be small enough.
            Err(Stop::Limit(_)) if !self.untried.is_empty() => return Ok(Turn::Again),
            built => built?,
        };
        match &mut proof {
            Some(proof) => proof.claim(open),
            None => self.untried.push_back((tracked, work.saturating_mul(4))),
        }
        Ok(found(proof, !self.synchronises && !self.is_coarse))
    }
}
