//! The moves of single threads, worked out once each, so that a search deals only in numbers.

use std::ops::Range;

use dynpar_model::table::Table;
use dynpar_model::{Answer, Budget, Cell, Check, Name, Node, Program, Reach, Stop};
use dynpar_semantics::control::{Control, Private, Strand};
use dynpar_semantics::interpreter::Interpreter;
use dynpar_semantics::outcome::Kind;
use dynpar_semantics::schedule::{Choice, Lane};
use rustc_hash::FxHashMap;

use super::memory::{ContentId, Memories, Var, View};
use super::point::{Child, KindId, Point, PointId, PointInfo};
use super::profile::Profile;
use super::stowage::AnchorId;
use super::walk::{Limits, Path, Walk, Walker};

pub type MoveId = u32;

/// Private steps, then at most one step that others can see, then the steps that are forced.
pub struct Move {
    pub(crate) path: Path,
    /// The length of the path up to the step that others can see, or that fails.
    pub(crate) length: usize,
    /// The cell on which it depends.
    pub reads: Option<Var>,
    pub op: Op,
    /// The kinds that it spawns, after its `op`.
    pub spawns: Vec<KindId>,
    pub fails: Option<Check>,
    /// `None` if the thread only stops there. Staying where it was is then as good for every check.
    pub to: Option<PointId>,
    /// Whether a limit kept it from going on as it could have.
    pub is_cut: bool,
}

impl Move {
    /// The kind that it forks.
    pub fn forks(&self) -> Option<KindId> {
        if let Op::Fork(kind) = self.op { Some(kind) } else { None }
    }
}

/// What a move does to the rest of the system.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Op {
    None,
    Write(Var, ContentId),
    /// A write to a `thread` cell, which takes the cell's mark from any other thread.
    Rename(Var, ContentId),
    Add(Var, i64),
    /// The lane is the notifier's, which cannot wake itself.
    Notify {
        condition: Var,
        all: bool,
        lane: Lane,
    },
    Fork(KindId),
    Join,
}

/// One way to go on from a point.
pub(super) enum Way {
    Move(MoveId),
    /// The move depends on the answer to a question.
    Ask(Query, Box<(Walk, Choice)>),
}

#[derive(Clone, Copy)]
pub(super) enum Query {
    Content(Var),
    Count(Var, i64),
    HaveChildrenEnded,
    /// Which stowed frames a return goes back to.
    Caller(AnchorId),
}

/// The threads of one model, each on its own.
pub struct Threads<'p> {
    pub memories: Memories,
    pub(crate) walker: Walker<'p>,
    pub(super) points: Table<Point>,
    pub(super) infos: Vec<PointInfo>,
    pub(super) ways: Vec<Way>,
    pub(super) moves: Vec<Move>,
    /// For each point, its ways, once they are known.
    pub(super) exits: Vec<Option<Range<usize>>>,
    /// For each way that asks, and each answer.
    pub(super) answers: FxHashMap<(usize, ContentId), Option<MoveId>>,
    /// For each kind of child.
    distances: Vec<u8>,
    beginnings: FxHashMap<Option<KindId>, MoveId>,
    wakings: FxHashMap<(PointId, Lane), MoveId>,
    /// For the lanes whose waiting depends on the memory: the checks that each fails if it is
    /// blamed, or `None` if it does not wait.
    pub(super) waits: FxHashMap<(PointId, usize, View, bool), Option<Vec<Check>>>,
}

impl<'p> Threads<'p> {
    pub fn new(program: &'p dyn Program, profile: Profile, limits: Limits) -> Self {
        let (points, infos, ways, moves, exits, answers, distances, beginnings, wakings, waits) =
            Default::default();
        let (memories, walker) =
            (Memories::new(), Walker::new(Interpreter::new(program), profile, limits));
        Threads {
            memories,
            walker,
            points,
            infos,
            ways,
            moves,
            exits,
            answers,
            distances,
            beginnings,
            wakings,
            waits,
        }
    }

    pub fn profile(&self) -> &Profile {
        &self.walker.profile
    }

    pub fn info(&self, point: PointId) -> &PointInfo {
        &self.infos[point as usize]
    }

    pub fn made(&self, id: MoveId) -> &Move {
        &self.moves[id as usize]
    }

    /// The routine and the node at which each lane stands.
    pub(crate) fn location(&self, point: PointId) -> impl Iterator<Item = (usize, Node)> {
        self.points[point].control.strands.iter().map(|it| (it.top.code, it.top.node))
    }

