//! The exact search again, on summaries that are built anew with more effort and fewer checks.

use dynpar_model::Answer;

use super::decider::{Decider, Next};
use super::summary_search::SummarySearch;
use crate::board::Board;
use crate::findings::DecidedBy;

/// A root with no children has no summaries to build better, so starting again gains nothing, and
/// each of its turns is this many times as long again.
const LONE_FACTOR: u64 = 20;
/// Without a cycle of spawns it is the likeliest method to end, and its turns are this many times as long.
const ACYCLIC_FACTOR: u64 = 6;

pub(crate) struct Rebuilt<'b> {
    search: SummarySearch<'b>,
    lone_factor: u64,
}

impl<'b> Rebuilt<'b> {
    pub(crate) fn new(board: &'b Board<'b>) -> Self {
        Rebuilt {
            search: SummarySearch::new(board, DecidedBy::Summaries),
            lone_factor: LONE_FACTOR,
        }
    }
}

impl Decider for Rebuilt<'_> {
    fn name(&self) -> DecidedBy {
        DecidedBy::Summaries
    }

    fn take_turn(&mut self) -> Answer<Next> {
        let (mut effort, mut work) = self.search.next_turn()?;
        let (board, plan) = (self.search.board, self.search.board.plan()?);
        if plan.order().is_empty() {
            work = work.saturating_mul(self.lone_factor);
            self.lone_factor = self.lone_factor.saturating_mul(LONE_FACTOR);
        } else if !plan.has_cycle() && !board.profile.synchronises {
            work = work.saturating_mul(ACYCLIC_FACTOR);
            effort.work = effort.work.saturating_mul(ACYCLIC_FACTOR);
        }
        self.search.search(self.search.options(effort)?, work)?;
        Ok(if self.search.open().is_empty() { Next::Never } else { Next::Method })
    }
}
