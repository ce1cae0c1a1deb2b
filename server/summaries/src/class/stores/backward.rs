//! The search from the goals (Abdulla, Čerāns, Jonsson and Tsay, 1996). A *need* is a least marking
//! with which a node leads to a goal. It always ends, by Dickson's lemma for counters and Higman's
//! for channels.
//!
//! Soundness: a need is dropped only if another at its node asks for less, or an invariant shows
//! that no run has that much. A self-loop is skipped if it adds to none of the need's places, since
//! it could then only ask for more.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use dynpar_model::Answer;
use rustc_hash::FxHashMap;

use super::distance::Distances;
use super::graph::{EdgeId, Graph, NodeId, Path, START};
use super::index::{Direction, MarkingId, SubsumptionIndex};
use super::invariants::Invariants;
use super::live_edges::LiveEdges;
use super::{CoverabilitySearch, Progress};
use crate::net::{Marking, Place};

pub(super) struct Backward {
    /// Whether to drop the needs that an invariant rules out.
    prunes: bool,
    phase: Phase,
}

enum Phase {
    Fresh,
    FindingLiveEdges(Box<LiveEdges>),
    Searching(Box<Search>),
}

impl Backward {
    pub(super) fn new(prunes: bool) -> Backward {
        Backward { prunes, phase: Phase::Fresh }
    }
}

impl CoverabilitySearch for Backward {
    fn step(&mut self, graph: &mut Graph) -> Answer<Progress> {
        match &mut self.phase {
            Phase::Fresh => self.phase = Phase::FindingLiveEdges(Box::new(LiveEdges::new(graph)?)),
            Phase::FindingLiveEdges(live_edges) => {
                if let Some(live) = live_edges.step(graph)? {
                    self.phase = Phase::Searching(Box::new(Search::new(graph, live, self.prunes)?));
                }
            }
            Phase::Searching(search) => return search.step(graph),
        }
        Ok(Progress::Going)
    }
}

struct Search {
    /// The edges into each node. A loop on it helps only with a place that it adds to, and is
    /// listed under those.
    entries: FxHashMap<(NodeId, Option<Place>), Vec<EdgeId>>,
    goals: Vec<EdgeId>,
    invariants: Option<Invariants>,
    distances: Distances,
    needs: Needs,
}

/// What has been found for the present goals.
#[derive(Default)]
struct Needs {
    /// The graph's count of reported runs when these needs were begun. If that has changed, so have
    /// the goals.
    reports: Option<usize>,
    markings: SubsumptionIndex,
    ways: Vec<Way>,
    is_done: Vec<bool>,
    /// Each need waits in both queues, which take turns. In one the smallest comes first, since it
    /// makes the most others needless, and in the other the one that seems nearest to the start.
    queues: [BinaryHeap<Reverse<(u128, u32, MarkingId)>>; 2],
    turn: usize,
}

impl Needs {
    fn pop(&mut self, id: MarkingId) {
        self.queues[self.turn].pop();
        self.is_done[id as usize] = true;
    }
}

/// How a need leads to a goal.
#[derive(Clone, Copy)]
struct Way {
    edge: EdgeId,
    /// The need that is met after the edge, unless that is the goal.
    next: Option<MarkingId>,
    length: u32,
}

impl Search {
    fn new(graph: &Graph, live: Vec<EdgeId>, prunes: bool) -> Answer<Search> {
        graph.spend(2 * live.len())?;
        let mut entries: FxHashMap<_, Vec<EdgeId>> = FxHashMap::default();
        for &id in &live {
            let edge = graph.edge(id);
            let Some(to) = edge.to else { continue };
            if to != edge.from {
                entries.entry((to, None)).or_default().push(id);
                continue;
            }
            let update = &edge.rule.exact;
            let added = update.changes.iter().filter(|it| it.gives > it.takes).map(|it| it.place);
            let sent = update.channel_ops.iter().filter(|it| it.is_sent).map(|it| it.message);
            added
                .chain(sent)
                .for_each(|place| entries.entry((to, Some(place))).or_default().push(id));
        }
        let goals = live.iter().copied().filter(|&edge| graph.is_goal(edge)).collect();
        let distances = Distances::new(graph, &live)?;
        let invariants = prunes.then(|| Invariants::new(graph, live));
        Ok(Search { entries, goals, invariants, distances, needs: Needs::default() })
    }

