//! Abstractions that keep only some variables, as in Kurshan's localization reduction. A check is
//! often safe for a reason that involves few of them, and such a model has far smaller summaries.
//!
//! The others are either not followed at all, so that a read gives any value that they ever hold
//! (*havoc*), or followed only by their owners. Both only add runs.
//!
//! Which to keep is found by trial, cheapest first. An abstraction that is too coarse is tried
//! again with each variable more, and one that needs more work goes back in the queue.

use std::collections::{BTreeMap, BTreeSet};

use dynpar_model::{Answer, Name, Scope};
use dynpar_summaries::{Effort, Options, Plan};

use super::decider::{Decider, Next};
use super::summary_search::SummarySearch;
use crate::board::Board;
use crate::findings::DecidedBy;

/// The work of a first attempt, beside what is due to the model's size.
const FIRST: u64 = 10_000;
/// An attempt gets this many times the work of the one that led to it.
const GROWTH: u64 = 4;
/// The sets take the square of this.
const MAX_SINGLED_OUT: usize = 32;
/// No more abstractions than this are made.
const MOST: usize = 2000;
/// With each so many that have been made, the next have to wait longer.
const CROWDING: u64 = 32;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Abstraction {
    dropped: BTreeSet<Name>,
    /// Whether their owners still follow them: see [`Options::forgotten`].
    is_gentle: bool,
}

struct Attempt {
    abstraction: Abstraction,
    work: u64,
    /// Its place in the queue is its work times this.
    weight: u64,
}

pub(crate) struct Havoc<'b> {
    search: SummarySearch<'b>,
    /// By their places, and then by how many attempts had been queued before.
    queue: BTreeMap<(u64, usize), Attempt>,
    queued: usize,
    made: BTreeSet<Abstraction>,
    /// Those that have proved all that they can. One that keeps less need not be tried.
    too_coarse: Vec<Abstraction>,
    /// The board's clock before any turn.
    begun: u64,
}

impl<'b> Havoc<'b> {
    pub(crate) fn new(board: &'b Board<'b>) -> Self {
        let (queue, queued, made, too_coarse) = Default::default();
        Havoc {
            search: SummarySearch::new(board, DecidedBy::Havoc),
            queue,
            queued,
            made,
            too_coarse,
            begun: board.clock(),
        }
    }

    fn propose(&mut self, abstraction: Abstraction, work: u64, weight: u64) {
        if !abstraction.dropped.is_empty()
            && self.made.len() < MOST
            && self.made.insert(abstraction.clone())
        {
            self.enqueue(Attempt { abstraction, work, weight });
        }
    }

    fn enqueue(&mut self, attempt: Attempt) {
        self.queue.insert((attempt.work.saturating_mul(attempt.weight), self.queued), attempt);
        self.queued += 1;
    }

    fn begin(&mut self, plan: &Plan) {
        let work = FIRST + plan.floor();
        if !plan.order().is_empty() {
            self.propose(Abstraction { dropped: plan.tracked(), is_gentle: true }, work, 1);
        }
        for dropped in abstractions(plan) {
            self.propose(Abstraction { dropped, is_gentle: false }, work, 1);
        }
    }

    fn attempt(&mut self, attempt: Attempt, effort: Effort, floor: u64) -> Answer<()> {
        let Attempt { abstraction: Abstraction { dropped, is_gentle }, work, .. } = &attempt;
        let is_finer =
            |it: &Abstraction| it.dropped.is_subset(dropped) && it.is_gentle >= *is_gentle;
        if self.too_coarse.iter().any(is_finer) {
            self.refine(&attempt.abstraction, *work);
            return Ok(());
        }
        let effort = Effort { work: effort.work.max(work / 4), ..effort };
        let (mut options, budget) = (self.search.options(effort)?, &self.search.board.budget);
        let Options { havoc, forgotten, .. } = &mut options;
        (if *is_gentle { forgotten } else { havoc }).clone_from(dropped);
        let begun = budget.spent();
        let has_ended = self.search.prove(options, *work)?;
        // Making the plan is work too, of which little is counted.
        budget.spend(floor as usize / 16)?;
        if !has_ended {
            self.enqueue(Attempt { work: work.saturating_mul(GROWTH), ..attempt });
            return Ok(());
        }
        let work = (budget.spent() - begun).saturating_mul(GROWTH).max(FIRST + floor);
        self.refine(&attempt.abstraction, work);
        self.too_coarse.push(attempt.abstraction);
        Ok(())
    }

    fn refine(&mut self, Abstraction { dropped, is_gentle }: &Abstraction, work: u64) {
        for kept in dropped.iter().take(MAX_SINGLED_OUT) {
            let finer = Abstraction { dropped: without(dropped, kept), is_gentle: *is_gentle };
            self.propose(finer, work, 1 + self.made.len() as u64 / CROWDING);
        }
    }
}

impl Decider for Havoc<'_> {
    fn name(&self) -> DecidedBy {
        DecidedBy::Havoc
    }

    fn take_turn(&mut self) -> Answer<Next> {
        let (effort, mut work) = self.search.next_turn()?;
        let board = self.search.board;
        let plan = board.plan()?;
        if self.made.is_empty() {
            self.begin(plan);
        }
        if plan.order().is_empty() {
            // The exact search of a root with no children has long turns, and usually ends in its first.
            work = (work / 4).max((board.clock() - self.begun) / 4);
        }
        let until = board.budget.spent().saturating_add(work);
        while board.budget.spent() < until
            && !self.search.open().is_empty()
            && let Some((_, attempt)) = self.queue.pop_first()
        {
            self.attempt(attempt, effort, plan.floor())?;
        }
        let is_over = self.queue.is_empty() || self.search.open().is_empty();
        Ok(if is_over { Next::Never } else { Next::Method })
    }
}

/// The sets of variables that are most often not needed, coarsest first.
pub(crate) fn abstractions(plan: &Plan) -> Vec<BTreeSet<Name>> {
    let all = plan.tracked();
    let (globals, locals): (BTreeSet<Name>, BTreeSet<Name>) =
        all.iter().cloned().partition(|name| plan.model().variables[name].scope == Scope::Global);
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

fn without(set: &BTreeSet<Name>, name: &Name) -> BTreeSet<Name> {
    set.iter().filter(|it| *it != name).cloned().collect()
}
