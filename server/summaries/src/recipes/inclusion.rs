//! Whether one automaton's recipes are all another's: the test that ends every fixpoint. It is the
//! antichain algorithm of De Wulf, Doyen, Henzinger and Raskin (2006), cut short by simulation. It
//! is exact.

use std::collections::VecDeque;

use dynpar_model::table::{is_subset, sort_dedup};
use dynpar_model::{Answer, Budget};

use super::nfa::{Nfa, StateId};
use super::reduce::Offer;
use super::simulation::Order;
use crate::alphabet::Letter;

/// Both automata must be reduced, with the same ways to start.
pub(crate) fn is_within<E: Offer>(new: &Nfa<E>, old: &Nfa<E>, budget: &Budget) -> Answer<bool> {
    if new == old {
        return Ok(true);
    }
    let mut both = new.clone();
    let offset = both.absorb(old);
    let order = Order::of(&both, budget)?;
    // Breadth first, so that the small sets, which cover the large ones, come early.
    let mut pending = VecDeque::new();
    for (start, rival) in new.starts.iter().zip(&old.starts) {
        pending.extend(start.map(|start| (start, Vec::from_iter(rival.map(|it| it + offset)))));
    }
    let mut seen: Vec<Vec<Vec<StateId>>> = vec![Vec::new(); new.states.len()];
    while let Some((state, crowd)) = pending.pop_front() {
        let seen = &mut seen[state as usize];
        budget.spend(1 + crowd.len() + seen.len())?;
        if crowd.iter().any(|&member| order.is_below(state, member))
            || seen.iter().any(|it| is_subset(it, &crowd))
        {
            continue;
        }
        let state = &both.states[state as usize];
        let is_offered = |effect| {
            crowd.iter().any(|&it| both.states[it as usize].offers.binary_search(effect).is_ok())
        };
        if !state.offers.iter().all(is_offered) {
            return Ok(false);
        }
        for edges in state.edges.chunk_by(|a, b| a.0 == b.0) {
            let grown = advance(&both, &crowd, edges[0].0);
            budget.spend(grown.len() * (1 + edges.len() / 4))?;
            pending.extend(edges.iter().map(|edge| (edge.1, grown.clone())));
        }
        seen.retain(|it| !is_subset(&crowd, it));
        seen.push(crowd);
    }
    Ok(true)
}

/// A sorted set of states, with all that they reach by repeating the letter.
pub(crate) fn advance<E: Offer>(nfa: &Nfa<E>, crowd: &[StateId], letter: Letter) -> Vec<StateId> {
    let mut grown = crowd.to_vec();
    let mut next = 0;
    while let Some(&state) = grown.get(next) {
        next += 1;
        for to in nfa.states[state as usize].after(letter) {
            if crowd.binary_search(&to).is_err() && !grown[crowd.len()..].contains(&to) {
                grown.push(to);
            }
        }
    }
    sort_dedup(&mut grown);
    grown
}
