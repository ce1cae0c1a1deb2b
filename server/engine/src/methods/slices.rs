//! Proofs by slices, cuts and the order of locks, for a model that is too large or too deep for the
//! counter abstraction as a whole.

use dynpar_counting::Slicer;
use dynpar_model::Answer;

use super::decider::{Decider, Next};
use super::share::Share;
use crate::board::Board;
use crate::findings::DecidedBy;

/// The counter abstraction decides most small models with less work than this.
const DELAY: u64 = 100_000;

pub(crate) struct Slices<'b> {
    board: &'b Board<'b>,
    slicer: Option<Slicer<'b>>,
    share: Share,
}

impl<'b> Slices<'b> {
    pub(crate) fn new(board: &'b Board<'b>) -> Self {
        Slices { board, slicer: None, share: Share::new(board, DELAY, 2) }
    }

    /// Makes one attempt, and says whether another may prove more.
    pub(crate) fn advance(&mut self) -> Answer<bool> {
        let board = self.board;
        let slicer =
            self.slicer.get_or_insert_with(|| Slicer::new(board.program, board.profile.clone()));
        let proved = self.share.count(board, || slicer.advance(&board.open(), &board.budget))?;
        board.proves(proved, DecidedBy::Slices);
        Ok(!slicer.is_exhausted() && !board.open().is_empty())
    }
}

impl Decider for Slices<'_> {
    fn name(&self) -> DecidedBy {
        DecidedBy::Slices
    }

    fn is_quick_on_locks(&self) -> bool {
        true
    }

    fn take_turn(&mut self) -> Answer<Next> {
        let mut is_hopeful = self.board.profile.synchronises;
        while is_hopeful && self.share.is_due(self.board) {
            is_hopeful = self.advance()?;
        }
        Ok(if is_hopeful { Next::Method } else { Next::Never })
    }
}
