//! Havoc abstraction, as in Kurshan's localization reduction: some variables are not followed, and
//! a read of one gives any value that it ever holds. That only adds runs.

use std::collections::BTreeSet;

use dynpar_model::{Answer, Name, Scope};
use dynpar_summaries::{Options, Plan};

use super::decider::{Decider, Next};
use super::summary_search::SummarySearch;
use crate::board::Board;
use crate::findings::DecidedBy;

pub(crate) struct Havoc<'b> {
    search: SummarySearch<'b>,
    /// The sets of variables not to follow that may still prove something, coarsest first.
    untried: Option<Vec<BTreeSet<Name>>>,
}

impl<'b> Havoc<'b> {
    pub(crate) fn new(board: &'b Board<'b>) -> Self {
        Havoc { search: SummarySearch::new(board, DecidedBy::Havoc), untried: None }
    }
}

impl Decider for Havoc<'_> {
    fn name(&self) -> DecidedBy {
        DecidedBy::Havoc
    }

    fn take_turn(&mut self) -> Answer<Next> {
        let (effort, work) = self.search.next_turn()?;
        let (search, board) = (&self.search, self.search.board);
        let (plan, until) = (board.plan()?, board.budget.spent().saturating_add(work));
        let mut untried = Vec::new();
        for set in self.untried.take().unwrap_or_else(|| abstractions(plan)) {
            let has_ended = board.budget.spent() < until
                && search
                    .prove(Options { havoc: set.clone(), ..search.options(effort)? }, work / 4)?;
            untried.extend((!has_ended).then_some(set));
        }
        Ok(if self.untried.insert(untried).is_empty() { Next::Never } else { Next::Method })
    }
}

/// A check is often safe for a reason that involves few variables, and a model that follows only
/// those has far smaller summaries.
pub(crate) fn abstractions(plan: &Plan) -> Vec<BTreeSet<Name>> {
    /// The sets take the square of this.
    const MAX_SINGLED_OUT: usize = 32;
    let all = plan.tracked();
    let (globals, locals): (BTreeSet<Name>, BTreeSet<Name>) =
        all.iter().cloned().partition(|name| plan.model().variables[name].scope == Scope::Global);
    let without =
        |set: &BTreeSet<Name>, name: &Name| set.iter().filter(|it| *it != name).cloned().collect();
    let singled_out = || all.iter().take(MAX_SINGLED_OUT);
    let mut sets = vec![all.clone()];
    sets.extend(singled_out().map(|kept| without(&all, kept)));
    sets.extend([globals.clone(), locals]);
    sets.extend(singled_out().map(|kept| without(&globals, kept)));
    sets.extend(singled_out().map(|name| BTreeSet::from([name.clone()])));
    let mut seen = BTreeSet::from([BTreeSet::new()]);
    sets.retain(|set| seen.insert(set.clone()));
    sets
}
