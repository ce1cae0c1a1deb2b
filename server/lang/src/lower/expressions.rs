//! Lowers expressions: each shared read, call and choice becomes an edge, in the order of the text.
//!
//! Nothing inside an expression can change a private variable. So an operand may wait for the steps
//! of those after it, unless it can fault: then it is first settled in a temporary.
//! A temporary is freed only when all that is left of the expression no longer mentions it.

use dynpar_model::{
    Action, Argument, Domain, Expr, Index, Node, Operator, Slot, Target, Term, Value,
};

use super::graph::Graph;
use crate::check::typed::{
    Form, Given, Home, Invocation, Link, Location, Passed, Reading, Subscript, Typed,
};

/// What is left to do of something once its steps are taken, and whether that can fault.
#[derive(Clone)]
pub(super) struct Rest<T> {
    pub(super) part: T,
    pub(super) faults: bool,
}

impl<T> Rest<T> {
    pub(super) fn safe(part: T) -> Self {
        Rest { part, faults: false }
    }

    pub(super) fn map<U>(self, wrap: impl FnOnce(T) -> U) -> Rest<U> {
        Rest { part: wrap(self.part), faults: self.faults }
    }

    pub(super) fn or_faults(self, faults: bool) -> Self {
        Rest { faults: self.faults || faults, ..self }
    }
}

pub(super) fn applied(left: Expr, operator: Operator, right: Expr) -> Expr {
    let Expr::Chain(first, mut rest) = left else {
        return Expr::Chain(Box::new(left), vec![(operator, right)]);
    };
    rest.push((operator, right));
    Expr::Chain(first, rest)
}

pub(super) fn negated(condition: Expr) -> Expr {
    if let Expr::Not(inner) = condition { *inner } else { Expr::Not(Box::new(condition)) }
}

pub(super) fn number(number: i64) -> Expr {
    Expr::Constant(Value::Number(number))
}

pub(super) fn assign(slot: Slot, value: Expr) -> Action {
    Action::Assign(Target { slot, index: None }, value)
}

impl Graph {
    pub(super) fn value(&mut self, typed: &Typed) -> Rest<Expr> {
        let mark = self.next_slot;
        match &typed.form {
            Form::Constant(value) => Rest::safe(Expr::Constant(value.clone())),
            Form::Variable(Location { home, subscript }) => {
                let index = self.index(subscript.as_deref(), false);
                self.load(home, index, mark)
            }
            Form::Any(_) | Form::Call(_) => {
                self.store(typed, mark);
                Rest::safe(Expr::Slot(self.temporary(mark)))
            }
            Form::Operation(location, operation) => {
                let result = self.slots(1);
                self.operation(location, operation, result);
                Rest::safe(Expr::Slot(self.temporary(result)))
            }
            Form::Address(first, subscript) => self.address(*first, subscript.as_deref()),
            Form::Not(operand) => self.value(operand).map(negated),
            Form::Negate { operand, faults } => self
                .value(operand)
                .map(|operand| Expr::Negate(Box::new(operand)))
                .or_faults(*faults),
            Form::Logic(operator, operands) => self.logic(typed, *operator, operands),
            Form::Chain(first, links) => {
                let first = self.value(first);
                self.links(first, links, mark)
            }
        }
    }

    /// Frees the temporaries from `mark` up, and takes the first of them.
    pub(super) fn temporary(&mut self, mark: Slot) -> Slot {
        self.next_slot = mark;
        self.slots(1)
    }

    /// Evaluates now. The expression may use the temporaries from `mark` up, which are freed.
    pub(super) fn settle(&mut self, rest: Rest<Expr>, mark: Slot) -> Rest<Expr> {
        if let Expr::Constant(_) | Expr::Slot(_) = rest.part {
            return rest;
        }
        let slot = self.temporary(mark);
        self.step(assign(slot, rest.part), rest.faults);
        Rest::safe(Expr::Slot(slot))
    }

    /// The value of an operand, which must not fault later than the steps that may follow it.
    pub(super) fn operand(&mut self, typed: &Typed, steps_follow: bool) -> Rest<Expr> {
        let mark = self.next_slot;
        let rest = self.value(typed);
        if steps_follow && rest.faults { self.settle(rest, mark) } else { rest }
    }

