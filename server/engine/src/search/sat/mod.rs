//! Simple futures. If each child is a set of outputs and the root writes nothing, what is left is
//! the root's choice of spawns. That is NP-complete, so a SAT solver takes turns with the plain search.
//!
//! The root's control becomes a [`Chart`], that a [`Course`] without cycles, and that a
//! [`Formula`]. Each step keeps every run, so with no solution the checks are safe. Loops and
//! recursion may add runs: when a solution rests on such a guess, they are written out further.

mod chart;
mod course;
mod drive;
mod formula;
mod outputs;
mod solver;
mod tour;

use chart::{Chart, Charting};
use course::Course;
use formula::Formula;
use outputs::Outputs;

use super::root::{Coverage, Found, Root};
use crate::alphabet::Alphabet;
use crate::class::{self, Side};
use crate::control::Machine;
use crate::crowd::World;
use crate::model::Start;
use crate::{Answer, Budget, Queries};

/// The plain search's first turn, which is all that a small model takes.
const FIRST_TURN: u64 = 50_000;
/// How many times as long the solver's turn is.
const SOLVER_SHARE: u64 = 8;

/// Whether the model is down to the root's choice of spawns, which [`Method::Auto`] hands to a SAT
/// solver if the plain search does not finish at once.
///
/// [`Method::Auto`]: crate::Method::Auto
pub fn is_choice_of_spawns(queries: &dyn Queries) -> Answer<bool> {
    queries.summarize_all()?;
    Ok(Outputs::new(queries, &Alphabet::default())?.is_some())
}

/// As [`super::root::explore`], or `None` if the model is not of this kind. The rival is the plain
/// search, which only tests leave out.
pub(super) fn explore(
    queries: &dyn Queries,
    has_rival: bool,
    found: Found,
) -> Answer<Option<Coverage>> {
    let budget = queries.budget();
    let world = World::new(queries, budget.clone());
    let Some(outputs) = Outputs::new(queries, &world.alphabet)? else { return Ok(None) };
    let (root, machine) = Root::new(queries, world, true, found)?;
    let mut race = Race { root, machine, outputs, budget, has_rival, turn: FIRST_TURN };
    if race.root.is_satisfied() || race.plain_search()? {
        return Ok(Some(race.root.coverage()));
    }
    let mut depth = 1;
    loop {
        match race.solve_at(depth)? {
            Round::Settled => return Ok(Some(race.root.coverage())),
            Round::Unfit => return Ok(Some(Coverage::Partial)),
            Round::TooShallow => depth *= 2,
        }
    }
}

enum Round {
    Settled,
    TooShallow,
    /// The formula is too large, or its solution is no run for another reason than a guess.
    Unfit,
}

struct Race<'f, 'a> {
    root: Root<'f, 'a>,
    machine: Machine<'a>,
    outputs: Outputs,
    budget: Budget<'a>,
    has_rival: bool,
    /// The plain search's allowance.
    turn: u64,
}

impl<'a> Race<'_, 'a> {
    /// Says whether that settled every check.
    fn plain_search(&mut self) -> Answer<bool> {
        let Race { root, machine, budget, .. } = self;
        let search = |budget: &Budget<'a>| class::search(machine, &Start::default(), root, budget);
        Ok(self.has_rival && budget.attempt(self.turn, search)?.is_some())
    }

    /// Does a task in turns with the plain search. `None` if that finishes first.
    fn in_turns<T>(
        &mut self,
        mut task: impl FnMut(&mut Self, &Budget<'a>) -> Answer<T>,
    ) -> Answer<Option<T>> {
        loop {
            let (budget, work) = (self.budget.clone(), self.turn.saturating_mul(SOLVER_SHARE));
            if let Some(done) = budget.attempt(work, |budget| task(self, budget))? {
                return Ok(Some(done));
            }
            self.turn = self.turn.saturating_mul(2);
            if self.plain_search()? {
                return Ok(None);
            }
        }
    }

    fn encode(
        &mut self,
        depth: usize,
        budget: &Budget<'a>,
    ) -> Answer<Option<(Chart, Course, Formula<'a>)>> {
        let charting =
            Charting::new(&mut self.machine, &self.outputs, &self.root.world.alphabet, budget);
        let Some(mut chart) = charting.finish(depth)? else { return Ok(None) };
        chart.keep_for(&self.root.wanted);
        let Some(course) = Course::new(&chart, depth) else { return Ok(None) };
        let formula = Formula::new(&chart, &course, &self.outputs, budget)?;
        Ok(Some((chart, course, formula)))
    }

    fn solve_at(&mut self, depth: usize) -> Answer<Round> {
        let (chart, course, mut formula) =
            match self.in_turns(|it, budget| it.encode(depth, budget))? {
                Some(Some(encoded)) => encoded,
                Some(None) => return Ok(Round::Unfit),
                None => return Ok(Round::Settled),
            };
        while !self.root.is_satisfied() {
            formula.aim_at(&self.root.wanted);
            let open = self.root.wanted.len();
            if self.in_turns(|_, budget| formula.solver.solve(&[], budget))? != Some(true) {
                break;
            }
            if self.follow(&chart, &course, &formula, open)? {
                continue;
            }
            // With too few laps this can be very hard, and more laps are then the better use of time.
            let sure = |budget: &Budget<'a>| formula.solver.solve(&[formula.is_sure], budget);
            if self.budget.attempt(self.turn, sure)? != Some(true) {
                return Ok(if formula.has_guesses { Round::TooShallow } else { Round::Unfit });
            }
            if !self.follow(&chart, &course, &formula, open)? {
                return Ok(Round::Unfit);
            }
        }
        Ok(Round::Settled)
    }

    /// Tries the solution as a run, and says whether fewer checks are now open.
    fn follow(
        &mut self,
        chart: &Chart,
        course: &Course,
        formula: &Formula,
        open: usize,
    ) -> Answer<bool> {
        if let Some(path) = tour::spell_out(chart, course, &formula.path(course), &self.budget)? {
            drive::drive(chart, &path, &mut self.root, &mut self.machine)?;
        }
        Ok(self.root.wanted.len() < open)
    }
}
