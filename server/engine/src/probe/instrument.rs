//! The model with a check at each mark.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use dynpar_model::{
    Action, Answer, Budget, Check, CheckKind, Edge, Expr, Model, Node, Operator, Routine, Value,
};

use super::graph::Graph;
use super::marks::Mark;
use crate::nodes::add_node;

pub(super) struct Probed {
    pub(super) model: Arc<Model>,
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
                Mark::Edges(_, positions, value) => copy_edges(routine, positions, value),
            };
            let is_end = node < original.nodes && original.edges_from(node).next().is_none();
            checks.push(fail_at(routine, node, is_end));
            budget.spend(routine.edges.len() - before)?;
        }
        let mut model = graph.model.clone();
        for mut routine in changed.into_values() {
            routine.edges.sort_by_key(|edge| edge.from);
            model.routines.insert(routine.name.clone(), Arc::new(routine));
        }
        Ok(Probed { model: Arc::new(model), checks })
    }
}

/// `is_end` says that a thread at the node has ended.
fn fail_at(routine: &mut Routine, from: Node, is_end: bool) -> Check {
    let (check, to) = (routine.checks.len() as u32, add_node(routine, from));
    routine.checks.push(CheckKind::Hash);
    let action = Action::Hash { check };
    let edge =
        |from, to, action| Edge { from, to, action, site: None, fault: None, stores: Vec::new() };
    routine.edges.push(edge(from, to, action));
    if routine.automaton.is_some() && !is_end {
        // An automaton in a state with no edge has ended, which a `join` could tell.
        routine.edges.push(edge(to, to, Action::Assume(Expr::Constant(Value::Bool(false)))));
    }
    routine.check(check)
}

/// Adds a twin of each edge, and gives the new node that they all lead to.
fn copy_edges(routine: &mut Routine, positions: &[u32], written: &Option<Value>) -> Node {
    let like = positions.first().map_or(routine.entry, |&first| routine.edges[first as usize].to);
    let to = add_node(routine, like);
    for &position in positions {
        let mut twin = Edge { to, ..routine.edges[position as usize].clone() };
        if let (Action::Write { value, .. }, Some(written)) = (&twin.action, written)
            && !matches!(value, Expr::Constant(_))
        {
            let is_it = vec![(Operator::Equal, Expr::Constant(written.clone()))];
            let action = Action::Assume(Expr::Chain(Box::new(value.clone()), is_it));
            let between = add_node(routine, twin.from);
            routine.edges.push(Edge { to: between, action, ..twin.clone() });
            twin.from = between;
        }
        routine.edges.push(twin);
    }
    to
}
