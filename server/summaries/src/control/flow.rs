//! Backward data-flow analyses of one routine: which slots are live, and from which nodes anything
//! that matters can follow. They see the graph only, and no values.
//!
//! Soundness of dropping dead slots: a slot is dead only if every path overwrites it before reading
//! it. An array is one variable, which a write to one cell does not kill.

use std::ops::Range;

use dynpar_model::table::{components, reachable, sort_dedup};
use dynpar_model::{Action, Answer, Budget, Edge, Node, Routine, Slot, Target};

pub(super) struct Flow {
    before: Vec<Vec<Node>>,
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
        let mut flow = Flow { heads: heads(routine), live: Vec::new(), useful: Vec::new(), before };
        flow.useful = flow.leading_to(routine, matters);
        flow.live = flow.find_live(routine, budget)?;
        Ok(flow)
    }

    /// For each node, whether one of these edges can follow.
    pub(super) fn leading_to(
        &self,
        routine: &Routine,
        is_one: impl Fn(&Edge) -> bool,
    ) -> Vec<bool> {
        let seeds = routine.edges.iter().filter(|edge| is_one(edge)).map(|edge| edge.from);
        reachable(self.before.len(), seeds, |node| self.before[node as usize].iter().copied())
    }

    pub(super) fn is_useful(&self, node: Node) -> bool {
        self.useful[node as usize]
    }

    pub(super) fn is_live(&self, node: Node, slot: Slot) -> bool {
        self.live[node as usize].binary_search(&self.heads[slot as usize]).is_ok()
    }

    pub(super) fn is_scalar(&self, slot: Slot) -> bool {
        self.is_whole(slot, 1)
    }

    /// Whether these slots are one variable, and all of it.
    fn is_whole(&self, first: Slot, count: u32) -> bool {
        let head = |slot: Slot| self.heads.get(slot as usize).copied();
        head(first) == Some(first) && head(first + count).is_none_or(|it| it == first + count)
    }

    /// Updates every node, and again those before a node whose update says that it changed.
    pub(super) fn backwards(&self, mut update: impl FnMut(Node) -> Answer<bool>) -> Answer<()> {
        let mut pending: Vec<Node> = (0..self.before.len() as Node).collect();
        let mut queued = vec![true; pending.len()];
        while let Some(node) = pending.pop() {
            queued[node as usize] = false;
            if update(node)? {
                let earlier = self.before[node as usize].iter();
                pending.extend(
                    earlier.filter(|&&it| !std::mem::replace(&mut queued[it as usize], true)),
                );
            }
        }
        Ok(())
    }

    fn find_live(&self, routine: &Routine, budget: &Budget) -> Answer<Vec<Vec<Slot>>> {
        let mut all: Vec<Vec<Slot>> = vec![Vec::new(); self.before.len()];
        if routine.slots == 0 {
            return Ok(all);
        }
        self.backwards(|node| {
            let mut live = Vec::new();
            for (_, edge) in routine.edges_from(node) {
                let killed = self.killed(&edge.action);
                let later = successors(edge).flat_map(|to| &all[to as usize]);
                live.extend(later.filter(|&&slot| Some(slot) != killed));
                slots_read(&edge.action, &mut |slot, _| live.push(self.heads[slot as usize]));
            }
            sort_dedup(&mut live);
            budget.spend(live.len() / 8)?;
            Ok(std::mem::replace(&mut all[node as usize], live) != all[node as usize])
        })?;
        Ok(all)
    }

    /// The head of the variable that the action overwrites as a whole.
    fn killed(&self, action: &Action) -> Option<Slot> {
        let Range { start, end } = action.assigns();
        (start < end && self.is_whole(start, end - start)).then_some(start)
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

pub(super) fn successors(edge: &Edge) -> impl Iterator<Item = Node> + '_ {
    let next = (!edge.action.is_last()).then_some(edge.to);
    let branches = if let Action::Parallel(branches) = &edge.action { &branches[..] } else { &[] };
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
        let assigned = edge.action.assigns();
        span(assigned.start, assigned.end - assigned.start);
        if let Action::Assign(Target { slot, index: Some(index) }, _) = &edge.action {
            span(*slot, index.length);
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

fn slots_read(action: &Action, visit: &mut impl FnMut(Slot, u32)) {
    action.visit_expressions(&mut |expr| expr.visit_slots(visit));
}
