//! Runs one method alone, so that tests can hold it against the others on models that are too
//! small to need it.

use std::collections::BTreeMap;

use super::portfolio::Portfolio;
use super::root::Coverage;
use super::{Finding, Findings, sat};
use crate::memo::Memo;
use crate::model::{Check, Model};
use crate::plan::{Effort, Options, Releases};
use crate::{Answer, Budget, Queries, Stop, Trail, Verdict, compute};

#[derive(Clone, Copy, Debug)]
pub enum Shortcut {
    Census,
    Signatures,
    Blurs,
    /// No summary is built.
    Lazy,
    EagerReleases,
}

/// A check that the method leaves open is unknown.
pub fn decide_by<'a>(
    model: &'a Model,
    shortcut: Shortcut,
    budget: &Budget<'a>,
) -> Answer<BTreeMap<Check, Verdict>> {
    // With nothing built, no check is ruled out before the method has its turn.
    let memo = Memo::new(model, Options { lazy: true, ..Options::default() }, budget.clone());
    let (plan, mut findings, effort) = (memo.plan()?, Findings::default(), Effort::default());
    let mut portfolio = Portfolio::new(&memo, &plan, &mut findings)?;
    let work = 4 * effort.work;
    match shortcut {
        Shortcut::Census => portfolio.take_census(work)?,
        Shortcut::Signatures => {
            portfolio.take_census(work)?;
            portfolio.try_signatures(effort, work)?;
        }
        Shortcut::Blurs => {
            portfolio.take_census(work)?;
            portfolio.try_blurs(effort, work)?;
        }
        Shortcut::Lazy => {
            _ = portfolio.hunt(Options { lazy: true, ..portfolio.options(effort) }, work)?
        }
        Shortcut::EagerReleases => {
            _ = portfolio
                .hunt(portfolio.options(Effort { releases: Releases::Eager, ..effort }), work)?
        }
    }
    let verdict = |check: &Check| {
        memo.verdict(check, memo.known(check).unwrap_or(Finding::Unknown(Stop::Work)))
    };
    Ok(model.checks().map(|(check, _)| (check.clone(), verdict(&check))).collect())
}

/// The verdicts of the solver with no plain search beside it. `None` if it does not apply, or
/// leaves a check to the general search.
pub fn decide_by_solver(
    model: &Model,
    budget: &Budget,
) -> Answer<Option<BTreeMap<Check, Verdict>>> {
    let memo = Memo::new(model, Options::default(), budget.clone());
    memo.summarize_all()?;
    let mut verdicts: BTreeMap<_, _> = model.checks().map(|it| (it.0, Verdict::Safe)).collect();
    let coverage = sat::explore(&memo, false, &mut |check, lead| {
        let witness = lead.map(|lead| compute::witness(&memo, &check, &Trail(lead)));
        verdicts.insert(check, Verdict::Reachable(witness.transpose()?.flatten()));
        Ok(())
    })?;
    Ok((coverage == Some(Coverage::Complete)).then_some(verdicts))
}