    /// Evaluates into a private variable, without a temporary if one step gives the value. Only the
    /// last step writes the variable, so the expression may read it, and a fault leaves it as it was.
    pub(super) fn store(&mut self, typed: &Typed, slot: Slot) {
        let step = match &typed.form {
            Form::Any(domain) => Rest::safe(Action::Choose(slot, domain.clone())),
            Form::Call(invocation) => {
                self.term(invocation, false).map(|term| Action::Call { term, result: Some(slot) })
            }
            Form::Variable(Location { home: home @ Home::Shared(..), subscript }) => {
                let index = self.index(subscript.as_deref(), false);
                return self.read(home, &index, Reading::Plain, slot);
            }
            Form::Constant(_)
            | Form::Variable(_)
            | Form::Not(_)
            | Form::Negate { .. }
            | Form::Logic(..)
            | Form::Chain(..)
            | Form::Operation(..)
            | Form::Address(..) => self.value(typed).map(|value| assign(slot, value)),
        };
        self.step(step.part, step.faults);
    }

    /// The position in an array. Its bounds are checked by the edge that uses it.
    pub(super) fn index(
        &mut self,
        subscript: Option<&Subscript>,
        steps_follow: bool,
    ) -> Rest<Option<Index>> {
        let Some(Subscript { position, length, may_miss }) = subscript else {
            return Rest::safe(None);
        };
        let position = self.operand(position, steps_follow).or_faults(*may_miss);
        position.map(|position| Some(Index { position, length: *length }))
    }

    /// Reads a variable. The temporaries from `mark` up are not needed after that.
    pub(super) fn load(
        &mut self,
        home: &Home,
        index: Rest<Option<Index>>,
        mark: Slot,
    ) -> Rest<Expr> {
        match home {
            Home::Private(slot) => index.map(|index| match index {
                None => Expr::Slot(*slot),
                // The checker has refused a constant that is out of bounds.
                Some(Index { position: Expr::Constant(Value::Number(cell)), .. }) => {
                    Expr::Slot(slot.saturating_add(cell as Slot))
                }
                Some(index) => Expr::Element(*slot, Box::new(index)),
            }),
            Home::Shared(..) | Home::Referred(..) => {
                let slot = self.temporary(mark);
                self.read(home, &index, Reading::Plain, slot);
                Rest::safe(Expr::Slot(slot))
            }
        }
    }

    /// Applies operators to `left`, which may use the temporaries from `mark` up.
    pub(super) fn links(&mut self, mut left: Rest<Expr>, links: &[Link], mark: Slot) -> Rest<Expr> {
        for Link { operator, operand, faults } in links {
            // A running total keeps a long sum of reads to two temporaries.
            if operand.has_steps && (left.faults || self.next_slot > mark.saturating_add(1)) {
                left = self.settle(left, mark);
            }
            let right = self.value(operand);
            left =
                left.or_faults(right.faults || *faults).map(|l| applied(l, *operator, right.part));
        }
        left
    }

    fn logic(&mut self, whole: &Typed, operator: Operator, operands: &[Typed]) -> Rest<Expr> {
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

    /// Whether a value fits is checked by the edge that gives it.
    pub(super) fn given(&mut self, given: &Given, steps_follow: bool) -> Rest<Expr> {
        fitted(self.operand(&given.value, steps_follow), given.fit.as_ref())
    }

    pub(super) fn all_given(&mut self, all: &[Given]) -> Rest<Vec<Expr>> {
        let last_step = all.iter().rposition(|given| given.value.has_steps);
        let each =
            all.iter().enumerate().map(|(at, given)| self.given(given, Some(at) < last_step));
        gathered(each.collect())
    }

    pub(super) fn term(&mut self, invocation: &Invocation, steps_follow: bool) -> Rest<Term> {
        let last_step = invocation.arguments.iter().rposition(Passed::has_steps);
        let mut arguments = Vec::new();
        for (at, argument) in invocation.arguments.iter().enumerate() {
            let steps_follow = steps_follow || Some(at) < last_step;
            arguments.push(match argument {
                Passed::Value(given) => self.given(given, steps_follow).map(Argument::Value),
                Passed::Procedure(inner) => self.term(inner, steps_follow).map(Argument::Procedure),
            });
        }
        gathered(arguments).map(|arguments| Term { callee: invocation.callee.clone(), arguments })
    }
}

pub(super) fn fitted(value: Rest<Expr>, fit: Option<&Domain>) -> Rest<Expr> {
    match fit {
        Some(domain) => {
            Rest { part: Expr::Fit(Box::new(value.part), domain.clone()), faults: true }
        }
        None => value,
    }
}

fn gathered<T>(all: Vec<Rest<T>>) -> Rest<Vec<T>> {
    let faults = all.iter().any(|rest| rest.faults);
    Rest { part: all.into_iter().map(|rest| rest.part).collect(), faults }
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
