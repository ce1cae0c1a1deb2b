//! The exact search of the root against the cached summaries. Most models need nothing else.

use std::collections::BTreeSet;

use dynpar_model::Answer;
use dynpar_summaries::{Coverage, explore};

use super::decider::{Decider, Next};
use super::summary_search::SummarySearch;
use crate::board::Board;
use crate::findings::{DecidedBy, Route};

/// The work that it gets before other methods take their turns.
const WORK: u64 = 1_000_000;
/// The same for a root with no children, whose next turn is long and starts afresh.
const LONE_WORK: u64 = 100_000;

pub(crate) struct Cached<'b> {
    search: SummarySearch<'b>,
    has_searched: bool,
}

impl<'b> Cached<'b> {
    pub(crate) fn new(board: &'b Board<'b>) -> Self {
        Cached { search: SummarySearch::new(board, DecidedBy::Summaries), has_searched: false }
    }
}

impl Decider for Cached<'_> {
    fn name(&self) -> DecidedBy {
        DecidedBy::Summaries
    }

    fn take_turn(&mut self) -> Answer<Next> {
        if std::mem::replace(&mut self.has_searched, true) || self.search.open().is_empty() {
            return Ok(Next::Never);
        }
        let Board { summaries, budget, .. } = self.search.board;
        summaries.summarize_all()?;
        let work = if summaries.order()?.is_empty() { LONE_WORK } else { WORK };
        let coverage = budget.attempt(work + summaries.process(None)?.floor(), |budget| {
            explore(*summaries, budget, true, Box::new(|it, lead| self.search.fails(&it, lead)))
        })?;
        if coverage == Some(Coverage::Complete) {
            self.search.all_safe_but(&BTreeSet::new());
        }
        Ok(Next::Round)
    }

    fn route(&self) -> Route {
        Route::Plain
    }
}
