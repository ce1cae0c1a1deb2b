//! A read that only a few values get past, as in `await x == v` or a `switch`, is one step for each
//! of those, as a rule's read is. Trying every value of `x` instead would make a row of them quadratic.
//!
//! Soundness: the read's successors are all tests, which compare the value with the *special* ones
//! only for equality. So they treat all other values alike, and with those each test is false
//! without a fault, or leads to where nothing matters any more. Leaving out such a read changes
//! nothing, since a thread may always stand still.

use std::ops::Range;

use dynpar_model::table::sort_dedup;
use dynpar_model::{Action, Expr, Node, Operator, Slot, Value};

use super::code::Code;
use super::local::Frame;

impl Code {
    /// The only values with which the thread can get anywhere after the read on this edge, if they
    /// are few among those that the variable may hold. The tests may use only the slots
    /// that are fixed, which means that they will then be as in the frame. `is_useful` says of a node
    /// whether anything that matters can follow.
    pub(super) fn awaited(
        &self,
        frame: &Frame,
        edge: u32,
        is_fixed: &dyn Fn(Range<Slot>) -> bool,
        is_useful: &dyn Fn(Node) -> bool,
    ) -> Option<Vec<Value>> {
        let routine = self.routine(frame.routine);
        let read = &routine.edges[edge as usize];
        let Action::Read(slot, place) = &read.action else { return None };
        let mut generic = Generic { frame, is_fixed, slot: *slot, special: Vec::new() };
        for (_, test) in routine.edges_from(read.to) {
            let Action::Assume(condition) = &test.action else { return None };
            let Operand::Known(Value::Bool(holds)) = generic.evaluate(condition)? else {
                return None;
            };
            if holds && is_useful(test.to) {
                return None;
            }
        }
        let (values, mut special) = (&self.fact(place).values, generic.special);
        special.retain(|value| values.contains(value));
        sort_dedup(&mut special);
        (special.len().saturating_pow(2) <= values.len()).then_some(special)
    }
}

/// Evaluates expressions for a value in `slot` that equals none that it is compared with.
struct Generic<'a> {
    frame: &'a Frame,
    is_fixed: &'a dyn Fn(Range<Slot>) -> bool,
    slot: Slot,
    special: Vec<Value>,
}

enum Operand {
    /// The value that is read.
    Read,
    Known(Value),
}

impl Generic<'_> {
    /// `None` if there is a fault, or if it matters which value it is.
    fn evaluate(&mut self, expr: &Expr) -> Option<Operand> {
        let mut is_known = true;
        expr.visit_slots(&mut |first, count| {
            let slots = first..first + count;
            is_known &= !slots.contains(&self.slot) && (self.is_fixed)(slots);
        });
        if is_known {
            return expr.evaluate(&|at| self.frame.get(at)).ok().map(Operand::Known);
        }
        match expr {
            Expr::Slot(slot) => (*slot == self.slot).then_some(Operand::Read),
            Expr::Not(inner) => match self.evaluate(inner)? {
                Operand::Known(Value::Bool(truth)) => Some(Operand::Known(Value::Bool(!truth))),
                Operand::Known(_) | Operand::Read => None,
            },
            Expr::Chain(first, rest) => {
                let first = self.evaluate(first)?;
                rest.iter().try_fold(first, |left, (by, right)| self.apply(left, *by, right))
            }
            Expr::Constant(_) | Expr::Element(..) | Expr::Negate(_) | Expr::Fit(..) => None,
        }
    }

    fn apply(&mut self, left: Operand, operator: Operator, right: &Expr) -> Option<Operand> {
        if matches!(&left, Operand::Known(value) if operator.is_settled_by(value)) {
            return Some(left);
        }
        match (left, self.evaluate(right)?) {
            (Operand::Known(left), Operand::Known(right)) => {
                operator.apply(&left, &right).ok().map(Operand::Known)
            }
            (Operand::Read, Operand::Known(other)) | (Operand::Known(other), Operand::Read)
                if matches!(operator, Operator::Equal | Operator::NotEqual) =>
            {
                self.special.push(other);
                Some(Operand::Known(Value::Bool(operator == Operator::NotEqual)))
            }
            (Operand::Read, _) | (_, Operand::Read) => None,
        }
    }
}