    pub fn program(&self) -> &'p dyn Program {
        self.walker.interpreter.program()
    }

    pub fn control(&self, point: PointId) -> &Control {
        &self.points[point].control
    }

    /// For the `code` of a frame.
    pub fn routine_name(&self, code: usize) -> &Name {
        &self.walker.interpreter.code(code).routine.name
    }

    /// For a slot that holds a procedure: its name and its first arguments.
    pub fn closure(&self, number: usize) -> &(Name, Vec<Private>) {
        self.walker.interpreter.closures.get(number)
    }

    /// The kinds that have been met so far, in the order of their numbers.
    pub fn children(&self) -> impl Iterator<Item = &Child> {
        self.walker.kinds.iter()
    }

    pub fn child(&self, kind: KindId) -> &Child {
        &self.walker.kinds[kind]
    }

    /// As [`PointInfo::distance`], for a child that has not begun.
    pub(crate) fn distance_of(&mut self, kind: KindId) -> Answer<u8> {
        let Walker { outlook: Some(outlook), interpreter, kinds, .. } = &mut self.walker else {
            return Ok(0);
        };
        while self.distances.len() <= kind as usize {
            let control = interpreter.begin(&kinds[self.distances.len() as KindId].kind)?;
            self.distances.push(outlook.hope(&control).threads);
        }
        Ok(self.distances[kind as usize])
    }

    /// The forced steps with which a child begins, or the root for `None`, and where they end.
    pub(crate) fn begin(
        &mut self,
        kind: Option<KindId>,
        budget: &Budget,
    ) -> Answer<(MoveId, PointId)> {
        if !self.beginnings.contains_key(&kind) {
            let walk = self.unborn(kind)?;
            let made = self.forced(walk, budget)?;
            self.beginnings.insert(kind, made);
        }
        self.with_end(self.beginnings[&kind])
    }

    /// The forced steps of a sleeper whom another thread wakes, and where they end.
    pub(crate) fn wake(
        &mut self,
        from: PointId,
        lane: &Lane,
        budget: &Budget,
    ) -> Answer<(MoveId, PointId)> {
        let key = (from, lane.clone());
        if !self.wakings.contains_key(&key) {
            let point = self.woken(from, lane);
            let made = self.forced(Walk { point, path: Vec::new() }, budget)?;
            self.wakings.insert(key.clone(), made);
        }
        self.with_end(self.wakings[&key])
    }

    /// Where a child begins, or the root for `None`. Unlike after `begin`, it has spawned nothing.
    pub fn birth(&mut self, kind: Option<KindId>, budget: &Budget) -> Answer<PointId> {
        let (forced, to) = self.begin(kind, budget)?;
        if self.is_quiet(forced) {
            return Ok(to);
        }
        let point = self.unborn(kind)?.point;
        self.number(point)
    }

    /// Where a sleeper is once it is woken. Unlike after `wake`, it has spawned nothing.
    pub fn awake(&mut self, from: PointId, lane: &Lane, budget: &Budget) -> Answer<PointId> {
        let (forced, to) = self.wake(from, lane, budget)?;
        if self.is_quiet(forced) { Ok(to) } else { self.number(self.woken(from, lane)) }
    }

    fn is_quiet(&self, forced: MoveId) -> bool {
        self.made(forced).spawns.is_empty() && !self.made(forced).is_cut
    }

    fn unborn(&mut self, kind: Option<KindId>) -> Answer<Walk> {
        let named = kind.map_or_else(Kind::root, |kind| self.child(kind).kind.clone());
        self.walker.begin(&named, kind.is_none())
    }

    fn woken(&self, from: PointId, lane: &Lane) -> Point {
        let mut point = self.points[from].clone();
        let strands = point.control.strands.iter_mut();
        strands.filter(|strand| strand.lane == *lane).for_each(|strand| strand.sleep = None);
        point
    }

    /// The point of a thread after another has overwritten a `thread` cell.
    pub fn unmark(&mut self, from: PointId, var: Var) -> Answer<PointId> {
        if self.info(from).marks.iter().all(|mark| mark.0 != var) {
            return Ok(from);
        }
        let mut point = self.points[from].clone();
        point.marks.retain(|mark| mark.0 != var);
        self.number(point)
    }

    fn with_end(&self, made: MoveId) -> Answer<(MoveId, PointId)> {
        let to =
            self.made(made).to.ok_or_else(|| Stop::Internal("a thread has vanished".into()))?;
        Ok((made, to))
    }

    fn forced(&mut self, walk: Walk, budget: &Budget) -> Answer<MoveId> {
        self.walker.cut = false;
        let walk = self.walker.settle(walk, budget)?;
        self.add(walk, 0, Op::None, None)
    }

    pub(super) fn number(&mut self, point: Point) -> Answer<PointId> {
        if let Some(known) = self.points.find(&point) {
            return Ok(known);
        }
        let mut sleepers = Vec::new();
        for strand in &point.control.strands {
            if let Some(condition) = strand.asleep_on() {
                sleepers.push((self.var(condition.reach, &condition.cell)?, strand.lane.clone()));
            }
        }
        // The idle edges that an automaton has left to take may still spawn.
        let has_edges = |Strand { top, .. }: &Strand| {
            self.walker.interpreter.code(top.code).routine.edges_from(top.node).next().is_some()
        };
        self.infos.push(PointInfo {
            has_ended: self.walker.interpreter.has_ended(&point.control)
                && !point.control.strands.iter().any(has_edges),
            is_root: point.is_root,
            marks: point.marks.clone(),
            sleepers,
            is_atomic: point.atomic_strand().is_some(),
            distance: self.walker.outlook.as_ref().map_or(0, |it| it.hope(&point.control).threads),
            stances: None,
            guards: None,
        });
        self.exits.push(None);
        Ok(self.points.id(point))
    }

    pub fn var(&mut self, reach: Reach, cell: &Cell) -> Answer<Var> {
        let variable = self.walker.interpreter.variable(&cell.variable)?;
        Ok(Var { reach, cell: self.memories.cell(cell.clone(), variable) })
    }

    pub(super) fn add(
        &mut self,
        walk: Option<Walk>,
        length: usize,
        op: Op,
        fails: Option<Check>,
    ) -> Answer<MoveId> {
        let (to, path) = match walk {
            Some(Walk { point, path }) => (Some(self.number(point)?), path),
            None => (None, Vec::new()),
        };
        let spawns = path.iter().filter_map(|(_, kind)| *kind).collect();
        let is_cut = self.walker.cut;
        self.moves.push(Move { path, length, reads: None, op, spawns, fails, to, is_cut });
        Ok((self.moves.len() - 1) as MoveId)
    }
}
