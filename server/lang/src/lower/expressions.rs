//! Lowers expressions: each shared read, call and choice becomes an edge, in the order of the text.
//!
//! Nothing inside an expression can change a private variable. So an operand may wait for the steps
//! of those after it, unless it can fault: then it is first settled in a temporary.
//! A temporary is freed only when all that is left of the expression no longer mentions it.

use dynpar_model::{Action, Argument, Domain, Expr, Index, Operator, Slot, Target, Term, Value};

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
