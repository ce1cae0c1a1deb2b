//! The steps that the root begins with, and the roots of the parts that share them out.

use std::sync::Arc;

use dynpar_model::{Action, Edge, Expr, Node, Reach, Routine, Signature, SyncOp};

#[derive(Debug)]
pub(super) struct Opening {
    pub(super) root: Arc<Routine>,
    /// The positions of its edges in the root, in the order that they are taken. Each is taken once.
    pub(super) steps: Vec<u32>,
    /// Those of the steps that no run can pass over: the writes and the forks.
    pub(super) compulsory: Vec<usize>,
    pub(super) has_forks: bool,
    /// The edges after it, if they only join and return.
    pub(super) ending: Option<Vec<u32>>,
}

impl Opening {
    /// `None` for an automaton.
    pub(super) fn of(root: &Arc<Routine>) -> Option<Self> {
        if root.automaton.is_some() || !root.signature.parameters.is_empty() {
            return None;
        }
        let (mut steps, mut ending) = (Vec::new(), Vec::new());
        let mut line = straight_line(root).into_iter().peekable();
        let edge = |position: &u32| &root.edges[*position as usize];
        steps.extend(std::iter::from_fn(|| line.next_if(|it| is_opening(&edge(it).action))));
        ending.extend(std::iter::from_fn(|| line.next_if(|it| is_ending(&edge(it).action))));
        let returns = ending.last().is_some_and(|last| edge(last).action.is_last());
        steps.retain(|it| edge(it).action != Action::Skip);
        ending.retain(|it| edge(it).action != Action::Skip);
        let is_spawn = |at: &usize| matches!(edge(&steps[*at]).action, Action::Spawn { .. });
        let compulsory = (0..steps.len()).filter(|at| !is_spawn(at)).collect();
        let has_forks = steps.iter().any(|it| is_fork(&edge(it).action));
        let ending = returns.then_some(ending);
        Some(Opening { root: root.clone(), steps, compulsory, has_forks, ending })
    }

    pub(super) fn forks(&self) -> impl Iterator<Item = usize> {
        self.compulsory.iter().copied().filter(|&step| is_fork(&self.edge(step).action))
    }

    pub(super) fn edge(&self, step: usize) -> &Edge {
        &self.root.edges[self.steps[step] as usize]
    }

    /// The root's other edges.
    pub(super) fn rest(&self) -> impl Iterator<Item = &Edge> {
        let mut is_step = vec![false; self.root.edges.len()];
        self.steps.iter().for_each(|&position| is_step[position as usize] = true);
        self.root.edges.iter().zip(is_step).filter(|it| !it.1).map(|it| it.0)
    }

    /// The root, with every step but these made idle. Each edge keeps its position.
    pub(super) fn with_rest(&self, kept: &[usize]) -> Routine {
        let mut root = Routine::clone(&self.root);
        for (step, &position) in self.steps.iter().enumerate() {
            if kept.binary_search(&step).is_err() {
                root.edges[position as usize].action = Action::Skip;
            }
        }
        root
    }

    /// A root that takes these steps, and returns.
    pub(super) fn only(&self, kept: &[usize]) -> Routine {
        let mut actions = Vec::from_iter(kept.iter().map(|&step| self.edge(step).action.clone()));
        actions.push(Action::Return(None));
        let nodes = actions.len() as Node;
        let edges = (0..).zip(actions).map(|(from, action)| {
            let (to, site) = if action.is_last() { (from, None) } else { (from + 1, Some(from)) };
            Edge { from, to, action, site, fault: None, stores: Vec::new() }
        });
        Routine {
            name: self.root.name.clone(),
            signature: Signature::default(),
            slots: 0,
            entry: 0,
            nodes,
            edges: edges.collect(),
            sites: (0..nodes - 1).collect(),
            awaits: Vec::new(),
            checks: Vec::new(),
            automaton: None,
        }
    }
}

/// The edges from the entry on, for as long as there is one way in, one way on, and no fault.
fn straight_line(root: &Routine) -> Vec<u32> {
    let mut ways_in = vec![0u32; root.nodes as usize];
    ways_in[root.entry as usize] += 1;
    for edge in root.edges.iter().filter(|edge| !edge.action.is_last()) {
        ways_in[edge.to as usize] += 1;
        if let Action::Parallel(branches) = &edge.action {
            branches.iter().for_each(|branch| ways_in[branch.entry as usize] += 1);
        }
    }
    let (mut line, mut next) = (Vec::new(), Some(root.entry));
    while let Some(node) = next.take().filter(|&node| ways_in[node as usize] == 1) {
        let mut edges = root.edges_from(node);
        if let (Some((position, edge @ Edge { fault: None, .. })), None) =
            (edges.next(), edges.next())
        {
            line.push(position);
            next = (!edge.action.is_last()).then_some(edge.to);
        }
    }
    line
}

/// Whether the step can neither wait nor fail, and does the same in every run.
fn is_opening(action: &Action) -> bool {
    let mut is_constant = true;
    action.visit_expressions(&mut |it| is_constant &= matches!(it, Expr::Constant(_)));
    is_constant
        && (matches!(action, Action::Skip | Action::Spawn { .. })
            || is_fork(action)
            || matches!(action, Action::Write { place, hash: None, .. } if place.reach != Reach::Parent))
}

fn is_fork(action: &Action) -> bool {
    matches!(action, Action::Sync(SyncOp::Fork { .. }))
}

fn is_ending(action: &Action) -> bool {
    matches!(action, Action::Skip | Action::Sync(SyncOp::Join) | Action::Return(None))
}
