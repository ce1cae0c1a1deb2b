//! The explicit-state search of real runs, with 1, 2, 3… threads. It finds a short failure at once,
//! for any class of thread, and proves a model whose runs come to an end.

use dynpar_model::Answer;
use dynpar_summaries::Lead;

use super::decider::{Decider, Next};
use crate::board::Board;
use crate::findings::DecidedBy;

/// The least work of a turn.
const LEAST: u64 = 20_000;
/// The least work of the first turn, in a model that the summaries have found hard.
const FIRST: u64 = 100_000;
/// Without synchronisation, it gets this fraction of what the other methods have had. With it, no
/// other method finds most failures, and it gets half as much as they.
const FRACTION: u64 = 10;

pub(crate) struct RealRuns<'b> {
    board: &'b Board<'b>,
    runs: dynpar_runs::RealRuns<'b>,
    /// The budget's reading after its last turn, and the work of all its turns.
    last: u64,
    total: u64,
    has_waited: bool,
}

impl<'b> RealRuns<'b> {
    pub(crate) fn new(board: &'b Board<'b>) -> Self {
        let runs = dynpar_runs::RealRuns::new(board.program, board.profile.clone());
        RealRuns { board, runs, last: board.budget.spent(), total: 0, has_waited: false }
    }

    pub(crate) fn search(&mut self, work: u64) -> Answer<()> {
        let (board, goals) = (self.board, self.board.open().clone());
        let progress = self.runs.resume(&goals, work, &board.budget)?;
        for schedule in progress.failures {
            board.fails(&schedule.check.clone(), Lead::Schedule(schedule), self.name());
        }
        match progress.covered_threads {
            0 => {}
            usize::MAX => board.proves(goals, self.name()),
            threads => board.searched(threads),
        }
        Ok(())
    }
}

impl Decider for RealRuns<'_> {
    fn name(&self) -> DecidedBy {
        DecidedBy::RealRuns
    }

    fn take_turn(&mut self) -> Answer<Next> {
        let by_others = self.board.budget.spent() - self.last;
        let work = match (self.board.profile.synchronises, self.total) {
            (true, _) => by_others / 2,
            // Most models are decided by the first search of the cached summaries.
            (false, _) if !std::mem::replace(&mut self.has_waited, true) => {
                return Ok(Next::Method);
            }
            (false, 0) => FIRST,
            (false, _) => by_others / FRACTION,
        };
        // Its turns grow by themselves too, since a single step may take any amount of work.
        let work = work.max(LEAST).max(self.total / 8);
        self.search(work)?;
        (self.last, self.total) = (self.board.budget.spent(), self.total + work);
        Ok(Next::Method)
    }
}
