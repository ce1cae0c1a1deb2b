//! One thread alone, walking over its private steps.
//!
//! A private step is taken together with the step before or after it. That is sound because no
//! other thread can tell when it happens, with one exception: whether a thread is waiting shows in
//! a deadlock. So where those are looked for, a walk stops wherever a thread may wait.

use dynpar_model::table::Table;
use dynpar_model::{Action, Answer, Budget, Edge, Name, Reach, SyncOp};
use dynpar_semantics::control::{Control, Strand};
use dynpar_semantics::interpreter::Interpreter;
use dynpar_semantics::outcome::{Kind, Outcome};
use dynpar_semantics::schedule::Choice;
use dynpar_semantics::surroundings::{Ask, Surroundings};
use dynpar_semantics::waiting::may_wait_at;
use rustc_hash::FxHashMap;

use super::outlook::{Hope, Outlook};
use super::point::{Child, KindId, Point};
use super::profile::{Profile, joins, routines_of};
use super::stowage::Stowage;
use crate::liveness::LiveSlots;

/// The work of one step of the interpreter.
const STEP: usize = 4;
/// How many forced steps are taken at once. They may be a loop.
pub const FORCED_STEPS: usize = 64;

/// What one thread may do. A step past one of these is *cut*, and the search is then incomplete.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// How deeply calls may nest.
    pub calls: usize,
    /// How much a stack, a counter or a channel may hold.
    pub stores: usize,
    /// How many values of a `*` are tried.
    pub values: usize,
    /// How many accesses an atomic step may make.
    pub accesses: usize,
}

/// Turns of one thread, each with the kind that it spawns.
pub(crate) type Path = Vec<(Choice, Option<KindId>)>;

#[derive(Clone)]
pub(crate) struct Walk {
    pub(crate) point: Point,
    pub(crate) path: Path,
}

pub(crate) struct Walker<'p> {
    pub(crate) interpreter: Interpreter<'p>,
    pub(crate) profile: Profile,
    pub(crate) limits: Limits,
    /// Only if the model does not synchronise, and some checks are the goal.
    pub(crate) outlook: Option<Outlook>,
    /// Only if the frames of recursive calls are counted.
    pub(crate) stowage: Option<Stowage>,
    pub(crate) kinds: Table<Child>,
    /// Whether a limit has kept a step from being taken, since this was last reset.
    pub(crate) cut: bool,
    live: LiveSlots,
    /// For each process, whether it joins, and whether it touches `parent.x`.
    habits: FxHashMap<Name, (bool, bool)>,
}

/// What a strand can do.
enum Prospect {
    /// It had one private step, and took it.
    Forced,
    Open,
    Stuck,
}

impl Point {
    /// The strand that is in the middle of an atomic step.
    pub(crate) fn atomic_strand(&self) -> Option<usize> {
        self.control.strands.iter().position(|strand| strand.atomic > 0)
    }

    /// The positions of the strands that may move.
    pub(crate) fn movers(&self) -> std::ops::Range<usize> {
        self.atomic_strand().map_or(0..self.control.strands.len(), |only| only..only + 1)
    }
}

impl<'p> Walker<'p> {
    pub(crate) fn new(interpreter: Interpreter<'p>, profile: Profile, limits: Limits) -> Self {
        let (outlook, stowage, kinds, cut, live, habits) = Default::default();
        Walker { interpreter, profile, limits, outlook, stowage, kinds, cut, live, habits }
    }

    pub(crate) fn begin(&mut self, kind: &Kind, is_root: bool) -> Answer<Walk> {
        let point = Point { control: self.interpreter.begin(kind)?, marks: Vec::new(), is_root };
        Ok(Walk { point, path: Vec::new() })
    }

    pub(crate) fn choices(&mut self, point: &Point, strand: usize) -> Answer<Vec<Choice>> {
        let strand = &point.control.strands[strand];
        let (choices, partial) =
            self.interpreter.choices(strand, point.is_root, self.limits.values)?;
        self.cut |= partial;
        Ok(choices)
    }

    /// Takes a turn. Gives `None` if it is not possible.
    pub(crate) fn advance(
        &mut self,
        Walk { point, path }: &mut Walk,
        choice: &Choice,
        ask: Ask<'_>,
        budget: &Budget,
    ) -> Answer<Option<Outcome>> {
        budget.spend(STEP + point.control.weight())?;
        let around = Surroundings { is_root: point.is_root, ask };
        let outcome = match self.interpreter.step(&mut point.control, choice, around) {
            Ok(outcome) => outcome,
            Err(refusal) if refusal.is_disabled() => return Ok(None),
            Err(broken) => return Err(broken.into()),
        };
        let Control { strands, stores, .. } = &point.control;
        if stores.size() > self.limits.stores
            || strands.iter().any(|it| it.callers.len() > self.limits.calls)
            || self.stowage.is_some()
                && strands.iter().any(|it| it.idle as usize > self.limits.calls)
        {
            self.cut = true;
            return Ok(None);
        }
        // A branch that has ended is somebody else than the next one in its lane.
        point.marks.retain(|(_, lane)| point.control.position(lane).is_some());
        let kind = outcome.effect.starts().map(|kind| {
            let is_detached =
                self.profile.synchronises && !self.joins(point) && !self.habits(&kind.process).1;
            self.kinds.id(Child { kind: kind.clone(), is_detached })
        });
        path.push((choice.clone(), kind));
        Ok(Some(outcome))
    }

