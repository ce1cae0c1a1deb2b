//! Lowers conditions: as branches where `&&`, `||` or `*` decide which steps are taken.

use dynpar_model::{Action, Expr, Node, Operator, Value};

use super::expressions::{Rest, applied, assign, negated};
use super::graph::Graph;
use crate::check::typed::{Form, Typed};

impl Graph {
    /// The value of `whole`, which is `&&` or `||` over the operands.
    pub(super) fn logic(
        &mut self,
        whole: &Typed,
        operator: Operator,
        operands: &[Typed],
    ) -> Rest<Expr> {
        if is_control_flow(whole) {
            let [yes, no, end] = [(); 3].map(|()| self.node());
            self.branch(whole, Some(yes), Some(no));
            let slot = self.slots(1);
            for (node, truth) in [(yes, true), (no, false)] {
                self.here = node;
                self.edge(assign(slot, Expr::Constant(Value::Bool(truth))), false, end);
            }
            self.here = end;
            return Rest::safe(Expr::Slot(slot));
        }
        let mut all = self.value(&operands[0]);
        for operand in &operands[1..] {
            let right = self.value(operand);
            all = all.or_faults(right.faults).map(|left| applied(left, operator, right.part));
        }
        all
    }

    /// Leads to `yes` or `no`, and nowhere for a side that is `None`. The caller says where to go on.
    ///
    /// A thread that takes a missing side is stuck, and can fail nothing more, so that side needs no
    /// edge. A fault is not lost with it: each edge that remains evaluates the whole condition.
    pub(super) fn branch(&mut self, condition: &Typed, yes: Option<Node>, no: Option<Node>) {
        let mark = self.next_slot;
        match &condition.form {
            Form::Constant(value) => {
                if let Some(target) = if *value == Value::Bool(true) { yes } else { no } {
                    self.jump(target, target);
                }
            }
            Form::Any(_) => {
                yes.into_iter().chain(no).for_each(|to| self.edge(Action::Skip, false, to))
            }
            Form::Not(operand) => self.branch(operand, no, yes),
            Form::Logic(operator, operands) if is_control_flow(condition) => {
                self.short_circuit(*operator, operands, yes, no);
            }
            Form::Variable(_)
            | Form::Call(_)
            | Form::Negate { .. }
            | Form::Logic(..)
            | Form::Chain(..)
            | Form::Operation(..)
            | Form::Address(..) => {
                let Rest { part, faults } = self.value(condition);
                if let Some(yes) = yes {
                    self.edge(Action::Assume(part.clone()), faults, yes);
                }
                if let Some(no) = no {
                    self.edge(Action::Assume(negated(part)), faults, no);
                }
            }
        }
        self.next_slot = mark;
    }

    fn short_circuit(
        &mut self,
        operator: Operator,
        operands: &[Typed],
        yes: Option<Node>,
        no: Option<Node>,
    ) {
        let Some((last, others)) = operands.split_last() else { return };
        for operand in others {
            let next = self.node();
            if operator == Operator::And {
                self.branch(operand, Some(next), no);
            } else {
                self.branch(operand, yes, Some(next));
            }
            self.here = next;
        }
        self.branch(last, yes, no);
    }

    /// Fails the check unless the condition holds.
    pub(super) fn assert(&mut self, condition: &Typed, check: u32) {
        let next = self.node();
        let Rest { part: condition, faults } = if is_control_flow(condition) {
            let failed = self.node();
            self.branch(condition, Some(next), Some(failed));
            self.here = failed;
            Rest::safe(Expr::Constant(Value::Bool(false)))
        } else {
            self.value(condition)
        };
        self.edge(Action::Assert { condition, check }, faults, next);
        self.here = next;
    }
}

/// Whether a condition is lowered as branches: a choice, or steps that `&&` or `||` may skip.
/// Any other takes all its steps first, which is sound because they are all in its first operand.
fn is_control_flow(condition: &Typed) -> bool {
    match &condition.form {
        Form::Any(_) => true,
        Form::Not(operand) => is_control_flow(operand),
        Form::Logic(_, operands) => {
            operands.iter().skip(1).any(|operand| operand.has_steps)
                || is_control_flow(&operands[0])
        }
        Form::Constant(_)
        | Form::Variable(_)
        | Form::Call(_)
        | Form::Negate { .. }
        | Form::Chain(..)
        | Form::Operation(..)
        | Form::Address(..) => false,
    }
}
