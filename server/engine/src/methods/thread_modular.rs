//! Thread-modular analysis, after Flanagan and Qadeer: each thread runs alone, against every value
//! that some thread can write. It sees more runs than there are.

use dynpar_model::Answer;
use dynpar_summaries::{Precision, ThreadModularFacts};

use super::decider::{Decider, Next};
use super::summary_search::SummarySearch;
use crate::board::Board;
use crate::findings::DecidedBy;

pub(crate) struct ThreadModular<'b> {
    search: SummarySearch<'b>,
}

impl<'b> ThreadModular<'b> {
    pub(crate) fn new(board: &'b Board<'b>) -> Self {
        ThreadModular { search: SummarySearch::new(board, DecidedBy::ThreadModular) }
    }
}

impl Decider for ThreadModular<'_> {
    fn name(&self) -> DecidedBy {
        DecidedBy::ThreadModular
    }

    fn take_turn(&mut self) -> Answer<Next> {
        let (board, (_, work)) = (self.search.board, self.search.next_turn()?);
        board.is_thread_modular_pending.set(false);
        if self.search.open().is_empty() {
            return Ok(Next::Never);
        }
        let plan = board.plan()?;
        let Some(ended) = board
            .budget
            .attempt(work, |budget| ThreadModularFacts::take(plan, Precision::ByRead, budget))?
        else {
            board.is_thread_modular_pending.set(true);
            return Ok(Next::Method);
        };
        if let Some(known) = ended {
            self.search.all_safe_but(&board.thread_modular.get_or_init(|| known).failures);
        }
        Ok(Next::Never)
    }
}
