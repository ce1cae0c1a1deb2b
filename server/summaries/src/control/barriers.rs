//! Whether a thread must still read one of some values before it can do anything that matters, as
//! a reader must that validates a version at its end. It looks at the text, and at the private
//! values that cannot change on the way, so its work does not grow with the types.
//!
//! Soundness: every path from the thread's node is followed, whatever its tests say, until it meets
//! a read that only those values get past. No edge before that matters, and none assigns a slot on
//! which the read or its tests depend. A write that is on offer already brings nothing new, so it does
//! not matter either.

use std::ops::Range;

use dynpar_model::{Action, Answer, Edge, Expr, Node, Reach, Slot, Target};
use rustc_hash::FxHashSet;

use super::code::Step;
use super::local::Frame;
use super::{Control, Machine, State};
use crate::alphabet::{Letter, Register};

impl Machine<'_> {
    /// Both tests are asked only about letters from outside the thread.
    pub(crate) fn is_barred(
        &self,
        control: Control,
        is_barrier: &dyn Fn(Letter) -> bool,
        is_on_offer: &dyn Fn(Letter) -> bool,
    ) -> Answer<bool> {
        let State::Procedure(local) = &self.states[control] else { return Ok(false) };
        let (frame, code) = (&local.frame, &self.code);
        let (routine, flow) = (code.routine(frame.routine), &code.flows[frame.routine as usize]);
        let is_old = |edge: &Edge| self.sure_write(edge).is_some_and(is_on_offer);
        let matters = |edge: &Edge| code.matters(frame.routine, edge) && !is_old(edge);
        self.budget.spend(routine.edges.len() / 8)?;
        let useful = routine.edges.iter().any(is_old).then(|| flow.leading_to(routine, matters));
        let is_useful =
            |node| useful.as_ref().map_or_else(|| flow.is_useful(node), |it| it[node as usize]);
        let mut changing = FxHashSet::default();
        loop {
            let (mut seen, mut pending) = (FxHashSet::default(), vec![frame.node]);
            let known = changing.len();
            while let Some(node) = pending.pop() {
                if !is_useful(node) || !seen.insert(node) {
                    continue;
                }
                for (number, edge) in routine.edges_from(node) {
                    self.budget.spend(2)?;
                    if matters(edge) || matches!(edge.action, Action::Parallel(_)) {
                        return Ok(false);
                    }
                    let letters = self.ways_past(frame, (number, edge), &changing, &is_useful)?;
                    if !letters.is_some_and(|it| it.into_iter().all(is_barrier)) {
                        changing.extend(assigned(edge));
                        pending.push(edge.to);
                    }
                }
            }
            if changing.len() == known {
                return Ok(true);
            }
        }
    }

    /// The letter that an edge writes to the outside, if that is all it does, whatever the frame.
    fn sure_write(&self, edge: &Edge) -> Option<Letter> {
        let Action::Write { place, value: Expr::Constant(value), hash: None } = &edge.action else {
            return None;
        };
        let is_sure = place.reach != Reach::Own && place.index.is_none() && edge.fault.is_none();
        let fact = is_sure.then(|| self.code.fact(place)).filter(|fact| fact.tracked)?;
        let cell = self.alphabet.cell(&Register::new(&fact.variable, None));
        Some(self.alphabet.letter(cell, value.clone()))
    }

    /// The only letters that get the thread past an edge, if it is a read from outside that has few.
    fn ways_past(
        &self,
        frame: &Frame,
        (number, edge): (u32, &Edge),
        changing: &FxHashSet<Slot>,
        is_useful: &dyn Fn(Node) -> bool,
    ) -> Answer<Option<Vec<Letter>>> {
        let is_fixed = |slots: Range<Slot>| !changing.iter().any(|it| slots.contains(it));
        let mut has_fixed_index = true;
        edge.action.visit_expressions(&mut |index| {
            index.visit_slots(&mut |first, count| has_fixed_index &= is_fixed(first..first + count))
        });
        let Some(values) =
            self.code.awaited(frame, number, &is_fixed, is_useful).filter(|_| has_fixed_index)
        else {
            return Ok(None);
        };
        let Some(Step::Read(Reach::Global | Reach::Parent, register)) =
            self.code.evaluation(frame, edge)?.step
        else {
            return Ok(None);
        };
        let cell = self.alphabet.cell(&register);
        Ok(Some(values.into_iter().map(|value| self.alphabet.letter(cell, value)).collect()))
    }
}

/// The slots that an edge may change.
fn assigned(Edge { action, .. }: &Edge) -> Range<Slot> {
    if let Action::Assign(Target { slot, index: Some(index) }, _) = action {
        return *slot..slot + index.length;
    }
    action.assigns()
}
