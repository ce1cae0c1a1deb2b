//! Members whose summary was not built: whole states of the child, moved one letter at a time.
//! This is the summary's automaton explored on the fly, as far as the parent's letters take it.
//!
//! Soundness: every step here is a real step of the child, so a failure that is found is real. No
//! step is missing unless the thread spawns into its own cycle, or passes a bound on its calls or
//! stores (see [`thread`]). Each of those sets [`StateSpace::incomplete`], and the search then calls
//! nothing safe.

mod thread;

use std::rc::Rc;

use dynpar_model::table::{Table, deeper, sort_dedup};
use dynpar_model::{Answer, Name, Start};
use rustc_hash::{FxHashMap, FxHashSet};

use super::member::{Awaited, Member, Outcome};
use super::memory::Memory;
use super::step::{Act, Response};
use super::{ConfigId, Owner, Role, StateSpace};
use crate::alphabet::{Effect, Letter};
use crate::control::{Move, MoveKind, STUCK};
use crate::net::{Marking, Place};
use crate::plan::SpawnKind;
use thread::{LazyThread, Point};

/// What a lazy thread's counters and channels hold. A thread without any always has 0.
pub(crate) type MarkingId = u32;

type State = (Point, ConfigId, MarkingId);

pub(super) struct LazyStates<'a> {
    threads: Vec<LazyThread<'a>>,
    places: Table<(Point, Memory)>,
    markings: Table<Marking>,
    pub(super) awaited: FxHashMap<(u32, ConfigId), Rc<Awaited>>,
    covers: FxHashMap<(ConfigId, ConfigId), bool>,
    silent_closures: FxHashMap<State, Rc<Outcome>>,
}

impl Default for LazyStates<'_> {
    fn default() -> Self {
        let (threads, places, awaited, covers, silent_closures) = Default::default();
        let markings = Table::starting_with([Marking::default()]);
        LazyStates { threads, places, markings, awaited, covers, silent_closures }
    }
}

impl LazyStates<'_> {
    /// Whether the channels are equal, and the counters hold no more. A longer queue does not
    /// subsume a shorter one here, since it is the first to be cut.
    pub(super) fn is_within(&self, less: MarkingId, more: MarkingId) -> bool {
        let are_ordered = |less: &Marking, more| less.has_channels_of(more) && less.is_within(more);
        less == more || are_ordered(&self.markings[less], &self.markings[more])
    }

    /// Where a step on a letter ends. The letter can be used again at once, so a step that leads
    /// back to its own point is a loop.
    fn after_letter(&mut self, from: State, to: State, is_cut: &mut bool) -> State {
        let (point, config, marking) = if from.2 == to.2 { to } else { self.accelerated(from, to) };
        let Some(stores) = &self.threads[point.thread as usize].stores else { return to };
        let mut marking = self.markings[marking].clone();
        stores.clamp(&mut marking, is_cut);
        (point, config, self.markings.id(marking))
    }

    /// If a run from `earlier` to `later` is a loop that only raises counters, the state after any
    /// number of iterations. Otherwise `later`.
    fn accelerated(&mut self, earlier: State, later: State) -> State {
        if (earlier.0, earlier.1) != (later.0, later.1) || !self.is_within(earlier.2, later.2) {
            return later;
        }
        let mut marking = self.markings[later.2].clone();
        marking.accelerate(&self.markings[earlier.2], Place::MAX);
        (later.0, later.1, self.markings.id(marking))
    }
}

