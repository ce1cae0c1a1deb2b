//! The minimal words after which a thread and its crowd can show each observable.
//!
//! A finite thread is searched once, with the word as part of the state: a smaller word covers a
//! larger one, and Higman's lemma ends the search. Any other class needs a finite environment, and gets the
//! paper's loop: find runs whose words hold no known word, add them, and repeat.

use std::collections::BTreeMap;

use dynpar_model::table::Table;
use dynpar_model::{Answer, Stop};
use rustc_hash::{FxHashMap, FxHashSet};

use super::add_minimal;
use super::progress::{EMPTY, Observable, Symbol};
use super::system::{Configuration, INITIAL, Step, System};
use super::thread::Thread;
use crate::alphabet::{CheckId, Letter};
use crate::class::{self, EnvState, Environment, RunStep};
use crate::control::Machine;
use crate::crowd::{Act, EffectSet, NO_EFFECTS, Response};
use crate::plan::ClassName;

/// The most minimal words before one observable. The work on them is quadratic.
const MAX_WORDS: usize = 50_000;

pub(super) type Found = BTreeMap<Observable, Vec<Vec<Symbol>>>;

/// Which words are looked at, and which observables may end them.
#[derive(Clone, Copy)]
pub(super) enum Target<'q> {
    /// Any word, before any observable.
    Needs,
    /// The words of this signature, before an observable that is not in it.
    Extensions { signature: &'q [Observable], failures: bool },
}

impl Thread<'_> {
    pub(super) fn minimal_words(&mut self, target: Target) -> Answer<Found> {
        let Thread { system, machine, start, end } = self;
        let (budget, direct) =
            (system.budget.clone(), machine.process().class == ClassName::Finite);
        let mut found = Found::new();
        loop {
            let mut env = WordSearch::new(system, target, *end, direct, &mut found)?;
            class::search(machine, start, &mut env, &budget)?;
            if direct || env.reported.is_empty() {
                return Ok(found);
            }
        }
    }
}

/// The word so far: in a direct search its symbols, last first, and else its progress in the known words.
type Trace = u32;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct State {
    config: Configuration,
    /// How much of the signature the word has.
    position: u32,
    trace: Trace,
    read_status: ReadStatus,
}

/// A procedure's read counts only if the thread is not stuck right after it. So it is unconfirmed
/// until the thread's next act.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum ReadStatus {
    Confirmed,
    Unconfirmed,
    /// The word has ended in this observable, and counts once the last read is confirmed.
    Ending(Observable),
}

/// A response, and the symbol that it adds to the word.
type Way = (Response, Option<Symbol>);

struct WordSearch<'s, 'a> {
    system: &'s mut System<'a>,
    target: Target<'s>,
    /// Where each observable is in the signature.
    positions: FxHashMap<Observable, u32>,
    end: Option<CheckId>,
    direct: bool,
    found: &'s mut Found,
    states: Table<State>,
    buckets: Table<(u32, u32, ReadStatus)>,
    bucket_of: Vec<u32>,
    first_trace: Trace,
    /// What each goal stands for: the effect set `n + 1` is entry `n`.
    goals: Table<(Observable, Trace)>,
    reported: FxHashSet<EffectSet>,
}

impl<'s, 'a> WordSearch<'s, 'a> {
    fn new(
        system: &'s mut System<'a>,
        target: Target<'s>,
        end: Option<CheckId>,
        direct: bool,
        found: &'s mut Found,
    ) -> Answer<Self> {
        let known = found
            .iter()
            .flat_map(|(observable, words)| words.iter().map(|it| (*observable, &it[..])));
        let first_trace = if direct { EMPTY } else { system.tracker.begin(known)? };
        let positions = match target {
            Target::Needs => FxHashMap::default(),
            Target::Extensions { signature, .. } => signature.iter().copied().zip(0..).collect(),
        };
        let (states, buckets, bucket_of, goals, reported) = Default::default();
        Ok(WordSearch {
            system,
            target,
            positions,
            end,
            direct,
            found,
            states,
            buckets,
            bucket_of,
            first_trace,
            goals,
            reported,
        })
    }

    fn number(&mut self, state: State) -> EnvState {
        let (id, is_new) = self.states.insert(state);
        if is_new {
            self.bucket_of.push(self.buckets.id((
                state.config.memory,
                state.position,
                state.read_status,
            )));
        }
        id
    }

    fn ways(&mut self, from: EnvState, act: Act, machine: &Machine) -> Answer<Vec<Way>> {
        let (state, mut ways) = (self.states[from], Vec::new());
        if let ReadStatus::Ending(observable) = state.read_status {
            ways.extend((act != Act::Wait).then(|| self.announce(observable, state.trace)));
            return Ok(ways);
        }
        for step in self.system.steps(state.config, act, machine)? {
            let read_status = match (act, step.shows) {
                (Act::Wait, _) => state.read_status,
                (_, Some(Observable::Read(_))) if self.end.is_some() => ReadStatus::Unconfirmed,
                _ => ReadStatus::Confirmed,
            };
            self.follow(State { read_status, ..state }, step, &mut ways)?;
        }
        Ok(ways)
    }

