//! What the shape of one routine says about its nodes.

use crate::model::{Action, Argument, Edge, Expr, Index, Node, Place, Routine, Slot, Term};
use crate::table::{components, reachable, tidy};
use crate::{Answer, Budget};

pub(super) struct Flow {
    /// For each slot, the first slot of its array, or itself. An array lives and dies as a whole.
    heads: Vec<Slot>,
    /// For each node, the heads of the slots that may still be read.
    live: Vec<Vec<Slot>>,
    /// For each node, whether a step that matters can follow.
    useful: Vec<bool>,
}

impl Flow {
    pub(super) fn new(
        routine: &Routine,
        matters: impl Fn(&Edge) -> bool,
        budget: &Budget,
    ) -> Answer<Flow> {
        let mut before = vec![Vec::new(); routine.nodes as usize];
        for edge in &routine.edges {
            successors(edge).for_each(|to| before[to as usize].push(edge.from));
        }
        let seeds = routine.edges.iter().filter(|edge| matters(edge)).map(|edge| edge.from);
        let useful = reachable(before.len(), seeds, |node| before[node as usize].iter().copied());
        let mut flow = Flow { heads: heads(routine), live: vec![Vec::new(); before.len()], useful };
        if routine.slots > 0 {
            flow.find_live(routine, &before, budget)?;
        }
        Ok(flow)
    }

    pub(super) fn is_useful(&self, node: Node) -> bool {
        self.useful[node as usize]
    }

    pub(super) fn is_live(&self, node: Node, slot: Slot) -> bool {
        self.live[node as usize].binary_search(&self.heads[slot as usize]).is_ok()
    }

    fn find_live(
        &mut self,
        routine: &Routine,
        before: &[Vec<Node>],
        budget: &Budget,
    ) -> Answer<()> {
        let mut pending: Vec<Node> = (0..routine.nodes).collect();
        let mut queued = vec![true; pending.len()];
        while let Some(node) = pending.pop() {
            queued[node as usize] = false;
            let mut live = Vec::new();
            for (_, edge) in routine.edges_from(node) {
                let killed = self.killed(&edge.action);
                let later = successors(edge).flat_map(|to| &self.live[to as usize]);
                live.extend(later.filter(|&&slot| Some(slot) != killed));
                slots_read(&edge.action, &mut |slot, _| live.push(self.heads[slot as usize]));
            }
            tidy(&mut live);
            budget.spend(live.len() / 8)?;
            if live != self.live[node as usize] {
                self.live[node as usize] = live;
                let earlier = before[node as usize].iter();
                pending.extend(
                    earlier.filter(|&&it| !std::mem::replace(&mut queued[it as usize], true)),
                );
            }
        }
        Ok(())
    }

    /// The head of the variable that the action overwrites as a whole.
    fn killed(&self, action: &Action) -> Option<Slot> {
        let (first, count) = match action {
            Action::Assign(target, _) if target.index.is_none() => (target.slot, 1),
            Action::Fill { first, count, .. } => (*first, *count),
            Action::Choose(slot, _) | Action::Read(slot, _) => (*slot, 1),
            Action::Call { result, .. } => ((*result)?, 1),
            _ => return None,
        };
        let head = |slot: Slot| self.heads.get(slot as usize).copied();
        let next = first + count;
        (head(first) == Some(first) && head(next).is_none_or(|it| it == next)).then_some(first)
    }
}

/// Which nodes lie on a cycle of edges that touch no shared variable.
pub(super) fn private_cycles(routine: &Routine, is_shared: impl Fn(&Edge) -> bool) -> Vec<bool> {
    let private = || routine.edges.iter().filter(|edge| !is_shared(edge));
    let pairs = || private().flat_map(|edge| successors(edge).map(|to| (edge.from, to)));
    let mut cyclic = vec![false; routine.nodes as usize];
    for group in components(cyclic.len(), pairs()).iter().filter(|group| group.len() > 1) {
        group.iter().for_each(|&node| cyclic[node as usize] = true);
    }
    pairs().filter(|(from, to)| from == to).for_each(|(node, _)| cyclic[node as usize] = true);
    cyclic
}

fn successors(edge: &Edge) -> impl Iterator<Item = Node> + '_ {
    let (next, branches) = match &edge.action {
        Action::Return(_) | Action::EndBranch => (None, &[][..]),
        Action::Parallel(branches) => (Some(edge.to), &branches[..]),
        _ => (Some(edge.to), &[][..]),
    };
    next.into_iter().chain(branches.iter().map(|branch| branch.entry))
}

fn heads(routine: &Routine) -> Vec<Slot> {
    let mut ends: Vec<Slot> = (1..=routine.slots).collect();
    let mut span = |first: Slot, count: u32| {
        if let Some(end) = ends.get_mut(first as usize) {
            *end = (*end).max(first + count);
        }
    };
    for edge in &routine.edges {
        slots_read(&edge.action, &mut span);
        match &edge.action {
            Action::Fill { first, count, .. } => span(*first, *count),
            Action::Assign(target, _) => {
                span(target.slot, target.index.as_ref().map_or(1, |it| it.length))
            }
            _ => {}
        }
    }
    let (mut head, mut end) = (0, 0);
    let head_of = |slot: Slot| {
        if slot >= end {
            head = slot;
        }
        end = end.max(ends[slot as usize]);
        head
    };
    (0..routine.slots).map(head_of).collect()
}

/// Visits the first slot and the length of each private variable that the action reads.
fn slots_read(action: &Action, visit: &mut impl FnMut(Slot, u32)) {
    match action {
        Action::Assume(expr)
        | Action::Assert { condition: expr, .. }
        | Action::Fill { value: expr, .. }
        | Action::Return(Some(expr)) => in_expr(expr, visit),
        Action::Assign(target, value) => {
            in_index(&target.index, visit);
            in_expr(value, visit);
        }
        Action::Read(_, Place { index, .. }) | Action::Expect(Place { index, .. }, _) => {
            in_index(index, visit)
        }
        Action::Write { place, value, .. } => {
            in_index(&place.index, visit);
            in_expr(value, visit);
        }
        Action::Spawn { arguments, .. } => arguments.iter().for_each(|it| in_expr(it, visit)),
        Action::Call { term, .. } => in_term(term, visit),
        Action::Skip
        | Action::Hash { .. }
        | Action::Choose(..)
        | Action::Return(None)
        | Action::Parallel(_)
        | Action::EndBranch => {}
    }
}

fn in_index(index: &Option<Index>, visit: &mut impl FnMut(Slot, u32)) {
    if let Some(index) = index {
        in_expr(&index.position, visit);
    }
}

fn in_term(term: &Term, visit: &mut impl FnMut(Slot, u32)) {
    for argument in &term.arguments {
        match argument {
            Argument::Value(expr) => in_expr(expr, visit),
            Argument::Procedure(inner) => in_term(inner, visit),
        }
    }
}

fn in_expr(expr: &Expr, visit: &mut impl FnMut(Slot, u32)) {
    match expr {
        Expr::Constant(_) => {}
        Expr::Slot(slot) => visit(*slot, 1),
        Expr::Element(first, index) => {
            visit(*first, index.length);
            in_expr(&index.position, visit);
        }
        Expr::Not(inner) | Expr::Negate(inner) | Expr::Fit(inner, _) => in_expr(inner, visit),
        Expr::Chain(first, rest) => {
            in_expr(first, visit);
            rest.iter().for_each(|(_, operand)| in_expr(operand, visit));
        }
    }
}
