//! Recipes: the words after which a process's subtree stands ready for an effect.
//!
//! A longer word always serves too, so the recipes of an effect are closed upwards under the
//! subword order. This module holds them as automata, and knows nothing of threads or memory.

mod inclusion;
mod needs;
mod nfa;
mod reduce;
mod simulation;

use std::hash::BuildHasher;
use std::sync::Arc;

use dynpar_model::Start;
use rustc_hash::FxBuildHasher;

use crate::alphabet::{Alphabet, NamedEffect, NamedLetter};

pub(crate) use inclusion::{advance, is_within};
pub(crate) use needs::as_needs;
pub(crate) use nfa::{Nfa, StateId};
pub(crate) use reduce::{Offer, reduce};
pub(crate) use simulation::Order;

/// What a parent can observe of a process and all that it spawns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Summary(pub(crate) Form);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Built(Arc<Recipes>),
    /// Building it would cost too much, so the search runs the process itself, as far as it needs.
    Lazy,
}

impl Summary {
    pub(crate) fn recipes(&self) -> Option<&Arc<Recipes>> {
        match &self.0 {
            Form::Built(recipes) => Some(recipes),
            Form::Lazy => None,
        }
    }
}

/// A reduced automaton in a form that can be cached: equal behaviour nearly always gives an equal
/// value, whatever the order in which it was explored.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Recipes {
    /// Sorted, and in step with the automaton's starts.
    pub(crate) starts: Vec<Start>,
    pub(crate) nfa: Nfa<NamedEffect, NamedLetter>,
    pub(crate) order: Order,
    /// If it is not built on the level below, the levels whose union it is.
    pub(crate) gathered_from: Vec<u32>,
}

impl Recipes {
    pub(crate) fn new(
        starts: Vec<Start>,
        nfa: &Nfa,
        order: &Order,
        alphabet: &Alphabet,
    ) -> Recipes {
        let nfa = nfa.map(|it| Some(alphabet.name_effect(*it)), |it| alphabet.name_letter(*it));
        let numbers = canonical_numbers(&nfa);
        Recipes {
            starts,
            nfa: nfa.renumber(&numbers),
            order: order.renumber(&numbers),
            gathered_from: Vec::new(),
        }
    }

    /// Whether the word is a recipe of the effect, for a child that starts so.
    pub(crate) fn has(&self, start: &Start, word: &[NamedLetter], effect: &NamedEffect) -> bool {
        let (alphabet, position) = (Alphabet::default(), self.starts.binary_search(start).ok());
        let nfa = self.numbered(&alphabet);
        let first = Vec::from_iter(position.and_then(|it| nfa.starts[it]));
        let reached =
            word.iter().fold(first, |at, it| advance(&nfa, &at, alphabet.number_letter(it)));
        reached.iter().any(|&state| self.nfa.states[state as usize].offers.contains(effect))
    }

    pub(crate) fn numbered(&self, alphabet: &Alphabet) -> Nfa {
        self.nfa.map(|it| Some(alphabet.number_effect(it)), |it| alphabet.number_letter(it))
    }
}

/// Numbers the states breadth first, with ties between edges broken by what lies behind them.
fn canonical_numbers(nfa: &Nfa<NamedEffect, NamedLetter>) -> Vec<Option<StateId>> {
    let mut looks: Vec<u64> =
        nfa.states.iter().map(|it| FxBuildHasher.hash_one(&it.offers)).collect();
    let has_ties =
        nfa.states.iter().any(|it| it.edges.windows(2).any(|pair| pair[0].0 == pair[1].0));
    for _ in 0..if has_ties { 4 } else { 0 } {
        let deeper = nfa.states.iter().zip(&looks).map(|(state, own)| {
            let edges = state
                .edges
                .iter()
                .map(|(on, to)| FxBuildHasher.hash_one((on, looks[*to as usize])));
            FxBuildHasher.hash_one((own, edges.fold(0, u64::wrapping_add)))
        });
        looks = deeper.collect();
    }
    let mut numbers = vec![None; nfa.states.len()];
    let mut queue: Vec<StateId> = nfa.starts.iter().flatten().copied().collect();
    let (mut next, mut count) = (0, 0);
    while let Some(&state) = queue.get(next) {
        next += 1;
        if numbers[state as usize].is_none() {
            numbers[state as usize] = Some(count);
            count += 1;
            let mut edges: Vec<_> = nfa.states[state as usize].edges.iter().collect();
            edges.sort_by_key(|(on, to)| (on, looks[*to as usize]));
            queue.extend(edges.iter().map(|edge| edge.1));
        }
    }
    numbers
}
