//! Karp and Miller's tree: markings that runs reach, where a loop that only gains fills its
//! counters with [`OMEGA`] at once.

use dynpar_model::Answer;

use super::graph::{EdgeId, Graph, NodeId};
use super::index::{Key, MarkingId, SubsumptionIndex};
use crate::net::{Marking, OMEGA, Place};

/// A visit has the number of its marking.
pub(super) type VisitId = MarkingId;

/// A node of the tree: a node of the graph, reached with a marking.
#[derive(Clone, Copy)]
pub(super) struct Visit {
    pub(super) node: NodeId,
    /// The visit before it, and the edge from there.
    pub(super) came: Option<(VisitId, EdgeId)>,
    /// If the visit was accelerated, the ancestor at which its loop begins.
    pub(super) anchor: Option<VisitId>,
    /// The least size of a marking on the way to it, its own included.
    least: u128,
}

#[derive(Default)]
pub(super) struct Tree {
    visits: Vec<Visit>,
    pub(super) markings: SubsumptionIndex,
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
        mut marking: Marking,
        counted: Place,
    ) -> Answer<VisitId> {
        let (size, mut anchor) = (marking.size(), None);
        let can_gain = marking.counts().iter().any(|it| it.0 < counted && it.1 != OMEGA);
        let mut way = came.filter(|_| can_gain);
        while let Some((id, _)) = way.filter(|it| self.visit(it.0).least < size) {
            graph.spend(1)?;
            if self.visit(id).node == node && marking.accelerate(&self.markings[id], counted) {
                anchor = Some(id);
                break;
            }
            way = self.visit(id).came;
        }
        let least = came.map_or(u128::MAX, |it| self.visit(it.0).least).min(marking.size());
        self.visits.push(Visit { node, came, anchor, least });
        Ok(self.markings.add(key, marking))
    }

    /// The edges into a visit and its ancestors, last first, back to the ancestor `to`.
    pub(super) fn edges_back(&self, from: VisitId, to: VisitId) -> impl Iterator<Item = EdgeId> {
        let earlier = move |&(id, _): &(VisitId, EdgeId)| self.visit(id).came.filter(|_| id != to);
        std::iter::successors(self.visit(from).came, earlier).map(|(_, edge)| edge)
    }
}
