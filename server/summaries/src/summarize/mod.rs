//! Builds a process's summary, the recipes of its effects, level by level. A level is the paper's
//! bound on how many generations of a cycle of spawns may move. It must not know the root, or which
//! checks fail.

mod build;
mod calls;
mod climb;
mod learn;
mod open;

use std::sync::Arc;

use dynpar_model::{Answer, Budget, Name, Start};

pub(crate) use climb::climb;

use crate::Queries;
use crate::control::{ByName, Closures, Machine};
use crate::crowd::{Owner, StateSpace};
use crate::plan::{ClassName, Process, SpawnKind};
use crate::recipes::{Form, Recipes, Summary, is_within};

/// Few cycles need this many levels.
const TALL: u32 = 16;

/// Brings every summary up to date, children first.
pub fn summarize_all(queries: &dyn Queries) -> Answer<()> {
    queries
        .order()?
        .iter()
        .try_for_each(|name| queries.summary(name, queries.stable_level(name)?).map(drop))
}

/// The summary of a process at one level, or a lazy one if building it would cost too much.
pub fn summary(queries: &dyn Queries, name: &Name, level: u32) -> Answer<Summary> {
    let process = queries.process(Some(name))?;
    let previous = level.checked_sub(1).map(|lower| queries.summary(name, lower)).transpose()?;
    let starts = process.starts.as_ref().filter(|_| !process.is_lazy);
    let (Some(starts), true) = (starts, stands_on_built(queries, &process, level)?) else {
        return Ok(Summary(Form::Lazy));
    };
    let previous = previous.as_deref().and_then(Summary::recipes);
    let owner = Owner { process: process.clone(), level };
    let built = queries
        .budget()
        .attempt(allowance(&process), |budget| grow(queries, &owner, starts, previous, budget))?;
    Ok(Summary(built.map_or(Form::Lazy, Form::Built)))
}

/// Whether every summary that this one rests on is built. Asking for them here also keeps their
/// work from being charged to this one's allowance.
fn stands_on_built(queries: &dyn Queries, process: &Process, level: u32) -> Answer<bool> {
    let mut built = true;
    for (child, _) in process.children.iter().filter(|(_, tie)| **tie == SpawnKind::Below) {
        built &= queries.summary(child, queries.stable_level(child)?)?.recipes().is_some();
    }
    for member in process.cycle.iter().filter(|_| level > 0) {
        built &= queries.summary(member, level - 1)?.recipes().is_some();
    }
    Ok(built)
}

/// A process that cannot be run lazily without loss is worth more work.
fn allowance(process: &Process) -> u64 {
    if process.effort.work == 0 && !process.cycle.is_empty() {
        return 0;
    }
    let work = process.effort.work.saturating_add(process.floor());
    if process.class == ClassName::Finite && process.cycle.is_empty() {
        work
    } else {
        work.saturating_mul(4)
    }
}

/// The recipes at this level. If they add nothing, the previous level's value is returned, so that
/// equality tells when the levels have stopped growing.
fn grow<'a>(
    queries: &'a dyn Queries,
    owner: &Owner,
    starts: &[Start],
    previous: Option<&Arc<Recipes>>,
    budget: &Budget<'a>,
) -> Answer<Arc<Recipes>> {
    let mut space = StateSpace::building(&owner.process, queries, budget.clone());
    let mut machine = Machine::new(owner.process.clone(), space.alphabet.clone(), budget.clone())?;
    let (nfa, order) = match owner.process.class {
        ClassName::Finite | ClassName::Pushdown => {
            build::build(&mut space, &mut machine, owner, starts, &mut ByName, budget)?
        }
        ClassName::Stores => learn::learn(&mut space, &mut machine, owner, starts)?,
        // Most threads make few closures, and are then as good as pushdown.
        ClassName::HigherOrder => {
            let built = budget.attempt(allowance(&owner.process) / 4, |budget| {
                build::build(
                    &mut space,
                    &mut machine,
                    owner,
                    starts,
                    &mut Closures::default(),
                    budget,
                )
            })?;
            built.map_or_else(|| learn::learn(&mut space, &mut machine, owner, starts), Ok)?
        }
    };
    if let Some(previous) = previous {
        let mut old = previous.numbered(&space.alphabet);
        if owner.process.signatures {
            // Needs are sorted by their numbers, which are not those of the level below.
            old = calls::condense(old, &owner.process, budget)?.0;
        }
        if is_within(&nfa, &old, budget)? {
            return Ok(previous.clone());
        }
    }
    Ok(Arc::new(Recipes::new(starts.to_vec(), &nfa, &order, &space.alphabet)))
}

/// The level at which the summaries of the process's cycle stop growing, as Higman's lemma says
/// they do. If they grow too large first, this is a level at which they are all lazy.
///
/// Soundness: a level depends only on the cycle's summaries one level down. So once *all* of them
/// equal those of the level before, no higher level differs.
pub fn stable_level(queries: &dyn Queries, name: &Name) -> Answer<u32> {
    let process = queries.process(Some(name))?;
    match process.cycle.first() {
        None => return Ok(0),
        Some(first) if first != name => return queries.stable_level(first),
        Some(_) => {}
    }
    Ok(stable_below(queries, &process, u32::MAX)?.unwrap_or(u32::MAX))
}

/// Whether the summaries of some cycle still grow after many levels, so that they may take long.
pub fn has_tall_cycle(queries: &dyn Queries) -> Answer<bool> {
    for name in queries.order()?.iter() {
        let process = queries.process(Some(name))?;
        if process.cycle.first() == Some(name) && stable_below(queries, &process, TALL)?.is_none() {
            return Ok(true);
        }
        // Children first, as this keeps the call stack shallow.
        if process.cycle.is_empty() {
            queries.summary(name, 0)?;
        }
    }
    Ok(false)
}

/// The stable level of a process's cycle. `None` if the levels below the bound do not tell it.
fn stable_below(queries: &dyn Queries, process: &Process, bound: u32) -> Answer<Option<u32>> {
    let mut previous = Vec::new();
    for level in 0..bound {
        queries.budget().spend(process.cycle.len())?;
        let summaries = process
            .cycle
            .iter()
            .map(|it| queries.summary(it, level))
            .collect::<Answer<Vec<_>>>()?;
        if summaries.iter().any(|summary| summary.recipes().is_none()) {
            return Ok(Some(level + 1 + process.effort.depth));
        }
        if summaries == previous {
            return Ok(Some(level - 1));
        }
        previous = summaries;
    }
    Ok(None)
}
