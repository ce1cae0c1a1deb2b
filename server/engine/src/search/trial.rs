//! Runs one of the portfolio's methods alone, so that tests can hold it against the others on
//! models that are too small to need it.

use std::collections::BTreeMap;

use super::portfolio::Portfolio;
use super::{Finding, Findings};
use crate::memo::Memo;
use crate::model::{Check, Model};
use crate::plan::{Effort, Options, Releases};
use crate::{Answer, Budget, Queries, Stop, Verdict};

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
