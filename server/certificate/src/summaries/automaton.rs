//! The automaton of a proof by summaries, with its letters by number.

use std::collections::BTreeSet;

use dynpar_model::table::Table;
use dynpar_model::{Check, Origin, Start, Value};
use dynpar_semantics::outcome::Kind;
use rustc_hash::FxHashMap;

use crate::rejection::{Rejection, Result};
use crate::variables::{CellId, Variables};
use crate::{Claims, format};

pub(super) type Letter = u32;
pub(super) type StateId = u32;

#[derive(PartialEq, Eq)]
pub(super) enum Offer {
    Write(Letter),
    Fail(Check),
}

#[derive(Default)]
pub(super) struct State {
    pub(super) offers: Vec<Offer>,
    pub(super) edges: Vec<(Letter, StateId)>,
}

#[derive(Default)]
pub(super) struct Automaton {
    pub(super) letters: Table<(CellId, Value)>,
    pub(super) states: Vec<State>,
    starts: FxHashMap<Kind, StateId>,
}

impl Automaton {
    pub(super) fn read(
        proof: &format::Summaries,
        claims: &Claims,
        variables: &mut Variables,
    ) -> Result<Self> {
        let mut automaton = Automaton::default();
        let known = |state: u32| match (state as usize) < proof.states.len() {
            true => Ok(state),
            false => Err(Rejection::Unreadable(format!("it has no state {state}"))),
        };
        for listed in &proof.states {
            let mut letter = |cell, value: &format::Value| {
                Result::Ok(automaton.letters.id((variables.read(cell)?.cell, value.into())))
            };
            let mut state = State::default();
            for (cell, value) in &listed.writes {
                state.offers.push(Offer::Write(letter(cell, value)?));
            }
            for (cell, value, to) in &listed.edges {
                state.edges.push((letter(cell, value)?, known(*to)?));
            }
            let fails =
                listed.fails.iter().map(|it| Check { routine: (*it.0).into(), ordinal: it.1 });
            state.offers.extend(fails.filter(|it| claims.contains_key(it)).map(Offer::Fail));
            automaton.states.push(state);
        }
        for format::Start { process, arguments, origin, state } in &proof.starts {
            let origin = origin.as_ref().map(|(state, stack)| Origin {
                state: state.as_str().into(),
                stack: stack.iter().map(|symbol| symbol.as_str().into()).collect(),
            });
            let start = Start { arguments: arguments.iter().map(Value::from).collect(), origin };
            automaton
                .starts
                .insert(Kind { process: process.as_str().into(), start }, known(*state)?);
        }
        Ok(automaton)
    }

    pub(super) fn start(&self, kind: &Kind) -> Result<StateId> {
        let missing =
            || Rejection::unfit(format!("it leaves out a way to spawn `{}`", kind.process));
        self.starts.get(kind).copied().ok_or_else(missing)
    }

    pub(super) fn offers(&self, states: &BTreeSet<StateId>) -> impl Iterator<Item = &Offer> {
        states.iter().flat_map(|&state| &self.states[state as usize].offers)
    }

    pub(super) fn edges(
        &self,
        states: &BTreeSet<StateId>,
    ) -> impl Iterator<Item = (Letter, StateId)> {
        states.iter().flat_map(|&state| self.states[state as usize].edges.iter().copied())
    }

    /// Adds all the states to which these letters lead, in any order and any number of times.
    pub(super) fn advance(&self, states: &mut BTreeSet<StateId>, holds: impl Fn(Letter) -> bool) {
        let mut pending = Vec::from_iter(states.iter().copied());
        while let Some(state) = pending.pop() {
            let edges = self.states[state as usize].edges.iter();
            let targets = edges.filter(|edge| holds(edge.0)).map(|edge| edge.1);
            pending.extend(targets.filter(|&to| states.insert(to)));
        }
    }
}
