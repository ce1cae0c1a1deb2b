//! Random real runs, for the failures of a model that synchronises which need more threads than the
//! exhaustive search ever comes to.

use dynpar_model::Answer;
use dynpar_runs::Swarm;
use dynpar_semantics::schedule::Schedule;
use dynpar_summaries::Lead;

use super::decider::{Decider, Next};
use super::share::Share;
use crate::board::Board;
use crate::findings::DecidedBy;

/// Most small models are decided with less work than this.
const DELAY: u64 = 400_000;
/// The exhaustive search may find a run with fewer threads than a random one with this many or
/// fewer. It is given this much more work for that.
const FEW_THREADS: usize = 10;
const GRACE: u64 = 6_000_000;

pub(crate) struct RandomRuns<'b> {
    board: &'b Board<'b>,
    swarm: Option<Swarm<'b>>,
    share: Share,
    /// Each with its threads, and the budget's reading at which it is announced at the latest.
    held_back: Vec<(Schedule, usize, u64)>,
}

impl<'b> RandomRuns<'b> {
    pub(crate) fn new(board: &'b Board<'b>) -> Self {
        let share = Share::new(&board.budget, DELAY, 4);
        RandomRuns { board, swarm: None, share, held_back: Vec::new() }
    }

    pub(crate) fn try_a_run(&mut self, grace: u64) -> Answer<()> {
        let (board, mut goals) = (self.board, self.board.open().clone());
        self.held_back.iter().for_each(|it| _ = goals.remove(&it.0.check));
        let swarm =
            self.swarm.get_or_insert_with(|| Swarm::new(board.program, board.profile.clone()));
        let found = self.share.count(&board.budget, || swarm.try_a_run(&goals, &board.budget))?;
        let latest = board.budget.spent().saturating_add(grace);
        self.held_back.extend(found.into_iter().map(|(run, threads)| (run, threads, latest)));
        let is_due = |(_, threads, latest): &mut (Schedule, usize, u64)| {
            *threads > FEW_THREADS
                || board.searched_threads() >= Some(*threads - 1)
                || board.budget.spent() >= *latest
        };
        for (schedule, ..) in self.held_back.extract_if(.., is_due) {
            board.fails(&schedule.check.clone(), Lead::Schedule(schedule), DecidedBy::RandomRuns);
        }
        Ok(())
    }
}

impl Decider for RandomRuns<'_> {
    fn name(&self) -> DecidedBy {
        DecidedBy::RandomRuns
    }

    fn take_turn(&mut self) -> Answer<Next> {
        if !self.board.profile.synchronises {
            return Ok(Next::Never);
        }
        while self.share.is_due(&self.board.budget) && !self.board.open().is_empty() {
            self.try_a_run(GRACE)?;
        }
        Ok(Next::Method)
    }
}
