//! Under-approximation: searches that let the crowd overwrite cells in one order only, or that keep
//! cycles of spawns shallow. Most failures need no more.
//!
//! What they find is real. They prove a check only if the search reports that it left no run out.

use dynpar_model::Answer;
use dynpar_summaries::{Effort, Releases};

use super::decider::{Decider, Next};
use super::summary_search::SummarySearch;
use crate::board::Board;
use crate::findings::DecidedBy;

/// Beside a cycle of spawns, what the abstractions leave open mostly fails. So the search of its first
/// levels gets this many turns' work.
const CYCLE_FACTOR: u64 = 2;

pub(crate) struct EagerReleases<'b> {
    search: SummarySearch<'b>,
}

impl<'b> EagerReleases<'b> {
    pub(crate) fn new(board: &'b Board<'b>) -> Self {
        EagerReleases { search: SummarySearch::new(board, DecidedBy::UnderApproximation) }
    }
}

impl Decider for EagerReleases<'_> {
    fn name(&self) -> DecidedBy {
        DecidedBy::UnderApproximation
    }

    fn take_turn(&mut self) -> Answer<Next> {
        let (effort, work) = self.search.next_turn()?;
        if self.search.board.plan()?.order().is_empty() || self.search.open().is_empty() {
            return Ok(Next::Never);
        }
        let eager = Effort { work: 0, releases: Releases::Eager, ..effort };
        self.search.search(self.search.options(eager)?, work / 4)?;
        Ok(Next::Method)
    }
}

pub(crate) struct ShallowCycles<'b> {
    search: SummarySearch<'b>,
    /// How many levels of a cycle the next search follows.
    depth: u32,
}

impl<'b> ShallowCycles<'b> {
    pub(crate) fn new(board: &'b Board<'b>) -> Self {
        ShallowCycles { search: SummarySearch::new(board, DecidedBy::UnderApproximation), depth: 0 }
    }
}

impl Decider for ShallowCycles<'_> {
    fn name(&self) -> DecidedBy {
        DecidedBy::UnderApproximation
    }

    fn take_turn(&mut self) -> Answer<Next> {
        let (effort, work) = self.search.next_turn()?;
        let (search, board) = (&self.search, self.search.board);
        if !board.plan()?.has_cycle() || search.open().is_empty() {
            return Ok(Next::Never);
        }
        let until = board.budget.spent().saturating_add(work.saturating_mul(CYCLE_FACTOR));
        while !search.open().is_empty()
            && let Some(left) = until.checked_sub(board.budget.spent())
            && search
                .search(search.options(Effort { work: 0, depth: self.depth, ..effort })?, left)?
        {
            self.depth += 1;
        }
        Ok(Next::Method)
    }
}
