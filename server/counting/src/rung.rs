//! The search of all abstract states at one precision. It keeps only the maximal ones.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use dynpar_model::{Answer, Budget, Check};
use dynpar_runs::threads::{CellId, MemoryId, PointId};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::family::Family;
use crate::system::{System, endless_tree};
use crate::tree::State;
use crate::widening::{MergeKey, Precision};

/// A tree that gets deeper than this is taken to have no bound.
const HEIGHT: u32 = 10;

pub(crate) struct Rung {
    precision: Precision,
    /// The checks that no state has failed so far.
    pub(crate) hopeful: BTreeSet<Check>,
    /// Every state that has been found is included in one of these, once the search has ended.
    pub(crate) expanded: Vec<State>,
    found: Vec<Found>,
    /// Every state here is included in one that has been found.
    covered: FxHashSet<State>,
    /// The maximal states that include others than themselves, by what all those must share.
    buckets: FxHashMap<Bucket, Vec<usize>>,
    merges: FxHashMap<(MemoryId, MergeKey), usize>,
    /// The lowest floors and the most open classes first, as those include the most.
    queue: BinaryHeap<(Reverse<u32>, u32, Reverse<usize>)>,
}

/// The root's point, and the globals that are no `nat`s.
type Bucket = (PointId, Vec<(CellId, u32)>);

struct Found {
    state: State,
    /// The state whose successor it is.
    from: Option<usize>,
}

impl Rung {
    pub(crate) fn new(precision: Precision, hopeful: BTreeSet<Check>) -> Self {
        let (expanded, found, covered, buckets, merges, queue) = Default::default();
        Rung { precision, hopeful, expanded, found, covered, buckets, merges, queue }
    }

    /// Goes on until the states are closed under every step, or no check of the whole model is
    /// hopeful. If it is stopped, a later call goes on from there.
    pub(crate) fn search(&mut self, system: &mut System, budget: &Budget) -> Answer<()> {
        if self.found.is_empty() {
            let first = system.first(budget)?;
            self.add(system, first, None);
        }
        let is_slice = system.slice.is_some();
        while let Some(next) = self.queue.pop().filter(|_| is_slice || !self.hopeful.is_empty()) {
            self.expand(system, next.2.0, budget).inspect_err(|_| self.queue.push(next))?;
        }
        Ok(())
    }

    /// Once the search has ended, the states that no other includes.
    pub(crate) fn maximal(&mut self, system: &mut System, budget: &Budget) -> Answer<Vec<State>> {
        let mut maximal = Vec::new();
        for at in 0..self.found.len() {
            let state = self.found[at].state;
            maximal.extend((!self.is_included(system, state, Some(at), budget)?).then_some(state));
        }
        Ok(maximal)
    }

    fn expand(&mut self, system: &mut System, at: usize, budget: &Budget) -> Answer<()> {
        if self.is_included(system, self.found[at].state, Some(at), budget)? {
            return Ok(());
        }
        let (family, mut next) = (Family::of(self.found[at].state, &system.forest), Vec::new());
        // The newest classes are the likeliest to fill another.
        for class in (0..family.classes.len()).rev() {
            let successors = system.successors(&family, class, budget)?;
            successors.failures.iter().for_each(|check| _ = self.hopeful.remove(check));
            for successor in successors.families {
                let Some(state) = self.widened(system, successor, at, budget)? else { continue };
                if system.forest.includes(state, self.found[at].state, &system.threads.memories) {
                    // Its successors include this one's, so go on from it. One by one, that fills
                    // the open classes without visiting each subset of them.
                    self.add(system, state, Some(at));
                    return Ok(());
                }
                next.push(state);
            }
        }
        system.judge_invariants(&family, &mut self.hopeful, budget)?;
        if system.threads.profile().has_deadlock_checks && system.slice.is_none() {
            system.judge_deadlocks(&family, &mut self.hopeful, budget)?;
        }
        for state in next {
            if !self.is_included(system, state, None, budget)? {
                self.add(system, state, Some(at));
            }
        }
        self.expanded.push(self.found[at].state);
        Ok(())
    }

    /// `None` if there is nothing new in it.
    fn widened(
        &mut self,
        system: &mut System,
        mut family: Family,
        from: usize,
        budget: &Budget,
    ) -> Answer<Option<State>> {
        budget.spend(4 + 2 * family.classes.len())?;
        if !system.laws.tighten(&mut family, &mut system.threads, budget)? {
            return Ok(None);
        }
        let exact = family.state(&mut system.forest, &system.threads);
        if self.is_included(system, exact, None, budget)? {
            return Ok(None);
        }
        let mut state =
            State { globals: system.limited_memory(exact.globals, self.precision), ..exact };
        for earlier in std::iter::successors(Some(from), |&at| self.found[at].from) {
            let earlier = self.found[earlier].state;
            budget.spend(usize::from(earlier.globals == state.globals))?;
            if earlier.globals == state.globals {
                state.root = system.accelerated(state.root, earlier.root).unwrap_or(state.root);
            }
        }
        state = system.limited(state, self.precision);
        if system.forest.shape(state.root).height > HEIGHT {
            return Err(endless_tree());
        }
        if state != exact && system.laws.exist() {
            let mut family = Family::of(state, &system.forest);
            system.laws.tighten(&mut family, &mut system.threads, budget)?;
            state = family.state(&mut system.forest, &system.threads);
        }
        Ok((!self.is_included(system, state, None, budget)?).then_some(state))
    }

    /// Whether a state that has been found includes it. One that has been found at `itself` gives
    /// way only to a later one, so that of two that include each other, one is expanded.
    fn is_included(
        &mut self,
        system: &mut System,
        state: State,
        itself: Option<usize>,
        budget: &Budget,
    ) -> Answer<bool> {
        if itself.is_none() && self.covered.contains(&state) {
            return Ok(true);
        }
        let others = self.buckets.get(&bucket(system, state)).map_or(&[][..], Vec::as_slice);
        budget.spend(2 + others.len() / 2)?;
        let mut others = others.iter().rev().filter(|&&at| Some(at) > itself);
        let is_included = others.any(|&at| {
            system.forest.includes(self.found[at].state, state, &system.threads.memories)
        });
        self.covered.extend(is_included.then_some(state));
        Ok(is_included)
    }

    fn add(&mut self, system: &mut System, mut state: State, from: Option<usize>) {
        let at = self.found.len();
        self.covered.insert(state);
        if self.precision.merges
            && let Some(other) =
                self.merges.insert((state.globals, system.merge_key(state.root)), at)
        {
            state.root = system.merged(state.root, self.found[other].state.root, self.precision);
        }
        let (shape, memories) = (system.forest.shape(state.root), &system.threads.memories);
        let memory_is_vague =
            |memory| memories.changed(memory).iter().any(|it| memories.count(memory, it.0).1);
        let locals = system.forest.nodes[state.root].head.locals;
        if shape.open > 0
            || shape.has_vague_child
            || memory_is_vague(state.globals)
            || memory_is_vague(locals)
        {
            let others = self.buckets.entry(bucket(system, state)).or_default();
            others
                .retain(|&other| !system.forest.includes(state, self.found[other].state, memories));
            others.push(at);
        }
        self.found.push(Found { state, from });
        self.queue.push((Reverse(shape.floors), shape.open, Reverse(at)));
    }
}

fn bucket(system: &System, state: State) -> Bucket {
    let memories = &system.threads.memories;
    let plain =
        memories.changed(state.globals).iter().filter(|it| memories.initial_count(it.0).is_none());
    (system.forest.nodes[state.root].head.point, plain.copied().collect())
}
