//! Makes a witness small and easy to read, with counted work, so that the result is always the same.

mod edits;
mod order;
mod outright;
mod synchronised;
mod trace;

use dynpar_model::{Answer, Budget, Program, Stop};
use dynpar_semantics::interpreter::Interpreter;
use dynpar_semantics::replay::Run;
use dynpar_semantics::schedule::Schedule;
use dynpar_semantics::witness::Witness;

use self::edits::{Edit, PROPOSERS};
use self::trace::Trace;
use crate::threads::Profile;

/// The work that edits of one kind may waste: a fixed part, and a part for each turn.
const WASTE: u64 = 4000;
const WASTE_PER_TURN: u64 = 24;
/// The work of all edits, for each turn of the witness that they start from.
const EDITS_PER_TURN: u64 = 600;
/// A witness of the same check, with as few threads and then as few steps as the work allows.
/// If the budget stops it, it gives the best that it has by then.
pub fn shrink(program: &dyn Program, witness: Witness, budget: &Budget) -> Witness {
    if synchronised::applies(program, &witness) {
        return synchronised::shrink(program, witness, budget);
    }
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
        let (program, (threads, accesses, _)) = (self.interpreter.program(), self.best.size());
        let goal = outright::Goal { check: &self.best.check, threads, has_accesses: accesses > 0 };
        if let Some(found) = outright::search(program, Profile::default(), &goal, budget)?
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
}