    fn step(&mut self, graph: &mut Graph) -> Answer<Progress> {
        if self.needs.reports != Some(graph.reports) {
            return self.restart(graph).map(|()| Progress::Going);
        }
        let Some(&Reverse((_, _, id))) = self.needs.queues[self.needs.turn].peek() else {
            return Ok(Progress::Finished);
        };
        let (way, need) = (self.needs.ways[id as usize], self.needs.markings[id].clone());
        let node = graph.edge(way.edge).from;
        if self.needs.is_done[id as usize] || self.is_needless(graph, node, &need, Some(id))? {
            self.needs.pop(id);
            return Ok(Progress::Going);
        }
        if let Some(invariants) = &mut self.invariants
            && invariants.work_on(graph, node, &need)?
        {
            return Ok(Progress::Going);
        }
        self.needs.pop(id);
        self.needs.turn = 1 - self.needs.turn;
        let places = need.counts().iter().map(|it| Some(it.0)).chain([None]);
        let entries = places.filter_map(|place| self.entries.get(&(node, place)));
        for edge in entries.flatten().copied().collect::<Vec<_>>() {
            self.add(graph, &need, Way { edge, next: Some(id), length: way.length + 1 })?;
        }
        Ok(Progress::Going)
    }

    /// Begins again from the goals that are still wanted. The needs of a goal that has been reached
    /// must go, since they may have made those of other goals look needless.
    fn restart(&mut self, graph: &mut Graph) -> Answer<()> {
        graph.spend(self.goals.len())?;
        self.goals.retain(|&edge| graph.is_goal(edge));
        self.needs = Needs { reports: Some(graph.reports), ..Needs::default() };
        for edge in self.goals.clone() {
            self.add(graph, &Marking::default(), Way { edge, next: None, length: 0 })?;
        }
        Ok(())
    }

    /// Adds the need of taking the way's edge, so as to have `later` after it.
    fn add(&mut self, graph: &mut Graph, later: &Marking, way: Way) -> Answer<()> {
        let edge = graph.edge(way.edge);
        let (node, need) = (edge.from, later.before(&edge.rule.exact)?);
        graph.spend(2 * need.work())?;
        if node == START && need.is_within(&graph.net.initial) {
            return self.report(graph, way);
        }
        if !self.is_needless(graph, node, &need, None)? {
            graph.spend(8 * need.work())?;
            let ranks = [need.size(), self.distances.of(graph, node, &need).into()];
            let id = self.needs.markings.add((node, 0), need);
            self.needs.ways.push(way);
            self.needs.is_done.push(false);
            for (queue, rank) in self.needs.queues.iter_mut().zip(ranks) {
                queue.push(Reverse((rank, way.length, id)));
            }
        }
        Ok(())
    }

    /// Whether the need can be dropped: an invariant rules it out, or another need at the node asks
    /// for less. With `since`, only needs that were added after that one count.
    fn is_needless(
        &self,
        graph: &Graph,
        node: NodeId,
        need: &Marking,
        since: Option<MarkingId>,
    ) -> Answer<bool> {
        if let Some(invariants) = &self.invariants
            && invariants.rule_out(graph, node, need)?
        {
            return Ok(true);
        }
        let (query, budget) = ((Direction::Below, need), &graph.budget);
        self.needs.markings.any((node, 0), query, budget, |rival| Ok(Some(rival) > since))
    }

    fn report(&self, graph: &mut Graph, first: Way) -> Answer<()> {
        let next = |way: &Way| way.next.map(|id| self.needs.ways[id as usize]);
        let mut edges: Vec<EdgeId> =
            std::iter::successors(Some(first), next).map(|it| it.edge).collect();
        match edges.pop().filter(|&goal| graph.is_goal(goal)) {
            Some(goal) => graph.report(Some(Path { edges, loops: Vec::new() }), goal),
            None => Ok(()),
        }
    }
}
