//! A thread's product with its environment, as the source of a graph.

use std::rc::Rc;

use dynpar_model::table::Table;
use dynpar_model::{Answer, Stop};
use rustc_hash::FxHashMap;

use super::graph::{Edge, EdgeId, Graph, NodeId, Path, Source};
use super::index::Key;
use crate::class::{EnvState, Next, Product, RunStep, Transition};
use crate::control::{Control, Entry, Segment};
use crate::net::{Net, Rule};

pub(super) struct Thread<'g, 'p, 'a> {
    product: &'g mut Product<'p, 'a>,
    entry: Entry,
    nodes: Table<(Control, EnvState)>,
    /// For each edge.
    transitions: Vec<Transition>,
    rules: FxHashMap<Option<(Control, u32)>, Rc<Rule>>,
}

impl<'g, 'p, 'a> Thread<'g, 'p, 'a> {
    pub(super) fn graph(product: &'g mut Product<'p, 'a>, entry: Entry) -> Answer<Graph<'g, Self>> {
        let routine = &product.machine.process().routines[0];
        product.budget.spend(routine.edges.len())?;
        let (net, budget) = (Net::new(routine)?, product.budget.clone());
        let nodes = Table::starting_with([(product.machine.enter(entry)?, product.env.start())]);
        let (transitions, rules) = Default::default();
        Ok(Graph::new(Thread { product, entry, nodes, transitions, rules }, net, budget))
    }

    fn rule(&mut self, segment: Option<Segment>, net: &Net) -> Answer<Rc<Rule>> {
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
            rule = net.rule(self.product.machine.stores(&moves[index as usize]))?;
        }
        Ok(self.rules.entry(key).or_insert(Rc::new(rule)).clone())
    }
}

impl Source for Thread<'_, '_, '_> {
    fn unfold(&mut self, from: NodeId, net: &Net) -> Answer<Vec<Edge>> {
        let ((control, state), mut edges) = (self.nodes[from], Vec::new());
        for transition in self.product.transitions(control, state)? {
            let to = match transition.next {
                Next::At(control, state) => Some(self.nodes.id((control, state))),
                Next::Nowhere => None,
                Next::Call(_) | Next::Return(_) => {
                    return Err(Stop::Internal("a stack beside counters or channels".into()));
                }
            };
            edges.push(Edge { from, to, rule: self.rule(transition.run_step.segment, net)? });
            self.transitions.push(transition);
        }
        Ok(edges)
    }

    fn nodes(&self) -> usize {
        self.nodes.len()
    }

    fn is_goal(&self, edge: EdgeId) -> bool {
        self.product.is_goal(&self.transitions[edge as usize])
    }

    fn is_satisfied(&self) -> bool {
        self.product.env.is_satisfied()
    }

    fn report(&mut self, path: Option<Path>, goal: EdgeId) -> Answer<()> {
        let last = self.transitions[goal as usize];
        let Some(Path { edges, mut loops }) = path else { return self.product.report(&last, None) };
        let steps = edges.iter().chain([&goal]).map(|&it| self.transitions[it as usize].run_step);
        let run: Vec<RunStep> =
            [RunStep::private(Segment::Enter(self.entry))].into_iter().chain(steps).collect();
        if loops.is_empty() {
            return self.product.report(&last, Some(&run));
        }
        // The run has its entry before the edges.
        loops.iter_mut().for_each(|it| it.body = it.body.start + 1..it.body.end + 1);
        let Product { env, machine, .. } = self.product;
        env.reached_by_loops(last.run_step.effect_set(), &run, &loops, machine)
    }

    fn key(&self, node: NodeId) -> Key {
        let (control, state) = self.nodes[node];
        (control, self.product.env.bucket(state))
    }

    fn covers(&mut self, high: NodeId, low: NodeId) -> Answer<bool> {
        Ok(high == low || self.product.env.covers(self.nodes[high].1, self.nodes[low].1)?)
    }
}
