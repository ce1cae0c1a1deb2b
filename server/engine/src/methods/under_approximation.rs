//! Under-approximation: summaries that keep cycles of spawns shallow, or let the crowd overwrite
//! cells in one order only. Most failures need no more.
//!
//! What it finds is real. It proves a check only if the search reports that it left no run out.

use dynpar_model::Answer;
use dynpar_summaries::{Effort, Releases};

use super::decider::{Decider, Next};
use super::summary_search::SummarySearch;
use crate::board::Board;
use crate::findings::DecidedBy;

pub(crate) struct UnderApproximation<'b> {
    search: SummarySearch<'b>,
    /// How many levels of a cycle the next search follows.
    depth: u32,
}

impl<'b> UnderApproximation<'b> {
    pub(crate) fn new(board: &'b Board<'b>) -> Self {
        UnderApproximation {
            search: SummarySearch::new(board, DecidedBy::UnderApproximation),
            depth: 0,
        }
    }
}

impl Decider for UnderApproximation<'_> {
    fn name(&self) -> DecidedBy {
        DecidedBy::UnderApproximation
    }

    fn take_turn(&mut self) -> Answer<Next> {
        let (effort, work) = self.search.next_turn()?;
        let (search, board) = (&self.search, self.search.board);
        let plan = board.plan()?;
        if plan.order().is_empty() || search.open().is_empty() {
            return Ok(Next::Never);
        }
        let eager = Effort { work: 0, depth: self.depth, releases: Releases::Eager, ..effort };
        search.search(search.options(eager)?, work / 4)?;
        let until = board.budget.spent().saturating_add(work / 2);
        while plan.has_cycle()
            && !search.open().is_empty()
            && let Some(left) = until.checked_sub(board.budget.spent())
            && search
                .search(search.options(Effort { work: 0, depth: self.depth, ..effort })?, left)?
        {
            self.depth += 1;
        }
        Ok(Next::Method)
    }
}