    fn habits(&mut self, process: &Name) -> (bool, bool) {
        *self.habits.entry(process.clone()).or_insert_with(|| {
            let routines = routines_of(self.interpreter.program(), process);
            let mut places =
                routines.iter().flat_map(|it| &it.edges).filter_map(|it| it.action.place());
            let touches_parent = places.any(|place| place.reach == Reach::Parent);
            (routines.iter().any(|routine| joins(routine)), touches_parent)
        })
    }

    fn joins(&mut self, point: &Point) -> bool {
        let Some(strand) = point.control.strands.first() else { return false };
        let outermost = strand.callers.first().unwrap_or(&strand.top).code;
        self.profile.has_joins
            && self.habits(&self.interpreter.code(outermost).routine.name.clone()).0
    }

    /// Takes the private steps that leave no choice. Gives `None` if they get stuck inside an atomic
    /// step, which is then no step.
    pub(crate) fn settle(&mut self, mut walk: Walk, budget: &Budget) -> Answer<Option<Walk>> {
        for _ in 0..FORCED_STEPS {
            let is_atomic = walk.point.atomic_strand().is_some();
            match self.force_any(&mut walk, budget)? {
                Prospect::Forced => continue,
                Prospect::Open => {}
                Prospect::Stuck if is_atomic => return Ok(None),
                Prospect::Stuck => {
                    // Without synchronisation, nobody can tell a thread that is stuck from one
                    // that has ended.
                    let has_ended = !self.profile.synchronises
                        || self.interpreter.has_ended(&walk.point.control);
                    walk.point.control = Control { has_stopped: !has_ended, ..Control::default() };
                }
            }
            break;
        }
        if self.outlook.as_ref().is_some_and(|it| it.hope(&walk.point.control) == Hope::NONE) {
            walk.point.control = Control::default();
        }
        self.forget_dead_slots(&mut walk.point);
        Ok(Some(walk))
    }

    pub(crate) fn forget_dead_slots(&mut self, point: &mut Point) {
        self.live.forget(&self.interpreter, &mut point.control);
    }

    fn force_any(&mut self, walk: &mut Walk, budget: &Budget) -> Answer<Prospect> {
        let mut prospect = Prospect::Stuck;
        for strand in walk.point.movers() {
            if self.may_wait(&walk.point.control.strands[strand]) {
                prospect = Prospect::Open;
                continue;
            }
            match self.choices(&walk.point, strand)?.as_slice() {
                [] => {}
                [only] => match self.force(walk, only, budget)? {
                    Prospect::Forced => return Ok(Prospect::Forced),
                    Prospect::Open => prospect = Prospect::Open,
                    Prospect::Stuck => {}
                },
                _ => prospect = Prospect::Open,
            }
        }
        Ok(prospect)
    }

    fn force(&mut self, walk: &mut Walk, only: &Choice, budget: &Budget) -> Answer<Prospect> {
        if self.is_shared(&walk.point, only) {
            return Ok(Prospect::Open);
        }
        let (_, edge) = self.edge(&walk.point, only);
        let is_certain = edge.fault.is_none()
            && edge.stores.is_empty()
            && matches!(edge.action, Action::Skip | Action::Assume(_) | Action::Assign(..));
        let before = (!is_certain).then(|| (walk.point.clone(), walk.path.len()));
        let prospect = match self.advance(walk, only, &mut |_| None, budget)? {
            Some(Outcome { failure: None, .. }) => return Ok(Prospect::Forced),
            Some(_) => Prospect::Open,
            None => Prospect::Stuck,
        };
        if let Some((point, length)) = before {
            walk.point = point;
            walk.path.truncate(length);
        }
        Ok(prospect)
    }

    /// Whether a deadlock could find the strand waiting here.
    pub(crate) fn may_wait(&self, strand: &Strand) -> bool {
        self.profile.has_deadlock_checks
            && strand.atomic == 0
            && strand.branches == 0
            && (strand.sleep.is_some()
                || may_wait_at(&self.interpreter.code(strand.top.code).routine, strand.top.node))
    }

    pub(super) fn edge<'a>(&self, point: &'a Point, choice: &Choice) -> (&'a Strand, &Edge) {
        let strand =
            &point.control.strands[point.control.position(&choice.lane).unwrap_or_default()];
        let code = strand.sleep.as_ref().filter(|_| strand.atomic == 0).map(|sleep| sleep.at.0);
        let routine = &self.interpreter.code(code.unwrap_or(strand.top.code)).routine;
        (strand, &routine.edges[choice.edge as usize])
    }

    /// Whether another thread or branch could tell when this turn is taken.
    pub(crate) fn is_shared(&mut self, point: &Point, choice: &Choice) -> bool {
        let (strand, Edge { action, .. }) = self.edge(point, choice);
        if let Some(place) = action.place() {
            return !(point.is_root && place.reach == Reach::Parent);
        }
        if let Action::Spawn { .. } = action {
            // A `join` in another branch waits for these children only if it comes later.
            return point.control.strands.len() > 1 && self.joins(point);
        }
        if let Action::Call { .. } | Action::Return(_) = action {
            let Walker { stowage, interpreter, .. } = self;
            return stowage
                .as_mut()
                .is_some_and(|it| it.is_at_stake(interpreter, strand, choice.edge));
        }
        action.affects_threads()
            || matches!(action, Action::Sync(SyncOp::EnterAtomic)) && strand.atomic == 0
    }
}
