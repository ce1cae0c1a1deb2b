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
use super::shelf::{Key, Toward};
use super::tree::{Tree, VisitId};
use super::{Progress, Racer};
use crate::net::{Holding, PLENTY, Place};

/// So many visits are made in order of distance alone, which gives small models short runs.
const PATIENCE: usize = 256;

/// Whether it fills a place or meets a node for the first time, its places with plenty, the
/// messages under way, and the visit. The greatest is the most promising.
type Promise = (bool, usize, Reverse<usize>, VisitId);

#[derive(Default)]
pub(super) struct Forward {
    /// For a scout, the edges that it has taken.
    taken: Option<FxHashSet<EdgeId>>,
    tree: Tree,
    /// Each visit waits in both queues, which take turns.
    nearest: VecDeque<VisitId>,
    boldest: BinaryHeap<Promise>,
    is_done: Vec<bool>,
    turns: usize,
    nodes_met: FxHashSet<NodeId>,
    /// For each place, the most that it has held.
    records: Vec<u64>,
}

impl Racer for Forward {
    fn step(&mut self, graph: &mut Graph) -> Answer<Progress> {
        if self.is_done.is_empty() {
            self.records.resize(graph.net.places(), 0);
            self.add(graph, START, None, graph.net.initial.clone())?;
        }
        self.turns += 1;
        let is_bold = self.turns > PATIENCE && self.turns.is_multiple_of(2);
        loop {
            let next =
                if is_bold { self.boldest.pop().map(|it| it.3) } else { self.nearest.pop_front() };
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
    pub(super) fn scout() -> Forward {
        Forward { taken: Some(FxHashSet::default()), ..Forward::default() }
    }

    pub(super) fn taken(&self) -> Vec<EdgeId> {
        let mut edges: Vec<EdgeId> = self.taken.iter().flatten().copied().collect();
        edges.sort_unstable();
        edges
    }

    fn expand(&mut self, graph: &mut Graph, visit: VisitId) -> Answer<()> {
        let (node, holding) = (self.tree.visit(visit).node, self.tree.holdings[visit].clone());
        if self.is_covered(graph, node, &holding, Some(visit))? {
            return Ok(());
        }
        let mut successors = Vec::new();
        for edge in graph.candidates(node, &holding)? {
            let rule = graph.edge(edge).rule.clone();
            let update = if self.taken.is_some() { &rule.loose } else { &rule.exact };
            let Some(next) = holding.after(update)? else { continue };
            graph.spend(2 * next.work())?;
            if let Some(taken) = &mut self.taken {
                taken.insert(edge);
            } else if graph.is_goal(edge) {
                let path = self.tree.path(graph, visit, Holding::default().before(update)?)?;
                graph.report(path.as_deref(), edge)?;
            }
            let Some(to) = graph.edge(edge).to else { continue };
            // A self-loop that only gains leads to a visit that covers this one. All the other
            // edges are possible there too, so they need not be taken here.
            if to == node
                && next.gains(&holding, self.counted(graph)).next().is_some()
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
        holding: Holding,
    ) -> Answer<bool> {
        if self.is_covered(graph, node, &holding, None)? {
            return Ok(false);
        }
        graph.spend(8 * holding.work())?;
        let place = (self.key(graph, node), node);
        let visit = self.tree.add(graph, place, came, holding, self.counted(graph))?;
        let holding = &self.tree.holdings[visit];
        let (mut is_new, mut plenty) = (self.nodes_met.insert(node), 0);
        for &(place, count) in holding.counts() {
            let record = &mut self.records[place as usize];
            is_new |= count > *record && (*record == 0 || count == PLENTY);
            *record = count.max(*record);
            plenty += usize::from(count == PLENTY);
        }
        self.boldest.push((is_new, plenty, Reverse(holding.messages()), visit));
        self.nearest.push_back(visit);
        self.is_done.push(false);
        Ok(true)
    }

    /// Whether a visit, or with `since` a later one, can do all that this holding can at this node.
    fn is_covered(
        &self,
        graph: &mut Graph,
        node: NodeId,
        holding: &Holding,
        since: Option<VisitId>,
    ) -> Answer<bool> {
        let (key, budget) = (self.key(graph, node), graph.product.budget.clone());
        self.tree.holdings.any(key, (Toward::Above, holding), &budget, |rival| {
            let (high, low) = (graph.node(self.tree.visit(rival).node).1, graph.node(node).1);
            Ok(Some(rival) > since && (high == low || graph.product.side.covers(high, low)?))
        })
    }

    /// A scout compares visits of one node only, since no run may reach a node that covers it.
    fn key(&self, graph: &Graph, node: NodeId) -> Key {
        let (control, state) = graph.node(node);
        (control, if self.taken.is_some() { state } else { graph.product.side.kin(state) })
    }

    /// The places below this are plain counts, which a loop can fill.
    fn counted(&self, graph: &Graph) -> Place {
        if self.taken.is_some() { Place::MAX } else { graph.net.counters }
    }
}
