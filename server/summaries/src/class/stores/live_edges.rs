//! Finds a set of edges that holds every run, and as few others as can cheaply be ruled out. The
//! backward search and the invariants look at no others.
//!
//! Soundness: an edge is left out only if no listed edge leads to its node, or it needs a place
//! that is empty at first and that no listed edge fills, or a finished forward search that ignores
//! the order of messages never took it.

use dynpar_model::Answer;

use super::forward::Forward;
use super::graph::{EdgeId, Graph, START};
use super::{CoverabilitySearch, Progress};
use crate::net::{Place, overflow};

/// Unfolds the graph by the edges whose needed places some edge before them fills.
pub(super) struct LiveEdges {
    live: Vec<EdgeId>,
    pending: Vec<EdgeId>,
    is_met: Vec<bool>,
    /// For each place that nothing has filled yet, the edges that wait for it.
    waiting: Vec<Option<Vec<EdgeId>>>,
    /// For an automaton with channels, a second way to the live edges, which takes turns with the
    /// unfolding. It follows the counts, which may keep runs within a small part of a huge graph.
    /// Without channels the main forward search does the same, and ends.
    relaxed: Option<Forward>,
    /// The work of the unfolding, less that of the relaxed search.
    lead: i64,
}

impl LiveEdges {
    pub(super) fn new(graph: &mut Graph) -> Answer<LiveEdges> {
        let is_empty = |place| graph.net.initial.count(place) == 0;
        let places = 0..graph.net.places() as Place;
        Ok(LiveEdges {
            live: Vec::new(),
            is_met: vec![true],
            waiting: places.map(|place| is_empty(place).then(Vec::new)).collect(),
            relaxed: graph.net.has_channels().then(Forward::relaxed),
            pending: graph.edges_from(START)?.collect(),
            lead: 0,
        })
    }

    /// Does a little more, and gives the edges once it has them all.
    pub(super) fn step(&mut self, graph: &mut Graph) -> Answer<Option<Vec<EdgeId>>> {
        let before = graph.budget.spent();
        let work = |graph: &Graph| (graph.budget.spent() - before) as i64;
        if let Some(relaxed) = self.relaxed.as_mut().filter(|_| self.lead > 0) {
            match relaxed.step(graph) {
                Ok(Progress::Finished) => return Ok(Some(relaxed.taken())),
                Ok(Progress::Going) => self.lead -= work(graph),
                Err(stop) if stop == overflow() => self.relaxed = None,
                Err(stop) => return Err(stop),
            }
            return Ok(None);
        }
        let Some(edge) = self.pending.pop() else {
            self.live.sort_unstable();
            return Ok(Some(std::mem::take(&mut self.live)));
        };
        self.take(graph, edge)?;
        self.lead += work(graph);
        Ok(None)
    }

    fn take(&mut self, graph: &mut Graph, edge: EdgeId) -> Answer<()> {
        let changes = &graph.edge(edge).rule.unordered.changes;
        graph.spend(1 + changes.len() / 4)?;
        for change in changes.iter().filter(|it| it.takes > 0) {
            if let Some(waiting) = &mut self.waiting[change.place as usize] {
                waiting.push(edge);
                return Ok(());
            }
        }
        self.live.push(edge);
        for change in changes.iter().filter(|it| it.gives > 0) {
            self.pending.extend(self.waiting[change.place as usize].take().unwrap_or_default());
        }
        self.is_met.resize(graph.nodes(), false);
        if let Some(to) = graph.edge(edge).to
            && !std::mem::replace(&mut self.is_met[to as usize], true)
        {
            self.pending.extend(graph.edges_from(to)?);
        }
        Ok(())
    }
}
