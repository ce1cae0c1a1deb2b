//! Makes an automaton small: it removes silent edges, takes quotients by bisimulation and
//! simulation, and prunes the edges that the simulation makes needless.
//!
//! Soundness: each step keeps, for every start and effect, the same set of recipes in the sense of
//! [`Nfa`], where a path may skip letters of the word and use one several times in a row.

use std::collections::VecDeque;
use std::hash::Hash;

use dynpar_model::table::{Table, components, sort_dedup};
use dynpar_model::{Answer, Budget};
use rustc_hash::FxHashMap;

use super::nfa::{Nfa, State, StateId};
use super::simulation::Order;

/// What an automaton can offer: an effect, or also a return from a call.
pub(crate) trait Offer: Copy + Ord + Hash {}
impl<E: Copy + Ord + Hash> Offer for E {}

/// Fewer states than this cost the simulation little, and may do better apart.
const WIDE_FAN: usize = 16;

pub(crate) fn reduce<E: Offer>(nfa: Nfa<E>, budget: &Budget) -> Answer<(Nfa<E>, Order)> {
    budget.spend(nfa.size())?;
    let mut nfa = without_silent_edges(nfa.trim(), budget)?.trim();
    loop {
        let before = nfa.size();
        budget.spend(before)?;
        shorten_repeats(&mut nfa);
        drop_repeated_offers(&mut nfa, budget)?;
        nfa = merge_bisimilar(merge_fans(nfa.trim(), WIDE_FAN), budget)?;
        let order = Order::of(&nfa, budget)?;
        let (smaller, order) = simplify(nfa, order, budget)?;
        if smaller.size() * 8 >= before * 7 {
            return Ok((smaller, order));
        }
        nfa = smaller;
    }
}

/// Works from the sinks up, and merges equal states as it goes, so that edge lists stay short.
fn without_silent_edges<E: Offer>(nfa: Nfa<E>, budget: &Budget) -> Answer<Nfa<E>> {
    let count = nfa.states.len();
    if nfa.states.iter().all(|state| state.silent.is_empty()) {
        return Ok(nfa);
    }
    let mut rank = vec![0; count];
    for (number, group) in components(count, nfa.arcs()).iter().enumerate() {
        group.iter().for_each(|&state| rank[state as usize] = number);
    }
    let silent =
        (0..).zip(&nfa.states).flat_map(|(from, it)| it.silent.iter().map(move |&to| (from, to)));
    let mut groups = components(count, silent);
    groups.sort_by_key(|group| rank[group[0] as usize]);

    let mut stand_in: Vec<StateId> = (0..count as StateId).collect();
    let mut states = vec![State::default(); count];
    let mut known: FxHashMap<State<E>, StateId> = FxHashMap::default();
    for group in &groups {
        let head = group[0];
        group.iter().for_each(|&state| stand_in[state as usize] = head);
        let (mut merged, mut onward) = (State::default(), Vec::new());
        for state in group.iter().map(|&it| &nfa.states[it as usize]) {
            merged.offers.extend(&state.offers);
            merged.edges.extend(&state.edges);
            onward.extend(state.silent.iter().map(|&to| stand_in[to as usize]));
        }
        sort_dedup(&mut onward);
        for next in onward.iter().map(|&it| &states[it as usize]) {
            let State { offers, edges, .. }: &State<E> = next;
            budget.spend(1 + (offers.len() + edges.len()) / 4)?;
            merged.offers.extend(offers);
            merged.edges.extend(edges);
        }
        merged.edges.iter_mut().for_each(|edge| edge.1 = stand_in[edge.1 as usize]);
        merged.edges.retain(|edge| edge.1 != head);
        merged.sort_dedup();
        let twin = *known.entry(merged.clone()).or_insert(head);
        group.iter().for_each(|&state| stand_in[state as usize] = twin);
        if twin == head {
            states[head as usize] = merged;
        }
    }
    let numbers: Vec<_> = stand_in.into_iter().map(Some).collect();
    Ok(Nfa { starts: nfa.starts, states }.renumber(&numbers))
}

