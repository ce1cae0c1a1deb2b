//! The search from the start, by Karp and Miller's method (1969). It finds most failures first, and
//! unfolds only what runs reach. With counters alone it always ends, but a channel may grow for
//! ever.
//!
//! Soundness: a visit is skipped only for one that covers it, and a visit that is queued only for a
//! *later* one. So each chain of skipped visits ends in one that is expanded. Nothing is ever
//! removed from the tree, which is where some ways to prune it lose markings.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use dynpar_model::Answer;
use rustc_hash::FxHashSet;

use super::graph::{EdgeId, Graph, NodeId, START};
use super::index::{Direction, Key};
use super::path::path_to;
use super::tree::{Tree, VisitId};
use super::{CoverabilitySearch, Progress};
use crate::net::{Marking, OMEGA, Place};

/// So many visits are made in order of distance alone, which gives small models short runs.
const BREADTH_FIRST_VISITS: usize = 256;

/// The order of the best-first queue, greatest first: whether the visit is the first at its node or
/// to fill a place, how many places hold [`OMEGA`], how few messages are under way, and how new it
/// is.
type Priority = (bool, usize, Reverse<usize>, VisitId);

#[derive(Default)]
pub(super) struct Forward {
    /// For a relaxed search, the edges that it has taken.
    taken: Option<FxHashSet<EdgeId>>,
    tree: Tree,
    /// Each visit waits in both queues, which take turns.
    nearest: VecDeque<VisitId>,
    best_first: BinaryHeap<Priority>,
    is_done: Vec<bool>,
    turns: usize,
    nodes_met: FxHashSet<NodeId>,
    /// For each place, the most that it has held.
    records: Vec<u64>,
}

impl CoverabilitySearch for Forward {
    fn step(&mut self, graph: &mut Graph) -> Answer<Progress> {
        if self.is_done.is_empty() {
            self.records.resize(graph.net.places(), 0);
            let initial = graph.net.initial.clone();
            self.add(graph, START, None, initial)?;
        }
        self.turns += 1;
        let is_best_first = self.turns > BREADTH_FIRST_VISITS && self.turns.is_multiple_of(2);
        loop {
            let next = if is_best_first {
                self.best_first.pop().map(|it| it.3)
            } else {
                self.nearest.pop_front()
            };
            let Some(visit) = next else { return Ok(Progress::Finished) };
            if !std::mem::replace(&mut self.is_done[visit as usize], true) {
                return self.expand(graph, visit).map(|()| Progress::Going);
            }
        }
    }
}

impl Forward {
    /// A search that reports nothing, and takes channels to keep no order. It always ends, and by
    /// then it has taken every edge that a run can.
    pub(super) fn relaxed() -> Forward {
        Forward { taken: Some(FxHashSet::default()), ..Forward::default() }
    }

    pub(super) fn taken(&self) -> Vec<EdgeId> {
        let mut edges: Vec<EdgeId> = self.taken.iter().flatten().copied().collect();
        edges.sort_unstable();
        edges
    }

    fn expand(&mut self, graph: &mut Graph, visit: VisitId) -> Answer<()> {
        let (node, marking) = (self.tree.visit(visit).node, self.tree.markings[visit].clone());
        if self.is_covered(graph, node, &marking, Some(visit))? {
            return Ok(());
        }
        let mut successors = Vec::new();
        for edge in graph.candidates(node, &marking)? {
            let rule = graph.edge(edge).rule.clone();
            let update = if self.taken.is_some() { &rule.unordered } else { &rule.exact };
            let Some(next) = marking.after(update)? else { continue };
            graph.spend(2 * next.work())?;
            if let Some(taken) = &mut self.taken {
                taken.insert(edge);
            } else if graph.is_goal(edge) {
                let path = path_to(&self.tree, graph, visit, Marking::default().before(update)?)?;
                graph.report(path, edge)?;
            }
            let Some(to) = graph.edge(edge).to else { continue };
            // A self-loop that only gains leads to a visit that covers this one. All the other
            // edges are possible there too, so they need not be taken here.
            if to == node
                && next.gains(&marking, self.counted(graph)).next().is_some()
                && self.add(graph, to, Some((visit, edge)), next.clone())?
            {
                return Ok(());
            }
            successors.push((to, edge, next));
        }
        for (to, edge, next) in successors {
            self.add(graph, to, Some((visit, edge)), next)?;
        }
        Ok(())
    }

    /// Gives `false` if an earlier visit covers this one.
    fn add(
        &mut self,
        graph: &mut Graph,
        node: NodeId,
        came: Option<(VisitId, EdgeId)>,
        marking: Marking,
    ) -> Answer<bool> {
        if self.is_covered(graph, node, &marking, None)? {
            return Ok(false);
        }
        graph.spend(8 * marking.work())?;
        let place = (self.key(graph, node), node);
        let visit = self.tree.add(graph, place, came, marking, self.counted(graph))?;
        let marking = &self.tree.markings[visit];
        let (mut is_new, mut omegas) = (self.nodes_met.insert(node), 0);
        for &(place, count) in marking.counts() {
            let record = &mut self.records[place as usize];
            is_new |= count > *record && (*record == 0 || count == OMEGA);
            *record = count.max(*record);
            omegas += usize::from(count == OMEGA);
        }
        self.best_first.push((is_new, omegas, Reverse(marking.messages()), visit));
        self.nearest.push_back(visit);
        self.is_done.push(false);
        Ok(true)
    }

    /// Whether some visit can do all that this marking can at this node. With `since`, only visits
    /// that were added after that one count.
    fn is_covered(
        &self,
        graph: &mut Graph,
        node: NodeId,
        marking: &Marking,
        since: Option<VisitId>,
    ) -> Answer<bool> {
        let (key, budget) = (self.key(graph, node), graph.budget.clone());
        self.tree.markings.any(key, (Direction::Above, marking), &budget, |rival| {
            Ok(Some(rival) > since && graph.source.covers(self.tree.visit(rival).node, node)?)
        })
    }

    /// Only visits with equal keys are compared. A relaxed search must list the edges of every node
    /// that a run reaches, so it never lets another node cover one.
    fn key(&self, graph: &Graph, node: NodeId) -> Key {
        if self.taken.is_some() { (node, 0) } else { graph.source.key(node) }
    }

    /// The places below this are plain counts, which a loop can fill.
    fn counted(&self, graph: &Graph) -> Place {
        if self.taken.is_some() { Place::MAX } else { graph.net.counters }
    }
}
