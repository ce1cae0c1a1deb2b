//! An estimate of how many steps a need is from the start, as if no rule used anything up: the
//! additive heuristic of automated planning. It only orders the backward search, which it leads
//! straight to many failures that are far away.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use dynpar_model::Answer;

use super::graph::{EdgeId, Graph, NodeId, START};
use crate::net::Marking;

/// The steps to add one to each place, and then the steps to come to each node.
pub(super) struct Distances(Vec<u64>);

impl Distances {
    /// Dijkstra's method, where an edge costs one more than all that it needs together.
    pub(super) fn new(graph: &Graph, edges: &[EdgeId]) -> Answer<Distances> {
        graph.spend(4 * edges.len())?;
        let (places, initial) = (graph.net.places(), &graph.net.initial);
        let mut steps = vec![u64::MAX; places + graph.nodes()];
        let (mut waiting, mut costs) = (vec![Vec::new(); steps.len()], Vec::new());
        for (at, edge) in edges.iter().map(|&it| graph.edge(it)).enumerate() {
            let lacked =
                edge.rule.unordered.changes.iter().filter(|it| it.takes > initial.count(it.place));
            let needs = lacked.map(|it| it.place as usize).chain([places + edge.from as usize]);
            costs.push((needs.clone().count(), 1u64));
            needs.for_each(|need| waiting[need].push(at));
        }
        let mut queue = BinaryHeap::from([Reverse((0, places + START as usize))]);
        while let Some(Reverse((distance, met))) = queue.pop() {
            steps[met] = steps[met].min(distance);
            for at in std::mem::take(&mut waiting[met]) {
                costs[at] = (costs[at].0 - 1, costs[at].1.saturating_add(distance));
                let (edge, (0, cost)) = (graph.edge(edges[at]), costs[at]) else { continue };
                let gained = edge.rule.unordered.changes.iter().filter(|it| it.gain() > 0);
                let target = edge.to.map(|to| places + to as usize);
                let brought = gained.map(|it| it.place as usize).chain(target);
                queue.extend(brought.map(|it| Reverse((cost, it))));
            }
        }
        Ok(Distances(steps))
    }

    pub(super) fn of(&self, graph: &Graph, node: NodeId, need: &Marking) -> u64 {
        let lacked = need.counts().iter().map(|&(place, count)| {
            count
                .saturating_sub(graph.net.initial.count(place))
                .saturating_mul(self.0[place as usize])
        });
        lacked.fold(self.0[graph.net.places() + node as usize], u64::saturating_add)
    }
}
