//! Members whose summary was not built: whole states of the child, moved one letter at a time.
//! This is the summary's automaton explored on the fly, as far as the parent's letters take it.
//!
//! Soundness: every step here is a real step of the child, so a failure that is found is real. No
//! step is missing unless the thread spawns into its own cycle, or passes a bound on its calls or
//! stores (see [`thread`]). Each of those sets [`World::incomplete`], and the search then calls
//! nothing safe.

mod thread;

use std::rc::Rc;

use dynpar_model::table::{Table, deeper, sort_dedup};
use dynpar_model::{Answer, Name, Start};
use rustc_hash::{FxHashMap, FxHashSet};
use thread::{LazyThread, Point};

use super::member::{Awaited, Member, Outcome};
use super::memory::Memory;
use super::step::{Act, Turn};
use super::{Owner, Role, SceneId, World};
use crate::alphabet::Letter;
use crate::control::{Move, MoveKind, STUCK};
use crate::net::Holding;
use crate::plan::Tie;

/// What a lazy thread's counters and channels hold. A thread without any always has 0.
pub(crate) type HoldingId = u32;

type State = (Point, SceneId, HoldingId);

pub(super) struct Lazies<'a> {
    threads: Vec<LazyThread<'a>>,
    places: Table<(Point, Memory)>,
    holdings: Table<Holding>,
    pub(super) awaited: FxHashMap<(u32, SceneId), Rc<Awaited>>,
    covers: FxHashMap<(SceneId, SceneId), bool>,
    spreads: FxHashMap<State, Rc<Outcome>>,
}

impl Default for Lazies<'_> {
    fn default() -> Self {
        let (threads, places, awaited, covers, spreads) = Default::default();
        let holdings = Table::starting_with([Holding::default()]);
        Lazies { threads, places, holdings, awaited, covers, spreads }
    }
}

impl Lazies<'_> {
    pub(super) fn is_within(&self, less: HoldingId, more: HoldingId) -> bool {
        less == more || self.holdings[less].is_within(&self.holdings[more])
    }

    /// If the run from `earlier` to `later` is a loop that only gains, the state after any number
    /// of iterations. The run may use one letter from the outside, which can be used again at once.
    fn accelerated(&mut self, earlier: State, later: State) -> Option<State> {
        let stores = self.threads[later.0.thread as usize].stores.as_ref()?;
        if (earlier.0, earlier.1) != (later.0, later.1) {
            return None;
        }
        let mut holding = self.holdings[later.2].clone();
        let has_gained = holding.accelerate(&self.holdings[earlier.2], stores.net.counters);
        has_gained.then(|| (later.0, later.1, self.holdings.id(holding)))
    }
}

