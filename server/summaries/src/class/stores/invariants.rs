//! Linear invariants: at each node, a weighted sum of the counts never passes a bound. They prune
//! the backward search, as in Blondin, Finkel, Haase and Haddad (2016).
//!
//! Soundness: no weight is negative, the start is within its bound, and no live edge leads from
//! within one bound to past the next. Messages are counted as if none were lost, which only raises
//! the sum. Floating-point arithmetic only proposes the weights. The bounds are worked out here, in
//! integers, so a rounding error can cost a pruning but never make a wrong one.

use std::collections::VecDeque;

use dynpar_model::Answer;
use rustc_hash::FxHashMap;

use super::graph::{EdgeId, Graph, NodeId, START};
use super::inequation::{Inequation, Weights};
use crate::net::{Marking, Place};

pub(super) struct Invariants {
    /// Sorted by their source.
    edges: Vec<EdgeId>,
    inequation: Option<Inequation>,
    /// For each invariant, its bound at each node. `None` where no edge leads.
    bounds: Vec<Vec<Option<i128>>>,
    /// For each place, the invariants that weigh it, and how much.
    weights: FxHashMap<Place, Vec<(usize, u64)>>,
    /// What the search must still do before the solver is worth asking again.
    pause: usize,
    /// The attempts since the last that gave an invariant.
    misses: usize,
    /// Whether the next attempt has been paid for.
    is_paid: bool,
}

/// The work that the search is taken to do for one need.
const WORK_PER_NEED: usize = 100;
/// After each `MISSES_A_CALL` misses in a row, the search gets the work of one more call of the solver
/// before the next, up to `MOST_MISSES`.
const MISSES_A_CALL: usize = 8;
const MOST_MISSES: usize = 32;

impl Invariants {
    /// The edges must hold every run.
    pub(super) fn new(graph: &Graph, mut edges: Vec<EdgeId>) -> Invariants {
        edges.sort_by_key(|&edge| graph.edge(edge).from);
        let (bounds, weights) = Default::default();
        Invariants { edges, inequation: None, bounds, weights, pause: 0, misses: 0, is_paid: false }
    }

    /// Whether a known invariant shows that no run has this much at this node.
    pub(super) fn rule_out(&self, graph: &Graph, node: NodeId, need: &Marking) -> Answer<bool> {
        let (mut sums, mut work) = (vec![0i128; self.bounds.len()], self.bounds.len());
        for (place, count) in need.counts() {
            for &(invariant, weight) in self.weights.get(place).into_iter().flatten() {
                let term = i128::from(weight).saturating_mul(i128::from(*count));
                sums[invariant] = sums[invariant].saturating_add(term);
                work += 1;
            }
        }
        graph.spend(work / 8)?;
        Ok(sums.iter().zip(&self.bounds).any(|(&sum, bounds)| Some(sum) > bounds[node as usize]))
    }

    /// Does one step of looking for an invariant that rules out the need. Gives `false` if the
    /// search should now expand the need, and `true` if it should look at the need again.
    ///
    /// After a miss, some needs are not tried. That loses little, since whatever rules out a need
    /// also rules out the needs that are derived from it.
    pub(super) fn work_on(&mut self, graph: &Graph, node: NodeId, need: &Marking) -> Answer<bool> {
        if self.pause > 0 {
            self.pause = self.pause.saturating_sub(WORK_PER_NEED);
            return Ok(false);
        }
        let inequation = match &self.inequation {
            Some(inequation) => inequation,
            None => self.inequation.insert(Inequation::new(graph, &self.edges)?),
        };
        let work = inequation.work();
        // Paying first lets the forward search have its share before a long call of the solver.
        self.is_paid = !self.is_paid;
        if self.is_paid {
            return graph.spend(work).map(|()| true);
        }
        if let Some(weights) = inequation.weights_against(node, need, &graph.budget)?
            && self.confirm(graph, &weights)?
            && self.rule_out(graph, node, need)?
        {
            self.misses = 0;
            return Ok(true);
        }
        self.misses += 1;
        self.pause = work.saturating_mul(self.misses.min(MOST_MISSES)) / MISSES_A_CALL;
        Ok(false)
    }

    /// Keeps the weights as an invariant, if they make one.
    fn confirm(&mut self, graph: &Graph, weights: &Weights) -> Answer<bool> {
        let Some(bounds) = self.bounds_of(graph, weights)? else { return Ok(false) };
        for (&place, &weight) in weights {
            self.weights.entry(place).or_default().push((self.bounds.len(), weight));
        }
        self.bounds.push(bounds);
        Ok(true)
    }

    /// The heaviest path to each node, by Bellman and Ford. `None` if a cycle gains weight, or a
    /// sum is too large.
    fn bounds_of(&self, graph: &Graph, weights: &Weights) -> Answer<Option<Vec<Option<i128>>>> {
        let weigh = |sum: i128, (place, count): (Place, i128)| {
            sum.checked_add(count.checked_mul(weights.get(&place).map_or(0, |&it| it.into()))?)
        };
        let mut initial = graph.net.initial.counts().iter().map(|it| (it.0, it.1.into()));
        let Some(initial) = initial.try_fold(0, weigh) else { return Ok(None) };
        let mut bounds = vec![None; graph.nodes()];
        bounds[START as usize] = Some(initial);
        let mut queue = VecDeque::from([(START, initial, 0)]);
        while let Some((node, bound, length)) = queue.pop_front() {
            if bounds[node as usize] != Some(bound) {
                continue;
            }
            let rest = &self.edges[self.edges.partition_point(|&it| graph.edge(it).from < node)..];
            for edge in rest.iter().map(|&it| graph.edge(it)).take_while(|it| it.from == node) {
                graph.spend(1)?;
                let Some(to) = edge.to else { continue };
                let mut gains = edge.rule.unordered.changes.iter().map(|it| (it.place, it.gain()));
                let Some(sum) = gains.try_fold(bound, weigh) else { return Ok(None) };
                if Some(sum) > bounds[to as usize] {
                    if to == node || length >= bounds.len() {
                        return Ok(None);
                    }
                    bounds[to as usize] = Some(sum);
                    queue.push_back((to, sum, length + 1));
                }
            }
        }
        Ok(Some(bounds))
    }
}