    /// Adds the way in which a step ends a word, and the way in which the word goes on.
    fn follow(&mut self, state: State, step: Step, ways: &mut Vec<Way>) -> Answer<()> {
        let (mut next, mut symbol) = (state, None);
        if let Some(observable) = step.shows {
            if self.may_end(state, observable) {
                ways.push(match state.read_status {
                    ReadStatus::Confirmed => self.announce(observable, state.trace),
                    ReadStatus::Unconfirmed | ReadStatus::Ending(_) => {
                        let ending = State {
                            config: INITIAL,
                            read_status: ReadStatus::Ending(observable),
                            ..state
                        };
                        (self.response_to(ending, step.read), None)
                    }
                });
            }
            let Some(position) = self.position_after(state, observable) else { return Ok(()) };
            let shown = *symbol.insert(Symbol { segment: position, observable });
            next.position = position;
            next.trace = match self.direct {
                true => self.system.tracker.push(shown, state.trace),
                false => self.system.tracker.advance(state.trace, shown)?,
            };
        }
        ways.extend(
            step.to.map(|config| (self.response_to(State { config, ..next }, step.read), symbol)),
        );
        Ok(())
    }

    fn may_end(&self, state: State, observable: Observable) -> bool {
        let is_sought = match (self.target, observable) {
            (_, Observable::Fail(check)) if Some(check) == self.end => false,
            (Target::Needs, _) => true,
            (Target::Extensions { failures: false, .. }, Observable::Fail(_)) => false,
            (Target::Extensions { signature, .. }, _) => {
                state.position as usize == signature.len()
                    && !self.positions.contains_key(&observable)
            }
        };
        is_sought && (self.direct || !self.system.tracker.is_enabled(state.trace, observable))
    }

    /// `None` if the observable leaves the signature.
    fn position_after(&self, state: State, observable: Observable) -> Option<u32> {
        match self.target {
            Target::Needs => Some(0),
            Target::Extensions { .. } => {
                let at = self.positions.get(&observable).filter(|&&at| at <= state.position)?;
                Some(state.position.max(at + 1))
            }
        }
    }

    fn announce(&mut self, observable: Observable, trace: Trace) -> Way {
        (Response::plain(None, None, 1 + self.goals.id((observable, trace))), None)
    }

    fn response_to(&mut self, state: State, read: Option<Letter>) -> Response {
        Response::plain(read, Some(self.number(state)), NO_EFFECTS)
    }

    fn word_of(&mut self, run: Option<&[RunStep]>, machine: &Machine) -> Answer<Vec<Symbol>> {
        let run = run.ok_or_else(|| Stop::Limit("a word of the core is too long".into()))?;
        let mut word = Vec::new();
        for (state, act, response) in run.iter().filter_map(|run_step| run_step.response) {
            let way = self.ways(state, act, machine)?.into_iter().find(|way| way.0 == response);
            word.extend(way.ok_or_else(|| Stop::Internal("a run took no known turn".into()))?.1);
        }
        Ok(word)
    }
}

impl Response {
    /// A response of an environment that has no [`crate::crowd::StateSpace`].
    pub(super) fn plain(
        read: Option<Letter>,
        to: Option<EnvState>,
        effect_set: EffectSet,
    ) -> Response {
        Response { read, emits: None, change: None, to, effect_set }
    }
}

impl Environment for WordSearch<'_, '_> {
    fn start(&mut self) -> EnvState {
        let trace = self.first_trace;
        self.number(State {
            config: INITIAL,
            position: 0,
            trace,
            read_status: ReadStatus::Confirmed,
        })
    }

    fn responses(
        &mut self,
        state: EnvState,
        act: Act,
        machine: &Machine,
        responses: &mut Vec<Response>,
    ) -> Answer<()> {
        responses.extend(self.ways(state, act, machine)?.into_iter().map(|(response, _)| response));
        Ok(())
    }

    fn wants(&self, effect_set: EffectSet) -> bool {
        effect_set != NO_EFFECTS && !self.reported.contains(&effect_set)
    }

    fn reached(
        &mut self,
        effect_set: EffectSet,
        run: Option<&[RunStep]>,
        machine: &mut Machine,
    ) -> Answer<()> {
        self.reported.insert(effect_set);
        let (observable, trace) = self.goals[effect_set - 1];
        let word = if self.direct {
            let backwards: Vec<Symbol> = self.system.tracker.symbols(trace).collect();
            backwards.into_iter().rev().collect()
        } else {
            self.word_of(run, machine)?
        };
        let words = self.found.entry(observable).or_default();
        add_minimal(words, word, &self.system.budget)?;
        if words.len() > MAX_WORDS {
            return Err(Stop::Limit(format!("an action has over {MAX_WORDS} minimal words")));
        }
        Ok(())
    }

    fn bucket(&self, state: EnvState) -> u32 {
        self.bucket_of[state as usize]
    }

    fn covers(&mut self, high: EnvState, low: EnvState) -> Answer<bool> {
        if self.bucket(high) != self.bucket(low) {
            return Ok(false);
        }
        let (high, low, tracker) = (self.states[high], self.states[low], &self.system.tracker);
        let has_shown_less = match self.direct {
            true => tracker.is_sublist(high.trace, low.trace)?,
            false => tracker.is_ahead(low.trace, high.trace)?,
        };
        Ok(has_shown_less && tracker.is_ahead(high.config.crowd, low.config.crowd)?)
    }
}
