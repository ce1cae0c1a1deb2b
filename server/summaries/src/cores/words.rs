//! The minimal words after which a thread and its crowd can show each deed.
//!
//! A finite thread is searched once, with the word as part of the state: a smaller word covers a
//! larger one, and Higman's lemma ends the search. Any other class needs a finite side, and gets the
//! paper's loop: find runs whose words hold no known word, add them, and repeat.

use std::collections::BTreeMap;

use dynpar_model::table::Table;
use dynpar_model::{Answer, Stop};
use rustc_hash::{FxHashMap, FxHashSet};

use super::add_minimal;
use super::progress::{Deed, EMPTY, Token};
use super::system::{OPENING, Scene, Step, System};
use super::thread::Thread;
use crate::alphabet::{CheckId, Letter};
use crate::class::{self, Side, SideState, Stride};
use crate::control::Machine;
use crate::crowd::{Act, NO_NEWS, News, Turn};
use crate::plan::ClassName;

/// The most minimal words before one deed. The work on them is quadratic.
const MAX_WORDS: usize = 50_000;

pub(super) type Found = BTreeMap<Deed, Vec<Vec<Token>>>;

/// Which words are looked at, and which deeds may end them.
#[derive(Clone, Copy)]
pub(super) enum Quest<'q> {
    /// Any word, before any deed.
    Needs,
    /// The words of this signature, before a deed that is not in it.
    Extensions { signature: &'q [Deed], failures: bool },
}

impl Thread<'_> {
    pub(super) fn minimal_words(&mut self, quest: Quest) -> Answer<Found> {
        let Thread { system, machine, start, end } = self;
        let (budget, direct) =
            (system.budget.clone(), machine.process().class == ClassName::Finite);
        let mut found = Found::new();
        loop {
            let mut side = Seeker::new(system, quest, *end, direct, &mut found)?;
            class::search(machine, start, &mut side, &budget)?;
            if direct || side.heard.is_empty() {
                return Ok(found);
            }
        }
    }
}

/// The word so far: in a direct search its tokens, last first, and else its progress in the known words.
type Trace = u32;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct State {
    scene: Scene,
    /// How much of the signature the word has.
    position: u32,
    trace: Trace,
    doubt: Doubt,
}

/// A procedure's read is no step if the thread is stuck right after it. Its next act clears the doubt.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Doubt {
    Clear,
    Raised,
    /// The word has ended in this deed, and counts once the doubt is cleared.
    Holding(Deed),
}

/// A turn, and the token that it adds to the word.
type Way = (Turn, Option<Token>);

struct Seeker<'s, 'a> {
    system: &'s mut System<'a>,
    quest: Quest<'s>,
    /// Where each deed is in the signature.
    positions: FxHashMap<Deed, u32>,
    end: Option<CheckId>,
    direct: bool,
    found: &'s mut Found,
    states: Table<State>,
    kins: Table<(u32, u32, Doubt)>,
    kin_of: Vec<u32>,
    first_trace: Trace,
    /// News `n + 1` is entry `n`.
    goals: Table<(Deed, Trace)>,
    heard: FxHashSet<News>,
}

impl<'s, 'a> Seeker<'s, 'a> {
    fn new(
        system: &'s mut System<'a>,
        quest: Quest<'s>,
        end: Option<CheckId>,
        direct: bool,
        found: &'s mut Found,
    ) -> Answer<Self> {
        let known = found.iter().flat_map(|(deed, words)| words.iter().map(|it| (*deed, &it[..])));
        let first_trace = if direct { EMPTY } else { system.tracker.begin(known)? };
        let positions = match quest {
            Quest::Needs => FxHashMap::default(),
            Quest::Extensions { signature, .. } => signature.iter().copied().zip(0..).collect(),
        };
        let (states, kins, kin_of, goals, heard) = Default::default();
        Ok(Seeker {
            system,
            quest,
            positions,
            end,
            direct,
            found,
            states,
            kins,
            kin_of,
            first_trace,
            goals,
            heard,
        })
    }

    fn number(&mut self, state: State) -> SideState {
        let (id, is_new) = self.states.insert(state);
        if is_new {
            self.kin_of.push(self.kins.id((state.scene.memory, state.position, state.doubt)));
        }
        id
    }

    fn ways(&mut self, from: SideState, act: Act, machine: &Machine) -> Answer<Vec<Way>> {
        let (state, mut ways) = (self.states[from], Vec::new());
        if let Doubt::Holding(deed) = state.doubt {
            ways.extend((act != Act::Wait).then(|| self.announce(deed, state.trace)));
            return Ok(ways);
        }
        for step in self.system.steps(state.scene, act, machine)? {
            let doubt = match (act, step.shows) {
                (Act::Wait, _) => state.doubt,
                (_, Some(Deed::Read(_))) if self.end.is_some() => Doubt::Raised,
                _ => Doubt::Clear,
            };
            self.follow(State { doubt, ..state }, step, &mut ways)?;
        }
        Ok(ways)
    }

