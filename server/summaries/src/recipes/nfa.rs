//! The automaton that holds a process's recipes.

use dynpar_model::table::{reachable, sort_dedup};

use crate::alphabet::{Effect, Letter};

pub(crate) type StateId = u32;

/// A word is a recipe of an effect if some path along a subword of it, in which a letter may be
/// used several times in a row, meets a state that offers the effect.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Nfa<E = Effect, L = Letter> {
    /// One for each way to start. `None` has no recipe at all.
    pub(crate) starts: Vec<Option<StateId>>,
    pub(crate) states: Vec<State<E, L>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct State<E = Effect, L = Letter> {
    pub(crate) offers: Vec<E>,
    pub(crate) edges: Vec<(L, StateId)>,
    /// A reduced automaton has none.
    pub(crate) silent: Vec<StateId>,
}

impl<E, L> Default for State<E, L> {
    fn default() -> Self {
        State { offers: Vec::new(), edges: Vec::new(), silent: Vec::new() }
    }
}

impl<E, L> Default for Nfa<E, L> {
    fn default() -> Self {
        Nfa { starts: Vec::new(), states: Vec::new() }
    }
}

impl<E: Ord, L: Ord> State<E, L> {
    pub(crate) fn sort_dedup(&mut self) {
        sort_dedup(&mut self.offers);
        sort_dedup(&mut self.edges);
        sort_dedup(&mut self.silent);
    }

    pub(crate) fn targets(&self) -> impl Iterator<Item = StateId> + '_ {
        self.edges.iter().map(|edge| edge.1).chain(self.silent.iter().copied())
    }

    /// Where the letter leads. The edges must be sorted.
    pub(crate) fn after(&self, letter: L) -> impl Iterator<Item = StateId> {
        let first = self.edges.partition_point(|edge| edge.0 < letter);
        self.edges[first..].iter().take_while(move |edge| edge.0 == letter).map(|edge| edge.1)
    }
}

impl<E: Clone + Ord, L: Clone + Ord> Nfa<E, L> {
    pub(crate) fn add_state(&mut self) -> StateId {
        self.states.push(State::default());
        self.states.len() as StateId - 1
    }

    /// Adds a recipe, as a path of its own.
    pub(crate) fn add_path(&mut self, mut from: StateId, word: &[L], offers: &[E]) {
        for letter in word {
            let next = self.add_state();
            self.states[from as usize].edges.push((letter.clone(), next));
            from = next;
        }
        self.states[from as usize].offers.extend_from_slice(offers);
    }

    pub(crate) fn size(&self) -> usize {
        self.states.iter().map(|it| 1 + it.offers.len() + it.edges.len() + it.silent.len()).sum()
    }

    pub(crate) fn arcs(&self) -> impl Iterator<Item = (StateId, StateId)> + '_ {
        (0..).zip(&self.states).flat_map(|(from, state)| state.targets().map(move |to| (from, to)))
    }

    /// The same automaton over other letters, with the effects that `effect` keeps.
    pub(crate) fn map<F: Ord, M: Ord>(
        &self,
        effect: impl Fn(&E) -> Option<F>,
        letter: impl Fn(&L) -> M,
    ) -> Nfa<F, M> {
        let states = self.states.iter().map(|state| {
            let mut mapped = State {
                offers: state.offers.iter().filter_map(&effect).collect(),
                edges: state.edges.iter().map(|(on, to)| (letter(on), *to)).collect(),
                silent: state.silent.clone(),
            };
            mapped.sort_dedup();
            mapped
        });
        Nfa { starts: self.starts.clone(), states: states.collect() }
    }

    /// Makes the edges on some letters silent, and says whether there were any.
    pub(crate) fn silence(&mut self, is_silenced: impl Fn(&L) -> bool) -> bool {
        let mut has_any = false;
        for state in &mut self.states {
            for (_, to) in state.edges.extract_if(.., |(letter, _)| is_silenced(letter)) {
                state.silent.push(to);
                has_any = true;
            }
        }
        has_any
    }

    /// Copies another automaton's states in, and gives the number that its state 0 now has.
    pub(crate) fn absorb(&mut self, other: &Nfa<E, L>) -> StateId {
        let offset = self.states.len() as StateId;
        self.states.extend(other.states.iter().map(|state| State {
            offers: state.offers.clone(),
            edges: state.edges.iter().map(|(on, to)| (on.clone(), to + offset)).collect(),
            silent: state.silent.iter().map(|to| to + offset).collect(),
        }));
        offset
    }

    /// Gives each state a new number, or drops it. States that get one number are merged.
    pub(crate) fn renumber(self, numbers: &[Option<StateId>]) -> Self {
        let count = numbers.iter().flatten().max().map_or(0, |last| *last as usize + 1);
        let mut states = vec![State::default(); count];
        let number = |old: StateId| numbers[old as usize];
        for (state, new) in self.states.into_iter().zip(numbers) {
            let Some(new) = *new else { continue };
            let merged = &mut states[new as usize];
            // A loop never shortens a recipe.
            let onward = |old| number(old).filter(|&to| to != new);
            merged.offers.extend(state.offers);
            merged
                .edges
                .extend(state.edges.into_iter().filter_map(|(on, to)| Some((on, onward(to)?))));
            merged.silent.extend(state.silent.into_iter().filter_map(onward));
        }
        states.iter_mut().for_each(State::sort_dedup);
        Nfa { starts: self.starts.into_iter().map(|start| number(start?)).collect(), states }
    }

    pub(crate) fn predecessors(&self) -> Vec<Vec<StateId>> {
        let mut before = vec![Vec::new(); self.states.len()];
        self.arcs().for_each(|(from, to)| before[to as usize].push(from));
        before
    }

    /// New numbers for the states that lie on a path from a start to an offer.
    pub(crate) fn useful(&self) -> Vec<Option<StateId>> {
        let count = self.states.len();
        let before = self.predecessors();
        let offering =
            (0..count as StateId).filter(|&it| !self.states[it as usize].offers.is_empty());
        let fruitful = reachable(count, offering, |state| before[state as usize].iter().copied());
        let starts = self.starts.iter().flatten().copied();
        let reached = reachable(count, starts, |state| self.states[state as usize].targets());
        let mut numbers = 0..;
        (0..count)
            .map(|it| if fruitful[it] && reached[it] { numbers.next() } else { None })
            .collect()
    }

    pub(crate) fn trim(self) -> Self {
        let numbers = self.useful();
        self.renumber(&numbers)
    }
}
