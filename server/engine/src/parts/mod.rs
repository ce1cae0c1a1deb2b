//! Divides a model into parts that cannot affect each other's data, so that each is decided alone.
//! It is a cone-of-influence reduction.
//!
//! The root's *opening* is the straight line of `spawn`s, `fork`s and writes of constants that it
//! begins with. Each of those steps, the rest of the root, and each invariant is a *unit*, together
//! with all the routines that it can lead to. Two units are in one part if they share a routine that
//! has a check, or a global or one of the root's locals that some unit writes. A part is a model
//! whose root takes only that part's steps.
//!
//! Soundness: a run of the whole, less the steps of the other parts, is a run of the part, since
//! nothing that the part reads is written elsewhere. A standstill of the whole is one of the part,
//! too. So what is safe in its part is safe. The one tie between parts is a `join` in the rest of
//! the root, which may wait for a child of any. That only takes runs away, but it adds standstills,
//! so a model stays whole if the part with such a `join` has a deadlock check.
//!
//! Completeness: a run of the part is one of the whole in which the other `spawn`s start no child
//! and the other forked threads never move, since no step of the opening can wait or fail. For that,
//! a part that has checks and a `join` of the root also has every `fork`. But a standstill of the
//! part is none of the whole until the others have come to rest. If the replay on the whole does not
//! confirm it, [`decide_in_context`] decides the check.

mod divider;
mod lift;
mod opening;
mod rounds;
mod ties;
mod units;

use std::sync::Arc;

use dynpar_model::{Answer, Budget, Check, Model, Name, ROOT, Routine, Stop, invariant_name};
use dynpar_runs::shrink;
use dynpar_summaries::Options;

use crate::memo::Memo;
use crate::{Finding, Queries, Verdict, compute};
pub use divider::Divider;
pub use lift::Lifted;
use opening::Opening;
pub use rounds::{FIRST_WORK, in_rounds};
use ties::Ties;
use units::Group;

/// A model of its own, and how it lies in the whole.
#[derive(Clone, Debug)]
pub struct Part {
    /// The first process that its root spawns, or else the name of the root or of its invariant.
    pub name: Name,
    /// It stays equal through edits to other parts, and to their steps in the root's opening.
    pub model: Arc<Model>,
    /// `None` if the part is the whole model.
    embedding: Option<Embedding>,
}

#[derive(Clone, Debug)]
struct Embedding {
    opening: Arc<Opening>,
    /// The positions in the opening of its root's first steps, in rising order.
    steps: Vec<usize>,
    /// Whether its root is the real one, with the other steps of the opening made idle.
    runs_past_opening: bool,
    /// What the whole calls its invariants, which it numbers anew.
    invariants: Vec<Name>,
}

/// The parts that have checks. A check that is in none of them is in no run, and so is safe.
pub fn divide(model: &Arc<Model>) -> Vec<Arc<Part>> {
    Divider::default().divide(model)
}

/// Decides a deadlock check in its part together with all that must come to rest for a standstill:
/// the rest of the root, and every forked thread. A witness is a shrunk run of the whole.
pub fn decide_in_context(model: &Arc<Model>, check: &Check, budget: &Budget) -> Answer<Verdict> {
    decide_one(model, Divider::default().divide_around(model, Some(check)), check, budget)
}

/// Searches for one check alone, which is no invariant, in the part that has it.
pub(crate) fn decide_one(
    whole: &Model,
    parts: Vec<Arc<Part>>,
    check: &Check,
    budget: &Budget,
) -> Answer<Verdict> {
    let has_it = |part: &Arc<Part>| part.model.checks().any(|(own, _)| own == *check);
    let Some(part) = parts.into_iter().find(has_it) else { return Ok(Verdict::Safe) };
    let others = part.model.checks().map(|(own, _)| own).filter(|own| own != check);
    let options = Options { ignored: others.collect(), ..Options::default() };
    let memo = Memo::new(&part.model, options, budget.clone());
    let witness = match memo.finding(check)? {
        Finding::Safe => return Ok(Verdict::Safe),
        Finding::Unknown(stop) => return Ok(Verdict::Unknown(stop)),
        Finding::Reachable(trail) => compute::witness(&memo, check, &trail)?,
    };
    let Some(witness) = witness.map(|witness| shrink(&*part.model, witness, budget)) else {
        return Ok(Verdict::Reachable(None));
    };
    match part.lift(whole, check, Some(&witness), &Budget::unlimited())? {
        Lifted::Fails(witness) => Ok(Verdict::Reachable(witness)),
        Lifted::Unconfirmed => Err(Stop::Internal("a standstill does not replay".to_owned())),
    }
}

impl Part {
    pub fn whole(model: &Arc<Model>) -> Self {
        Part { name: ROOT.into(), model: model.clone(), embedding: None }
    }

    fn new(ties: &Ties, opening: &Arc<Opening>, group: &Group) -> Self {
        let (steps, runs_past_opening) = (group.steps.to_vec(), group.runs_past_opening);
        let routine = |id: &u32| Some(&ties.routine(*id)?.routine);
        let invariants = Vec::from_iter(group.invariants.iter().filter_map(routine));
        let root = if runs_past_opening { opening.with_rest(&steps) } else { opening.only(&steps) };
        let spawned = steps.iter().find_map(|&step| opening.edge(step).action.children());
        let name = spawned.map(|it| it.process).or(invariants.first().map(|it| &it.name));
        let name = name.filter(|_| !runs_past_opening).unwrap_or(&root.name).clone();
        let renamed = invariants.iter().enumerate().map(|(number, invariant)| {
            Arc::new(Routine { name: invariant_name(number), ..Routine::clone(invariant) })
        });
        let routines = group
            .routines
            .iter()
            .filter_map(routine)
            .cloned()
            .chain([Arc::new(root)])
            .chain(renamed);
        let variables =
            group.variables.iter().filter_map(|&id| ties.model.variables.get(ties.name(id)));
        let model = Arc::new(Model {
            routines: routines.map(|it| (it.name.clone(), it)).collect(),
            variables: variables.map(|it| (it.name.clone(), it.clone())).collect(),
        });
        let invariants = invariants.iter().map(|it| it.name.clone()).collect();
        let embedding =
            Embedding { opening: opening.clone(), steps, runs_past_opening, invariants };
        Part { name, model, embedding: Some(embedding) }
    }

    pub fn is_whole(&self) -> bool {
        self.embedding.is_none()
    }

    /// Whether two parts with equal models, under equal roots, have the same witnesses of a check.
    pub fn is_placed_like(&self, other: &Part, check: &Check) -> bool {
        let [own, others] = [self, other]
            .map(|it| it.embedding.as_ref().map(|it| (&it.steps, it.runs_past_opening)));
        own == others && self.check_in_whole(check) == other.check_in_whole(check)
    }

    /// What the whole model calls one of the part's checks.
    pub fn check_in_whole(&self, check: &Check) -> Check {
        let mut invariants =
            self.embedding.iter().flat_map(|embedding| &embedding.invariants).enumerate();
        let renamed = invariants.find(|(number, _)| invariant_name(*number) == check.routine);
        Check { routine: renamed.map_or(&check.routine, |it| it.1).clone(), ordinal: check.ordinal }
    }
}
