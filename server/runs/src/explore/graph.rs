//! The moves of single threads, worked out once each, so that the search deals only in numbers.

use std::collections::VecDeque;
use std::ops::Range;

use dynpar_model::{Answer, Budget, Check, Reach};
use dynpar_semantics::outcome::{Access, Effect, Kind, Outcome};
use dynpar_semantics::schedule::Choice;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::memory::{CellId, Memories, ValueId};
use super::walk::{KindId, Path, Point, Walk, Walker};

pub(super) type PointId = u32;
pub(super) type MoveId = u32;

/// How many private branchings one move may pass. They may go on for ever.
const BRANCHINGS: usize = 16;

/// Private steps, then at most one access, failure or new spawn, then the steps that are forced.
pub(super) struct Move {
    pub(super) path: Path,
    pub(super) write: Option<(Reach, CellId, ValueId)>,
    /// The check that fails, and the length of the path up to its failure.
    pub(super) fails: Option<(Check, usize)>,
    /// `None` if the thread only ends, which nobody can gain from.
    pub(super) to: Option<PointId>,
}

/// One way to go on from a point.
pub(super) enum Way {
    Move(MoveId),
    /// The move depends on the value read.
    Read(Reach, CellId, Box<Reading>),
}

pub(super) struct Reading {
    before: Walk,
    choice: Choice,
    moves: SmallVec<[(ValueId, Option<MoveId>); 4]>,
}

pub(super) struct Graph<'i, 'p> {
    pub(super) walker: Walker<'i, 'p>,
    pub(super) memories: Memories,
    pub(super) points: IndexSet<Point, FxBuildHasher>,
    /// For each point, its [`Walker::distance`].
    pub(super) distances: Vec<u8>,
    pub(super) ways: Vec<Way>,
    pub(super) moves: Vec<Move>,
    /// For each point, its ways, once they are known.
    exits: Vec<Option<Range<usize>>>,
    /// The forced steps with which a child of each kind begins, or the root for `None`.
    pub(super) beginnings: FxHashMap<Option<KindId>, (PointId, Path)>,
}

impl<'i, 'p> Graph<'i, 'p> {
    pub(super) fn new(walker: Walker<'i, 'p>) -> Self {
        Graph {
            walker,
            memories: Memories::new(),
            points: IndexSet::default(),
            distances: Vec::new(),
            ways: Vec::new(),
            moves: Vec::new(),
            exits: Vec::new(),
            beginnings: FxHashMap::default(),
        }
    }

    pub(super) fn kind(&self, kind: Option<KindId>) -> Kind {
        kind.map_or_else(Kind::root, |kind| self.walker.kinds[kind as usize].clone())
    }

    pub(super) fn begin(&mut self, kind: Option<KindId>, budget: &Budget) -> Answer<PointId> {
        if let Some((point, _)) = self.beginnings.get(&kind) {
            return Ok(*point);
        }
        let Walk { point, path } = self.walker.begin(&self.kind(kind), kind.is_none(), budget)?;
        let point = self.number(point)?;
        self.beginnings.insert(kind, (point, path));
        Ok(point)
    }

    fn number(&mut self, point: Point) -> Answer<PointId> {
        let (number, is_new) = self.points.insert_full(point);
        if is_new {
            self.exits.push(None);
            self.distances.push(self.walker.distance(&self.points[number])?);
        }
        Ok(number as PointId)
    }

    /// The positions in `ways` of those that leave a point.
    pub(super) fn exits(&mut self, from: PointId, budget: &Budget) -> Answer<Range<usize>> {
        if let Some(known) = &self.exits[from as usize] {
            return Ok(known.clone());
        }
        let first = self.ways.len();
        let point = self.points[from as usize].clone();
        let (spawned, mut seen) = (point.spawned, vec![from]);
        let mut queue = VecDeque::from([Walk { point, path: Vec::new() }]);
        while let Some(walk) = queue.pop_front() {
            for next in self.branch(&walk, spawned, budget)? {
                let number = self.number(next.point.clone())?;
                if seen.contains(&number) {
                    continue;
                }
                seen.push(number);
                if next.point.spawned == spawned && seen.len() <= BRANCHINGS {
                    queue.push_back(next);
                } else {
                    let only = Move { path: next.path, write: None, fails: None, to: Some(number) };
                    let only = self.add(only);
                    self.ways.push(Way::Move(only));
                }
            }
        }
        self.exits[from as usize] = Some(first..self.ways.len());
        Ok(first..self.ways.len())
    }

