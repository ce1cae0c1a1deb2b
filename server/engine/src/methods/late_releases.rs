//! The exact search for a root with many flags, which it and its children read again and again. It
//! lets the crowd overwrite a flag only when that brings something: see [`Releases::Late`].

use dynpar_model::Answer;
use dynpar_summaries::{Effort, Method, Releases};

use super::decider::{Decider, Next};
use super::summary_search::SummarySearch;
use crate::board::Board;
use crate::findings::DecidedBy;

pub(crate) struct LateReleases<'b> {
    search: SummarySearch<'b>,
}

impl<'b> LateReleases<'b> {
    pub(crate) fn new(board: &'b Board<'b>) -> Self {
        LateReleases { search: SummarySearch::new(board, DecidedBy::Summaries) }
    }

    pub(crate) fn search(&self, effort: Effort, work: u64) -> Answer<bool> {
        // A release would otherwise always bring a member, and so never be in vain.
        let effort = Effort { releases: Releases::Late, large_crowd: Some(0), ..effort };
        self.search.search(self.search.options(effort)?, work)
    }
}

impl Decider for LateReleases<'_> {
    fn name(&self) -> DecidedBy {
        DecidedBy::Summaries
    }

    fn take_turn(&mut self) -> Answer<Next> {
        let (board, (effort, work)) = (self.search.board, self.search.next_turn()?);
        if board.method != Method::Auto || !board.plan()?.has_many_flags() {
            return Ok(Next::Never);
        }
        self.search(effort, work)?;
        Ok(if self.search.open().is_empty() { Next::Never } else { Next::Method })
    }
}
