//! The finite product as a graph whose edges carry rules, unfolded only as far as it is asked.

use std::ops::Range;
use std::rc::Rc;

use dynpar_model::table::Table;
use dynpar_model::{Answer, Stop};
use rustc_hash::FxHashMap;

use crate::class::{EnvState, Loop, MAX_RUN_STEPS, Next, Product, RunStep, Transition};
use crate::control::{Control, Entry, Segment};
use crate::net::{Marking, Place};
use crate::net::{Net, Rule};

pub(super) type NodeId = u32;
pub(super) type EdgeId = u32;

pub(super) const START: NodeId = 0;

pub(super) struct Edge {
    pub(super) from: NodeId,
    /// `None` if the edge brings effects, and the run ends with it.
    pub(super) to: Option<NodeId>,
    pub(super) rule: Rc<Rule>,
    transition: Transition,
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

pub(super) struct Graph<'g, 'p, 'a> {
    pub(super) product: &'g mut Product<'p, 'a>,
    pub(super) net: Net,
    /// How many runs have been reported. While it stays the same, so do the goals.
    pub(super) reports: usize,
    entry: Entry,
    nodes: Table<(Control, EnvState)>,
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
            nodes: Table::starting_with([(product.machine.enter(entry)?, product.env.start())]),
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

    pub(super) fn node(&self, node: NodeId) -> (Control, EnvState) {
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
        let transition = self.edge(goal).transition;
        let path = path.map(|path| path.written_out().unwrap_or(path));
        let Some(Path { edges, mut loops }) =
            path.filter(|it| it.edges.len() as u64 + 2 <= MAX_RUN_STEPS)
        else {
            return self.product.report(&transition, None);
        };
        self.spend(edges.len())?;
        let run_steps = edges.iter().chain([&goal]).map(|&it| self.edge(it).transition.run_step);
        let run: Vec<RunStep> =
            [RunStep::private(Segment::Enter(self.entry))].into_iter().chain(run_steps).collect();
        if loops.is_empty() {
            return self.product.report(&transition, Some(&run));
        }
        // The run has its entry before the edges.
        loops.iter_mut().for_each(|it| it.body = it.body.start + 1..it.body.end + 1);
        let Product { env, machine, .. } = self.product;
        env.reached_by_loops(transition.run_step.effect_set(), &run, &loops, machine)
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
            let rule = self.rule(transition.run_step.segment)?;
            self.edges.push(Edge { from, to, rule, transition });
        }
        let all = first..self.edges.len() as EdgeId;
        let mut by_trigger: Vec<_> =
            all.clone().map(|it| (self.edge(it).rule.trigger, it)).collect();
        by_trigger.sort_unstable();
        self.spend(2 * by_trigger.len())?;
        Ok(Exits { all, by_trigger })
    }

    fn rule(&mut self, segment: Option<Segment>) -> Answer<Rc<Rule>> {
        let key = match segment {
            Some(Segment::Move { from, index, .. }) => Some((from, index)),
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
