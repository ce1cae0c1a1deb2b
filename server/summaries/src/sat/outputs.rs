//! Summaries that are sets of outputs: the child needs nothing from anyone but its own twins.
//!
//! Its recipes need not be empty, since a write on the way is a letter too. The root can tell such
//! a write only by missing a cell's initial value.

use std::collections::VecDeque;
use std::rc::Rc;

use dynpar_model::table::{Table, is_subset, sort_dedup};
use dynpar_model::{Action, Answer, Budget};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Queries;
use crate::alphabet::{Alphabet, CellId, Child, ChildId, Effect, Letter};
use crate::plan::{ClassName, Process};
use crate::recipes::{Nfa, StateId};

/// A write or a failure that a child can bring about.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Output {
    pub(super) effect: Effect,
    /// The cells that it overwrites on the way, among those that were asked about. Sorted.
    pub(super) overwrites: Vec<CellId>,
}

/// The summary of every child that the root may have.
pub(super) struct Outputs(FxHashMap<ChildId, (Rc<Nfa>, StateId)>);

impl Outputs {
    /// `None` unless the root's choice of spawns is all that is left of the model.
    pub(super) fn new(queries: &dyn Queries, alphabet: &Alphabet) -> Answer<Option<Outputs>> {
        let (root, budget) = (queries.process(None)?, queries.budget());
        if root.children.is_empty() || root.class > ClassName::Pushdown || writes(&root) {
            return Ok(None);
        }
        let mut outputs = Outputs(FxHashMap::default());
        let (mut names, mut next) = (Table::starting_with(root.children.keys().cloned()), 0);
        while (next as usize) < names.len() {
            let name = names[next].clone();
            next += 1;
            let summary = queries.summary(&name, queries.stable_level(&name)?)?;
            let Some(recipes) = summary.recipes() else { return Ok(None) };
            budget.spend(recipes.nfa.size())?;
            let nfa = Rc::new(recipes.numbered(alphabet));
            for (start, state) in recipes.starts.iter().zip(&nfa.starts) {
                let Some(state) = *state else { continue };
                if !feeds_itself(&nfa, state, &budget)? {
                    return Ok(None);
                }
                let child = alphabet.child(Child { process: name.clone(), start: start.clone() });
                outputs.0.insert(child, (nfa.clone(), state));
            }
            for effect in nfa.states.iter().flat_map(|state| &state.offers) {
                if let Effect::Spawn(child) = effect {
                    names.id(alphabet.name_child(*child).process);
                }
            }
        }
        Ok(Some(outputs))
    }

    /// What a spawn brings, with the detached children that follow from it. An effect is listed
    /// once for each least set of the sorted `watched` cells that it overwrites.
    pub(super) fn of(
        &self,
        child: ChildId,
        watched: &[CellId],
        budget: &Budget,
    ) -> Answer<Vec<Output>> {
        let mut outputs = Vec::new();
        let mut least: FxHashMap<(ChildId, StateId), Vec<Vec<CellId>>> = FxHashMap::default();
        let mut pending = VecDeque::from([(child, None, Vec::new())]);
        while let Some((child, state, overwrites)) = pending.pop_front() {
            let Some((nfa, start)) = self.0.get(&child) else { continue };
            let state = state.unwrap_or(*start);
            let known = least.entry((child, state)).or_default();
            budget.spend(2 + known.len())?;
            if known.iter().any(|it| is_subset(it, &overwrites)) {
                continue;
            }
            for &effect in &nfa.states[state as usize].offers {
                match effect {
                    Effect::Spawn(next) => pending.push_back((next, None, overwrites.clone())),
                    _ => outputs.push(Output { effect, overwrites: overwrites.clone() }),
                }
            }
            for &(Letter { cell, .. }, to) in &nfa.states[state as usize].edges {
                let mut more = overwrites.clone();
                more.extend(watched.binary_search(&cell).is_ok().then_some(cell));
                sort_dedup(&mut more);
                pending.push_back((child, Some(to), more));
            }
            known.push(overwrites);
        }
        sort_dedup(&mut outputs);
        Ok(outputs)
    }
}

/// Whether the thread writes a variable that matters.
fn writes(process: &Process) -> bool {
    process.routines.iter().flat_map(|routine| &routine.edges).any(|edge| match &edge.action {
        Action::Write { place, .. } => {
            process.places[&(place.reach, place.variable.clone())].tracked
        }
        _ => false,
    })
}

/// Whether the writes that the child offers take it along all its recipes.
fn feeds_itself(nfa: &Nfa, start: StateId, budget: &Budget) -> Answer<bool> {
    let (mut seen, mut offered) = (FxHashSet::default(), FxHashSet::default());
    let mut waiting: FxHashMap<Effect, Vec<StateId>> = FxHashMap::default();
    let mut pending = vec![start];
    while let Some(state) = pending.pop() {
        if !seen.insert(state) {
            continue;
        }
        let state = &nfa.states[state as usize];
        budget.spend(1 + state.offers.len() + state.edges.len())?;
        for effect in &state.offers {
            offered.insert(*effect);
            pending.extend(waiting.remove(effect).unwrap_or_default());
        }
        for &(letter, to) in &state.edges {
            match Effect::Write(letter) {
                write if offered.contains(&write) => pending.push(to),
                write => waiting.entry(write).or_default().push(to),
            }
        }
    }
    Ok(waiting.is_empty())
}
