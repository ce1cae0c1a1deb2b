//! For models that the plain search does not finish at once. Several methods take turns, on
//! allowances that grow, and each check that one decides is left out by all the others.
//!
//! - The exact search again, with more room to build summaries.
//! - Hunts, which see only some runs. What they find is real.
//! - Proofs, which see more runs than there are. What they do not find is safe.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::root::{self, Coverage};
use super::{Finding, Findings};
use crate::memo::Memo;
use crate::model::{Check, Name, Scope};
use crate::plan::{Census, Effort, Options, Releases};
use crate::recover::{Lead, schedule};
use crate::{Answer, Budget, Method, Plan, Queries, Trail};

/// How many summaries' worth of work one method gets in a round.
const SUMMARIES_A_TURN: u64 = 16;

pub(super) fn decide_rest(queries: &dyn Queries, findings: &mut Findings) -> Answer<()> {
    let plan = queries.plan()?;
    let mut portfolio = Portfolio::new(queries, &plan, findings)?;
    let mut effort = plan.first.effort;
    while !portfolio.open.is_empty() {
        portfolio.round(effort)?;
        effort = Effort { work: effort.work.saturating_mul(3), depth: effort.depth + 1, ..effort };
    }
    Ok(())
}

pub(super) struct Portfolio<'a> {
    queries: &'a dyn Queries,
    budget: Budget<'a>,
    plan: &'a Plan,
    findings: &'a mut Findings,
    open: BTreeSet<Check>,
    census: Option<Census>,
    /// Sets of variables to blur, coarsest first, that may still prove something.
    blurs: Vec<BTreeSet<Name>>,
    /// Work that is due to the size of the model alone.
    floor: u64,
    /// The next depth for a hunt with lazy summaries.
    depth: u32,
}

impl<'a> Portfolio<'a> {
    pub(super) fn new(
        queries: &'a dyn Queries,
        plan: &'a Plan,
        findings: &'a mut Findings,
    ) -> Answer<Self> {
        let mut open = root::candidates(queries, &plan.first)?;
        open.retain(|check| !findings.listed.contains_key(check));
        for (check, _) in plan.model.checks() {
            if !open.contains(&check) && !findings.listed.contains_key(&check) {
                queries.announce(&check, &Finding::Safe);
            }
        }
        let blurs = if plan.method == Method::Auto { blurs(plan) } else { Vec::new() };
        Ok(Portfolio {
            queries,
            budget: queries.budget(),
            plan,
            findings,
            open,
            census: None,
            depth: 0,
            blurs,
            floor: plan.processes().map(|process| process.floor()).sum(),
        })
    }

    fn round(&mut self, effort: Effort) -> Answer<()> {
        let turn = effort.work.saturating_mul(SUMMARIES_A_TURN).saturating_add(self.floor);
        if self.plan.method == Method::Auto {
            self.take_census(turn)?;
            self.hunt_lazily(effort, turn / 2)?;
            self.try_signatures(effort, turn)?;
            self.try_blurs(effort, turn)?;
        }
        // With no children there are no summaries to build better, so starting again gains nothing.
        let is_alone = self.plan.spawned.is_empty();
        self.hunt(self.options(effort), if is_alone { u64::MAX } else { turn })?;
        Ok(())
    }

    /// Most failures need few levels, and few orders of release.
    fn hunt_lazily(&mut self, effort: Effort, work: u64) -> Answer<()> {
        if self.plan.spawned.is_empty() {
            return Ok(());
        }
        self.hunt(
            self.options(Effort { work: 0, depth: self.depth, releases: Releases::Eager }),
            work / 2,
        )?;
        let until = self.budget.spent().saturating_add(work);
        let has_cycle = self.plan.processes().any(|process| !process.cycle.is_empty());
        while let Some(left) =
            until.checked_sub(self.budget.spent()).filter(|_| has_cycle && !self.open.is_empty())
        {
            if !self.hunt(self.options(Effort { work: 0, depth: self.depth, ..effort }), left)? {
                break;
            }
            self.depth += 1;
        }
        Ok(())
    }

    pub(super) fn options(&self, effort: Effort) -> Options {
        let ignored =
            self.plan.model.checks().map(|(check, _)| check).filter(|it| !self.open.contains(it));
        let mut options = Options {
            method: self.plan.method,
            effort,
            ignored: ignored.collect(),
            ..Options::default()
        };
        if let Some(census) = &self.census {
            (options.values, options.starts) = (census.values.clone(), census.starts.clone());
        }
        options
    }

