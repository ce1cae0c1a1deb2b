//! Checks `&x`, which can only be the argument for a reference parameter.

use super::Checker;
use super::typed::{Form, Given, Home, Location, Typed};
use crate::syntax::ast::{Expr, ExprKind, Place};
use crate::types::ValueType;
use crate::{Code, Role, Span};

impl Checker<'_> {
    /// The address that is given to `receiver`, a reference to a `wanted`.
    pub(super) fn reference(
        &mut self,
        expr: &Expr,
        wanted: &ValueType,
        receiver: &str,
    ) -> Option<Given> {
        let ExprKind::Reference(place) = &expr.kind else {
            return self.not_a_reference(expr, wanted, receiver);
        };
        // The callee may write through it, but the root's read of `&parent.x` is worth its warning.
        let role = if self.is_special(place) { Role::Write } else { Role::Read };
        let (Location { home, subscript }, ty) =
            self.shared_location(place, role, "a reference", Code::Reference)?;
        if ty != *wanted {
            let message = format!("{receiver} has the type `&{wanted}`, but this is a `&{ty}`");
            self.report(Code::TypeMismatch, expr.span, message).help(
                "the types must match exactly, since the procedure can both read and write it",
            );
            return None;
        }
        let pointees = self.declarations.addresses.of(&ty);
        let form = match home {
            Home::Shared(reach, name) => {
                Form::Address(pointees.find(reach, &name)?.first, subscript)
            }
            Home::Referred(slot, _) | Home::Private(slot) => {
                Form::Variable(Location { home: Home::Private(slot), subscript })
            }
        };
        Some(Given::exactly(Typed::new(form, ValueType::new(pointees.domain()).values)))
    }

    fn not_a_reference(
        &mut self,
        expr: &Expr,
        wanted: &ValueType,
        receiver: &str,
    ) -> Option<Given> {
        if matches!(expr.kind, ExprKind::Broken) {
            return None;
        }
        self.loosely(expr);
        let message = format!("{receiver} has the type `&{wanted}`, but this is not a reference");
        let diagnostic = self.report(Code::Reference, expr.span, message);
        diagnostic.help("name a global or a local after `&`, as in `&x` or `&parent.a[k]`");
        if let ExprKind::Place(place) = &expr.kind {
            diagnostic.fix("Add `&`", Span::empty(place.span.start), "&");
        }
        None
    }

    /// `&x` where a value is wanted.
    pub(super) fn refuse_reference(&mut self, place: &Place, span: Span) -> Option<Typed> {
        self.location(place, Role::Read)?;
        let message = "a reference can only be passed to a parameter such as `x: &bool`";
        self.report(Code::Reference, span, message).help(
            "it cannot be stored, compared or returned; without `&`, this is the variable's value",
        );
        None
    }

    /// A variable that `user` needs to be a global or a local.
    pub(super) fn shared_location(
        &mut self,
        place: &Place,
        role: Role,
        user: &str,
        code: Code,
    ) -> Option<(Location, ValueType)> {
        let (location, ty) = self.location(place, role)?;
        if let Home::Private(_) = location.home {
            let name = &place.name.name;
            let message =
                format!("{user} needs a global or a local, but `{name}` is private to this call");
            self.report(code, place.span, message).help(format!(
                "declare it at the top level, as `global {name}: …;` or `local {name}: …;`"
            ));
            return None;
        }
        Some((location, ty))
    }
}
