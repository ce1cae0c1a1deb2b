//! Members that are states of a built summary, numbered for one search.

use std::collections::BTreeSet;
use std::rc::Rc;

use dynpar_model::table::{reachable, sort_dedup};
use dynpar_model::{Answer, Budget, Name, Start, Stop};

use super::member::{Awaited, Member, Outcome, Part};
use crate::alphabet::{Alphabet, Effect, Letter};
use crate::recipes::{Nfa, Order, Recipes, StateId, reduce};

pub(super) struct Built {
    starts: Vec<Start>,
    nfa: Nfa,
    pub(super) order: Order,
    pub(super) awaited: Vec<Rc<Awaited>>,
    /// For each state of an outward part, whether a letter of the parent's locals can follow.
    pub(super) needs_parent: Vec<bool>,
}

impl Built {
    /// One part of a summary, in which the parent's `unread` locals are neither letters nor
    /// effects.
    pub(super) fn new(
        recipes: &Recipes,
        part: Part,
        unread: &BTreeSet<Name>,
        alphabet: &Alphabet,
        budget: &Budget,
    ) -> Answer<Built> {
        budget.spend(recipes.nfa.size())?;
        let mut whole = recipes.numbered(alphabet);
        let is_unread = |letter: &Letter| {
            !unread.is_empty() && unread.contains(&alphabet.name_cell(letter.cell).cell.variable)
        };
        let keep = |effect: &Effect| {
            (part == Part::Whole || effect.is_inward() == (part == Part::Inward))
                && !matches!(effect, Effect::Write(letter) if is_unread(letter))
        };
        let is_changed =
            whole.silence(is_unread) || !whole.states.iter().flat_map(|it| &it.offers).all(keep);
        let (nfa, order) = if is_changed {
            reduce(whole.map(|effect| keep(effect).then_some(*effect), |letter| *letter), budget)?
        } else {
            (whole, recipes.order.clone())
        };
        let awaited = nfa.states.iter().map(|state| {
            let mut letters: Vec<Letter> = state.edges.iter().map(|edge| edge.0).collect();
            letters.dedup();
            Rc::new(Awaited { letters, cells: Vec::new() })
        });
        let needs_parent = if part == Part::Outward { needs_parent(&nfa) } else { Vec::new() };
        let (starts, awaited) = (recipes.starts.clone(), awaited.collect());
        Ok(Built { starts, awaited, needs_parent, nfa, order })
    }

    pub(super) fn arrival(&self, summary: u32, start: &Start) -> Answer<Outcome> {
        let position = self.starts.binary_search(start);
        let position =
            position.map_err(|_| Stop::Internal(format!("the summary has no start {start:?}")))?;
        Ok(self.outcome(summary, self.nfa.starts[position]))
    }

    pub(super) fn advance(&self, summary: u32, state: StateId, letter: Letter) -> Outcome {
        self.outcome(summary, self.nfa.states[state as usize].after(letter))
    }

    fn outcome(&self, summary: u32, states: impl IntoIterator<Item = StateId>) -> Outcome {
        let mut outcome = Outcome::default();
        for state in states {
            let reached = &self.nfa.states[state as usize];
            outcome.effects.extend(&reached.offers);
            if !reached.edges.is_empty() {
                outcome.members.push(Member::Built { summary, state });
            }
        }
        sort_dedup(&mut outcome.effects);
        outcome
    }
}

fn needs_parent(nfa: &Nfa) -> Vec<bool> {
    let before = nfa.predecessors();
    let states = (0..).zip(&nfa.states);
    let awaiting = states.filter(|(_, it)| it.edges.iter().any(|edge| !edge.0.cell.is_global()));
    reachable(before.len(), awaiting.map(|it| it.0), |it| before[it as usize].iter().copied())
}
