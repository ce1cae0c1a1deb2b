//! The paper's method for generalized futures: summaries that forget the order of their letters.
//!
//! It is exact if no global is followed, no thread writes its own locals, and no initial value is
//! read or written. It leaves no run to show, so a failure is left to another method.

use dynpar_model::{Answer, Scope};
use dynpar_summaries::Options;

use super::decider::{Decider, Next};
use super::summary_search::SummarySearch;
use crate::board::Board;
use crate::findings::DecidedBy;

pub(crate) struct Signatures<'b> {
    search: SummarySearch<'b>,
}

impl<'b> Signatures<'b> {
    pub(crate) fn new(board: &'b Board<'b>) -> Self {
        Signatures { search: SummarySearch::new(board, DecidedBy::Signatures) }
    }
}

impl Decider for Signatures<'_> {
    fn name(&self) -> DecidedBy {
        DecidedBy::Signatures
    }

    fn take_turn(&mut self) -> Answer<Next> {
        let (effort, work) = self.search.next_turn()?;
        let board = self.search.board;
        let futures = board.thread_modular.get().map(|known| known.futures().is_some());
        if board.plan()?.follows(Scope::Global)
            || !futures.unwrap_or(board.is_thread_modular_pending.get())
        {
            return Ok(Next::Never);
        }
        let options = Options { signatures: true, ..self.search.options(effort)? };
        let has_ended = futures.is_some() && self.search.prove(options, work)?;
        Ok(if has_ended { Next::Never } else { Next::Method })
    }
}
