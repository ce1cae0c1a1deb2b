//! An unrolling as a formula, whose solutions are its paths on which every read has a value to see.
//!
//! Each arc has a literal that says whether the path takes it. Literals are shared wherever the
//! shape of the graph allows, so a row of two-way spawns and then a row of reads becomes one
//! variable for each choice and one clause for each read.
//!
//! Soundness: each read of a real run sees either a pinned value, or a write by a child that was
//! spawned earlier. The formula asks for no more than that, and calls a cell overwritten only where
//! every such run has overwritten it.

use std::collections::BTreeMap;
use std::rc::Rc;

use dynpar_model::table::sort_dedup;
use dynpar_model::{Answer, Budget};
use rustc_hash::{FxHashMap, FxHashSet};

use super::cfg::{InlinedCfg, Kind, Link};
use super::outputs::{Output, Outputs};
use super::pinned::PinnedCell;
use super::solver::{Literal, Solver, TRUE};
use super::unrolling::{ArcKind, Unrolling};
use crate::alphabet::{CellId, CheckId, ChildId, Effect, Letter, ValueId};

pub(super) struct Formula<'a> {
    pub(super) solver: Solver<'a>,
    /// In step with the unrolling's arcs.
    literals: Vec<Literal>,
    goals: Vec<(CheckId, Literal)>,
    /// If this holds, the path makes no approximation.
    pub(super) is_exact: Literal,
    pub(super) has_approximations: bool,
}

/// What the arcs so far may have done.
struct History<'p> {
    outputs: &'p Outputs,
    known: FxHashMap<ChildId, Rc<[Output]>>,
    /// The cells whose pinned value some arc reads. Sorted.
    watched: Vec<CellId>,
    /// The spawns that offer each write, by the other watched cells that it overwrites.
    offers: FxHashMap<Letter, BTreeMap<Vec<CellId>, Sources>>,
    cells: FxHashMap<CellId, PinnedCell>,
}

#[derive(Default)]
struct Sources {
    spawns: Vec<Literal>,
    was_read: bool,
}

impl<'a> Formula<'a> {
    pub(super) fn new(
        cfg: &InlinedCfg,
        unrolling: &Unrolling,
        outputs: &Outputs,
        budget: &Budget,
    ) -> Answer<Self> {
        let mut solver = Solver::new();
        budget.spend(4 * unrolling.arcs.len())?;
        let (literals, is_exact) = (one_path(unrolling, &mut solver), solver.fresh());
        let (mut history, mut goals, mut has_approximations) =
            (History::new(cfg, outputs), Vec::new(), false);
        for (&(_, _, kind), &taken) in unrolling.arcs.iter().zip(&literals) {
            let (links, is_approximate) = match &kind {
                ArcKind::Link(id) => (std::slice::from_ref(id), cfg.link(*id).is_approximate),
                ArcKind::LoopSummary(number) => (&unrolling.loops[*number][..], true),
                ArcKind::Onward => continue,
            };
            if is_approximate {
                solver.add([-is_exact, -taken]);
                has_approximations = true;
            }
            for link in links.iter().map(|&id| cfg.link(id)) {
                match (link.fails, kind) {
                    (Some(check), _) => goals.push((check, taken)),
                    (None, ArcKind::LoopSummary(_)) => {
                        history.grant(link, taken, &mut solver, budget)?
                    }
                    (None, _) => history.take(link, taken, &mut solver, budget)?,
                }
            }
        }
        Ok(Formula { solver, literals, goals, is_exact, has_approximations })
    }

    /// From now on, the path must end in one of these checks.
    pub(super) fn aim_at(&mut self, wanted: &FxHashSet<CheckId>) {
        if self.goals.is_empty() {
            self.solver.add([-TRUE]);
        }
        for (_, taken) in self.goals.extract_if(.., |(check, _)| !wanted.contains(check)) {
            self.solver.add([-taken]);
        }
    }

    /// The path of the solution just found.
    pub(super) fn path(&self, unrolling: &Unrolling) -> Vec<ArcKind> {
        let arcs = unrolling.arcs.iter().zip(&self.literals);
        arcs.filter(|(_, taken)| self.solver.holds(**taken)).map(|(arc, _)| arc.2).collect()
    }
}

/// A literal for each arc, such that those that hold are one path from the start to the end.
fn one_path(unrolling: &Unrolling, solver: &mut Solver) -> Vec<Literal> {
    let (mut literals, mut furthest) = (Vec::new(), 0);
    let mut entering = vec![Vec::new(); unrolling.points];
    for leaving in unrolling.arcs.chunk_by(|a, b| a.0 == b.0) {
        let point = leaving[0].0;
        let mut rest = match entering[point as usize][..] {
            // No arc leads past it, so every path comes here.
            _ if furthest <= point => TRUE,
            [only] => only,
            ref ways => {
                let is_met = solver.fresh();
                solver.implies_any(is_met, ways);
                ways.iter().for_each(|&way| solver.add([-way, is_met]));
                is_met
            }
        };
        for (at, &(_, to, _)) in leaving.iter().enumerate() {
            let mut taken = rest;
            if at + 1 < leaving.len() {
                (taken, rest) = split(rest, solver);
            }
            literals.push(taken);
            entering[to as usize].push(taken);
            furthest = furthest.max(to);
        }
    }
    literals
}