impl StateSpace<'_> {
    pub(super) fn add_lazy(&mut self, name: &Name, level: u32) -> Answer<u32> {
        let owner = Owner { process: self.queries.process(Some(name))?, level };
        let threads = &mut self.members.lazy_states.threads;
        threads.push(LazyThread::new(owner, self.alphabet.clone(), self.budget.clone())?);
        Ok(threads.len() as u32 - 1)
    }

    pub(super) fn lazy_arrival(&mut self, thread: u32, start: &Start) -> Answer<Outcome> {
        let LazyStates { threads, markings, .. } = &mut self.members.lazy_states;
        let LazyThread { machine, stores, .. } = &mut threads[thread as usize];
        let entry = machine.start(start)?;
        let point = Point::outermost(thread, machine.enter(entry)?);
        let marking = stores.as_ref().map_or(0, |it| markings.id(it.net.initial.clone()));
        let config = self.initial_config(Role::Child);
        self.close_all(vec![(point, config, marking)], Outcome::default())
    }

    pub(super) fn lazy_advance(
        &mut self,
        place: u32,
        config: ConfigId,
        marking: MarkingId,
        letter: Letter,
    ) -> Answer<Outcome> {
        let from = (self.members.lazy_states.places[place].0, config, marking);
        let (mut next, mut outcome) = (Vec::new(), Outcome::default());
        self.lazy_steps(from, Some(letter), &mut next, &mut outcome)?;
        for state in &mut next {
            *state = self.members.lazy_states.after_letter(from, *state, &mut self.incomplete);
        }
        self.close_all(next, outcome)
    }

    pub(super) fn lazy_covers(&mut self, high: ConfigId, low: ConfigId) -> Answer<bool> {
        self.budget.spend(1)?;
        if let Some(&known) = self.members.lazy_states.covers.get(&(high, low)) {
            return Ok(known);
        }
        let covers = deeper(|| self.covers(high, low))?;
        self.members.lazy_states.covers.insert((high, low), covers);
        Ok(covers)
    }

    fn close_all(&mut self, states: Vec<State>, mut outcome: Outcome) -> Answer<Outcome> {
        for state in states {
            let silent_closure = self.silent_closure(state)?;
            outcome.effects.extend(&silent_closure.effects);
            for &member in &silent_closure.members {
                self.admit(member, &mut outcome.members)?;
            }
        }
        sort_dedup(&mut outcome.effects);
        Ok(outcome)
    }

    /// All that a state leads to with no letter from the outside. For a thread with counters this
    /// is Karp and Miller's tree, so it ends.
    fn silent_closure(&mut self, first: State) -> Answer<Rc<Outcome>> {
        if let Some(known) = self.members.lazy_states.silent_closures.get(&first) {
            return Ok(known.clone());
        }
        let mut outcome = Outcome::default();
        let (mut pending, mut seen, mut best) = (vec![first], FxHashSet::default(), Vec::new());
        // For a thread with stores, the state from which each was first reached.
        let mut parents: FxHashMap<State, State> = FxHashMap::default();
        let has_stores = self.members.lazy_states.threads[first.0.thread as usize].stores.is_some();
        while let Some(state) = pending.pop() {
            self.budget.spend(2)?;
            let state @ (point, config, marking) =
                if has_stores { state } else { self.lazy_without_spent(state)? };
            let place = self.members.lazy_states.places.id((point, self.bucket(config)));
            if !seen.insert(state) {
                continue;
            }
            let earlier = pending.len();
            if let Some(response) = self.lazy_release(state)? {
                outcome.effects.extend(self.effects(response.effect_set).iter());
                pending.extend(response.to.map(|to| (point, to, marking)));
            } else if self.admit(Member::Lazy { place, config, marking }, &mut best)? {
                self.lazy_steps(state, None, &mut pending, &mut outcome)?;
            }
            for next in pending[earlier..].iter_mut().filter(|_| has_stores) {
                for ancestor in std::iter::successors(Some(&state), |it| parents.get(it)) {
                    self.budget.spend(1)?;
                    *next = self.members.lazy_states.accelerated(*ancestor, *next);
                }
                if !seen.contains(next) {
                    parents.insert(*next, state);
                }
            }
        }
        for member in best {
            if self.awaits_anything(member)? {
                outcome.members.push(member);
            }
        }
        sort_dedup(&mut outcome.effects);
        Ok(self
            .members
            .lazy_states
            .silent_closures
            .entry(first)
            .or_insert(Rc::new(outcome))
            .clone())
    }

    /// Whether a member can bring no effect but the sorted offers without one of these letters.
    pub(super) fn is_barred(
        &self,
        member: Member,
        offers: &[Effect],
        by: &dyn Fn(Letter) -> bool,
    ) -> Answer<bool> {
        let is_on_offer = |letter| offers.binary_search(&Effect::Write(letter)).is_ok();
        let Member::Lazy { place, config, .. } = member else { return Ok(false) };
        let LazyStates { threads, places, .. } = &self.members.lazy_states;
        let Point { thread, control, .. } = places[place].0;
        Ok(!self.has_members(config)
            && threads[thread as usize].machine.is_barred(control, by, &is_on_offer)?)
    }

    fn lazy_without_spent(&mut self, (point, config, marking): State) -> Answer<State> {
        let owner = self.members.lazy_states.threads[point.thread as usize].owner.clone();
        if !self.may_retire(&owner, config) {
            return Ok((point, config, marking));
        }
        let machine = &mut self.members.lazy_states.threads[point.thread as usize].machine;
        let later = machine.later_writes(point.control)?;
        Ok((point, self.retire(&owner, config, later)?, marking))
    }

    fn lazy_release(&mut self, (point, config, _): State) -> Answer<Option<Response>> {
        let owner = self.members.lazy_states.threads[point.thread as usize].owner.clone();
        let pinned = self.releasable(&owner, config)?;
        let machine = &mut self.members.lazy_states.threads[point.thread as usize].machine;
        let dead_values = machine.dead_values(point.control, pinned)?;
        self.harmless_release(&owner, config, &dead_values)
    }

    /// The steps that take exactly this letter from the outside, or none.
    fn lazy_steps(
        &mut self,
        state: State,
        letter: Option<Letter>,
        next: &mut Vec<State>,
        outcome: &mut Outcome,
    ) -> Answer<()> {
        let (point, config, marking) = state;
        let LazyThread { owner, machine, .. } =
            &mut self.members.lazy_states.threads[point.thread as usize];
        let (owner, moves) = (owner.clone(), machine.moves(point.control)?);
        if !machine.postpones_crowd(point.control)? {
            let responses = self.lazy_responses(&owner, config, Act::Wait, letter, outcome)?;
            next.extend(
                responses.iter().filter_map(|response| Some((point, response.to?, marking))),
            );
        }
        for (index, step) in (0..).zip(moves.iter()) {
            let LazyStates { threads, markings, .. } = &mut self.members.lazy_states;
            let (thread, mut marking) = (&mut threads[point.thread as usize], marking);
            if !thread.machine.stores(step).is_empty() {
                self.budget.spend(4 * markings[marking].work())?;
                match thread.fire(step, &markings[marking], &mut self.incomplete) {
                    Some(after) => marking = markings.id(after),
                    None => continue,
                }
            }
            let Some(act) = Act::of(step.kind) else {
                if letter.is_none() {
                    let to = thread.private_step(point, step.kind, &mut self.incomplete)?;
                    next.extend(to.map(|to| (to, config, marking)));
                }
                continue;
            };
            if let Act::Spawn(child) = act {
                self.incomplete |= owner.process.children[&self.alphabet.name_child(child).process]
                    == SpawnKind::Cycle;
            }
            for response in self.lazy_responses(&owner, config, act, letter, outcome)? {
                let machine = &mut self.members.lazy_states.threads[point.thread as usize].machine;
                let control = match (step.kind, response.read) {
                    (MoveKind::Step(_, to), _) => Some(to),
                    (_, Some(read)) => machine.after_read(point.control, index, read)?,
                    _ => None,
                };
                next.extend(control.zip(response.to).map(|(at, to)| (point.at(at), to, marking)));
            }
        }
        Ok(())
    }

    fn lazy_responses(
        &mut self,
        owner: &Owner,
        config: ConfigId,
        act: Act,
        letter: Option<Letter>,
        outcome: &mut Outcome,
    ) -> Answer<Vec<Response>> {
        let mut responses = Vec::new();
        let is_outer = match act {
            Act::Read(reach, _) | Act::Expect(reach, _) | Act::Write(reach, _) => {
                !owner.process.owns(reach)
            }
            Act::Wait => true,
            Act::Spawn(_) | Act::Fail(_) => false,
        };
        if is_outer || letter.is_none() {
            self.responses(owner, config, act, &letter, &mut responses)?;
        }
        responses.retain(|response| response.emits == letter);
        outcome
            .effects
            .extend(responses.iter().flat_map(|response| self.effects(response.effect_set).iter()));
        Ok(responses)
    }

    /// Notes what a member awaits: its own accesses to the outside, and its crowd's to globals.
    fn awaits_anything(&mut self, member: Member) -> Answer<bool> {
        let Member::Lazy { place, config, .. } = member else { return Ok(true) };
        if let Some(known) = self.members.lazy_states.awaited.get(&(place, config)) {
            return Ok(!known.is_empty());
        }
        let (point, _) = self.members.lazy_states.places[place];
        let LazyThread { owner, machine, .. } =
            &mut self.members.lazy_states.threads[point.thread as usize];
        let mut awaited = Awaited::default();
        // A write after which the thread is stuck is on offer already, so it need not be awaited.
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
                Act::Read(..) | Act::Expect(..) | Act::Write(..) => {}
                Act::Wait | Act::Spawn(_) | Act::Fail(_) => {}
            }
        }
        let postpones_crowd = machine.postpones_crowd(point.control)?;
        for &child in
            self.crowds[self.configs[config].crowd].members.iter().filter(|_| !postpones_crowd)
        {
            let inner = self.awaited(child);
            self.budget.spend(1 + inner.letters.len() / 4)?;
            awaited.letters.extend(inner.letters.iter().filter(|it| it.cell.is_global()));
            awaited.cells.extend(inner.cells.iter().filter(|it| it.is_global()));
        }
        sort_dedup(&mut awaited.letters);
        sort_dedup(&mut awaited.cells);
        Ok(!self
            .members
            .lazy_states
            .awaited
            .entry((place, config))
            .or_insert(Rc::new(awaited))
            .is_empty())
    }
}
