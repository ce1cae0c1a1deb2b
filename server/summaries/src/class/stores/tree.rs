//! Karp and Miller's tree: holdings that runs reach, where a loop that only gains fills its
//! counters with [`PLENTY`] at once.

use dynpar_model::Answer;

use super::graph::{EdgeId, Graph, NodeId};
use super::shelf::{HoldingId, Key, Shelf};
use crate::class::MAX_STRIDES;
use crate::net::{Holding, PLENTY, Place};

/// A visit has the number of its holding.
pub(super) type VisitId = HoldingId;

#[derive(Clone, Copy)]
pub(super) struct Visit {
    pub(super) node: NodeId,
    /// The visit before it, and the edge from there.
    pub(super) came: Option<(VisitId, EdgeId)>,
    /// The earlier visit at which the loop begins that it repeats.
    anchor: Option<VisitId>,
    /// The least size of a holding on the way to it, its own included.
    least: u128,
}

#[derive(Default)]
pub(super) struct Tree {
    visits: Vec<Visit>,
    pub(super) holdings: Shelf,
}

impl Tree {
    pub(super) fn visit(&self, id: VisitId) -> Visit {
        self.visits[id as usize]
    }

    /// Adds a visit, after repeating the shortest loop into it that gains on a place below `counted`.
    pub(super) fn add(
        &mut self,
        graph: &Graph,
        (key, node): (Key, NodeId),
        came: Option<(VisitId, EdgeId)>,
        mut holding: Holding,
        counted: Place,
    ) -> Answer<VisitId> {
        let (size, mut anchor) = (holding.size(), None);
        let can_gain = holding.counts().iter().any(|it| it.0 < counted && it.1 != PLENTY);
        let mut way = came.filter(|_| can_gain);
        while let Some((id, _)) = way.filter(|it| self.visit(it.0).least < size) {
            graph.spend(1)?;
            if self.visit(id).node == node && holding.accelerate(&self.holdings[id], counted) {
                anchor = Some(id);
                break;
            }
            way = self.visit(id).came;
        }
        let least = came.map_or(u128::MAX, |it| self.visit(it.0).least).min(holding.size());
        self.visits.push(Visit { node, came, anchor, least });
        Ok(self.holdings.add(key, holding))
    }

    /// The edges of a run to the visit's node that leaves `need` or more. It goes round each loop
    /// only as often as that takes. `None` if that is too often.
    pub(super) fn path(
        &self,
        graph: &Graph,
        mut id: VisitId,
        need: Holding,
    ) -> Answer<Option<Vec<EdgeId>>> {
        let mut tail = Tail { edges: Vec::new(), need };
        while let Visit { node, came: Some((parent, edge)), anchor, .. } = self.visit(id) {
            let is_enough = |&earlier: &VisitId| {
                self.visit(earlier).node == node && tail.need.is_within(&self.holdings[earlier])
            };
            if let Some(earlier) = anchor.into_iter().chain([parent]).find(is_enough) {
                id = earlier;
                continue;
            }
            if let Some(anchor) = anchor {
                let once = self.holdings[parent].after(&graph.edge(edge).rule.exact)?;
                while once.as_ref().is_some_and(|once| !tail.need.is_within(once)) {
                    if tail.edges.len() as u64 > MAX_STRIDES {
                        return Ok(None);
                    }
                    self.edges_back(id, anchor).try_for_each(|edge| tail.prepend(graph, edge))?;
                }
            }
            tail.prepend(graph, edge)?;
            id = parent;
        }
        tail.edges.reverse();
        Ok(Some(tail.edges))
    }

    fn edges_back(&self, from: VisitId, to: VisitId) -> impl Iterator<Item = EdgeId> {
        let earlier = move |&(id, _): &(VisitId, EdgeId)| self.visit(id).came.filter(|_| id != to);
        std::iter::successors(self.visit(from).came, earlier).map(|(_, edge)| edge)
    }
}

/// The end of a run, last edge first, with what it needs.
struct Tail {
    edges: Vec<EdgeId>,
    need: Holding,
}

impl Tail {
    fn prepend(&mut self, graph: &Graph, edge: EdgeId) -> Answer<()> {
        self.need = self.need.before(&graph.edge(edge).rule.exact)?;
        self.edges.push(edge);
        graph.spend(self.need.work())
    }
}
