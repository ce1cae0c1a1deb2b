//! Which slots may still be read, for telling when two points of a thread have the same future.

use std::rc::Rc;

use dynpar_model::{Action, Argument, Callee, Edge, Node, Routine, Slot, Term, derived};
use dynpar_semantics::control::{Control, Private, Strand};
use dynpar_semantics::interpreter::Interpreter;

/// A bit for each of the first slots. Later ones always count as live.
type Slots = u128;

/// The liveness of each of an interpreter's routines, worked out when it is first needed.
#[derive(Default)]
pub(crate) struct LiveSlots(Vec<Option<Rc<Liveness>>>);

impl LiveSlots {
    pub(crate) fn of(&mut self, interpreter: &Interpreter<'_>, code: usize) -> &Liveness {
        self.0.resize(self.0.len().max(code + 1), None);
        self.0[code].get_or_insert_with(|| derived(&interpreter.code(code).routine, Liveness::new))
    }

    /// Clears the slots that will not be read again, so that equal futures compare equal.
    ///
    /// Sound because a slot is dead only if every path from the node assigns it before reading it.
    pub(crate) fn forget(&mut self, interpreter: &Interpreter<'_>, control: &mut Control) {
        for Strand { top, callers, .. } in &mut control.strands {
            for frame in callers.iter_mut().chain([top]) {
                for slot in self.of(interpreter, frame.code).dead(frame.node) {
                    frame.slots[slot] = Private::Unset;
                }
            }
        }
    }
}

pub(crate) struct Liveness {
    tracked: Slots,
    live: Vec<Slots>,
}

impl Liveness {
    pub(crate) fn new(routine: &Routine) -> Self {
        let mut live = vec![0; routine.nodes as usize];
        let mut flows_into = vec![Vec::new(); live.len()];
        for edge in &routine.edges {
            live[edge.from as usize] |= used(&edge.action);
            for (to, assigned) in flows(edge) {
                flows_into[to as usize].push((edge.from as usize, assigned));
            }
        }
        let mut changed: Vec<usize> = (0..live.len()).collect();
        while let Some(node) = changed.pop() {
            for &(from, assigned) in &flows_into[node] {
                let gained = live[node] & !assigned & !live[from];
                if gained != 0 {
                    live[from] |= gained;
                    changed.push(from);
                }
            }
        }
        Liveness { tracked: span(0, routine.slots), live }
    }

    pub(crate) fn dead(&self, node: Node) -> impl Iterator<Item = usize> {
        members(self.tracked & !self.live[node as usize])
    }

    /// The live slots among those that are tracked.
    pub(crate) fn live(&self, node: Node) -> impl Iterator<Item = usize> {
        members(self.tracked & self.live[node as usize])
    }
}

fn members(slots: Slots) -> impl Iterator<Item = usize> {
    std::iter::successors(Some(slots), |rest| Some(rest & rest.wrapping_sub(1)))
        .take_while(|&rest| rest != 0)
        .map(|rest| rest.trailing_zeros() as usize)
}

fn span(first: Slot, count: u32) -> Slots {
    (!Slots::MAX.unbounded_shl(count)).unbounded_shl(first)
}

/// The nodes that follow an edge, each with the slots assigned on the way there.
fn flows(edge: &Edge) -> Vec<(Node, Slots)> {
    let assigned = edge.action.assigns();
    let mut flows = vec![(edge.to, span(assigned.start, assigned.len() as u32))];
    if let Action::Parallel(branches) = &edge.action {
        let bound = |binding: &Option<(Slot, _)>| binding.as_ref().map_or(0, |it| span(it.0, 1));
        flows.extend(branches.iter().map(|branch| (branch.entry, bound(&branch.binding))));
    }
    flows.retain(|_| !edge.action.is_last());
    flows
}

fn used(action: &Action) -> Slots {
    let mut used = action.call().map_or(0, procedures_in);
    action.visit_expressions(&mut |expr| {
        expr.visit_slots(&mut |first, count| used |= span(first, count));
    });
    used
}

/// The parameters whose procedures a term calls or passes on.
fn procedures_in(term: &Term) -> Slots {
    let callee = match term.callee {
        Callee::Named(_) => 0,
        Callee::Parameter(slot) => span(slot, 1),
    };
    term.arguments.iter().fold(callee, |all, argument| match argument {
        Argument::Value(_) => all,
        Argument::Procedure(term) => all | procedures_in(term),
    })
}