impl World<'_> {
    pub(super) fn add_lazy(&mut self, name: &Name, level: u32) -> Answer<u32> {
        let owner = Owner { process: self.queries.process(Some(name))?, level };
        let threads = &mut self.members.lazies.threads;
        threads.push(LazyThread::new(owner, self.alphabet.clone(), self.budget.clone())?);
        Ok(threads.len() as u32 - 1)
    }

    pub(super) fn lazy_arrival(&mut self, thread: u32, start: &Start) -> Answer<Outcome> {
        let Lazies { threads, holdings, .. } = &mut self.members.lazies;
        let LazyThread { machine, stores, .. } = &mut threads[thread as usize];
        let entry = machine.start(start)?;
        let point = Point::outermost(thread, machine.enter(entry)?);
        let holding = stores.as_ref().map_or(0, |it| holdings.id(it.net.initial.clone()));
        let scene = self.opening(Role::Child);
        self.gather(vec![(point, scene, holding)], Outcome::default())
    }

    pub(super) fn lazy_advance(
        &mut self,
        place: u32,
        scene: SceneId,
        holding: HoldingId,
        letter: Letter,
    ) -> Answer<Outcome> {
        let from = (self.members.lazies.places[place].0, scene, holding);
        let (mut next, mut outcome) = (Vec::new(), Outcome::default());
        self.lazy_steps(from, Some(letter), &mut next, &mut outcome)?;
        let outcome = self.gather(next, outcome)?;
        let lazies = &mut self.members.lazies;
        if lazies.threads[from.0.thread as usize].stores.is_none() {
            return Ok(outcome);
        }
        let looped = outcome.members.iter().filter_map(|member| {
            let Member::Lazy { place, scene, holding } = *member else { return None };
            lazies.accelerated(from, (lazies.places[place].0, scene, holding))
        });
        let looped = looped.collect();
        self.gather(looped, outcome)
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
        // For a thread with stores, the state from which each was first reached.
        let mut parents: FxHashMap<State, State> = FxHashMap::default();
        let has_stores = self.members.lazies.threads[first.0.thread as usize].stores.is_some();
        while let Some(state @ (point, scene, holding)) = pending.pop() {
            self.budget.spend(2)?;
            let place = self.members.lazies.places.id((point, self.kin(scene)));
            if !seen.insert(state) {
                continue;
            }
            if let Some(turn) = self.lazy_release(state)? {
                outcome.effects.extend(self.effects(turn.news).iter());
                pending.extend(turn.to.map(|to| (point, to, holding)));
            } else if self.admit(Member::Lazy { place, scene, holding }, &mut best)? {
                let earlier = pending.len();
                self.lazy_steps(state, None, &mut pending, &mut outcome)?;
                for next in pending[earlier..].iter_mut().filter(|_| has_stores) {
                    for ancestor in std::iter::successors(Some(&state), |it| parents.get(it)) {
                        self.budget.spend(1)?;
                        *next = self.members.lazies.accelerated(*ancestor, *next).unwrap_or(*next);
                    }
                    if !seen.contains(next) {
                        parents.insert(*next, state);
                    }
                }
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

    fn lazy_release(&mut self, (point, scene, _): State) -> Answer<Option<Turn>> {
        let owner = self.members.lazies.threads[point.thread as usize].owner.clone();
        let pinned = self.releasable(&owner, scene)?;
        let machine = &mut self.members.lazies.threads[point.thread as usize].machine;
        let spare = machine.spare(point.control, pinned)?;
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
        let (point, scene, holding) = state;
        let LazyThread { owner, machine, .. } =
            &mut self.members.lazies.threads[point.thread as usize];
        let (owner, moves) = (owner.clone(), machine.moves(point.control)?);
        if !machine.is_hurried(point.control)? {
            let turns = self.lazy_turns(&owner, scene, Act::Wait, letter, outcome)?;
            next.extend(turns.iter().filter_map(|turn| Some((point, turn.to?, holding))));
        }
        for (index, step) in (0..).zip(moves.iter()) {
            let Lazies { threads, holdings, .. } = &mut self.members.lazies;
            let (thread, mut holding) = (&mut threads[point.thread as usize], holding);
            if !thread.machine.stores(step).is_empty() {
                self.budget.spend(4 * holdings[holding].work())?;
                match thread.fire(step, &holdings[holding], &mut self.incomplete) {
                    Some(after) => holding = holdings.id(after),
                    None => continue,
                }
            }
            let Some(act) = Act::of(step.kind) else {
                if letter.is_none() {
                    let to = thread.private_step(point, step.kind, &mut self.incomplete)?;
                    next.extend(to.map(|to| (to, scene, holding)));
                }
                continue;
            };
            if let Act::Spawn(child) = act {
                self.incomplete |=
                    owner.process.children[&self.alphabet.name_child(child).process] == Tie::Cycle;
            }
            for turn in self.lazy_turns(&owner, scene, act, letter, outcome)? {
                let machine = &mut self.members.lazies.threads[point.thread as usize].machine;
                let control = match (step.kind, turn.read) {
                    (MoveKind::Step(_, to), _) => Some(to),
                    (_, Some(read)) => machine.after_read(point.control, index, read)?,
                    _ => None,
                };
                next.extend(control.zip(turn.to).map(|(at, to)| (point.at(at), to, holding)));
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

    /// Notes what a member awaits: its own accesses to the outside, and its crowd's to globals.
    fn awaits_anything(&mut self, member: Member) -> Answer<bool> {
        let Member::Lazy { place, scene, .. } = member else { return Ok(true) };
        if let Some(known) = self.members.lazies.awaited.get(&(place, scene)) {
            return Ok(!known.is_empty());
        }
        let (point, _) = self.members.lazies.places[place];
        let LazyThread { owner, machine, .. } =
            &mut self.members.lazies.threads[point.thread as usize];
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
