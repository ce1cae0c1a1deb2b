//! The counter abstraction, which proves checks of a model that synchronises.

use dynpar_counting::Ladder;
use dynpar_model::Answer;

use super::decider::{Decider, Next};
use crate::board::Board;
use crate::findings::DecidedBy;

/// The work of its first turn. Each later one is half as long again.
const FIRST: u64 = 40_000;

pub(crate) struct Counting<'b> {
    board: &'b Board<'b>,
    ladder: Option<Ladder<'b>>,
    turn: u64,
}

impl<'b> Counting<'b> {
    pub(crate) fn new(board: &'b Board<'b>) -> Self {
        Counting { board, ladder: None, turn: FIRST }
    }

    /// Climbs until the work is spent, or a rung has ended.
    pub(crate) fn climb(&mut self, work: u64) -> Answer<()> {
        let board = self.board;
        let ladder = self.ladder.get_or_insert_with(|| {
            Ladder::new(board.program, board.profile.clone()).stowing_frames()
        });
        let goals = board.open().clone();
        let proved = board.budget.attempt(work, |budget| ladder.climb(&goals, budget))?;
        board.proves(proved.into_iter().flatten(), self.name());
        Ok(())
    }
}

impl Decider for Counting<'_> {
    fn name(&self) -> DecidedBy {
        DecidedBy::CounterAbstraction
    }

    fn is_quick_on_locks(&self) -> bool {
        true
    }

    fn take_turn(&mut self) -> Answer<Next> {
        if !self.board.profile.synchronises {
            return Ok(Next::Never);
        }
        self.climb(self.turn)?;
        self.turn = self.turn.saturating_add(self.turn / 2);
        Ok(Next::Method)
    }
}