    pub(super) fn take_census(&mut self, work: u64) -> Answer<()> {
        if self.census.is_none() {
            self.census =
                self.budget.attempt(work, |budget| Census::take(self.plan, budget))?.flatten();
            if let Some(failures) = self.census.as_ref().map(|census| census.failures.clone()) {
                self.all_safe_but(&failures);
            }
        }
        Ok(())
    }

    /// The paper's method for generalized futures. It is exact, but leaves no run to show, so a
    /// failure that it finds is left for a hunt.
    pub(super) fn try_signatures(&mut self, effort: Effort, work: u64) -> Answer<()> {
        let is_local = |name: &Name| self.plan.model.variables[name].scope == Scope::Local;
        if self.plan.tracked().iter().all(is_local)
            && self.census.as_ref().and_then(Census::futures).is_some()
        {
            self.prove(Options { signatures: true, ..self.options(effort) }, work)?;
        }
        Ok(())
    }

    fn all_safe_but(&mut self, failures: &BTreeSet<Check>) {
        self.open
            .difference(failures)
            .for_each(|check| self.queries.announce(check, &Finding::Safe));
        self.open.retain(|check| failures.contains(check));
    }

    pub(super) fn try_blurs(&mut self, effort: Effort, work: u64) -> Answer<()> {
        let until = self.budget.spent().saturating_add(work);
        let mut hopeful = Vec::new();
        for blurred in std::mem::take(&mut self.blurs) {
            let is_spent = self.budget.spent() < until
                && self.prove(
                    Options { blurred: blurred.clone(), ..self.options(effort) },
                    work / 4,
                )?;
            hopeful.extend((!is_spent).then_some(blurred));
        }
        self.blurs = hopeful;
        Ok(())
    }

    /// Searches a model with more runs than the real one. Says whether that came to an end.
    fn prove(&mut self, options: Options, work: u64) -> Answer<bool> {
        if self.open.is_empty() {
            return Ok(true);
        }
        let mut failures = BTreeSet::new();
        let coverage = self.budget.attempt(work, |budget| {
            let memo = Memo::new(&self.plan.model, options, budget.clone());
            memo.summarize_all()?;
            root::explore(&memo, budget, false, &mut |check, _| Ok(_ = failures.insert(check)))
        })?;
        if coverage == Some(Coverage::Complete) {
            self.all_safe_but(&failures);
        }
        Ok(coverage == Some(Coverage::Complete))
    }

    /// Searches the real model, or part of it. Says whether that came to an end.
    pub(super) fn hunt(&mut self, options: Options, work: u64) -> Answer<bool> {
        if self.open.is_empty() {
            return Ok(true);
        }
        let whole = self.budget.clone();
        let coverage = whole.attempt(work, |budget| {
            let memo = Memo::new(&self.plan.model, options, budget.clone());
            memo.summarize_all()?;
            root::explore(&memo, budget, true, &mut |check, lead| {
                // The summaries that the draft rests on end with this turn.
                let lead = match lead {
                    Some(Lead::Draft(draft)) => {
                        schedule(&memo, &check, &draft, &whole)?.map(Lead::Schedule)
                    }
                    other => other,
                };
                self.open.remove(&check);
                self.findings.add(
                    self.queries,
                    check,
                    Finding::Reachable(Arc::new(Trail(lead.unwrap_or(Lead::TooLong)))),
                );
                Ok(())
            })
        })?;
        if coverage == Some(Coverage::Complete) {
            self.all_safe_but(&BTreeSet::new());
        }
        Ok(coverage.is_some())
    }
}

/// A check is often safe for a reason that involves few variables, and a model that follows only
/// those has far smaller summaries.
fn blurs(plan: &Plan) -> Vec<BTreeSet<Name>> {
    /// The sets take the square of this.
    const MAX_SINGLED_OUT: usize = 32;
    let all = plan.tracked();
    let (globals, locals): (BTreeSet<Name>, BTreeSet<Name>) =
        all.iter().cloned().partition(|name| plan.model.variables[name].scope == Scope::Global);
    let without =
        |set: &BTreeSet<Name>, name: &Name| set.iter().filter(|it| *it != name).cloned().collect();
    let singled_out = || all.iter().take(MAX_SINGLED_OUT);
    let mut blurs = vec![all.clone()];
    blurs.extend(singled_out().map(|kept| without(&all, kept)));
    blurs.extend([globals.clone(), locals]);
    blurs.extend(singled_out().map(|kept| without(&globals, kept)));
    blurs.extend(singled_out().map(|name| BTreeSet::from([name.clone()])));
    let mut seen = BTreeSet::from([BTreeSet::new()]);
    blurs.retain(|blurred| seen.insert(blurred.clone()));
    blurs
}
