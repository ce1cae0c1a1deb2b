//! The paper's simple futures, by SAT. If each child is a set of outputs, what is left is the
//! root's choice of spawns. That is NP-complete, so a solver takes turns with the plain search. The
//! encoding is that of bounded model checking (Biere, Cimatti, Clarke and Zhu, 1999). It must not
//! know the other methods.
//!
//! The root's control becomes an [`InlinedCfg`], that an [`Unrolling`] without cycles, and that a
//! [`Formula`].
//!
//! Soundness: each of these steps, and [`Outputs`], keeps a run to every check that can fail, so
//! with no solution the checks are safe. They may add runs, so a solution counts only once it has
//! been simulated against the real crowd. If it rests on an approximate loop or call, those are
//! unrolled further.

mod cfg;
mod formula;
mod inline;
mod loop_summary;
mod outputs;
mod pinned;
mod simulate;
mod solver;
mod unrolling;

use std::collections::BTreeSet;
use std::rc::Rc;

use dynpar_model::{Answer, Budget, Check, Start};

use crate::Queries;
use crate::class::{self, Environment};
use crate::control::Machine;
use crate::crowd::StateSpace;
use crate::root::{Coverage, Found, Root};
use cfg::InlinedCfg;
use formula::Formula;
use inline::Inliner;
use outputs::Outputs;
use unrolling::Unrolling;

/// The plain search's first turn, which is all that a small model takes.
const FIRST_TURN: u64 = 50_000;
/// The same for a root that writes, whose formula is larger and more often of no use.
const FIRST_TURN_WITH_WRITES: u64 = 1_000_000;
/// No depth is enough for a loop or a recursion that writes, so the unrolling stops here.
const MAX_DEPTH_WITH_WRITES: usize = 16;
/// How many times as long the solver's turn is.
const SOLVER_SHARE: u64 = 8;

/// Whether the model is down to the root's choice of spawns, which [`Method::Auto`] hands to a SAT
/// solver if the plain search does not finish at once.
///
/// [`Method::Auto`]: crate::Method::Auto
pub fn is_choice_of_spawns(queries: &dyn Queries) -> Answer<bool> {
    queries.summarize_all()?;
    Ok(Outputs::new(queries, &Rc::default(), true)?.is_some())
}

/// The solver and the plain search, which take turns on one model.
pub struct Race<'f, 'a> {
    root: Root<'f, 'a>,
    machine: Machine<'a>,
    outputs: Outputs,
    budget: Budget<'a>,
    /// The plain search's allowance.
    turn: u64,
    /// How far loops and recursion are written out.
    depth: usize,
    /// The formula for that depth, once it is made.
    encoded: Option<(InlinedCfg, Unrolling, Formula<'a>)>,
}

impl<'f, 'a> Race<'f, 'a> {
    /// `None` if the model is not of this kind. With `only_if_worthwhile`, also if the root writes
    /// and has too few kinds of children for their choice to be what is hard.
    pub fn new(
        queries: &'a dyn Queries,
        budget: &Budget<'a>,
        only_if_worthwhile: bool,
        found: Found<'f>,
    ) -> Answer<Option<Self>> {
        let (space, budget) = (StateSpace::new(queries, budget.clone()), budget.clone());
        let Some(outputs) = Outputs::new(queries, &space.alphabet, only_if_worthwhile)? else {
            return Ok(None);
        };
        let (root, machine) = Root::new(queries, space, true, found)?;
        let turn = if outputs.root_writes() { FIRST_TURN_WITH_WRITES } else { FIRST_TURN };
        Ok(Some(Race { root, machine, outputs, budget, turn, depth: 1, encoded: None }))
    }

    /// Leaves out the checks that another method has decided.
    pub fn keep_only(&mut self, open: &BTreeSet<Check>) {
        let alphabet = &self.root.space.alphabet;
        self.root.wanted.retain(|&check| open.contains(&alphabet.name_check(check)));
    }

    /// A turn of the plain search. `None` if it did not come to its end.
    pub fn search(&mut self) -> Answer<Option<Coverage>> {
        let Race { root, machine, budget, .. } = self;
        let search = |budget: &Budget<'a>| match root.is_satisfied() {
            true => Ok(()),
            false => class::search(machine, &Start::default(), root, budget),
        };
        Ok(budget.attempt(self.turn, search)?.map(|()| self.root.coverage()))
    }

    /// A turn of the solver. `None` if it needs another, and the next turns are then longer. The
    /// coverage is partial if the formula is too large, or its solution is no run for another
    /// reason than an approximation.
    pub fn solve(&mut self) -> Answer<Option<Coverage>> {
        let (budget, work) = (self.budget.clone(), self.turn.saturating_mul(SOLVER_SHARE));
        while !self.root.is_satisfied() {
            let (cfg, unrolling, mut formula) = match self.encoded.take() {
                Some(encoded) => encoded,
                None => match budget.attempt(work, |budget| self.encode(self.depth, budget))? {
                    Some(Some(encoded)) => encoded,
                    Some(None) => return Ok(Some(Coverage::Partial)),
                    None => return Ok(self.pause()),
                },
            };
            formula.aim_at(&self.root.wanted);
            let solved = budget.attempt(work, |budget| formula.solver.solve(&[], budget))?;
            if solved == Some(true) && !self.follow(&cfg, &unrolling, &formula)? {
                // With too few iterations this can be very hard, and more iterations are the better use of time.
                let exact = |budget: &Budget<'a>| formula.solver.solve(&[formula.is_exact], budget);
                let is_exact = budget.attempt(self.turn, exact)? == Some(true);
                let may_deepen = !self.outputs.root_writes() || self.depth < MAX_DEPTH_WITH_WRITES;
                if !is_exact && formula.has_approximations && may_deepen {
                    self.depth *= 2;
                    continue;
                }
                if !is_exact || !self.follow(&cfg, &unrolling, &formula)? {
                    return Ok(Some(Coverage::Partial));
                }
            }
            self.encoded = Some((cfg, unrolling, formula));
            match solved {
                Some(true) => {}
                Some(false) => break,
                None => return Ok(self.pause()),
            }
        }
        Ok(Some(self.root.coverage()))
    }

    fn pause(&mut self) -> Option<Coverage> {
        self.turn = self.turn.saturating_mul(2);
        None
    }

    fn encode(
        &mut self,
        depth: usize,
        budget: &Budget<'a>,
    ) -> Answer<Option<(InlinedCfg, Unrolling, Formula<'a>)>> {
        let inliner = Inliner::new(&mut self.machine, &self.outputs, budget);
        let Some(mut cfg) = inliner.finish(depth)? else { return Ok(None) };
        cfg.keep_for(&self.root.wanted);
        let Some(unrolling) = Unrolling::new(&cfg, depth) else { return Ok(None) };
        let formula = Formula::new(&cfg, &unrolling, &self.outputs, budget)?;
        Ok(Some((cfg, unrolling, formula)))
    }

    /// Tries the solution as a run, and says whether fewer checks are now open.
    fn follow(
        &mut self,
        cfg: &InlinedCfg,
        unrolling: &Unrolling,
        formula: &Formula,
    ) -> Answer<bool> {
        let open = self.root.wanted.len();
        if let Some(path) =
            loop_summary::spell_out(cfg, unrolling, &formula.path(unrolling), &self.budget)?
        {
            simulate::simulate(cfg, &path, &mut self.root, &mut self.machine)?;
        }
        Ok(self.root.wanted.len() < open)
    }
}
