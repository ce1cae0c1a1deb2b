//! Checks comparisons, which are the only expressions that may use a `nat` or a `thread`.

use dynpar_model::{Operator, VariableKind};

use super::Checker;
use super::operators::is_equality;
use super::typed::{Form, Link, Location, Operation, Reading, Typed};
use crate::syntax::ast::{Applied, Expr, ExprKind};
use crate::types::{Numbers, Values};
use crate::{Builtin, BuiltinKind, Code, Role, Span};

/// One side of a comparison.
enum Comparand {
    Plain(Typed),
    /// A `nat`, with the amount that is added to it if this is the result of a `fetch_add`.
    Nat(Location, Option<Typed>),
    Thread(Location),
    /// `self` or `nobody`, as the number that reading a `thread` gives for it.
    Identity(Typed),
}

impl Checker<'_> {
    pub(super) fn comparisons(&mut self, first: &Expr, rest: &[Applied]) -> Option<Typed> {
        let (mut left, mut span) = (self.comparand(first), first.span);
        for (position, Applied { operator, operand, .. }) in rest.iter().enumerate() {
            let right = self.comparand(operand);
            if let (Some(_), Some(Comparand::Plain(right))) = (&left, &right)
                && let Some(middle) = rest[..position].last().filter(|_| !right.values.is_boolean())
                && let ExprKind::Chain(_, bits) = &middle.operand.kind
            {
                // In `a == 1 & b == 2`, the `&` binds first, and a boolean then meets the `2`.
                self.refuse_bits_of_conditions(bits[0].operator, bits[0].sign)?;
            }
            let compared = left.zip(right).and_then(|(left, right)| {
                self.comparison((left, span), *operator, (right, operand.span), [first, operand])
            });
            (left, span) = (compared.map(Comparand::Plain), span.to(operand.span));
        }
        if let Comparand::Plain(typed) = left? { Some(typed) } else { None }
    }

    fn comparand(&mut self, expr: &Expr) -> Option<Comparand> {
        if self.is_identity(expr) {
            return self.identity(expr).map(Comparand::Identity);
        }
        if let ExprKind::Place(place) = &expr.kind
            && self.is_special(place)
        {
            let (location, ty) = self.location(place, Role::Read)?;
            self.allow_read(place, &location)?;
            return match ty.kind {
                VariableKind::Nat => Some(Comparand::Nat(location, None)),
                VariableKind::Thread => Some(Comparand::Thread(location)),
                VariableKind::Plain | VariableKind::Mutex | VariableKind::Condition => {
                    self.refuse_copy(&format!("`{}`", place.name.name), &ty, place.span)
                }
            };
        }
        if let ExprKind::Call(call) = &expr.kind
            && let Some(builtin @ (Builtin::FetchAdd | Builtin::FetchSub)) =
                self.builtin(&call.callee)
        {
            self.find_builtin(&call.callee, BuiltinKind::Procedure);
            let (location, ty, operation) = self.operation(builtin, call)?;
            return Some(if let Operation::FetchNat { amount, .. } = operation {
                Comparand::Nat(location, Some(amount))
            } else {
                Comparand::Plain(operated(location, operation, ty.values))
            });
        }
        self.expression(expr).map(Comparand::Plain)
    }

    /// `written` is what a message may look at to see if a name hides `self` or `nobody`.
    fn comparison(
        &mut self,
        (left, left_span): (Comparand, Span),
        operator: Operator,
        (right, right_span): (Comparand, Span),
        written: [&Expr; 2],
    ) -> Option<Typed> {
        use Comparand::{Identity, Nat, Plain, Thread};
        let whole = left_span.to(right_span);
        let read =
            |location| operated(location, Operation::Read(Reading::Thread), Values::default());
        let (left, operand) = match (left, right) {
            (Plain(left), Plain(right)) => {
                return self.binary((Some(left), left_span), operator, (Some(right), right_span));
            }
            (Nat(location, amount), Plain(other)) => {
                (self.nat_beside(location, amount, operator, &other, right_span)?, other)
            }
            (Plain(other), Nat(location, amount)) => {
                let nat = self.nat_beside(location, amount, operator, &other, left_span)?;
                (other, nat)
            }
            (Nat(..), Nat(..)) => {
                self.report(Code::SyncType, whole, "two `nat`s cannot be compared with each other")
                    .help("keep their difference in one `nat`, or give one of them a range such as `0..3`");
                return None;
            }
            (Thread(_) | Identity(_), Thread(_) | Identity(_)) if !is_equality(operator) => {
                self.report(Code::SyncType, whole, "threads have no order")
                    .help("compare with `==` or `!=`");
                return None;
            }
            (Thread(location), Identity(who)) => (read(location), who),
            (Identity(who), Thread(location)) => (who, read(location)),
            (Thread(_), Plain(_)) => return self.refuse_other_thread(written[1], right_span),
            (Plain(_), Thread(_)) => return self.refuse_other_thread(written[0], left_span),
            (Thread(_), Thread(_) | Nat(..)) | (Nat(..), Thread(_)) => {
                return self.refuse_other_thread(written[1], whole);
            }
            (Identity(_), _) | (_, Identity(_)) => {
                let message = "`self` and `nobody` can only be compared with a `thread`";
                self.report(Code::SyncType, whole, message)
                    .help("declare one, as in `global owner: thread;`");
                return None;
            }
        };
        Some(left.linked(Link { operator, operand, faults: false }, Values::boolean()))
    }

    /// A `nat`, read precisely enough to be compared with `other`.
    fn nat_beside(
        &mut self,
        location: Location,
        amount: Option<Typed>,
        operator: Operator,
        other: &Typed,
        span: Span,
    ) -> Option<Typed> {
        if !is_equality(operator) {
            self.numbers(&other.values, span, "a comparison of size")?;
        }
        let ceiling = self.ceiling(other, span)?;
        let operation = match amount {
            Some(amount) => Operation::FetchNat { amount, ceiling },
            None => Operation::Read(Reading::Nat { ceiling }),
        };
        Some(operated(location, operation, Values::numbers(Numbers::range(0, ceiling))))
    }

    /// The value from which on a `nat` is read as that value, when it is compared with `other`.
    ///
    /// This is sound because it exceeds every number that `other` can be: all the values from it up
    /// give the same answer, under each of the six comparisons.
    pub(crate) fn ceiling(&mut self, other: &Typed, span: Span) -> Option<i64> {
        if !other.values.shares_a_kind(&Values::numbers(Numbers::default())) {
            let message = format!("a `nat` cannot be compared with {}", other.values.kind());
            return self.fail(Code::TypeMismatch, span, message);
        }
        let highest = other.values.bounds().map_or(-1, |(_, high)| high.max(-1));
        highest.checked_add(1).or_else(|| {
            let message = "a `nat` can only be compared with numbers below the largest of 64 bits";
            self.fail(Code::OutOfRange, span, message.into())
        })
    }
}

pub(super) fn operated(location: Location, operation: Operation, values: Values) -> Typed {
    Typed::new(Form::Operation(Box::new(location), Box::new(operation)), values)
}
