//! Recipes as signatures: only the set of a recipe's letters is kept, so a summary is Horn clauses.
//! This is the paper's method for generalized futures.
//!
//! Soundness: a letter that can be read once must stay readable. That holds if no global is
//! tracked, no thread writes its own locals, and no initial value is read or written. A cell then
//! only ever holds what children offer, and offers stand. Otherwise, sorting the letters can lose
//! runs.

use std::collections::VecDeque;

use dynpar_model::table::is_subset;
use dynpar_model::{Answer, Budget};

use super::nfa::{Nfa, StateId};
use super::reduce::Offer;
use crate::alphabet::Letter;

/// One path for each least set of needs, with its letters in order.
pub(crate) fn as_needs<E: Offer>(nfa: &Nfa<E>, budget: &Budget) -> Answer<Nfa<E>> {
    let mut clauses = Nfa::default();
    for start in &nfa.starts {
        let head = start.map(|_| clauses.add_state());
        clauses.starts.push(head);
        let Some((start, head)) = start.zip(head) else { continue };
        for (state, least) in nfa.states.iter().zip(least_needs(nfa, start, budget)?) {
            for needs in least.iter().filter(|_| !state.offers.is_empty()) {
                clauses.add_path(head, needs, &state.offers);
            }
        }
    }
    Ok(clauses)
}

/// For each state, the least sets of letters that lead to it.
fn least_needs<E: Offer>(
    nfa: &Nfa<E>,
    start: StateId,
    budget: &Budget,
) -> Answer<Vec<Vec<Vec<Letter>>>> {
    let mut least: Vec<Vec<Vec<Letter>>> = vec![Vec::new(); nfa.states.len()];
    let mut pending = VecDeque::from([(start, Vec::new())]);
    while let Some((state, needs)) = pending.pop_front() {
        let known = &mut least[state as usize];
        budget.spend(2 + known.len() / 2)?;
        if known.iter().any(|it| is_subset(it, &needs)) {
            continue;
        }
        for &(letter, to) in &nfa.states[state as usize].edges {
            let mut more = needs.clone();
            if let Err(position) = more.binary_search(&letter) {
                more.insert(position, letter);
            }
            pending.push_back((to, more));
        }
        known.retain(|it| !is_subset(&needs, it));
        known.push(needs);
    }
    Ok(least)
}
