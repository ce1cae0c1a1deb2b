//! Finite threads over one shared memory, as a Petri net. Given the time, the search for counters
//! decides each of their checks but deadlock.

use std::collections::BTreeSet;

use dynpar_model::table::Table;
use dynpar_model::{Answer, Check, Stop};
use dynpar_runs::net::{Target, ThreadNet};
use dynpar_semantics::replay::replay;
use dynpar_semantics::schedule::Schedule;
use dynpar_summaries::{Coverability, Lead, Outcome};

use super::decider::{Decider, Next};
use crate::board::Board;
use crate::findings::DecidedBy;

/// The work that the other methods have before it begins. They need less for most models.
const DELAY: u64 = 300_000;
/// The least work of a turn.
const LEAST: u64 = 20_000;
/// While the net is being built, it gets this fraction of what the other methods have had, since it
/// may turn out too large. Its search gets as much as they.
const FRACTION: u64 = 6;
/// Once the others have had this much, and it can decide all that is open, its search gets `LEAD`
/// times as much as they. Unlike them, it is sure to end.
const LATE: u64 = 8_000_000;
const LEAD: u64 = 10;

pub(crate) struct PetriNet<'b> {
    board: &'b Board<'b>,
    net: Option<ThreadNet<'b>>,
    /// Once the net is built, with the check for each of its goals.
    search: Option<(Coverability<'b>, Table<Check>)>,
    /// The deadlock checks, and those that the net fails by a run that is not real.
    beyond: BTreeSet<Check>,
    /// The budget's reading before any turn and after its last, and the work of all its turns.
    first: u64,
    last: u64,
    total: u64,
}

impl<'b> PetriNet<'b> {
    pub(crate) fn new(board: &'b Board<'b>) -> Self {
        let (first, beyond) = (board.budget.spent(), board.deadlocks.clone());
        PetriNet { board, net: None, search: None, beyond, first, last: first, total: 0 }
    }

    /// Builds the net, and then searches it, for about this much work.
    pub(crate) fn work(&mut self, work: u64) -> Answer<Next> {
        match if self.search.is_some() { self.search(work) } else { self.build(work) } {
            // That there is no net tells a user less than why the other methods gave up.
            Err(Stop::Beyond { .. } | Stop::Limit(_)) => Ok(Next::Never),
            next => next,
        }
    }

    fn goals(&self) -> BTreeSet<Check> {
        &*self.board.open() - &self.beyond
    }

    fn build(&mut self, work: u64) -> Answer<Next> {
        let Board { program, profile, budget, .. } = self.board;
        if self.goals().is_empty() {
            return Ok(Next::Never);
        }
        let net = match &mut self.net {
            Some(net) => net,
            None => self.net.insert(ThreadNet::new(*program, profile)?),
        };
        if budget.attempt(work, |budget| net.build(budget))?.is_some() {
            let mut checks = Table::default();
            let rules = net.transitions().iter().map(|it| {
                let outcome = match &it.to {
                    Target::Node(node) => Outcome::Node(*node),
                    Target::Fails(check) => Outcome::Goal(checks.id(check.clone())),
                };
                (it.from, &it.operations[..], outcome)
            });
            let search = Coverability::new(&net.initial(), rules.collect(), budget)?;
            self.search = Some((search, checks));
        }
        Ok(Next::Method)
    }

    fn search(&mut self, work: u64) -> Answer<Next> {
        let (board, goals, name) = (self.board, self.goals(), self.name());
        let (Some(net), Some((search, checks))) = (&mut self.net, &mut self.search) else {
            return Ok(Next::Never);
        };
        search.retain_goals(|goal| goals.contains(&checks[goal]));
        let has_ended = search.resume(work)?;
        for (goal, path) in search.take_runs() {
            let check = checks[goal].clone();
            let turns = path.map(|path| net.turns(&path, &board.budget)).transpose()?;
            let run = turns.map(|turns| Schedule { check: check.clone(), turns });
            match run.map(|run| replay(board.program, &run, &board.budget)) {
                Some(Ok(witness)) => board.fails(&check, Lead::Schedule(witness.schedule), name),
                None | Some(Err(Stop::Internal(_))) => _ = self.beyond.insert(check),
                Some(Err(stop)) => return Err(stop),
            }
        }
        if has_ended {
            board.proves(self.goals(), name);
        }
        Ok(if has_ended { Next::Never } else { Next::Method })
    }
}

impl Decider for PetriNet<'_> {
    fn name(&self) -> DecidedBy {
        DecidedBy::PetriNet
    }

    fn is_quick_on_locks(&self) -> bool {
        true
    }

    fn take_turn(&mut self) -> Answer<Next> {
        let Board { profile, budget, .. } = self.board;
        if !profile.synchronises {
            return Ok(Next::Never);
        }
        if budget.spent() - self.first < DELAY {
            return Ok(Next::Method);
        }
        let by_others = budget.spent() - self.last;
        let share = if self.search.is_some() { by_others } else { by_others / FRACTION };
        // Its turns grow by themselves too, since a single step may take any amount of work.
        let work = share.max(LEAST).max(self.total / 8);
        let mut next = self.work(work)?;
        let is_late = self.board.clock() - self.first > LATE + self.total;
        if next == Next::Method
            && is_late
            && self.search.is_some()
            && self.goals() == *self.board.open()
        {
            let begun = budget.spent();
            next = self.work(work.saturating_mul(LEAD - 1))?;
            self.board.unshared_work.update(|it| it + (budget.spent() - begun));
        }
        (self.last, self.total) = (budget.spent(), self.total + work);
        Ok(next)
    }
}
