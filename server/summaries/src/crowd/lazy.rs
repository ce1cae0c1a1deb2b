//! Members whose summary was not built: whole states of the child, moved one letter at a time.
//!
//! A lazy thread is exact if it is finite and in no cycle of spawns. Any other is cut short, which
//! can hide a failure but never invent one.

use std::rc::Rc;

use dynpar_model::table::{Table, deeper, sort_dedup};
use dynpar_model::{Answer, Name, Start};
use rustc_hash::{FxHashMap, FxHashSet};

use super::member::{Awaited, Member, Outcome};
use super::memory::Memory;
use super::step::{Act, Turn};
use super::{Owner, Role, SceneId, World};
use crate::alphabet::Letter;
use crate::control::{CallId, Control, Machine, Move, MoveKind, STUCK};
use crate::plan::{ClassName, Tie};

/// A list of waiting calls. 0 is the empty one.
type Stack = u32;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Point {
    thread: u32,
    control: Control,
    stack: Stack,
}

type State = (Point, SceneId);

#[derive(Default)]
pub(super) struct Lazies<'a> {
    threads: Vec<(Owner, Machine<'a>)>,
    /// The top call, the rest, and the depth, of stack number `id + 1`.
    stacks: Table<(CallId, Stack, u32)>,
    places: Table<(Point, Memory)>,
    pub(super) awaited: FxHashMap<(u32, SceneId), Rc<Awaited>>,
    covers: FxHashMap<(SceneId, SceneId), bool>,
    spreads: FxHashMap<State, Rc<Outcome>>,
}