    /// Adds the way in which a step ends a word, and the way in which the word goes on.
    fn follow(&mut self, state: State, step: Step, ways: &mut Vec<Way>) -> Answer<()> {
        let (mut next, mut token) = (state, None);
        if let Some(deed) = step.shows {
            if self.may_end(state, deed) {
                ways.push(match state.doubt {
                    Doubt::Clear => self.announce(deed, state.trace),
                    _ => {
                        let holding =
                            State { scene: OPENING, doubt: Doubt::Holding(deed), ..state };
                        (self.turn_to(holding, step.read), None)
                    }
                });
            }
            let Some(position) = self.position_after(state, deed) else { return Ok(()) };
            let shown = *token.insert(Token { segment: position, deed });
            next.position = position;
            next.trace = match self.direct {
                true => self.system.tracker.push(shown, state.trace),
                false => self.system.tracker.advance(state.trace, shown)?,
            };
        }
        ways.extend(step.to.map(|scene| (self.turn_to(State { scene, ..next }, step.read), token)));
        Ok(())
    }

    fn may_end(&self, state: State, deed: Deed) -> bool {
        let is_sought = match (self.quest, deed) {
            (_, Deed::Fail(check)) if Some(check) == self.end => false,
            (Quest::Needs, _) => true,
            (Quest::Extensions { failures: false, .. }, Deed::Fail(_)) => false,
            (Quest::Extensions { signature, .. }, _) => {
                state.position as usize == signature.len() && !self.positions.contains_key(&deed)
            }
        };
        is_sought && (self.direct || !self.system.tracker.is_enabled(state.trace, deed))
    }

    /// `None` if the deed leaves the signature.
    fn position_after(&self, state: State, deed: Deed) -> Option<u32> {
        match self.quest {
            Quest::Needs => Some(0),
            Quest::Extensions { .. } => {
                let at = self.positions.get(&deed).filter(|&&at| at <= state.position)?;
                Some(state.position.max(at + 1))
            }
        }
    }

    fn announce(&mut self, deed: Deed, trace: Trace) -> Way {
        (Turn::plain(None, None, 1 + self.goals.id((deed, trace))), None)
    }

    fn turn_to(&mut self, state: State, read: Option<Letter>) -> Turn {
        Turn::plain(read, Some(self.number(state)), NO_NEWS)
    }

    fn word_of(&mut self, run: Option<&[Stride]>, machine: &Machine) -> Answer<Vec<Token>> {
        let run = run.ok_or_else(|| Stop::Limit("a word of the core is too long".into()))?;
        let mut word = Vec::new();
        for (state, act, turn) in run.iter().filter_map(|stride| stride.turn) {
            let way = self.ways(state, act, machine)?.into_iter().find(|way| way.0 == turn);
            word.extend(way.ok_or_else(|| Stop::Internal("a run took no known turn".into()))?.1);
        }
        Ok(word)
    }
}

impl Turn {
    /// A turn of a side that has no [`crate::crowd::World`].
    pub(super) fn plain(read: Option<Letter>, to: Option<SideState>, news: News) -> Turn {
        Turn { read, emits: None, change: None, to, news }
    }
}

impl Side for Seeker<'_, '_> {
    fn start(&mut self) -> SideState {
        let trace = self.first_trace;
        self.number(State { scene: OPENING, position: 0, trace, doubt: Doubt::Clear })
    }

    fn turns(
        &mut self,
        state: SideState,
        act: Act,
        machine: &Machine,
        turns: &mut Vec<Turn>,
    ) -> Answer<()> {
        turns.extend(self.ways(state, act, machine)?.into_iter().map(|(turn, _)| turn));
        Ok(())
    }

    fn wants(&self, news: News) -> bool {
        news != NO_NEWS && !self.heard.contains(&news)
    }

    fn reached(&mut self, news: News, run: Option<&[Stride]>, machine: &mut Machine) -> Answer<()> {
        self.heard.insert(news);
        let (deed, trace) = self.goals[news - 1];
        let word = if self.direct {
            let backwards: Vec<Token> = self.system.tracker.tokens(trace).collect();
            backwards.into_iter().rev().collect()
        } else {
            self.word_of(run, machine)?
        };
        let words = self.found.entry(deed).or_default();
        add_minimal(words, word, &self.system.budget)?;
        if words.len() > MAX_WORDS {
            return Err(Stop::Limit(format!("an action has over {MAX_WORDS} minimal words")));
        }
        Ok(())
    }

    fn kin(&self, state: SideState) -> u32 {
        self.kin_of[state as usize]
    }

    fn covers(&mut self, high: SideState, low: SideState) -> Answer<bool> {
        if self.kin(high) != self.kin(low) {
            return Ok(false);
        }
        let (high, low, tracker) = (self.states[high], self.states[low], &self.system.tracker);
        let has_shown_less = match self.direct {
            true => tracker.is_sublist(high.trace, low.trace)?,
            false => tracker.is_ahead(low.trace, high.trace)?,
        };
        Ok(has_shown_less && tracker.is_ahead(high.scene.crowd, low.scene.crowd)?)
    }
}
