//! Random real runs, for the failures which need more threads than the exhaustive search ever comes
//! to, in a model that synchronises or has a cycle of spawns. Summaries are quick to find the others.

use dynpar_model::Answer;
use dynpar_runs::{Swarm, shrink};
use dynpar_semantics::replay::replay;
use dynpar_semantics::witness::Witness;

use super::decider::{Decider, Next};
use super::share::Share;
use crate::board::{Board, Held};
use crate::findings::DecidedBy;

/// Most small models are decided with less work than this.
const DELAY: u64 = 400_000;
/// The exhaustive search may find a run with fewer threads than a random one with this many or
/// fewer. It is given this much more work for that.
const FEW_THREADS: usize = 10;
const GRACE: u64 = 2_000_000;

pub(crate) struct RandomRuns<'b> {
    board: &'b Board<'b>,
    swarm: Option<Swarm<'b>>,
    share: Share,
}

impl<'b> RandomRuns<'b> {
    pub(crate) fn new(board: &'b Board<'b>) -> Self {
        let share = Share::new(board, DELAY, if board.profile.synchronises { 4 } else { 8 });
        RandomRuns { board, swarm: None, share }
    }

    pub(crate) fn try_a_run(&mut self) -> Answer<()> {
        let (board, goals) = (self.board, self.board.open().clone());
        let Board { program, budget, .. } = board;
        let swarm = self.swarm.get_or_insert_with(|| Swarm::new(*program, board.profile.clone()));
        for schedule in self.share.count(board, || swarm.try_a_run(&goals, budget))? {
            let Witness { schedule, threads, .. } =
                shrink(*program, replay(*program, &schedule, budget)?, budget);
            let grace =
                if threads.len() > FEW_THREADS || !board.profile.synchronises { 0 } else { GRACE };
            let until = budget.spent().saturating_add(grace);
            board.hold(Held { schedule, method: self.name(), threads: threads.len(), until });
        }
        Ok(())
    }
}

impl Decider for RandomRuns<'_> {
    fn name(&self) -> DecidedBy {
        DecidedBy::RandomRuns
    }

    fn can_prove(&self) -> bool {
        false
    }

    fn is_quick_on_locks(&self) -> bool {
        true
    }

    fn take_turn(&mut self) -> Answer<Next> {
        let board = self.board;
        if !board.profile.synchronises && self.share.is_due(board) && !board.plan()?.has_cycle() {
            return Ok(Next::Never);
        }
        while self.share.is_due(board) && !board.open().is_empty() {
            self.try_a_run()?;
        }
        Ok(Next::Method)
    }
}
