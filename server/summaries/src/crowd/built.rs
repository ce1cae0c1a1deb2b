//! Members that are states of a built summary.

use std::rc::Rc;

use dynpar_model::table::sort_dedup;
use dynpar_model::{Answer, Budget, Start, Stop};

use super::member::{Awaited, Member, Outcome, Part};
use crate::alphabet::{Alphabet, Letter};
use crate::recipes::{Nfa, Order, Recipes, StateId, reduce};

pub(super) struct Built {
    starts: Vec<Start>,
    nfa: Nfa,
    pub(super) order: Order,
    pub(super) awaited: Vec<Rc<Awaited>>,
}

impl Built {
    pub(super) fn new(
        recipes: &Recipes,
        part: Part,
        alphabet: &Alphabet,
        budget: &Budget,
    ) -> Answer<Built> {
        budget.spend(recipes.nfa.size())?;
        let whole = recipes.numbered(alphabet);
        let keep = |effect: &crate::alphabet::Effect| {
            part == Part::Whole || effect.is_inward() == (part == Part::Inward)
        };
        let (nfa, order) = if whole.states.iter().flat_map(|it| &it.offers).all(keep) {
            (whole, recipes.order.clone())
        } else {
            reduce(whole.map(|effect| keep(effect).then_some(*effect), |letter| *letter), budget)?
        };
        let awaited = nfa.states.iter().map(|state| {
            let mut letters: Vec<Letter> = state.edges.iter().map(|edge| edge.0).collect();
            letters.dedup();
            Rc::new(Awaited { letters, cells: Vec::new() })
        });
        Ok(Built { starts: recipes.starts.clone(), awaited: awaited.collect(), nfa, order })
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