/// Lets an edge skip a state that offers nothing and can only repeat the edge's letter.
///
/// Soundness: a letter may be used several times in a row, so `a a` and `a` are one recipe.
fn shorten_repeats<E: Offer>(nfa: &mut Nfa<E>) {
    for from in components(nfa.states.len(), nfa.arcs()).concat() {
        let mut edges = Vec::new();
        for &(letter, to) in &nfa.states[from as usize].edges {
            let middle = &nfa.states[to as usize];
            if middle.offers.is_empty() && middle.edges.iter().all(|edge| edge.0 == letter) {
                edges.extend(middle.edges.iter().filter(|edge| edge.1 != from));
            } else {
                edges.push((letter, to));
            }
        }
        sort_dedup(&mut edges);
        nfa.states[from as usize].edges = edges;
    }
}

/// Drops an offer that every path to its state has made already.
///
/// Soundness: an offer stands once made, and the first on each path is kept.
fn drop_repeated_offers<E: Offer>(nfa: &mut Nfa<E>, budget: &Budget) -> Answer<()> {
    let mut earlier: Vec<Option<Vec<E>>> = vec![None; nfa.states.len()];
    let mut pending: VecDeque<StateId> = nfa.starts.iter().flatten().copied().collect();
    pending.iter().for_each(|&start| earlier[start as usize] = Some(Vec::new()));
    let mut queued = vec![false; nfa.states.len()];
    while let Some(from) = pending.pop_front() {
        queued[from as usize] = false;
        let state = &nfa.states[from as usize];
        let mut made = earlier[from as usize].clone().unwrap_or_default();
        made.extend(&state.offers);
        made.sort();
        made.dedup();
        // A bound on what is remembered keeps a long chain linear. It only leaves some repeats in.
        made.truncate(256);
        budget.spend(1 + state.edges.len() * (1 + made.len() / 16))?;
        for to in state.targets() {
            let known = &mut earlier[to as usize];
            let before = known.as_ref().map(Vec::len);
            let common = known.get_or_insert_with(|| made.clone());
            common.retain(|effect| made.binary_search(effect).is_ok());
            if before != Some(common.len()) && !std::mem::replace(&mut queued[to as usize], true) {
                pending.push_back(to);
            }
        }
    }
    for (state, earlier) in nfa.states.iter_mut().zip(earlier) {
        let earlier = earlier.unwrap_or_default();
        state.offers.retain(|effect| earlier.binary_search(effect).is_err());
    }
    Ok(())
}

/// Where one letter leads from a state to `wide` states or more that have no other way in, it makes
/// those one. A child that reads a large type before its next letter has such a fan.
///
/// Soundness: the same words lead to each of them, so their union has the same recipes.
fn merge_fans<E: Offer>(nfa: Nfa<E>, wide: usize) -> Nfa<E> {
    if nfa.states.iter().all(|state| state.edges.len() < wide) {
        return nfa;
    }
    let mut ways_in = vec![0u32; nfa.states.len()];
    let entered = nfa.arcs().map(|(_, to)| to).chain(nfa.starts.iter().flatten().copied());
    entered.for_each(|state| ways_in[state as usize] += 1);
    let mut numbers = Vec::from_iter((0..nfa.states.len() as StateId).map(Some));
    for edges in nfa.states.iter().flat_map(|state| state.edges.chunk_by(|a, b| a.0 == b.0)) {
        let fan =
            Vec::from_iter(edges.iter().map(|it| it.1).filter(|&to| ways_in[to as usize] == 1));
        if fan.len() >= wide {
            fan.iter().for_each(|&state| numbers[state as usize] = Some(fan[0]));
        }
    }
    nfa.renumber(&numbers).trim()
}

fn merge_bisimilar<E: Offer>(nfa: Nfa<E>, budget: &Budget) -> Answer<Nfa<E>> {
    // Starting from the distance to an offer tells the links of a long chain apart at once.
    let distances = distances_to_offers(&nfa);
    let mut kinds = Table::default();
    let mut classes: Vec<u32> =
        nfa.states.iter().zip(distances).map(|(it, far)| kinds.id((&it.offers, far))).collect();
    let mut count = kinds.len();
    while count < classes.len() {
        budget.spend(classes.len() + nfa.size() / 4)?;
        let mut kinds = Table::default();
        let refined = nfa.states.iter().zip(&classes).map(|(state, class)| {
            let mut edges: Vec<_> =
                state.edges.iter().map(|&(on, to)| (on, classes[to as usize])).collect();
            sort_dedup(&mut edges);
            kinds.id((*class, edges))
        });
        classes = refined.collect();
        if std::mem::replace(&mut count, kinds.len()) == count {
            let numbers: Vec<_> = classes.into_iter().map(Some).collect();
            return Ok(nfa.renumber(&numbers));
        }
    }
    Ok(nfa)
}

