//! Summaries seen as sets of outputs: what a child can write or fail, whatever the order of its
//! recipes.
//!
//! This drops the letters that a recipe needs, which only adds runs, so it is sound for any
//! summary. It is precise enough to be useful if each letter is written by the child's own twins or
//! by the root, and it is used only then.
//!
//! One fact about a recipe is kept: which cells it must overwrite on its way, so that the root can
//! no longer read their initial values. That fact removes runs, so it must hold in every run: see
//! [`Outputs::of`].

use std::collections::VecDeque;
use std::rc::Rc;

use dynpar_model::table::{Table, is_subset, sort_dedup};
use dynpar_model::{Answer, Budget, Name};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Queries;
use crate::alphabet::{Alphabet, CellId, Child, ChildId, Effect, Letter, ValueId};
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
pub(super) struct Outputs {
    summaries: FxHashMap<ChildId, (Rc<Nfa>, StateId)>,
    /// The tracked variables that the root's text writes.
    root_writes: FxHashSet<Name>,
    alphabet: Rc<Alphabet>,
}

/// A root that writes needs this many kinds of children before their choice is worth a solver.
const MANY_CHILDREN: usize = 6;

impl Outputs {
    /// `None` unless the root's choice of spawns is all that is left of the model. With
    /// `only_if_worthwhile`, also for a root that writes and has little to choose from.
    pub(super) fn new(
        queries: &dyn Queries,
        alphabet: &Rc<Alphabet>,
        only_if_worthwhile: bool,
    ) -> Answer<Option<Outputs>> {
        let (root, budget) = (queries.process(None)?, queries.budget());
        if root.children.is_empty() || root.class > ClassName::Pushdown {
            return Ok(None);
        }
        let root_writes = written_variables(&root);
        if only_if_worthwhile && !root_writes.is_empty() && !has_many_children(queries, &root)? {
            return Ok(None);
        }
        let mut outputs =
            Outputs { summaries: FxHashMap::default(), root_writes, alphabet: alphabet.clone() };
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
                if !outputs.is_supplied(&nfa, state, &budget)? {
                    return Ok(None);
                }
                let child = alphabet.child(Child { process: name.clone(), start: start.clone() });
                outputs.summaries.insert(child, (nfa.clone(), state));
            }
            for effect in nfa.states.iter().flat_map(|state| &state.offers) {
                if let Effect::Spawn(child) = effect {
                    names.id(alphabet.name_child(*child).process);
                }
            }
        }
        Ok(Some(outputs))
    }

    /// Whether the root writes any variable that matters.
    pub(super) fn root_writes(&self) -> bool {
        !self.root_writes.is_empty()
    }

    /// Whether the root may write this cell.
    pub(super) fn root_may_write(&self, cell: CellId) -> bool {
        self.root_writes()
            && self.root_writes.contains(&self.alphabet.name_cell(cell).cell.variable)
    }

    pub(super) fn initial(&self, cell: CellId) -> ValueId {
        self.alphabet.initial(cell)
    }

    /// What a spawn brings, with the detached children that follow from it. An effect is listed
    /// once for each least set of the sorted `watched` cells that it overwrites.
    ///
    /// Soundness: a cell is listed only if it has lost its initial value for good by the time of
    /// the effect. A letter shows that only if a child must have written it, and nothing can undo
    /// it. So it does not count if it is the cell's initial value, which may simply still be there,
    /// nor if the root writes the cell, and may have supplied the letter or written again after it.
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
            let Some((nfa, start)) = self.summaries.get(&child) else { continue };
            let state = state.unwrap_or(*start);
            let known = least.entry((child, state)).or_default();
            budget.spend(2 + known.len())?;
            if known.iter().any(|it| is_subset(it, &overwrites)) {
                continue;
            }
            for &effect in &nfa.states[state as usize].offers {
                match effect {
                    Effect::Spawn(next) => pending.push_back((next, None, overwrites.clone())),
                    Effect::Write(_) | Effect::Fail(_) => {
                        outputs.push(Output { effect, overwrites: overwrites.clone() })
                    }
                }
            }
            for &(Letter { cell, value }, to) in &nfa.states[state as usize].edges {
                let is_lost = watched.binary_search(&cell).is_ok()
                    && value != self.initial(cell)
                    && !self.root_may_write(cell);
                let mut more = overwrites.clone();
                more.extend(is_lost.then_some(cell));
                sort_dedup(&mut more);
                pending.push_back((child, Some(to), more));
            }
            known.push(overwrites);
        }
        sort_dedup(&mut outputs);
        Ok(outputs)
    }

    /// Whether the child's own writes, and the root's, can take it along all its recipes.
    fn is_supplied(&self, nfa: &Nfa, start: StateId, budget: &Budget) -> Answer<bool> {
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
                let write = Effect::Write(letter);
                if offered.contains(&write) || self.root_may_write(letter.cell) {
                    pending.push(to);
                } else {
                    waiting.entry(write).or_default().push(to);
                }
            }
        }
        Ok(waiting.is_empty())
    }
}

/// The tracked variables that the thread's text writes.
fn written_variables(process: &Process) -> FxHashSet<Name> {
    let edges = process.routines.iter().flat_map(|routine| &routine.edges);
    let places = edges.filter_map(|edge| edge.action.writes());
    let tracked = places.filter(|it| process.places[&(it.reach, it.variable.clone())].tracked);
    tracked.map(|place| place.variable.clone()).collect()
}

fn has_many_children(queries: &dyn Queries, root: &Process) -> Answer<bool> {
    let mut count = 0;
    for name in root.children.keys() {
        let summary = queries.summary(name, queries.stable_level(name)?)?;
        count += summary.recipes().map_or(0, |it| it.nfa.starts.iter().flatten().count());
    }
    Ok(count >= MANY_CHILDREN)
}
