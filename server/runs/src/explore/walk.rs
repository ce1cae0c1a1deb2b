//! One thread alone, walking over its private steps.

use dynpar_model::{Action, Answer, Budget, Cell, Edge, Reach, Value};
use dynpar_semantics::control::Control;
use dynpar_semantics::interpreter::{Interpreter, Surroundings};
use dynpar_semantics::outcome::{Effect, Kind, Outcome, Refusal};
use dynpar_semantics::schedule::{Choice, Lane};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::Bounds;
use super::outlook::{Hope, Outlook};
use crate::liveness::LiveSlots;

/// The work of one step of the interpreter.
const STEP: usize = 4;
/// How many forced steps are taken at once. They may be a loop.
const FORCED_STEPS: usize = 64;
/// How many values of a `*` are tried.
const VALUES: usize = 256;

/// A position in [`Walker::kinds`].
pub(super) type KindId = u8;

/// All of a thread but its locals and its place in the tree.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Point {
    pub(super) control: Control,
    /// A bit for each kind of child that may start from now on.
    pub(super) spawned: u64,
    is_root: bool,
}

/// Turns of one thread, each with the kind that it spawns.
pub(super) type Path = Vec<(Choice, Option<KindId>)>;

#[derive(Clone)]
pub(super) struct Walk {
    pub(super) point: Point,
    pub(super) path: Path,
}

pub(super) struct Walker<'i, 'p> {
    pub(super) interpreter: &'i mut Interpreter<'p>,
    pub(super) live: LiveSlots,
    pub(super) bounds: Bounds,
    /// Only if one check is the goal.
    pub(super) outlook: Option<Outlook>,
    pub(super) kinds: IndexSet<Kind, FxBuildHasher>,
    /// Whether a bound has kept any step from being taken.
    pub(super) cut: bool,
}

/// What a strand can do.
enum Prospect {
    /// It had one private step, and took it.
    Forced,
    Open,
    Stuck,
}

impl Point {
    /// The kinds of child that may start.
    pub(super) fn kinds(&self) -> impl Iterator<Item = KindId> + use<> {
        let (spawned, highest) = (self.spawned, u64::BITS - self.spawned.leading_zeros());
        (0..highest as KindId).filter(move |kind| spawned >> kind & 1 == 1)
    }

    pub(super) fn has_ended(&self) -> bool {
        self.control.strands.is_empty()
    }
}

impl Walker<'_, '_> {
    /// How many more threads must start before this one, or one below it, can fail the goal.
    pub(super) fn distance(&mut self, point: &Point) -> Answer<u8> {
        let Some(outlook) = &self.outlook else { return Ok(0) };
        let mut distance = outlook.hope(&point.control).threads;
        for kind in point.kinds() {
            let child = self.interpreter.begin(&self.kinds[kind as usize])?;
            distance = distance.min(outlook.hope(&child).threads.saturating_add(1));
        }
        Ok(distance)
    }

    pub(super) fn begin(&mut self, kind: &Kind, is_root: bool, budget: &Budget) -> Answer<Walk> {
        let point = Point { control: self.interpreter.begin(kind)?, spawned: 0, is_root };
        self.settle(Walk { point, path: Vec::new() }, budget)
    }

    pub(super) fn choices(&mut self, point: &Point, strand: usize) -> Answer<Vec<Choice>> {
        let strand = &point.control.strands[strand];
        let (choices, partial) = self.interpreter.choices(strand, point.is_root, VALUES)?;
        self.cut |= partial;
        Ok(choices)
    }

    /// Takes a turn, in which a read is answered by `read`. Gives `None` if it is not possible.
    pub(super) fn advance(
        &mut self,
        Walk { point, path }: &mut Walk,
        choice: &Choice,
        read: &mut dyn FnMut(Reach, &Cell) -> Option<Value>,
        budget: &Budget,
    ) -> Answer<Option<Outcome>> {
        budget.spend(STEP + point.control.weight())?;
        let around = Surroundings { is_root: point.is_root, read };
        let outcome = match self.interpreter.step(&mut point.control, choice, around) {
            Ok(outcome) => outcome,
            Err(Refusal::Because(_) | Refusal::Holds(..)) => return Ok(None),
            Err(broken) => return Err(broken.into()),
        };
        let kind = match &outcome.effect {
            Effect::Spawn(kind) => Some(self.kinds.insert_full(kind.clone()).0),
            _ => None,
        };
        let Control { strands, stores } = &point.control;
        if kind.is_some_and(|kind| kind >= u64::BITS as usize)
            || stores.size() > self.bounds.stores
            || strands.iter().any(|strand| strand.callers.len() > self.bounds.calls)
        {
            self.cut = true;
            return Ok(None);
        }
        point.spawned |= kind.map_or(0, |kind| 1 << kind);
        path.push((choice.clone(), kind.map(|kind| kind as KindId)));
        Ok(Some(outcome))
    }

    /// Takes the private steps that leave no choice, and ends a thread that can do no more of use.
    pub(super) fn settle(&mut self, mut walk: Walk, budget: &Budget) -> Answer<Walk> {
        for _ in 0..FORCED_STEPS {
            match self.force_any(&mut walk, budget)? {
                Prospect::Forced => continue,
                Prospect::Stuck => walk.point.control = Control::default(),
                Prospect::Open => {}
            }
            break;
        }
        if self.outlook.as_ref().is_some_and(|it| it.hope(&walk.point.control) == Hope::NONE) {
            walk.point.control = Control::default();
        }
        self.live.forget(self.interpreter, &mut walk.point.control);
        Ok(walk)
    }

    fn force_any(&mut self, walk: &mut Walk, budget: &Budget) -> Answer<Prospect> {
        let mut prospect = Prospect::Stuck;
        for strand in 0..walk.point.control.strands.len() {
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
        let edge = self.edge(&walk.point, &only.lane, only.edge);
        if is_shared(edge, walk.point.is_root) {
            return Ok(Prospect::Open);
        }
        let is_certain = edge.fault.is_none()
            && edge.stores.is_empty()
            && matches!(edge.action, Action::Skip | Action::Assume(_) | Action::Assign(..));
        let before = (!is_certain).then(|| (walk.point.clone(), walk.path.len()));
        let prospect = match self.advance(walk, only, &mut |_, _| None, budget)? {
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

    fn edge(&self, point: &Point, lane: &Lane, edge: u32) -> &Edge {
        let strand = &point.control.strands[point.control.position(lane).unwrap_or_default()];
        &self.interpreter.code(strand.top.code).routine.edges[edge as usize]
    }

    /// Whether another thread could tell when this turn is taken.
    pub(super) fn is_shared(&self, point: &Point, choice: &Choice) -> bool {
        is_shared(self.edge(point, &choice.lane, choice.edge), point.is_root)
    }
}

fn is_shared(edge: &Edge, is_root: bool) -> bool {
    match &edge.action {
        Action::Read(_, place) | Action::Expect(place, _) | Action::Write { place, .. } => {
            !(is_root && place.reach == Reach::Parent)
        }
        _ => false,
    }
}