fn distances_to_offers<E: Offer>(nfa: &Nfa<E>) -> Vec<Option<u32>> {
    let before = nfa.predecessors();
    let mut distances: Vec<_> =
        nfa.states.iter().map(|it| (!it.offers.is_empty()).then_some(0)).collect();
    let mut pending: VecDeque<usize> =
        (0..distances.len()).filter(|&it| distances[it].is_some()).collect();
    while let Some(state) = pending.pop_front() {
        for &from in &before[state] {
            if distances[from as usize].is_none() {
                distances[from as usize] = distances[state].map(|far| far + 1);
                pending.push_back(from as usize);
            }
        }
    }
    distances
}

/// Merges states that simulate each other, and drops each edge that another makes needless.
///
/// Soundness: an edge goes only if its target is below its source, or strictly below the target of
/// another edge on the same letter. The greatest of those is kept.
fn simplify<E: Offer>(nfa: Nfa<E>, order: Order, budget: &Budget) -> Answer<(Nfa<E>, Order)> {
    let leader = |state| order.above(state).find(|&other| order.is_below(other, state));
    let leaders: Vec<_> = (0..nfa.states.len() as StateId).map(leader).collect();
    let mut nfa = nfa.renumber(&leaders);
    for (from, state) in (0..).zip(&mut nfa.states) {
        let mut kept = Vec::new();
        for rivals in state.edges.chunk_by(|a, b| a.0 == b.0) {
            budget.spend(rivals.len() * rivals.len() / 16)?;
            let is_needless = |to| {
                order.is_below(to, from)
                    || rivals.iter().any(|it| it.1 != to && order.is_below(to, it.1))
            };
            kept.extend(rivals.iter().filter(|edge| !is_needless(edge.1)));
        }
        state.edges = kept;
    }
    let mut numbers = nfa.useful();
    let nfa = nfa.renumber(&numbers);
    numbers.resize(leaders.len(), None);
    Ok((nfa, order.renumber(&numbers)))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use dynpar_model::{Cell, Scope, Value};
    use fastrand::Rng;

    use super::*;
    use crate::alphabet::{Alphabet, Letter, Register};

    /// What is on offer after the word, straight from the definition of a recipe.
    fn offers_after(nfa: &Nfa<u8>, word: &[Letter]) -> BTreeSet<u8> {
        let mut reached = BTreeSet::from_iter(nfa.starts[0]);
        for letter in [None].into_iter().chain(word.iter().map(Some)) {
            for _ in 0..nfa.states.len() {
                for state in reached.clone().into_iter().map(|it| &nfa.states[it as usize]) {
                    let on_letter = state.edges.iter().filter(|edge| Some(&edge.0) == letter);
                    reached.extend(on_letter.map(|edge| edge.1).chain(state.silent.clone()));
                }
            }
        }
        reached.into_iter().flat_map(|it| nfa.states[it as usize].offers.clone()).collect()
    }

    #[test]
    fn a_reduced_automaton_has_the_same_recipes() -> Answer<()> {
        let cell = Cell { variable: "x".into(), index: None };
        let register = Register { cell, scope: Scope::Global, initial: Value::Hash };
        let cell = Alphabet::default().cell(&register);
        let mut rng = Rng::with_seed(0);
        let letter = |rng: &mut Rng| Letter { cell, value: rng.u32(..3) };
        for _ in 0..1000 {
            let mut nfa = Nfa { starts: vec![Some(0)], states: vec![State::default(); 7] };
            for _ in 0..rng.u32(6..14) {
                let (from, to) = (&mut nfa.states[rng.usize(..7)], rng.u32(..7));
                match rng.u8(..8) {
                    0 => from.silent.push(to),
                    _ => from.edges.push((letter(&mut rng), to)),
                }
            }
            (0..4).for_each(|_| nfa.states[rng.usize(1..7)].offers.push(rng.u8(..2)));
            let (reduced, _) = reduce(nfa.clone(), &Budget::unlimited())?;
            let merged =
                merge_fans(without_silent_edges(nfa.clone(), &Budget::unlimited())?.trim(), 2);
            for _ in 0..30 {
                let word = Vec::from_iter((0..rng.u8(..6)).map(|_| letter(&mut rng)));
                assert_eq!(offers_after(&reduced, &word), offers_after(&nfa, &word), "{nfa:?}");
                assert_eq!(offers_after(&merged, &word), offers_after(&nfa, &word), "{nfa:?}");
            }
        }
        Ok(())
    }
}
