//! The exact search for a model whose cycle of spawns has many levels. Each is built on only what is
//! new in the one below: see [`Options::climbs`].

use dynpar_model::Answer;
use dynpar_summaries::{Effort, Method, Options};

use super::decider::{Decider, Next};
use super::summary_search::SummarySearch;
use crate::board::Board;
use crate::findings::{DecidedBy, Route};

pub(crate) struct Climbing<'b> {
    search: SummarySearch<'b>,
}

impl<'b> Climbing<'b> {
    pub(crate) fn new(board: &'b Board<'b>) -> Self {
        Climbing { search: SummarySearch::new(board, DecidedBy::Summaries) }
    }

    /// The work is for the root's search. The summaries take what they need, as the cached ones do.
    pub(crate) fn search(&self, effort: Effort, work: u64) -> Answer<bool> {
        self.search.search(Options { climbs: true, ..self.search.options(effort)? }, work)
    }
}

impl Decider for Climbing<'_> {
    fn name(&self) -> DecidedBy {
        DecidedBy::Summaries
    }

    fn take_turn(&mut self) -> Answer<Next> {
        let board = self.search.board;
        if board.method == Method::Auto && !board.is_summarised && !board.profile.synchronises {
            let (effort, work) = self.search.next_turn()?;
            self.search(effort, work)?;
        }
        Ok(Next::Never)
    }

    fn route(&self) -> Route {
        Route::Plain
    }
}
