//! A finite graph whose edges carry rules, unfolded only as far as it is asked.

use std::ops::Range;
use std::rc::Rc;

use dynpar_model::{Answer, Budget};
use rustc_hash::FxHashMap;

use super::index::Key;
use crate::class::{Loop, MAX_RUN_STEPS};
use crate::net::{Marking, Net, Place, Rule};

pub(super) type NodeId = u32;
pub(super) type EdgeId = u32;

pub(super) const START: NodeId = 0;

pub(super) struct Edge {
    pub(super) from: NodeId,
    /// `None` if the run ends with the edge.
    pub(super) to: Option<NodeId>,
    pub(super) rule: Rc<Rule>,
}

/// Edges from the start, in which some stretches are to be taken many times.
#[derive(Default)]
pub(super) struct Path {
    pub(super) edges: Vec<EdgeId>,
    /// In order. No two overlap.
    pub(super) loops: Vec<Loop>,
}

impl Path {
    /// The same path with no loops, unless that is too long.
    fn written_out(&self) -> Option<Path> {
        let repeated = self.loops.iter().map(|it| it.repeats.saturating_mul(it.body.len() as u64));
        if repeated.fold(self.edges.len() as u64 + 2, u64::saturating_add) > MAX_RUN_STEPS {
            return None;
        }
        let (mut edges, mut next) = (Vec::new(), 0);
        for Loop { body, repeats } in &self.loops {
            edges.extend(&self.edges[std::mem::replace(&mut next, body.end)..body.end]);
            (0..*repeats).for_each(|_| edges.extend(&self.edges[body.clone()]));
        }
        edges.extend(&self.edges[next..]);
        Some(Path { edges, loops: Vec::new() })
    }
}

/// The edges that leave a node.
struct Exits {
    all: Range<EdgeId>,
    /// Sorted by the trigger of their rules.
    by_trigger: Vec<(Option<Place>, EdgeId)>,
}

/// What a graph is unfolded from, and who hears of the runs that are found.
pub(super) trait Source {
    /// The edges that leave a node. Edges are numbered in the order in which they are given.
    fn unfold(&mut self, from: NodeId, net: &Net) -> Answer<Vec<Edge>>;

    /// How many nodes have been met.
    fn nodes(&self) -> usize;

    /// Whether a run that ends with this edge is still wanted.
    fn is_goal(&self, edge: EdgeId) -> bool;

    /// Whether no run is wanted any more.
    fn is_satisfied(&self) -> bool;

    /// Receives a run to an edge, which is then no goal any more. `None` is too long a path. A path
    /// has loops only if it would be too long without them.
    fn report(&mut self, path: Option<Path>, goal: EdgeId) -> Answer<()>;

    /// Two nodes can cover each other only if their keys are equal.
    fn key(&self, node: NodeId) -> Key {
        (node, 0)
    }

    /// Whether a search that has reached `high` may drop `low`, which has the same key.
    fn covers(&mut self, high: NodeId, low: NodeId) -> Answer<bool> {
        Ok(high == low)
    }
}

pub(super) struct Graph<'a, S: ?Sized = dyn Source + 'a> {
    pub(super) budget: Budget<'a>,
    pub(super) net: Net,
    /// How often goals have been dropped, as by a report.
    pub(super) reports: usize,
    edges: Vec<Edge>,
    exits: FxHashMap<NodeId, Exits>,
    pub(super) source: S,
}

impl<'a, S> Graph<'a, S> {
    pub(super) fn new(source: S, net: Net, budget: Budget<'a>) -> Self {
        Graph { budget, net, reports: 0, edges: Vec::new(), exits: FxHashMap::default(), source }
    }
}

impl Graph<'_> {
    pub(super) fn spend(&self, work: usize) -> Answer<()> {
        self.budget.spend(work)
    }

    pub(super) fn nodes(&self) -> usize {
        self.source.nodes()
    }

    pub(super) fn edge(&self, edge: EdgeId) -> &Edge {
        &self.edges[edge as usize]
    }

    pub(super) fn is_goal(&self, edge: EdgeId) -> bool {
        self.source.is_goal(edge)
    }

    pub(super) fn edges_from(&mut self, node: NodeId) -> Answer<Range<EdgeId>> {
        Ok(self.exits(node)?.all.clone())
    }

    /// The edges from a node, less most of those that the marking does not allow.
    pub(super) fn candidates(&mut self, node: NodeId, marking: &Marking) -> Answer<Vec<EdgeId>> {
        let sorted = &self.exits(node)?.by_trigger;
        let with_trigger = |trigger: Option<Place>| {
            let rest = &sorted[sorted.partition_point(|it| it.0 < trigger)..];
            rest.iter().take_while(move |it| it.0 == trigger).map(|it| it.1)
        };
        let places = marking.counts().iter().map(|it| Some(it.0));
        let mut edges: Vec<EdgeId> = places.chain([None]).flat_map(with_trigger).collect();
        edges.sort_unstable();
        self.spend(marking.counts().len() + edges.len())?;
        Ok(edges)
    }

    /// Reports the run that takes `path` from the start, and then `goal`. `None` is too long a path.
    pub(super) fn report(&mut self, path: Option<Path>, goal: EdgeId) -> Answer<()> {
        self.reports += 1;
        let path = path.map(|path| path.written_out().unwrap_or(path));
        let path = path.filter(|it| it.edges.len() as u64 + 2 <= MAX_RUN_STEPS);
        self.spend(path.as_ref().map_or(0, |it| it.edges.len()))?;
        self.source.report(path, goal)
    }

    fn exits(&mut self, node: NodeId) -> Answer<&Exits> {
        if !self.exits.contains_key(&node) {
            let exits = self.unfold(node)?;
            self.exits.insert(node, exits);
        }
        Ok(&self.exits[&node])
    }

    fn unfold(&mut self, from: NodeId) -> Answer<Exits> {
        let first = self.edges.len() as EdgeId;
        self.edges.extend(self.source.unfold(from, &self.net)?);
        let all = first..self.edges.len() as EdgeId;
        let mut by_trigger: Vec<_> =
            all.clone().map(|it| (self.edge(it).rule.trigger, it)).collect();
        by_trigger.sort_unstable();
        self.spend(2 * by_trigger.len())?;
        Ok(Exits { all, by_trigger })
    }
}
