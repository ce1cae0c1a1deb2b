//! The state inequation: if edges could be taken in any order and any fraction, could their sum
//! meet a need? If not, Farkas's lemma gives weights that show it, and this finds them.
//!
//! Nothing here is trusted: see [`super::invariants`].

use std::collections::BTreeMap;
use std::time::Duration;

use dynpar_model::table::sort_dedup;
use dynpar_model::{Answer, Budget};
use microlp::{
    ComparisonOp, OptimizationDirection, Problem, SolutionStatus, SolveOutcome, Variable,
};
use rustc_hash::FxHashMap;

use super::graph::{EdgeId, Graph, NodeId, START};
use crate::net::{Marking, Place};

pub(super) type Weights = BTreeMap<Place, u64>;

/// How long the solver runs between two looks at the budget.
const SLICE: Duration = Duration::from_millis(20);
/// The largest factor by which weights are scaled to make them whole.
const MAX_SCALE: f64 = 1e9;
const TOLERANCE: f64 = 1e-6;

/// An edge, as what it adds to each place.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Row {
    /// `None` for a loop on one node.
    ends: Option<(NodeId, NodeId)>,
    gains: Vec<(Place, i128)>,
}

/// Asks for a weight on each place and a bound on each node, such that no edge passes a bound.
pub(super) struct Inequation {
    problem: Problem,
    weights: BTreeMap<Place, Variable>,
    /// How far each is above the weight of the initial marking.
    bounds: FxHashMap<NodeId, Variable>,
    initial: Marking,
    work: usize,
}

impl Inequation {
    pub(super) fn new(graph: &Graph, edges: &[EdgeId]) -> Answer<Inequation> {
        let mut rows = rows(graph, edges)?;
        let is_unbounded = unbounded_places(&rows, graph.net.places());
        rows.iter_mut().for_each(|row| row.gains.retain(|it| !is_unbounded[it.0 as usize]));
        rows.retain(|row| row.ends.is_some() || row.gains.iter().any(|it| it.1 > 0));
        sort_dedup(&mut rows);

        let mut problem = Problem::new(OptimizationDirection::Minimize);
        let (weights, initial) = (BTreeMap::new(), graph.net.initial.clone());
        let bounds = FxHashMap::from_iter([(START, problem.add_var(0.0, (0.0, 0.0)))]);
        let mut inequation = Inequation { problem, weights, bounds, initial, work: 0 };
        rows.iter().for_each(|row| inequation.require(row));
        let terms: usize = rows.iter().map(|row| 2 + row.gains.len()).sum();
        let columns = inequation.weights.len() + inequation.bounds.len();
        inequation.work = 1000 + 20 * terms + rows.len().saturating_mul(columns) / 16;
        inequation.problem.set_time_limit(SLICE);
        Ok(inequation)
    }

    /// An estimate of one call of the solver. Unlike its time, this is the same on every run.
    pub(super) fn work(&self) -> usize {
        self.work
    }

    /// Small weights by which the need is likely to be over the bound of its node.
    pub(super) fn weights_against(
        &self,
        node: NodeId,
        need: &Marking,
        budget: &Budget,
    ) -> Answer<Option<Weights>> {
        let needed = need.counts().iter().filter_map(|it| Some((*self.weights.get(&it.0)?, 1.0)));
        let needed: Vec<_> = needed.collect();
        let Some(&bound) = self.bounds.get(&node).filter(|_| !needed.is_empty()) else {
            return Ok(None);
        };
        let excess = self.weights.iter().map(|(&place, &weight)| {
            (weight, need.count(place) as f64 - self.initial.count(place) as f64)
        });
        let excess: Vec<_> = excess.filter(|it| it.1 != 0.0).chain([(bound, -1.0)]).collect();
        let mut problem = self.problem.clone();
        problem.add_constraint(excess, ComparisonOp::Ge, 1.0);
        // Against large counts, weights would otherwise shrink to within the solver's tolerance.
        problem.add_constraint(needed, ComparisonOp::Ge, 1.0);
        let mut outcome = problem.solve();
        loop {
            budget.poll()?;
            match outcome {
                Ok(SolveOutcome::Solution(solution))
                    if solution.status() == SolutionStatus::Optimal =>
                {
                    let values =
                        self.weights.iter().map(|(&place, &it)| (place, solution.var_value(it)));
                    return Ok(whole(&values.collect::<Vec<_>>()));
                }
                Ok(unfinished) => outcome = unfinished.resume(),
                Err(_) => return Ok(None),
            }
        }
    }

