//! The explicit-state search of real runs, with 1, 2, 3… threads. It finds a short failure at once,
//! for any class of thread, and proves a model whose runs come to an end.

use dynpar_model::Answer;
use dynpar_summaries::Lead;

use super::decider::{Decider, Next};
use crate::board::Board;
use crate::findings::DecidedBy;

/// The least work of a turn.
const LEAST: u64 = 20_000;
/// Its first turn in a model that synchronises. Many are then proved with less than a full turn.
const GLANCE: u64 = 3_000;
/// Once it has had this much in such a model, it gets half as large a share.
const EARLY: u64 = 400_000;
/// Its first turn beside a cycle of spawns with many levels, which are then built in one go.
const BEFORE_LEVELS: u64 = 50_000;
/// Without synchronisation, it gets this fraction of what the other methods have had. With it, it
/// finds most failures, and at first gets half as much as they.
const FRACTION: u64 = 20;
/// The same after its first turn, where a cycle of spawns may keep the summaries from being built.
const CYCLE_FRACTION: u64 = 6;

pub(crate) struct RealRuns<'b> {
    board: &'b Board<'b>,
    runs: dynpar_runs::RealRuns<'b>,
    /// The board's clock after its last turn, and the work of all its turns.
    last: u64,
    total: u64,
    has_waited: bool,
}

impl<'b> RealRuns<'b> {
    pub(crate) fn new(board: &'b Board<'b>) -> Self {
        let runs = dynpar_runs::RealRuns::new(board.program, board.profile.clone());
        RealRuns { board, runs, last: board.clock(), total: 0, has_waited: !board.is_summarised }
    }

    pub(crate) fn search(&mut self, work: u64) -> Answer<()> {
        let (board, goals) = (self.board, self.board.wanted());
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

    fn can_prove(&self) -> bool {
        false
    }

    fn is_quick_on_locks(&self) -> bool {
        true
    }

    fn take_turn(&mut self) -> Answer<Next> {
        let by_others = self.board.clock() - self.last;
        let work = match (self.board.profile.synchronises, self.total) {
            (true, ..EARLY) => by_others / 2,
            (true, _) => by_others / 4,
            // Most models are decided by the first search of the cached summaries.
            (false, _) if !std::mem::replace(&mut self.has_waited, true) => {
                return Ok(Next::Method);
            }
            (false, 0) if !self.board.is_summarised => BEFORE_LEVELS,
            (false, 1..) if self.board.plan()?.has_cycle() => by_others / CYCLE_FRACTION,
            (false, _) => by_others / FRACTION,
        };
        // Its turns grow by themselves too, since a single step may take any amount of work.
        let is_glance = self.board.profile.synchronises && self.total == 0;
        let work = work.max(if is_glance { GLANCE } else { LEAST }).max(self.total / 8);
        self.search(work)?;
        (self.last, self.total) = (self.board.clock(), self.total + work);
        Ok(Next::Method)
    }
}
