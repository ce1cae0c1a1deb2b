//! The model with a check at each mark.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::graph::Graph;
use super::marks::Mark;
use crate::model::{Action, Check, CheckKind, Edge, Expr, Model, Node, Operator, Routine, Value};
use crate::{Answer, Budget};

pub(super) struct Probed {
    pub(super) model: Model,
    /// For each mark in order, the check that fails exactly if a run comes to it.
    pub(super) checks: Vec<Check>,
}

impl Probed {
    pub(super) fn new(graph: &Graph, marks: &BTreeSet<Mark>, budget: &Budget) -> Answer<Probed> {
        let (mut changed, mut checks) = (BTreeMap::new(), Vec::new());
        for mark in marks {
            let (Mark::Node(point) | Mark::Edges(point, ..)) = mark;
            let (first, original) = graph.around(*point);
            let routine = changed.entry(first).or_insert_with(|| original.clone());
            let before = routine.edges.len();
            let node = match mark {
                Mark::Node(point) => point - first,
                Mark::Edges(_, positions, value) => routine.copy_edges(positions, value),
            };
            checks.push(routine.fail_at(node));
            budget.spend(routine.edges.len() - before)?;
        }
        let mut model = graph.model.clone();
        for mut routine in changed.into_values() {
            routine.edges.sort_by_key(|edge| edge.from);
            model.routines.insert(routine.name.clone(), Arc::new(routine));
        }
        Ok(Probed { model, checks })
    }
}

impl Routine {
    /// In an automaton it has the name of `like`, so that a run reads as it would without probes.
    fn add_node(&mut self, like: Node) -> Node {
        if let Some(automaton) = &mut self.automaton {
            automaton.states.push(automaton.states[like as usize].clone());
        }
        self.nodes += 1;
        self.nodes - 1
    }

    fn fail_at(&mut self, from: Node) -> Check {
        let (check, to) = (self.checks.len() as u32, self.add_node(from));
        self.checks.push(CheckKind::Hash);
        let action = Action::Hash { check };
        self.edges.push(Edge { from, to, action, site: None, fault: None, stores: Vec::new() });
        self.check(check)
    }

    /// Adds a twin of each edge, and gives the new node that they all lead to.
    fn copy_edges(&mut self, positions: &[u32], written: &Option<Value>) -> Node {
        let like = positions.first().map_or(self.entry, |&first| self.edges[first as usize].to);
        let to = self.add_node(like);
        for &position in positions {
            let mut twin = Edge { to, ..self.edges[position as usize].clone() };
            if let (Action::Write { value, .. }, Some(written)) = (&twin.action, written)
                && !matches!(value, Expr::Constant(_))
            {
                let is_it = vec![(Operator::Equal, Expr::Constant(written.clone()))];
                let action = Action::Assume(Expr::Chain(Box::new(value.clone()), is_it));
                let between = self.add_node(twin.from);
                self.edges.push(Edge { to: between, action, ..twin.clone() });
                twin.from = between;
            }
            self.edges.push(twin);
        }
        to
    }
}
