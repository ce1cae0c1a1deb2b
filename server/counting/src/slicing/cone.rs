//! Which cells to track for a doubt: its cone of influence, nearest first.
//!
//! This is only a guess. Any choice of cells is sound, and a false alarm leads to a wider one.

use std::collections::BTreeSet;

use dynpar_model::{Answer, Budget, Program, Reach};
use dynpar_runs::threads::{CellId, Op, Threads, Var};
use rustc_hash::FxHashSet;

use super::doubts::Doubt;
use super::outline::{Outline, Vertex};

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cone {
    pub(super) globals: BTreeSet<CellId>,
    pub(super) locals: BTreeSet<CellId>,
    pub(super) joins: bool,
}

impl Cone {
    /// All that any thread depends on.
    pub(super) fn whole(outline: &Outline, threads: &Threads) -> Self {
        let mut cone = Cone::default();
        outline.vertices().for_each(|at| drop(cone.add_vertex(outline, threads, at)));
        cone
    }

    fn len(&self) -> usize {
        self.globals.len() + self.locals.len() + usize::from(self.joins)
    }

    /// Says whether it is new.
    fn add(&mut self, var: Var) -> bool {
        if var.reach == Reach::Global { &mut self.globals } else { &mut self.locals }
            .insert(var.cell)
    }

    /// Adds what a thread there reads, holds or sleeps on, and gives the cells that are new.
    fn add_vertex(&mut self, outline: &Outline, threads: &Threads, at: Vertex) -> Vec<CellId> {
        let moves = || outline.exits[at as usize].moves.iter().map(|&it| threads.made(it));
        self.joins |= moves().any(|made| made.op == Op::Join);
        let info = threads.info(outline.points[at]);
        let named = info.marks.iter().chain(&info.sleepers).map(|it| it.0);
        let vars = moves().filter_map(|made| made.reads).chain(named);
        vars.filter(|&var| self.add(var)).map(|var| var.cell).collect()
    }
}

/// Up to `most` cones, each at least twice as large as the one before, but for the last of all.
pub(super) fn cones(
    doubt: &Doubt,
    (most, whole): (usize, &Cone),
    (outline, threads, program): (&Outline, &mut Threads, &dyn Program),
    budget: &Budget,
) -> Answer<Vec<Cone>> {
    let (mut cone, mut cones) = (Cone::default(), Vec::<Cone>::new());
    let mut layer = Vec::from_iter(doubt.vertex());
    if let Doubt::Invariant(check) = doubt {
        let routine = program.routine(&check.routine);
        let places = routine.iter().flat_map(|it| &it.edges).filter_map(|it| it.action.reads());
        for variable in places.filter_map(|place| program.variable(&place.variable)) {
            for cell in variable.cells() {
                budget.spend(1)?;
                let var = threads.var(Reach::Global, &cell)?;
                layer.extend(
                    outline
                        .writers
                        .get(&var.cell)
                        .filter(|_| !cone.globals.contains(&var.cell))
                        .into_iter()
                        .flatten(),
                );
                cone.add(var);
            }
        }
        cones.push(cone.clone());
    }
    let mut seen = FxHashSet::from_iter(layer.iter().copied());
    while !layer.is_empty() && cones.len() < most && cones.last() != Some(whole) {
        for at in std::mem::take(&mut layer) {
            let cells = cone.add_vertex(outline, threads, at);
            let writers = cells.iter().filter_map(|cell| outline.writers.get(cell)).flatten();
            let sources = &outline.sources[at as usize];
            budget.spend(2 + (sources.len() + outline.exits[at as usize].moves.len()) / 4)?;
            layer.extend(sources.iter().chain(writers).filter(|&&it| seen.insert(it)));
        }
        let last = cones.last().map_or(0, Cone::len);
        if cone.len() > last && (cone.len() >= 2 * last || layer.is_empty() || cone == *whole) {
            cones.push(cone.clone());
        }
    }
    Ok(cones)
}
