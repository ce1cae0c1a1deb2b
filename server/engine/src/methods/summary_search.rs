//! What the methods that rest on summaries have in common: they vary the model or the effort,
//! summarise the processes, and search the root against them.

use std::collections::BTreeSet;

use dynpar_model::{Answer, Budget, Check, Stop};
use dynpar_runs::shrink;
use dynpar_semantics::replay::replay;
use dynpar_semantics::schedule::Schedule;
use dynpar_summaries::{Coverage, Effort, Lead, Memo, Options, Queries, explore, schedule};

use crate::board::Board;
use crate::findings::DecidedBy;
use crate::split::Split;

/// How many summaries' worth of work one method gets in a turn.
const SUMMARIES_A_TURN: u64 = 16;

pub(crate) struct SummarySearch<'b> {
    pub(super) board: &'b Board<'b>,
    name: DecidedBy,
    /// For the next turn.
    effort: Effort,
}

impl<'b> SummarySearch<'b> {
    pub(crate) fn new(board: &'b Board<'b>, name: DecidedBy) -> Self {
        SummarySearch { board, name, effort: Effort::default() }
    }

    /// The effort for each summary in this turn, and the work of the whole turn. Both then grow.
    pub(crate) fn next_turn(&mut self) -> Answer<(Effort, u64)> {
        let effort = self.effort;
        self.effort =
            Effort { work: effort.work.saturating_mul(3), depth: effort.depth + 1, ..effort };
        let floor = self.board.plan()?.floor();
        Ok((effort, effort.work.saturating_mul(SUMMARIES_A_TURN).saturating_add(floor)))
    }

    /// The checks that summaries may still decide.
    pub(super) fn open(&self) -> BTreeSet<Check> {
        &*self.board.open() - &self.board.beyond_summaries.borrow()
    }

    /// The model as written, less the checks that are decided, which makes its summaries smaller.
    pub(crate) fn options(&self, effort: Effort) -> Answer<Options> {
        let (all, open) = (self.board.plan()?.model().checks(), self.open());
        let ignored = all.map(|(check, _)| check).filter(|check| !open.contains(check)).collect();
        let mut options =
            Options { method: self.board.method, effort, ignored, ..Options::default() };
        if let Some(known) = self.board.thread_modular.get() {
            (options.values, options.starts) = (known.values.clone(), known.starts.clone());
            options.seen = known.seen.clone();
        }
        Ok(options)
    }

    pub(super) fn all_safe_but(&self, failures: &BTreeSet<Check>) {
        self.board.proves(&self.open() - failures, self.name);
    }

    /// Reports a failure. A draft must rest on the cached summaries.
    pub(super) fn fails(&self, check: &Check, lead: Option<Lead>) -> Answer<()> {
        let Board { summaries, budget, .. } = self.board;
        let mut lead = lead.unwrap_or(Lead::TooLong);
        if self.board.profile.synchronises {
            if !self.board.open().contains(check) {
                return Ok(());
            }
            if let Lead::Draft(draft) = &lead {
                lead = schedule(*summaries, check, draft, budget)?;
            }
            let real = if let Lead::Schedule(run) = &lead { self.carried_back(run)? } else { None };
            let Some(run) = real else {
                self.board.beyond_summaries.borrow_mut().insert(check.clone());
                return Ok(());
            };
            lead = Lead::Schedule(run);
        }
        self.board.fails(check, lead, self.name);
        Ok(())
    }

    /// A real run like this one of the split model. Shrinking it first brings the parts of each
    /// atomic step together where it can.
    fn carried_back(&self, run: &Schedule) -> Answer<Option<Schedule>> {
        let Board { program, budget, .. } = self.board;
        let split = Split::new(*program);
        let shrunk = shrink(&split, replay(&split, run, budget)?, budget);
        for run in [&shrunk.schedule, run] {
            match replay(*program, &split.carry_back(run, budget)?, budget) {
                Ok(witness) => return Ok(Some(witness.schedule)),
                Err(Stop::Internal(_)) => {}
                Err(stop) => return Err(stop),
            }
        }
        Ok(None)
    }

    /// Searches a model that has every real run, and perhaps more. What does not fail there is
    /// safe. Says whether the search saw all its runs.
    pub(crate) fn prove(&self, options: Options, work: u64) -> Answer<bool> {
        let mut failures = BTreeSet::new();
        let coverage = self.on_new_summaries(options, work, |memo, budget| {
            explore(memo, budget, false, Box::new(|check, _| Ok(_ = failures.insert(check))))
        })?;
        if coverage == Some(Coverage::Complete) {
            self.all_safe_but(&failures);
        }
        Ok(coverage == Some(Coverage::Complete))
    }

    /// Searches the real model, or a part of its runs. Says whether that came to an end.
    pub(crate) fn search(&self, options: Options, work: u64) -> Answer<bool> {
        let coverage = self.on_new_summaries(options, work, |memo, budget| {
            let found = |check: Check, lead| match lead {
                // The summaries that the draft rests on end with this turn.
                Some(Lead::Draft(draft)) => {
                    let run = schedule(memo, &check, &draft, &self.board.budget)?;
                    self.fails(&check, Some(run))
                }
                other => self.fails(&check, other),
            };
            explore(memo, budget, true, Box::new(found))
        })?;
        if coverage == Some(Coverage::Complete) {
            self.all_safe_but(&BTreeSet::new());
        }
        Ok(coverage.is_some())
    }

    /// `None` if the work was not enough.
    fn on_new_summaries(
        &self,
        options: Options,
        work: u64,
        search: impl FnOnce(&Memo, &Budget) -> Answer<Coverage>,
    ) -> Answer<Option<Coverage>> {
        if self.open().is_empty() {
            return Ok(Some(Coverage::Complete));
        }
        let model = self.board.plan()?.model();
        if options.climbs {
            let memo = Memo::new(model, options, self.board.budget.clone());
            memo.summarize_all()?;
            return self.board.budget.attempt(work, |budget| search(&memo, budget));
        }
        self.board.budget.attempt(work, |budget| {
            let memo = Memo::new(model, options, budget.clone());
            memo.summarize_all()?;
            search(&memo, budget)
        })
    }
}
