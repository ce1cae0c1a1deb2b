//! Which private variables may still be read. The others are cleared, so that threads with the same
//! future are equal.

use std::collections::BTreeSet;

use dynpar_model::{Action, Argument, Budget, Callee, Edge, Routine, Slot, Term};
use dynpar_semantics::control::{Frame, Private};

use crate::rejection::Result;

/// For each node, the slots that some path from it reads before it assigns them.
pub(crate) struct Liveness(Vec<BTreeSet<Slot>>);

impl Liveness {
    pub(crate) fn new(routine: &Routine, budget: &Budget) -> Result<Self> {
        let mut entering = vec![Vec::new(); routine.nodes as usize];
        let mut pending = Vec::new();
        for edge @ Edge { from, to, action, .. } in &routine.edges {
            pending.extend(slots_read(edge).into_iter().map(|slot| (*from, slot)));
            if !action.is_last() {
                entering[*to as usize].push((*from, action.assigns()));
            }
            let Action::Parallel(branches) = action else { continue };
            for branch in branches {
                let bound = branch.binding.as_ref().map_or(0..0, |(slot, _)| *slot..slot + 1);
                entering[branch.entry as usize].push((*from, bound));
            }
        }
        let mut live = vec![BTreeSet::new(); entering.len()];
        while let Some((node, slot)) = pending.pop() {
            budget.spend(1)?;
            if live[node as usize].insert(slot) {
                let keeping = entering[node as usize].iter().filter(|it| !it.1.contains(&slot));
                pending.extend(keeping.map(|(from, _)| (*from, slot)));
            }
        }
        Ok(Liveness(live))
    }

    pub(crate) fn clear_dead(&self, routine: &Routine, frame: &mut Frame) {
        // A caller already stands after its call, whose result is still to come.
        let awaited =
            frame.inside.map_or(0..0, |edge| routine.edges[edge as usize].action.assigns());
        for (slot, private) in (0..).zip(&mut frame.slots) {
            if awaited.contains(&slot) || !self.0[frame.node as usize].contains(&slot) {
                *private = Private::Unset;
            }
        }
    }
}

fn slots_read(edge: &Edge) -> Vec<Slot> {
    let mut slots = Vec::new();
    edge.action.visit_expressions(&mut |expression| {
        expression.visit_slots(&mut |first, length| slots.extend(first..first + length));
    });
    let mut terms = Vec::from_iter(edge.action.call());
    while let Some(Term { callee, arguments }) = terms.pop() {
        if let Callee::Parameter(slot) = callee {
            slots.push(*slot);
        }
        terms.extend(arguments.iter().filter_map(|argument| match argument {
            Argument::Procedure(term) => Some(term),
            Argument::Value(_) => None,
        }));
    }
    slots
}
