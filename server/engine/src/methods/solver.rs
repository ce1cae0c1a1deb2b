//! A SAT solver, for a model that is down to the root's choice of spawns.

use std::collections::BTreeSet;

use dynpar_model::Answer;
use dynpar_summaries::{Coverage, Race};

use super::decider::{Decider, Next};
use super::summary_search::SummarySearch;
use crate::board::Board;
use crate::findings::{DecidedBy, Route};

pub(crate) struct Solver<'b> {
    search: SummarySearch<'b>,
    race: Option<Race<'b, 'b>>,
    /// Whether the plain search has a turn before each of the solver's.
    pub(crate) has_rival: bool,
}

impl<'b> Solver<'b> {
    pub(crate) fn new(board: &'b Board<'b>) -> Self {
        Solver { search: SummarySearch::new(board, DecidedBy::Solver), race: None, has_rival: true }
    }
}

impl Decider for Solver<'_> {
    fn name(&self) -> DecidedBy {
        DecidedBy::Solver
    }

    fn take_turn(&mut self) -> Answer<Next> {
        let board = self.search.board;
        if self.search.open().is_empty() {
            return Ok(Next::Never);
        }
        if self.race.is_none() {
            board.summaries.summarize_all()?;
            let search = SummarySearch::new(board, DecidedBy::Solver);
            let found = Box::new(move |check, lead| search.fails(&check, lead));
            self.race = Race::new(board.summaries, &board.budget, self.has_rival, found)?;
        }
        let Some(race) = &mut self.race else { return Ok(Next::Never) };
        race.keep_only(&self.search.open());
        let searched = if self.has_rival { race.search()? } else { None };
        match searched.map_or_else(|| race.solve(), |coverage| Ok(Some(coverage)))? {
            None => return Ok(Next::Round),
            Some(Coverage::Complete) => self.search.all_safe_but(&BTreeSet::new()),
            Some(Coverage::Partial) => {}
        }
        Ok(Next::Never)
    }

    fn route(&self) -> Route {
        Route::Solver
    }
}
