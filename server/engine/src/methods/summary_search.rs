//! What the methods that rest on summaries have in common: they vary the model or the effort,
//! summarise the processes, and search the root against them.

use std::collections::BTreeSet;

use dynpar_model::{Answer, Budget, Check};
use dynpar_summaries::{Coverage, Effort, Lead, Memo, Options, Queries, explore, schedule};

use crate::board::Board;
use crate::findings::DecidedBy;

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
        self.board.open().clone()
    }

    /// The model as written, less the checks that are decided, which makes its summaries smaller.
    pub(crate) fn options(&self, effort: Effort) -> Answer<Options> {
        let (all, open) = (self.board.plan()?.model().checks(), self.open());
        let ignored = all.map(|(check, _)| check).filter(|check| !open.contains(check)).collect();
        let mut options =
            Options { method: self.board.method, effort, ignored, ..Options::default() };
        if let Some(known) = self.board.thread_modular.get() {
            (options.values, options.starts) = (known.values.clone(), known.starts.clone());
        }
        Ok(options)
    }

    pub(super) fn all_safe_but(&self, failures: &BTreeSet<Check>) {
        self.board.proves(&self.open() - failures, self.name);
    }

    /// Reports a failure. A draft must rest on the cached summaries.
    pub(super) fn fails(&self, check: &Check, lead: Option<Lead>) -> Answer<()> {
        self.board.fails(check, lead.unwrap_or(Lead::TooLong), self.name);
        Ok(())
    }

    /// Searches a model that has every real run, and perhaps more. What does not fail there is
    /// safe. Says whether the search saw all its runs.
    pub(super) fn prove(&self, options: Options, work: u64) -> Answer<bool> {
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
                    self.fails(&check, run.map(Lead::Schedule))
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
        self.board.budget.attempt(work, |budget| {
            let memo = Memo::new(model, options, budget.clone());
            memo.summarize_all()?;
            search(&memo, budget)
        })
    }
}