impl World<'_> {
    pub(super) fn add_lazy(&mut self, name: &Name, level: u32) -> Answer<u32> {
        let process = self.queries.process(Some(name))?;
        let machine = Machine::new(process.clone(), self.alphabet.clone(), self.budget.clone())?;
        let threads = &mut self.members.lazies.threads;
        threads.push((Owner { process, level }, machine));
        Ok(threads.len() as u32 - 1)
    }

    pub(super) fn lazy_arrival(&mut self, thread: u32, start: &Start) -> Answer<Outcome> {
        let machine = &mut self.members.lazies.threads[thread as usize].1;
        let entry = machine.start(start)?;
        let point = Point { thread, control: machine.enter(entry)?, stack: 0 };
        let scene = self.opening(Role::Child);
        self.gather(vec![(point, scene)], Outcome::default())
    }

    pub(super) fn lazy_advance(
        &mut self,
        place: u32,
        scene: SceneId,
        letter: Letter,
    ) -> Answer<Outcome> {
        let (point, _) = self.members.lazies.places[place];
        let (mut next, mut outcome) = (Vec::new(), Outcome::default());
        self.lazy_steps((point, scene), Some(letter), &mut next, &mut outcome)?;
        self.gather(next, outcome)
    }

    pub(super) fn lazy_covers(&mut self, high: SceneId, low: SceneId) -> Answer<bool> {
        self.budget.spend(1)?;
        if let Some(&known) = self.members.lazies.covers.get(&(high, low)) {
            return Ok(known);
        }
        let covers = deeper(|| self.covers(high, low))?;
        self.members.lazies.covers.insert((high, low), covers);
        Ok(covers)
    }

    fn gather(&mut self, states: Vec<State>, mut outcome: Outcome) -> Answer<Outcome> {
        for state in states {
            let spread = self.spread(state)?;
            outcome.effects.extend(&spread.effects);
            for &member in &spread.members {
                self.admit(member, &mut outcome.members)?;
            }
        }
        sort_dedup(&mut outcome.effects);
        Ok(outcome)
    }

    /// All that a state leads to with no letter from the outside.
    fn spread(&mut self, first: State) -> Answer<Rc<Outcome>> {
        if let Some(known) = self.members.lazies.spreads.get(&first) {
            return Ok(known.clone());
        }
        let mut outcome = Outcome::default();
        let (mut pending, mut seen, mut best) = (vec![first], FxHashSet::default(), Vec::new());
        while let Some(state @ (point, scene)) = pending.pop() {
            self.budget.spend(2)?;
            let place = self.members.lazies.places.id((point, self.kin(scene)));
            if !seen.insert(state) {
                continue;
            }
            if let Some(turn) = self.lazy_release(state)? {
                outcome.effects.extend(self.effects(turn.news).iter());
                pending.extend(turn.to.map(|to| (point, to)));
            } else if self.admit(Member::Lazy { place, scene }, &mut best)? {
                self.lazy_steps(state, None, &mut pending, &mut outcome)?;
            }
        }
        for member in best {
            if self.awaits_anything(member)? {
                outcome.members.push(member);
            }
        }
        sort_dedup(&mut outcome.effects);
        Ok(self.members.lazies.spreads.entry(first).or_insert(Rc::new(outcome)).clone())
    }

    fn lazy_release(&mut self, (point, scene): State) -> Answer<Option<Turn>> {
        let owner = self.members.lazies.threads[point.thread as usize].0.clone();
        let pinned = self.releasable(&owner, scene)?;
        let spare =
            self.members.lazies.threads[point.thread as usize].1.spare(point.control, pinned)?;
        self.harmless_release(&owner, scene, &spare)
    }

    /// The steps that take exactly this letter from the outside, or none.
    fn lazy_steps(
        &mut self,
        state: State,
        letter: Option<Letter>,
        next: &mut Vec<State>,
        outcome: &mut Outcome,
    ) -> Answer<()> {
        let (point, scene) = state;
        let (owner, machine) = &mut self.members.lazies.threads[point.thread as usize];
        let (owner, moves) = (owner.clone(), machine.moves(point.control)?);
        if !machine.is_hurried(point.control)? {
            let turns = self.lazy_turns(&owner, scene, Act::Wait, letter, outcome)?;
            next.extend(turns.iter().filter_map(|turn| Some((point, turn.to?))));
        }
        for (index, step) in (0..).zip(moves.iter()) {
            if !self.members.lazies.threads[point.thread as usize].1.stores(step).is_empty() {
                self.incomplete = true;
                continue;
            }
            let Some(act) = Act::of(step.kind) else {
                if letter.is_none() {
                    next.extend(self.private_step(point, step.kind)?.map(|to| (to, scene)));
                }
                continue;
            };
            if let Act::Spawn(child) = act {
                self.incomplete |=
                    owner.process.children[&self.alphabet.name_child(child).process] == Tie::Cycle;
            }
            for turn in self.lazy_turns(&owner, scene, act, letter, outcome)? {
                let machine = &mut self.members.lazies.threads[point.thread as usize].1;
                let control = match (step.kind, turn.read) {
                    (MoveKind::Step(_, to), _) => Some(to),
                    (_, Some(read)) => machine.after_read(point.control, index, read)?,
                    _ => None,
                };
                next.extend(control.zip(turn.to).map(|(control, to)| (point.at(control), to)));
            }
        }
        Ok(())
    }

    fn lazy_turns(
        &mut self,
        owner: &Owner,
        scene: SceneId,
        act: Act,
        letter: Option<Letter>,
        outcome: &mut Outcome,
    ) -> Answer<Vec<Turn>> {
        let mut turns = Vec::new();
        let is_outer = match act {
            Act::Read(reach, _) | Act::Expect(reach, _) | Act::Write(reach, _) => {
                !owner.process.owns(reach)
            }
            Act::Wait => true,
            Act::Spawn(_) | Act::Fail(_) => false,
        };
        if is_outer || letter.is_none() {
            self.turns(owner, scene, act, &letter, &mut turns)?;
        }
        turns.retain(|turn| turn.emits == letter);
        outcome.effects.extend(turns.iter().flat_map(|turn| self.effects(turn.news).iter()));
        Ok(turns)
    }

    fn private_step(&mut self, point: Point, kind: MoveKind) -> Answer<Option<Point>> {
        let Lazies { threads, stacks, .. } = &mut self.members.lazies;
        let (owner, machine) = &mut threads[point.thread as usize];
        let top = point.stack.checked_sub(1).map(|id| stacks[id]);
        Ok(match (kind, top) {
            (MoveKind::Step(_, to), _) => Some(point.at(to)),
            (MoveKind::Return(exit), Some((call, stack, _))) => {
                Some(Point { stack, ..point }.at(machine.resume(call, exit)?))
            }
            (MoveKind::Call(call), _) => {
                let depth = top.map_or(0, |(_, _, depth)| depth);
                let process = &owner.process;
                let deepest = process.routines.len() as u32 + process.effort.depth;
                if process.class == ClassName::HigherOrder
                    || process.class != ClassName::Finite && depth >= deepest
                {
                    self.incomplete = true;
                    return Ok(None);
                }
                let entry = machine.callee(call)?;
                let stack = stacks.id((call, point.stack, depth + 1)) + 1;
                Some(Point { stack, ..point }.at(machine.enter(entry)?))
            }
            _ => None,
        })
    }

    /// Notes what a member awaits: its own accesses to the outside, and its crowd's to globals.
    fn awaits_anything(&mut self, member: Member) -> Answer<bool> {
        let Member::Lazy { place, scene } = member else { return Ok(true) };
        if let Some(known) = self.members.lazies.awaited.get(&(place, scene)) {
            return Ok(!known.is_empty());
        }
        let (point, _) = self.members.lazies.places[place];
        let (owner, machine) = &mut self.members.lazies.threads[point.thread as usize];
        let mut awaited = Awaited::default();
        // A last write is on offer already, and to take it as well would bring nothing.
        let goes_on = |step: &&Move| !matches!(step.kind, MoveKind::Step(_, STUCK));
        let moves = machine.moves(point.control)?;
        for act in moves.iter().filter(goes_on).filter_map(|step| Act::of(step.kind)) {
            match act {
                Act::Read(reach, cell) if !owner.process.owns(reach) => awaited.cells.push(cell),
                Act::Expect(reach, letter) | Act::Write(reach, letter)
                    if !owner.process.owns(reach) =>
                {
                    awaited.letters.push(letter)
                }
                _ => {}
            }
        }
        let is_hurried = machine.is_hurried(point.control)?;
        for &child in self.crowds[self.scenes[scene].crowd].members.iter().filter(|_| !is_hurried) {
            let inner = self.awaited(child);
            self.budget.spend(1 + inner.letters.len() / 4)?;
            awaited.letters.extend(inner.letters.iter().filter(|it| it.cell.is_global()));
            awaited.cells.extend(inner.cells.iter().filter(|it| it.is_global()));
        }
        sort_dedup(&mut awaited.letters);
        sort_dedup(&mut awaited.cells);
        Ok(!self
            .members
            .lazies
            .awaited
            .entry((place, scene))
            .or_insert(Rc::new(awaited))
            .is_empty())
    }
}

impl Point {
    /// A thread that is stuck never returns, so its calls no longer tell it apart.
    fn at(self, control: Control) -> Point {
        Point { control, stack: if control == STUCK { 0 } else { self.stack }, ..self }
    }
}