/// Two literals, of which exactly one holds if `whole` does, and otherwise none.
fn split(whole: Literal, solver: &mut Solver) -> (Literal, Literal) {
    let left = solver.fresh();
    if whole == TRUE {
        return (left, -left);
    }
    let right = solver.fresh();
    solver.implies_any(whole, &[left, right]);
    [[-left, whole], [-right, whole], [-left, -right]].into_iter().for_each(|it| solver.add(it));
    (left, right)
}

impl<'p> History<'p> {
    fn new(cfg: &InlinedCfg, outputs: &'p Outputs) -> Self {
        let mut watched = cfg.links.iter().filter_map(Link::pinned_cell).collect();
        sort_dedup(&mut watched);
        let mut written: FxHashMap<CellId, Vec<ValueId>> = FxHashMap::default();
        for letter in cfg.links.iter().filter_map(Link::written) {
            written.entry(letter.cell).or_default().push(letter.value);
        }
        let cells = watched.iter().map(|&cell| {
            (cell, PinnedCell::new(cfg.initial[&cell], written.remove(&cell).unwrap_or_default()))
        });
        let (known, offers, cells) = (Default::default(), Default::default(), cells.collect());
        History { outputs, known, watched, offers, cells }
    }

    /// A link of a loop that is summarized: its spawn has happened, its write may have left the
    /// cell pinned to any value, and its read costs nothing. That allows all that any number of
    /// iterations can do.
    fn grant(
        &mut self,
        link: &Link,
        taken: Literal,
        solver: &mut Solver,
        budget: &Budget,
    ) -> Answer<()> {
        if let Some(cell) = link.written().and_then(|it| self.cells.get_mut(&it.cell)) {
            budget.spend(cell.work())?;
            cell.write(None, taken, solver);
        }
        link.child().map_or(Ok(()), |child| self.spawn(child, taken, budget))
    }

    /// Encodes a link, which the path takes if `taken` holds. Arcs are encoded in the order of
    /// their sources, so all that can come before it on a path is encoded already.
    fn take(
        &mut self,
        link: &Link,
        taken: Literal,
        solver: &mut Solver,
        budget: &Budget,
    ) -> Answer<()> {
        match &link.kind {
            Kind::Silent => {}
            Kind::Spawn(child) => self.spawn(*child, taken, budget)?,
            Kind::Write(letter) => {
                if let Some(cell) = self.cells.get_mut(&letter.cell) {
                    budget.spend(cell.work())?;
                    cell.write(Some(letter.value), taken, solver);
                }
            }
            Kind::Pinned(letter) => {
                if let Some(cell) = self.cells.get_mut(&letter.cell) {
                    cell.read(letter.value, taken, solver);
                }
            }
            Kind::Offered(letters) => {
                let mut options = Vec::new();
                letters.iter().for_each(|letter| self.add_options(letter, &mut options, solver));
                budget.spend(letters.len() + options.len())?;
                solver.implies_any(taken, &options);
                self.cells.entry(letters[0].cell).and_modify(|it| it.overwrite(taken));
            }
        }
        Ok(())
    }

    fn spawn(&mut self, child: ChildId, taken: Literal, budget: &Budget) -> Answer<()> {
        if !self.known.contains_key(&child) {
            self.known.insert(child, self.outputs.of(child, &self.watched, budget)?.into());
        }
        for Output { effect, overwrites } in self.known[&child].iter() {
            let Effect::Write(letter) = effect else { continue };
            let others = overwrites.iter().copied().filter(|&cell| cell != letter.cell).collect();
            self.offers.entry(*letter).or_default().entry(others).or_default().spawns.push(taken);
        }
        budget.spend(self.known[&child].len())
    }

    /// Adds literals, each of which means that a child writes the letter now.
    fn add_options(&mut self, letter: &Letter, options: &mut Vec<Literal>, solver: &mut Solver) {
        for (overwrites, sources) in self.offers.get_mut(letter).into_iter().flatten() {
            // Listing the same spawns for every read would make the formula quadratic.
            if std::mem::replace(&mut sources.was_read, true) && sources.spawns.len() > 1 {
                sources.spawns = vec![any_of(&sources.spawns, solver)];
            }
            if overwrites.is_empty() {
                options.extend(&sources.spawns);
                continue;
            }
            let is_used = any_of(&sources.spawns, solver);
            for &cell in overwrites {
                self.cells.entry(cell).and_modify(|it| it.overwrite(is_used));
            }
            options.push(is_used);
        }
    }
}

/// A literal that can hold only if one of these does.
fn any_of(options: &[Literal], solver: &mut Solver) -> Literal {
    let any = solver.fresh();
    solver.implies_any(any, options);
    any
}
