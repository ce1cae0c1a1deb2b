//! Makes a witness small and easy to read, with counted work, so that the result is always the same.

mod edits;
mod order;
mod survey;
mod trace;

use self::edits::{Edit, PROPOSERS};
use self::survey::survey;
use self::trace::Trace;
use super::Witness;
use super::explore::{Bounds, Search};
use super::interpreter::Interpreter;
use super::replay::Run;
use crate::model::Program;
use crate::schedule::Schedule;
use crate::{Answer, Budget, Stop};

/// The work that edits of one kind may waste: a fixed part, and a part for each turn.
const WASTE: u64 = 4000;
const WASTE_PER_TURN: u64 = 24;
/// The work of all edits, for each turn of the witness that they start from.
const EDITS_PER_TURN: u64 = 600;
/// The outright searches of one model share this much work, but each gets at least a part.
const SEARCHES: u64 = 400_000;
const SEARCH_SHARES: std::ops::RangeInclusive<usize> = 4..=24;
/// A search for fewer steps alone gets this fraction of the work.
const FOR_STEPS: u64 = 8;
/// No outright search is made for more threads than this.
const THREADS: usize = 8;

/// A witness of the same check, with as few threads and then as few steps as the work allows.
/// If the budget stops it, it gives the best that it has by then.
pub fn shrink(program: &dyn Program, witness: Witness, budget: &Budget) -> Witness {
    let mut interpreter = Interpreter::new(program);
    let Ok(best) = Trace::new(&mut interpreter, witness.schedule.clone(), budget) else {
        return witness;
    };
    let mut shrinker = Shrinker { interpreter, best };
    // Whatever stops it, `best` is a failing run.
    let _ = shrinker.improve(budget);
    let Shrinker { mut interpreter, best } = shrinker;
    let schedule = order::with_few_switches(&best);
    match Run::new(&mut interpreter, &schedule, &Budget::unlimited(), |_, _, _| {}) {
        Ok(run) => run.witness(&interpreter, &schedule),
        Err(stop) => {
            debug_assert!(false, "a shrunk run does not replay: {stop}");
            witness
        }
    }
}

struct Shrinker<'p> {
    interpreter: Interpreter<'p>,
    best: Trace,
}

impl Shrinker<'_> {
    fn improve(&mut self, budget: &Budget) -> Answer<()> {
        self.edit(budget)?;
        if let Some(found) = self.search(budget)?
            && self.consider(found, budget)?
        {
            self.edit(budget)?;
        }
        Ok(())
    }

    /// Takes the schedule if it fails the check and is better.
    fn consider(&mut self, schedule: Schedule, budget: &Budget) -> Answer<bool> {
        budget.spend(schedule.turns.len())?;
        match Trace::new(&mut self.interpreter, schedule, budget) {
            Ok(trace) if trace.size() < self.best.size() => self.best = trace,
            Ok(_) | Err(Stop::Internal(_)) => return Ok(false),
            Err(stop) => return Err(stop),
        }
        Ok(true)
    }

    /// Goes round the kinds of edit until none helps.
    fn edit(&mut self, budget: &Budget) -> Answer<()> {
        let work = 16 * WASTE + EDITS_PER_TURN * self.best.entries.len() as u64;
        let rounds = |budget: &Budget| {
            let (mut proposers, mut idle) = (PROPOSERS.iter().cycle(), 0);
            while let Some(propose) = proposers.next().filter(|_| idle < PROPOSERS.len()) {
                idle = if self.try_edits(*propose, budget)? { 1 } else { idle + 1 };
            }
            Ok(())
        };
        budget.attempt(work, rounds).map(drop)
    }

    /// Tries many edits at once, and fewer after a miss, so that a long run takes few replays.
    fn try_edits(&mut self, propose: fn(&Trace) -> Vec<Edit>, budget: &Budget) -> Answer<bool> {
        let waste = WASTE + WASTE_PER_TURN * self.best.entries.len() as u64;
        let mut edits = propose(&self.best);
        let (mut at, mut width, mut patience, mut helped) = (0, edits.len(), waste, false);
        while at < edits.len() && patience > 0 {
            width = width.min(edits.len() - at);
            let before = budget.spent();
            if self.consider(edits::apply(&self.best, &edits[at..at + width]), budget)? {
                (edits, width, patience, helped) = (propose(&self.best), width * 2, waste, true);
                continue;
            }
            patience = patience.saturating_sub(budget.spent() - before);
            (at, width) = if width == 1 { (at + 1, 1) } else { (at, width.div_ceil(4)) };
        }
        Ok(helped)
    }

    /// Looks outright for a run with fewer threads, or with as many and fewer moves.
    fn search(&mut self, budget: &Budget) -> Answer<Option<Schedule>> {
        let (threads, accesses, _) = self.best.size();
        let Some(model) = survey(&mut self.interpreter, &self.best.check.routine) else {
            return Ok(None);
        };
        let may_lose_threads = model.fewest_threads < threads;
        if model.fewest_threads > THREADS || !may_lose_threads && accesses == 0 {
            return Ok(None);
        }
        let work =
            SEARCHES / model.checks.clamp(*SEARCH_SHARES.start(), *SEARCH_SHARES.end()) as u64;
        let mut left = if may_lose_threads { work } else { work / FOR_STEPS };
        let bounds = Bounds { calls: 32, stores: 64, ..Bounds::default() };
        let mut search = Search::new(&mut self.interpreter, bounds, Some(self.best.check.clone()));
        for count in 1..=threads.min(THREADS) {
            // A thread alone may have no end of states, and must leave work for the others.
            let share = match threads - count {
                0 => left.min(work / FOR_STEPS),
                1 if may_lose_threads => left,
                _ => left / 2,
            };
            let before = budget.spent();
            budget.attempt(share, |budget| search.add_thread(budget))?;
            left = left.saturating_sub(budget.spent() - before);
            if search.is_done() || left == 0 {
                break;
            }
        }
        Ok(search.failures().next())
    }
}