    /// Adds the ways that access memory or fail, and gives the walks that stay private.
    fn branch(&mut self, walk: &Walk, spawned: u64, budget: &Budget) -> Answer<Vec<Walk>> {
        let mut private = Vec::new();
        for strand in 0..walk.point.control.strands.len() {
            for choice in self.walker.choices(&walk.point, strand)? {
                let is_shared = self.walker.is_shared(&walk.point, &choice);
                let (mut next, mut read) = (walk.clone(), None);
                let note = &mut |reach, cell: &_| {
                    read = Some((reach, self.memories.cell(Clone::clone(cell))));
                    None
                };
                let outcome = self.walker.advance(&mut next, &choice, note, budget)?;
                if let Some((reach, cell)) = read {
                    let reading = Reading { before: walk.clone(), choice, moves: SmallVec::new() };
                    self.ways.push(Way::Read(reach, cell, Box::new(reading)));
                } else if let Some(outcome) = outcome {
                    if is_shared || outcome.failure.is_some() {
                        let made = self.finish(next, outcome, is_shared, spawned, budget)?;
                        self.ways.push(Way::Move(made));
                    } else {
                        private.push(self.walker.settle(next, budget)?);
                    }
                }
            }
        }
        Ok(private)
    }

    /// The move of a way, given what the cell that it reads holds.
    pub(super) fn resolve(
        &mut self,
        way: usize,
        holds: impl FnOnce(&Memories, Reach, CellId) -> ValueId,
        budget: &Budget,
    ) -> Answer<Option<MoveId>> {
        let (value, reading) = match &self.ways[way] {
            Way::Move(only) => return Ok(Some(*only)),
            Way::Read(reach, cell, reading) => (holds(&self.memories, *reach, *cell), reading),
        };
        if let Some((_, known)) = reading.moves.iter().find(|(seen, _)| *seen == value) {
            return Ok(*known);
        }
        let (mut next, spawned) = (reading.before.clone(), reading.before.point.spawned);
        let read = &mut |_, _: &_| self.memories.value(value);
        let made = match self.walker.advance(&mut next, &reading.choice, read, budget)? {
            Some(outcome) => Some(self.finish(next, outcome, true, spawned, budget)?),
            None => None,
        };
        if let Way::Read(_, _, reading) = &mut self.ways[way] {
            reading.moves.push((value, made));
        }
        Ok(made)
    }

    /// Makes a move of a walk whose last turn had this outcome.
    fn finish(
        &mut self,
        walk: Walk,
        Outcome { code, effect, failure }: Outcome,
        is_shared: bool,
        spawned: u64,
        budget: &Budget,
    ) -> Answer<MoveId> {
        let routine = &self.walker.interpreter.code(code).routine;
        let fails = failure.map(|(ordinal, _)| (routine.check(ordinal), walk.path.len()));
        let write = match effect {
            Effect::Write(Access { reach, cell, value }) if is_shared => {
                let initial = &self.walker.interpreter.variable(&cell.variable)?.initial;
                let value = self.memories.number(Some(value).filter(|value| value != initial));
                Some((reach, self.memories.cell(cell), value))
            }
            _ => None,
        };
        let Walk { point, path } = self.walker.settle(walk, budget)?;
        let matters = write.is_some() || !point.has_ended() || point.spawned != spawned;
        let to = matters.then(|| self.number(point)).transpose()?;
        Ok(self.add(Move { path, write, fails, to }))
    }

    fn add(&mut self, made: Move) -> MoveId {
        self.moves.push(made);
        (self.moves.len() - 1) as MoveId
    }
}
