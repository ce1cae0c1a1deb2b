//! The graph of all that threads can do if nothing is tracked, but for the moves known to be dead.
//! Every real thread walks along it.

use std::collections::{BTreeMap, BTreeSet};

use dynpar_model::table::{Table, reachable, sort_dedup};
use dynpar_model::{Answer, Budget};
use dynpar_runs::threads::{
    CellId, End, INITIAL, KindId, MoveId, Op, PointId, Seat, Step, Threads, Tracked, View, Waiter,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::slice::Kind;
use crate::system::endless_thread;

/// A position among the outline's points.
pub(super) type Vertex = u32;

#[derive(Default)]
pub(super) struct Outline {
    pub(super) points: Table<PointId>,
    pub(super) exits: Vec<Exits>,
    /// Where each kind begins.
    pub(super) births: BTreeMap<Kind, Vertex>,
    /// For each vertex, those that lead to it by a step, or by starting a child there.
    pub(super) sources: Vec<Vec<Vertex>>,
    /// For each cell, the vertices with a step that changes it or notifies it, or that sleep on it.
    pub(super) writers: FxHashMap<CellId, Vec<Vertex>>,
    /// The mutexes that a thread or a branch may hold when it ends.
    pub(super) abandoned: BTreeSet<CellId>,
}

#[derive(Default)]
pub(super) struct Exits {
    pub(super) moves: Vec<MoveId>,
    pub(super) next: Vec<Vertex>,
    pub(super) children: Vec<KindId>,
    /// The lanes that may be waiting here.
    pub(super) waiters: Vec<Waiter>,
}

/// A thread that sees only these globals.
pub(super) fn seat(point: PointId, globals: u32) -> Seat {
    let view = View { globals, own: INITIAL, parent: INITIAL };
    Seat { parent: None, point, view, have_children_ended: true }
}

/// The kinds that a move spawns or forks.
pub(super) fn started_by(threads: &Threads, made: MoveId) -> Vec<KindId> {
    let made = threads.made(made);
    made.spawns.iter().copied().chain(made.forks()).collect()
}

impl Outline {
    pub(super) fn new(
        threads: &mut Threads,
        dead: &FxHashSet<MoveId>,
        budget: &Budget,
    ) -> Answer<Self> {
        loop {
            let (bundles, mut outline) = (threads.bundles(), Outline::default());
            outline.explore(
                threads,
                &Tracked { cells: &[], reach: None, joins: false, dead },
                budget,
            )?;
            // A return that was looked at earlier may bring back frames that were stowed later.
            if threads.bundles() == bundles {
                return Ok(outline);
            }
        }
    }

    fn explore(
        &mut self,
        threads: &mut Threads,
        nothing: &Tracked<'_>,
        budget: &Budget,
    ) -> Answer<()> {
        self.birth(threads, None, budget)?;
        while self.exits.len() < self.points.len() {
            let here = self.exits.len() as Vertex;
            let (seat, mut exits, mut steps) =
                (seat(self.points[here], INITIAL), Exits::default(), Vec::new());
            // Only a `nat` that is tracked can be undecided.
            let _ =
                threads.tracked_steps(&seat, nothing, (&mut steps, &mut exits.moves), budget)?;
            if threads.profile().has_deadlock_checks {
                exits.waiters = threads.waiters(&seat, nothing, budget)?.unwrap_or_default();
            }
            budget.spend(4 + steps.len())?;
            for step in &steps {
                match step.end {
                    End::At(to) => {
                        exits.next.push(self.points.id(to));
                        self.abandoned.extend(abandoned(threads, seat.point, step, to));
                    }
                    End::Fails => {}
                    End::Cut => return Err(endless_thread()),
                }
            }
            sort_dedup(&mut exits.moves);
            sort_dedup(&mut exits.next);
            for &made in &exits.moves {
                exits.children.extend(started_by(threads, made));
                match threads.made(made).op {
                    Op::Write(var, _)
                    | Op::Rename(var, _)
                    | Op::Add(var, _)
                    | Op::Notify { condition: var, .. } => {
                        self.writers.entry(var.cell).or_default().push(here);
                    }
                    Op::None | Op::Fork(_) | Op::Join => {}
                }
            }
            // A sleeper may take the `notify` that would otherwise wake another.
            for (condition, _) in &threads.info(seat.point).sleepers {
                self.writers.entry(condition.cell).or_default().push(here);
            }
            sort_dedup(&mut exits.children);
            for &kind in &exits.children {
                self.birth(threads, Some(kind), budget)?;
            }
            self.exits.push(exits);
        }
        let mut sources = vec![Vec::new(); self.exits.len()];
        for from in self.vertices() {
            self.targets(from).for_each(|to| sources[to as usize].push(from));
        }
        self.sources = sources;
        Ok(())
    }

    fn birth(&mut self, threads: &mut Threads, kind: Kind, budget: &Budget) -> Answer<()> {
        self.births.insert(kind, self.points.id(threads.birth(kind, budget)?));
        Ok(())
    }

    pub(super) fn vertices(&self) -> std::ops::Range<Vertex> {
        0..self.exits.len() as Vertex
    }

    fn targets(&self, from: Vertex) -> impl Iterator<Item = Vertex> {
        let Exits { next, children, .. } = &self.exits[from as usize];
        next.iter().copied().chain(children.iter().map(|&kind| self.births[&Some(kind)]))
    }

    /// Where threads of these kinds may come.
    pub(super) fn reached_by(&self, kinds: impl IntoIterator<Item = Kind>) -> Vec<bool> {
        let births = kinds.into_iter().map(|kind| self.births[&kind]);
        reachable(self.exits.len(), births, |at| self.exits[at as usize].next.iter().copied())
    }

    /// The same, with all the threads below them.
    pub(super) fn reached_below(&self, kinds: &[KindId]) -> Vec<bool> {
        let births = kinds.iter().map(|&kind| self.births[&Some(kind)]);
        reachable(self.exits.len(), births, |at| self.targets(at))
    }

    /// From where a thread, or one below it, may come to these.
    pub(super) fn leading_to(&self, targets: impl IntoIterator<Item = Vertex>) -> Vec<bool> {
        reachable(self.exits.len(), targets, |at| self.sources[at as usize].iter().copied())
    }

    /// The moves that leave none of the vertices that are spared.
    pub(super) fn moves_apart_from(&self, spared: &[bool]) -> FxHashSet<MoveId> {
        let moves = |of: bool| {
            self.exits.iter().zip(spared).filter(move |it| *it.1 == of).flat_map(|it| &it.0.moves)
        };
        let mut apart: FxHashSet<MoveId> = moves(false).copied().collect();
        moves(true).for_each(|made| _ = apart.remove(made));
        apart
    }
}

/// The mutexes that a step leaves held by nobody who still runs.
fn abandoned(threads: &Threads, from: PointId, step: &Step, to: PointId) -> Vec<CellId> {
    let mut held = Vec::from_iter(threads.info(from).marks.iter().map(|mark| mark.0));
    for &made in &step.moves {
        if let Op::Write(var, content) = threads.made(made).op {
            held.retain(|&it| it != var);
            held.extend((content != INITIAL).then_some(var));
        }
    }
    let after = threads.info(to);
    held.retain(|&var| after.has_ended || after.marks.iter().all(|mark| mark.0 != var));
    held.into_iter().map(|var| var.cell).filter(|&cell| threads.memories.is_mutex(cell)).collect()
}
