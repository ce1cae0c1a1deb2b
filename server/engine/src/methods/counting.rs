//! The counter abstraction, which proves checks of a model that synchronises.

use dynpar_counting::Ladder;
use dynpar_model::Answer;

use super::decider::{Decider, Next};
use crate::board::Board;
use crate::findings::DecidedBy;

/// The work of its first turn. Each later one is half as long again.
const FIRST: u64 = 40_000;
/// The summaries seldom decide such a model, and their first turns are long. They wait until this
/// method has had so much more work than they.
const HEAD_START: u64 = 3_000_000;

pub(crate) struct Counting<'b> {
    board: &'b Board<'b>,
    ladder: Option<Ladder<'b>>,
    turn: u64,
    /// The work of all its turns.
    total: u64,
}

impl<'b> Counting<'b> {
    pub(crate) fn new(board: &'b Board<'b>) -> Self {
        Counting { board, ladder: None, turn: FIRST, total: 0 }
    }

    /// Climbs until the work is spent, or a rung has ended.
    pub(crate) fn climb(&mut self, work: u64) -> Answer<()> {
        let board = self.board;
        let ladder =
            self.ladder.get_or_insert_with(|| Ladder::new(board.program, board.profile.clone()));
        let (goals, begun) = (board.open().clone(), board.budget.spent());
        let proved = board.budget.attempt(work, |budget| ladder.climb(&goals, budget))?;
        self.total += board.budget.spent() - begun;
        board.proves(proved.into_iter().flatten(), self.name());
        Ok(())
    }
}

impl Decider for Counting<'_> {
    fn name(&self) -> DecidedBy {
        DecidedBy::CounterAbstraction
    }

    fn take_turn(&mut self) -> Answer<Next> {
        if !self.board.profile.synchronises {
            return Ok(Next::Never);
        }
        self.climb(self.turn)?;
        self.turn = self.turn.saturating_add(self.turn / 2);
        // The search of real runs has had about as much as this method.
        let by_summaries = self.board.budget.spent().saturating_sub(2 * self.total);
        Ok(if self.total < HEAD_START + by_summaries { Next::Round } else { Next::Method })
    }
}
