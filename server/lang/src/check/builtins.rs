//! Checks the calls of built-in procedures.

use dynpar_model::{Operator, VariableKind};

use super::comparisons::operated;
use super::sync_types::uses;
use super::typed::{Form, Link, Location, Operation, Reading, Typed};
use super::{Checker, Side};
use crate::diagnostic::counted;
use crate::syntax::ast::{Call, Expr, ExprKind, Ident};
use crate::types::{ValueType, Values};
use crate::{Builtin, Code, Role, Span};

impl Checker<'_> {
    pub(super) fn builtin_for_value(&mut self, builtin: Builtin, call: &Call) -> Option<Typed> {
        let name = builtin.name();
        if builtin.result().is_none() {
            let diagnostic =
                self.report(Code::TypeMismatch, call.span, format!("`{name}` has no result"));
            diagnostic.help(if builtin == Builtin::Lock {
                "`try_lock` does not wait, and says whether it took the mutex"
            } else {
                "call it as a statement of its own"
            });
            return self.or_loosely(None, &call.arguments);
        }
        let (location, ty, operation) = self.operation(builtin, call)?;
        let values = match operation {
            Operation::FetchNat { .. } => {
                return self.refuse_copy(&format!("the result of this `{name}`"), &ty, call.span);
            }
            Operation::Cas { .. } | Operation::TryLock => Values::boolean(),
            Operation::Read(_) | Operation::Swap(_) | Operation::Fetch { .. } => ty.values,
        };
        Some(operated(location, operation, values))
    }

    /// The arguments, if there are as many as the procedure takes.
    pub(crate) fn builtin_arguments<'c>(
        &mut self,
        builtin: Builtin,
        call: &'c Call,
    ) -> Option<&'c [Expr]> {
        let (name, wanted, given) =
            (builtin.name(), builtin.parameters().len(), call.arguments.len());
        if given == wanted || (builtin == Builtin::Wait && given == 1) {
            return Some(&call.arguments);
        }
        let takes = if builtin == Builtin::Wait {
            "1 or 2 arguments".into()
        } else {
            counted(wanted, "argument")
        };
        let help = if builtin == Builtin::Join {
            "`join();` waits for all the children of this thread".to_owned()
        } else if builtin == Builtin::Fork {
            "write `fork(p);` or `fork(p(1, 2));`".to_owned()
        } else {
            format!("it is `{}`", builtin.signature())
        };
        self.report(
            Code::Arguments,
            call.span,
            format!("`{name}` takes {takes}, but is given {given}"),
        )
        .help(help);
        None
    }

    /// A call of a built-in procedure that has a result: its variable, that one's type, and the step.
    pub(crate) fn operation(
        &mut self,
        builtin: Builtin,
        call: &Call,
    ) -> Option<(Location, ValueType, Operation)> {
        self.allow_non_constant(call.span, &format!("{}(…)", builtin.name()))?;
        let (variable, values) = self.builtin_arguments(builtin, call)?.split_first()?;
        let found = self.operand_variable(builtin, variable);
        let (location, ty, name) = self.or_loosely(found, values)?;
        let operation = match (builtin, values) {
            (Builtin::Cas, [old, new]) => self.cas(name, &ty, old, new),
            (Builtin::Swap, [value]) => self.give_shared(value, &ty, name).map(Operation::Swap),
            (Builtin::FetchAdd, [amount]) => self.fetch(name, &ty, Operator::Add, amount),
            (Builtin::FetchSub, [amount]) => self.fetch(name, &ty, Operator::Subtract, amount),
            (Builtin::TryLock, []) => Some(Operation::TryLock),
            _ => None,
        };
        Some((location, ty, operation?))
    }

    fn cas(&mut self, name: &Ident, ty: &ValueType, old: &Expr, new: &Expr) -> Option<Operation> {
        let expected = self.expected(ty, old, name.span);
        let new = self.give_shared(new, ty, name)?;
        expected.map(|(reading, old)| Operation::Cas { reading, old, new })
    }

    /// The value that `cas` or a rule compares a variable with, and how to read the variable for that.
    pub(crate) fn expected(
        &mut self,
        ty: &ValueType,
        value: &Expr,
        variable: Span,
    ) -> Option<(Reading, Typed)> {
        match ty.kind {
            VariableKind::Nat => {
                let typed = self.finite(value)?;
                Some((Reading::Nat { ceiling: self.ceiling(&typed, value.span)? }, typed))
            }
            VariableKind::Thread => Some((Reading::Thread, self.identity(value)?)),
            VariableKind::Plain | VariableKind::Mutex | VariableKind::Condition => {
                let typed = self.right_side(value, Some(ty))?;
                let held = Side { typed: &Typed::any(ty), span: variable };
                self.compare(held, Side { typed: &typed, span: value.span })?;
                Some((Reading::Plain, typed))
            }
        }
    }

    fn fetch(
        &mut self,
        name: &Ident,
        ty: &ValueType,
        operator: Operator,
        amount: &Expr,
    ) -> Option<Operation> {
        if ty.kind == VariableKind::Nat {
            return Some(Operation::FetchNat {
                amount: self.nat_amount(operator, amount)?,
                ceiling: 0,
            });
        }
        let (old, operand) = (Typed::any(ty), self.right_side(amount, Some(ty))?);
        let sides =
            (Side { typed: &old, span: name.span }, Side { typed: &operand, span: amount.span });
        let (values, faults) = self.result(sides.0, operator, sides.1)?;
        let new = Typed::new(Form::Any(ty.domain.clone()), values);
        let fit = self.fit(new, amount.span, ty, &format!("`{}`", name.name))?.fit;
        Some(Operation::Fetch { change: Link { operator, operand, faults }, fit })
    }

    /// The variable that a built-in procedure takes first.
    pub(crate) fn operand_variable<'e>(
        &mut self,
        builtin: Builtin,
        expr: &'e Expr,
    ) -> Option<(Location, ValueType, &'e Ident)> {
        use VariableKind::{Condition, Mutex, Nat, Plain, Thread};
        let (kinds, wanted): (&[VariableKind], _) = match builtin {
            Builtin::Lock | Builtin::TryLock | Builtin::Unlock => (&[Mutex], "a `mutex`"),
            Builtin::Wait | Builtin::Notify | Builtin::NotifyAll => (&[Condition], "a `condition`"),
            Builtin::Cas => (&[Plain, Nat, Thread], "a variable with a value"),
            Builtin::Swap => (&[Plain], "a variable whose value can be copied"),
            Builtin::FetchAdd | Builtin::FetchSub => {
                (&[Plain, Nat], "a variable that holds a number")
            }
            Builtin::Fork
            | Builtin::Join
            | Builtin::WaitUntil
            | Builtin::Myself
            | Builtin::Nobody
            | Builtin::Mutex
            | Builtin::Condition
            | Builtin::Thread
            | Builtin::Nat => return None,
        };
        self.variable_of(builtin, kinds, wanted, expr)
    }

    /// The second argument of `wait`.
    pub(crate) fn mutex_to_wait_with(&mut self, expr: &Expr) -> Option<Location> {
        let wanted = "a `mutex` after its condition";
        self.variable_of(Builtin::Wait, &[VariableKind::Mutex], wanted, expr)
            .map(|(location, ..)| location)
    }

    fn variable_of<'e>(
        &mut self,
        builtin: Builtin,
        kinds: &[VariableKind],
        wanted: &str,
        expr: &'e Expr,
    ) -> Option<(Location, ValueType, &'e Ident)> {
        let user = format!("`{}`", builtin.name());
        let waits_for_a_value = kinds == [VariableKind::Condition] && builtin == Builtin::Wait;
        let until = "to wait until something is true, write `wait_until(…);`";
        let ExprKind::Place(place) = &expr.kind else {
            self.loosely(expr);
            if let ExprKind::Reference(place) = &expr.kind {
                let message = format!("{user} takes the variable itself, without `&`");
                let sign = Span::new(expr.span.start, place.span.start);
                let diagnostic = self.report(Code::ForeignSyntax, expr.span, message);
                if sign.range().len() == 1 {
                    diagnostic.fix("Remove `&`", sign, "");
                }
            } else if !matches!(expr.kind, ExprKind::Broken) {
                let message = format!("{user} needs {wanted}, but this is not a variable");
                self.report(Code::TypeMismatch, expr.span, message).help(if waits_for_a_value {
                    until
                } else {
                    "name a global, a local or `parent.x`, or a cell of one"
                });
            }
            return None;
        };
        let (location, ty) = self.shared_location(place, Role::Write, &user, Code::MisusedName)?;
        if !kinds.contains(&ty.kind) {
            let name = &place.name.name;
            let help = match kinds {
                _ if waits_for_a_value && ty.is_plain() => until.to_owned(),
                [kind] if ty.is_plain() => {
                    format!("declare it as `{name}: {}`", ValueType::built_in(*kind))
                }
                _ => uses(ty.kind).to_owned(),
            };
            let message = format!("{user} needs {wanted}, but `{name}` has the type `{ty}`");
            self.report(Code::TypeMismatch, place.span, message).help(help);
            return None;
        }
        Some((location, ty, &place.name))
    }
}
