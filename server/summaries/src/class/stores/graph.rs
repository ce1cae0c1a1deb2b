//! The finite product as a graph whose edges carry rules, unfolded only as far as it is asked.

use std::ops::Range;
use std::rc::Rc;

use dynpar_model::table::Table;
use dynpar_model::{Answer, Stop};
use rustc_hash::FxHashMap;

use crate::class::{MAX_STRIDES, Next, Product, SideState, Stride, Transition};
use crate::control::{Control, Entry, Leg};
use crate::net::{Holding, Place};
use crate::net::{Net, Rule};

pub(super) type NodeId = u32;
pub(super) type EdgeId = u32;

pub(super) const START: NodeId = 0;

pub(super) struct Edge {
    pub(super) from: NodeId,
    /// `None` if the edge only brings news.
    pub(super) to: Option<NodeId>,
    pub(super) rule: Rc<Rule>,
    transition: Transition,
}

/// The edges that leave a node.
struct Exits {
    all: Range<EdgeId>,
    /// Sorted by the trigger of their rules.
    by_trigger: Vec<(Option<Place>, EdgeId)>,
}

pub(super) struct Graph<'g, 'p, 'a> {
    pub(super) product: &'g mut Product<'p, 'a>,
    pub(super) net: Net,
    /// How many runs have been reported. While it stays the same, so do the goals.
    pub(super) reports: usize,
    entry: Entry,
    nodes: Table<(Control, SideState)>,
    edges: Vec<Edge>,
    exits: FxHashMap<NodeId, Exits>,
    rules: FxHashMap<Option<(Control, u32)>, Rc<Rule>>,
}

impl<'g, 'p, 'a> Graph<'g, 'p, 'a> {
    pub(super) fn new(product: &'g mut Product<'p, 'a>, entry: Entry) -> Answer<Self> {
        let routine = &product.machine.process().routines[0];
        product.budget.spend(routine.edges.len())?;
        Ok(Graph {
            net: Net::new(routine)?,
            nodes: Table::starting_with([(product.machine.enter(entry)?, product.side.start())]),
            product,
            reports: 0,
            entry,
            edges: Vec::new(),
            exits: FxHashMap::default(),
            rules: FxHashMap::default(),
        })
    }

    pub(super) fn spend(&self, work: usize) -> Answer<()> {
        self.product.budget.spend(work)
    }

    /// How many nodes have been met.
    pub(super) fn nodes(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn node(&self, node: NodeId) -> (Control, SideState) {
        self.nodes[node]
    }

    pub(super) fn edge(&self, edge: EdgeId) -> &Edge {
        &self.edges[edge as usize]
    }

    pub(super) fn is_goal(&self, edge: EdgeId) -> bool {
        self.product.is_goal(&self.edge(edge).transition)
    }

    pub(super) fn edges_from(&mut self, node: NodeId) -> Answer<Range<EdgeId>> {
        Ok(self.exits(node)?.all.clone())
    }

    /// The edges from a node, less most of those that the holding does not allow.
    pub(super) fn candidates(&mut self, node: NodeId, holding: &Holding) -> Answer<Vec<EdgeId>> {
        let sorted = &self.exits(node)?.by_trigger;
        let with_trigger = |trigger: Option<Place>| {
            let rest = &sorted[sorted.partition_point(|it| it.0 < trigger)..];
            rest.iter().take_while(move |it| it.0 == trigger).map(|it| it.1)
        };
        let places = holding.counts().iter().map(|it| Some(it.0));
        let mut edges: Vec<EdgeId> = places.chain([None]).flat_map(with_trigger).collect();
        edges.sort_unstable();
        self.spend(holding.counts().len() + edges.len())?;
        Ok(edges)
    }

    /// Reports the run that takes `path` from the start, and then `goal`. `None` is too long a path.
    pub(super) fn report(&mut self, path: Option<&[EdgeId]>, goal: EdgeId) -> Answer<()> {
        let path = path.filter(|path| path.len() as u64 + 2 <= MAX_STRIDES);
        let run: Option<Vec<Stride>> = path.map(|path| {
            let strides = path.iter().chain([&goal]).map(|&it| self.edge(it).transition.stride);
            [Stride::private(Leg::Enter(self.entry))].into_iter().chain(strides).collect()
        });
        self.spend(path.map_or(0, <[_]>::len))?;
        self.reports += 1;
        self.product.report(&self.edges[goal as usize].transition, run.as_deref())
    }

    fn exits(&mut self, node: NodeId) -> Answer<&Exits> {
        if !self.exits.contains_key(&node) {
            let exits = self.unfold(node)?;
            self.exits.insert(node, exits);
        }
        Ok(&self.exits[&node])
    }

    fn unfold(&mut self, from: NodeId) -> Answer<Exits> {
        let ((control, state), first) = (self.nodes[from], self.edges.len() as EdgeId);
        for transition in self.product.transitions(control, state)? {
            let to = match transition.next {
                Next::At(control, state) => Some(self.nodes.id((control, state))),
                Next::Nowhere => None,
                Next::Call(_) | Next::Return(_) => {
                    return Err(Stop::Internal("a stack beside counters or channels".into()));
                }
            };
            let rule = self.rule(transition.stride.leg)?;
            self.edges.push(Edge { from, to, rule, transition });
        }
        let all = first..self.edges.len() as EdgeId;
        let mut by_trigger: Vec<_> =
            all.clone().map(|it| (self.edge(it).rule.trigger, it)).collect();
        by_trigger.sort_unstable();
        self.spend(2 * by_trigger.len())?;
        Ok(Exits { all, by_trigger })
    }

    fn rule(&mut self, leg: Option<Leg>) -> Answer<Rc<Rule>> {
        let key = match leg {
            Some(Leg::Move { from, index, .. }) => Some((from, index)),
            _ => None,
        };
        if let Some(rule) = self.rules.get(&key) {
            return Ok(rule.clone());
        }
        let mut rule = Rule::default();
        if let Some((from, index)) = key {
            let moves = self.product.machine.moves(from)?;
            rule = self.net.rule(self.product.machine.stores(&moves[index as usize]))?;
        }
        Ok(self.rules.entry(key).or_insert(Rc::new(rule)).clone())
    }
}