    /// The bound of the edge's source, plus the weight of its gains, is within that of its target.
    fn require(&mut self, row: &Row) {
        let (from, to) = row.ends.unzip();
        let Inequation { problem, weights, bounds, .. } = self;
        let mut terms = Vec::new();
        for &(place, gain) in &row.gains {
            let weight = || problem.add_var(1.0, (0.0, f64::INFINITY));
            terms.push((*weights.entry(place).or_insert_with(weight), gain as f64));
        }
        for (node, sign) in [(from, 1.0), (to, -1.0)] {
            let bound = || problem.add_var(0.0, (f64::NEG_INFINITY, f64::INFINITY));
            terms.extend(node.map(|node| (*bounds.entry(node).or_insert_with(bound), sign)));
        }
        problem.add_constraint(terms, ComparisonOp::Le, 0.0);
    }
}

fn rows(graph: &Graph, edges: &[EdgeId]) -> Answer<Vec<Row>> {
    graph.spend(8 * edges.len())?;
    let rows = edges.iter().map(|&edge| graph.edge(edge)).filter_map(|edge| {
        let gains = edge.rule.unordered.changes.iter().map(|it| (it.place, it.gain()));
        Some(Row {
            ends: Some((edge.from, edge.to?)).filter(|(from, to)| from != to),
            gains: gains.filter(|it| it.1 != 0).collect(),
        })
    });
    Ok(rows.collect())
}

/// The places that self-loops can fill without bound, using up only other such places. No invariant
/// can give them a weight, and leaving them out often shrinks the problem many times over.
fn unbounded_places(rows: &[Row], places: usize) -> Vec<bool> {
    let (mut costs, mut spenders) = (vec![0; rows.len()], vec![Vec::new(); places]);
    let mut free = Vec::new();
    for (at, row) in rows.iter().enumerate().filter(|(_, row)| row.ends.is_none()) {
        for (place, _) in row.gains.iter().filter(|it| it.1 < 0) {
            costs[at] += 1;
            spenders[*place as usize].push(at);
        }
        free.extend((costs[at] == 0).then_some(at));
    }
    let mut is_unbounded = vec![false; places];
    while let Some(at) = free.pop() {
        for &(place, _) in &rows[at].gains {
            is_unbounded[place as usize] = true;
            for spender in std::mem::take(&mut spenders[place as usize]) {
                costs[spender] -= 1;
                free.extend((costs[spender] == 0).then_some(spender));
            }
        }
    }
    is_unbounded
}

/// Whole numbers in the same ratios, if there are small ones.
fn whole(values: &[(Place, f64)]) -> Option<Weights> {
    let most = values.iter().map(|it| it.1).fold(0.0, f64::max);
    let values = || values.iter().filter(|it| it.1 > most / MAX_SCALE);
    let mut scale = 1.0 / values().map(|it| it.1).fold(most, f64::min);
    for (_, value) in values() {
        scale *= denominator(value * scale)?;
    }
    Some(values().map(|&(place, value)| (place, (value * scale).round() as u64)).collect())
}

/// The least factor that makes the value whole, from its continued fraction.
fn denominator(value: f64) -> Option<f64> {
    let (mut rest, mut before, mut factor) = (value, 0.0, 1.0);
    while factor * value <= MAX_SCALE {
        if (factor * value - (factor * value).round()).abs() < TOLERANCE {
            return Some(factor);
        }
        rest = 1.0 / rest.fract();
        (before, factor) = (factor, rest.floor() * factor + before);
    }
    None
}
