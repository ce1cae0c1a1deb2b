//! Checks operators, and folds those whose operands are constants.

use dynpar_model::{Fault, Operator, Value};

use super::Checker;
use super::typed::{Form, Link, Typed};
use crate::limits::MAX_NARROW;
use crate::syntax::ast::{Applied, Expr, ExprKind};
use crate::types::{Numbers, Values};
use crate::{Code, Span};

/// One side of an operator.
#[derive(Clone, Copy)]
pub(crate) struct Side<'t> {
    pub(crate) typed: &'t Typed,
    pub(crate) span: Span,
}

pub(super) fn is_equality(operator: Operator) -> bool {
    matches!(operator, Operator::Equal | Operator::NotEqual)
}

fn is_order(operator: Operator) -> bool {
    use Operator::{Greater, GreaterOrEqual, Less, LessOrEqual};
    matches!(operator, Less | LessOrEqual | Greater | GreaterOrEqual)
}

impl Checker<'_> {
    pub(super) fn not(&mut self, operand: &Expr) -> Option<Typed> {
        let operand = self.condition(operand)?;
        Some(match operand.as_constant() {
            Some(Value::Bool(truth)) => Typed::constant(Value::Bool(!truth)),
            _ => Typed::new(Form::Not(Box::new(operand)), Values::boolean()),
        })
    }

    pub(super) fn negate(&mut self, operand: &Expr, span: Span) -> Option<Typed> {
        let typed = self.expression(operand)?;
        self.warn_of_decrement(operand, span);
        self.negated(typed, operand.span, span)
    }

    /// `whole` is the span of the operand with its minus.
    pub(super) fn negated(&mut self, typed: Typed, span: Span, whole: Span) -> Option<Typed> {
        let zero = Typed::constant(Value::Number(0));
        let (left, right) = (Side { typed: &zero, span: whole }, Side { typed: &typed, span });
        let (values, faults) = self.result(left, Operator::Subtract, right)?;
        Some(match self.fold(left, Operator::Subtract, right)? {
            Some(value) => Typed::constant(value),
            None => Typed::new(Form::Negate { operand: Box::new(typed), faults }, values),
        })
    }

    /// C's `--x` parses, and means something else. `-(-x)` is left alone.
    fn warn_of_decrement(&mut self, operand: &Expr, span: Span) {
        if let ExprKind::Negate(inner) = &operand.kind
            && let ExprKind::Place(place) = &inner.kind
            && inner.span.start == operand.span.start + 1
        {
            let message = format!("`--` negates twice, and does not change `{}`", place.name.name);
            self.report(Code::DoubleMinus, span, message)
                .help("to count down, write `x -= 1;` as a statement of its own");
        }
    }

    pub(super) fn chain(&mut self, first: &Expr, rest: &[Applied]) -> Option<Typed> {
        match rest.first().map(|applied| applied.operator) {
            Some(operator @ (Operator::And | Operator::Or)) => {
                return self.logic(operator, first, rest);
            }
            Some(operator) if is_equality(operator) || is_order(operator) => {
                return self.comparisons(first, rest);
            }
            _ => {}
        }
        let (mut left, mut span) = (self.expression(first), first.span);
        for Applied { operator, sign, operand } in rest {
            let right = self.expression(operand);
            if [&left, &right]
                .iter()
                .all(|side| side.as_ref().is_some_and(|it| it.values.is_boolean()))
            {
                self.refuse_bits_of_conditions(*operator, *sign)?;
            }
            left = self.binary((left, span), *operator, (right, operand.span));
            span = span.to(operand.span);
        }
        left
    }

    /// Fails if the operator is `&`, `|` or `^`, which join conditions in other languages.
    pub(super) fn refuse_bits_of_conditions(
        &mut self,
        operator: Operator,
        sign: Span,
    ) -> Option<()> {
        let spellings = [
            (Operator::BitAnd, "&", "&&"),
            (Operator::BitOr, "|", "||"),
            (Operator::BitXor, "^", "!="),
        ];
        let Some((_, written, meant)) = spellings.iter().find(|it| it.0 == operator) else {
            return Some(());
        };
        let message = format!(
            "`{written}` works on the bits of numbers; for two conditions, write `{meant}`"
        );
        self.report(Code::TypeMismatch, sign, message).fix(
            format!("Change to `{meant}`"),
            sign,
            meant,
        );
        None
    }

    /// It drops the constants that settle nothing, and all that follows one that settles the result,
    /// since that is never evaluated. What comes before such a constant stays, with its reads and faults.
    fn logic(&mut self, operator: Operator, first: &Expr, rest: &[Applied]) -> Option<Typed> {
        let settles =
            |typed: &Typed| typed.as_constant().is_some_and(|v| operator.is_settled_by(v));
        let (mut operands, mut is_whole) = (Vec::<Typed>::new(), true);
        for operand in std::iter::once(first).chain(rest.iter().map(|applied| &applied.operand)) {
            let is_skipped = operands.last().is_some_and(settles);
            let outer = std::mem::replace(&mut self.is_skipped, is_skipped);
            self.is_skipped |= outer;
            match self.condition(operand) {
                None => is_whole = false,
                Some(typed)
                    if is_skipped || (typed.as_constant().is_some() && !settles(&typed)) => {}
                Some(typed) => operands.push(typed),
            }
            self.is_skipped = outer;
        }
        is_whole.then(|| match operands.len() {
            0 | 1 => {
                operands.pop().unwrap_or(Typed::constant(Value::Bool(operator == Operator::And)))
            }
            _ => Typed::new(Form::Logic(operator, operands), Values::boolean()),
        })
    }

    /// Applies an operator other than `&&` and `||`.
    pub(crate) fn binary(
        &mut self,
        (left, left_span): (Option<Typed>, Span),
        operator: Operator,
        (right, right_span): (Option<Typed>, Span),
    ) -> Option<Typed> {
        let (left, operand) = (left?, right?);
        let sides =
            (Side { typed: &left, span: left_span }, Side { typed: &operand, span: right_span });
        let (values, faults) = self.result(sides.0, operator, sides.1)?;
        if let Some(value) = self.fold(sides.0, operator, sides.1)? {
            return Some(Typed::constant(value));
        }
        Some(left.linked(Link { operator, operand, faults }, values))
    }

    /// The value, if both sides are constants. A fault is left to the run, where there is one.
    fn fold(&mut self, left: Side, operator: Operator, right: Side) -> Option<Option<Value>> {
        let (Some(a), Some(b)) = (left.typed.as_constant(), right.typed.as_constant()) else {
            return Some(None);
        };
        let message = match operator.apply(a, b) {
            Ok(value) => return Some(Some(value)),
            Err(_) if self.constant_for.is_none() || self.is_skipped => return Some(None),
            Err(Fault::DivisionByZero) => "this constant divides by zero",
            Err(Fault::Shift(_)) => "this constant shifts by less than 0 or more than 62",
            Err(_) => "this constant does not fit in 64 bits",
        };
        self.fail(Code::OutOfRange, left.span.to(right.span), message.into())
    }

    /// The values that the operator can give, and whether it can fault.
    ///
    /// Checks are left out on the strength of both, so each may say too much, but never too little.
    pub(super) fn result(
        &mut self,
        left: Side,
        operator: Operator,
        right: Side,
    ) -> Option<(Values, bool)> {
        if is_equality(operator) {
            return self.compare(left, right).map(|()| (Values::boolean(), false));
        }
        let orders = is_order(operator);
        let user = if orders { "a comparison of size" } else { "arithmetic" };
        let a = self.numbers(&left.typed.values, left.span, user)?;
        let b = self.numbers(&right.typed.values, right.span, user)?;
        if orders {
            self.warn_if_beyond(left, right);
            self.warn_if_beyond(right, left);
            return Some((Values::boolean(), false));
        }
        let outcome = a.apply(operator, b, self.effort);
        self.spend(outcome.work)?;
        let shifts = matches!(operator, Operator::ShiftLeft | Operator::ShiftRight);
        if shifts && !b.is_subset(&Numbers::range(0, MAX_NARROW.ilog2().into())) {
            self.notes.risky_shift.get_or_insert(left.span.to(right.span));
        }
        if outcome
            .numbers
            .bounds()
            .is_some_and(|(low, high)| low < -MAX_NARROW || high > MAX_NARROW)
        {
            self.notes.wide.get_or_insert(left.span.to(right.span));
        }
        Some((Values::numbers(outcome.numbers), outcome.faults))
    }

    pub(super) fn numbers<'v>(
        &mut self,
        values: &'v Values,
        span: Span,
        user: &str,
    ) -> Option<&'v Numbers> {
        values.only_numbers().or_else(|| {
            let message = format!("{user} needs numbers only, but this is {}", values.kind());
            self.fail(Code::TypeMismatch, span, message)
        })
    }

    /// Checks two things that `==`, a `case` or a rule's read compares.
    pub(crate) fn compare(&mut self, left: Side, right: Side) -> Option<()> {
        let (a, b) = (&left.typed.values, &right.typed.values);
        if !a.shares_a_kind(b) {
            let message = format!("{} cannot be compared with {}", a.kind(), b.kind());
            return self.fail(Code::TypeMismatch, right.span, message);
        }
        self.warn_if_lacking(left, right);
        self.warn_if_lacking(right, left);
        Some(())
    }

    /// A number between two of the type's values does tell them apart, so it is no mistake.
    fn warn_if_beyond(&mut self, side: Side, other: Side) {
        let bounds = side.typed.values.only_numbers().and_then(Numbers::bounds);
        if let (Some((low, high)), Some(Value::Number(number))) =
            (bounds, other.typed.as_constant())
            && !(low..=high).contains(number)
        {
            self.warn_if_lacking(side, other);
        }
    }

    fn warn_if_lacking(&mut self, side: Side, other: Side) {
        let values = &side.typed.values;
        if let (None, Some(value)) = (side.typed.as_constant(), other.typed.as_constant())
            && !values.contains(value)
            && values.len() > 0
        {
            let message = format!(
                "the type `{values}` lacks `{value}`, so this comparison always gives the same answer"
            );
            self.report(Code::NoSuchValue, other.span, message);
        }
    }
}
