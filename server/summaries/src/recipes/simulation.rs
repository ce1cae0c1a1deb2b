//! The simulation preorder on states, as a greatest fixpoint, in which the simulating state may
//! also stand still.
//!
//! Soundness: `p` is below `q` only if `q` offers all that `p` does, and for each edge from `p` to
//! `p'`, either `p'` is below `q`, or `q` has an edge on that letter to a state above `p'`.

use dynpar_model::table::components;
use dynpar_model::{Answer, Budget};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use super::nfa::{Nfa, StateId};
use crate::alphabet::Letter;

/// A larger automaton gets no order, since the relation takes the square of its states in bits.
const MAX_STATES: usize = 8192;

/// If `p` is below `q`, every recipe from `p` is one from `q`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Order {
    /// For each state, those above it. Empty if the automaton is too large to compare them.
    above: Vec<FixedBitSet>,
}

impl Order {
    /// The automaton must have no silent edges.
    pub(crate) fn of<E: Clone + Ord + std::hash::Hash>(
        nfa: &Nfa<E>,
        budget: &Budget,
    ) -> Answer<Order> {
        let count = nfa.states.len();
        if count > MAX_STATES {
            return Ok(Order::default());
        }
        let mut incoming: Vec<Vec<(Letter, StateId)>> = vec![Vec::new(); count];
        for (from, state) in (0..).zip(&nfa.states) {
            state.edges.iter().for_each(|&(letter, to)| incoming[to as usize].push((letter, from)));
        }
        incoming.iter_mut().for_each(|edges| edges.sort_unstable());
        let mut by_letter: FxHashMap<Letter, Vec<(StateId, StateId)>> = FxHashMap::default();
        for (to, edges) in (0..).zip(&incoming) {
            edges
                .iter()
                .for_each(|&(letter, from)| by_letter.entry(letter).or_default().push((from, to)));
        }
        let mut above = by_offers(nfa, budget)?;
        let sinks_first = components(count, nfa.arcs()).concat();
        let mut stale = vec![true; count];
        while stale.contains(&true) {
            for &target in &sinks_first {
                if !std::mem::take(&mut stale[target as usize]) {
                    continue;
                }
                for edges in incoming[target as usize].chunk_by(|a, b| a.0 == b.0) {
                    let same_letter = &by_letter[&edges[0].0];
                    budget.spend(1 + same_letter.len() / 16 + edges.len() * count / 1024)?;
                    let good = &above[target as usize];
                    let mut able = good.clone();
                    able.extend(
                        same_letter
                            .iter()
                            .filter(|(_, to)| good[*to as usize])
                            .map(|(from, _)| *from as usize),
                    );
                    for &(_, source) in edges {
                        if !above[source as usize].is_subset(&able) {
                            above[source as usize].intersect_with(&able);
                            stale[source as usize] = true;
                        }
                    }
                }
            }
        }
        Ok(Order { above })
    }

    pub(crate) fn is_below(&self, low: StateId, high: StateId) -> bool {
        low == high || self.above.get(low as usize).is_some_and(|above| above[high as usize])
    }

    /// The states above this one, itself included.
    pub(crate) fn above(&self, state: StateId) -> impl Iterator<Item = StateId> + '_ {
        let known = self.above.get(state as usize).into_iter().flat_map(|above| above.ones());
        known.map(|it| it as StateId).chain(self.above.is_empty().then_some(state))
    }

    /// The order among the states that keep a number. Merged states must be equivalent.
    pub(crate) fn renumber(&self, numbers: &[Option<StateId>]) -> Order {
        if self.above.is_empty() {
            return Order::default();
        }
        let count = numbers.iter().flatten().max().map_or(0, |last| *last as usize + 1);
        let mut above = vec![FixedBitSet::with_capacity(count); count];
        for (old, new) in self.above.iter().zip(numbers) {
            if let Some(new) = *new {
                above[new as usize].extend(old.ones().filter_map(|it| Some(numbers[it]? as usize)));
            }
        }
        Order { above }
    }
}

/// For each state, those that offer all that it does.
fn by_offers<E: Eq + std::hash::Hash>(nfa: &Nfa<E>, budget: &Budget) -> Answer<Vec<FixedBitSet>> {
    let count = nfa.states.len();
    let mut offering: FxHashMap<&E, FixedBitSet> = FxHashMap::default();
    for (number, state) in nfa.states.iter().enumerate() {
        budget.spend((1 + state.offers.len()) * (1 + count / 512))?;
        for effect in &state.offers {
            offering
                .entry(effect)
                .or_insert_with(|| FixedBitSet::with_capacity(count))
                .insert(number);
        }
    }
    let sets = nfa.states.iter().map(|state| {
        let mut set = FixedBitSet::with_capacity(count);
        set.insert_range(..);
        state.offers.iter().for_each(|effect| set.intersect_with(&offering[effect]));
        set
    });
    Ok(sets.collect())
}
