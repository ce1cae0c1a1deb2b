//! Checks expressions, the variables in them, and giving a value to something.

use dynpar_model::{Domain, Reach, Scope, Value};

use super::typed::{Form, Given, Home, Location, Subscript, Typed};
use super::{Checker, Found, Wanted};
use crate::declarations::Meaning;
use crate::diagnostic::counted;
use crate::syntax::ast::{Expr, ExprKind, Ident, Place};
use crate::types::{Numbers, Type, ValueType};
use crate::{BuiltinKind, Code, Role, Span, SymbolKind};

/// A variable as it was declared.
struct Declared {
    home: Home,
    length: Option<u32>,
    ty: ValueType,
}

impl<'a> Checker<'a> {
    pub(crate) fn expression(&mut self, expr: &Expr) -> Option<Typed> {
        let typed = self.typed(expr);
        self.needed(typed)
    }

    fn typed(&mut self, expr: &Expr) -> Option<Typed> {
        self.spend(4)?;
        match &expr.kind {
            ExprKind::Broken => None,
            ExprKind::Literal(value) => Some(Typed::constant(value.clone())),
            ExprKind::Any => {
                self.allow_non_constant(expr.span, "*")?;
                Some(Typed::any(&ValueType::new(Domain::Bool)))
            }
            ExprKind::Place(place) => self.named_value(place),
            ExprKind::Call(call) => self.call_for_value(call),
            ExprKind::Partial(call) => self.refuse_procedure_value(&call.callee, expr),
            ExprKind::Reference(place) => self.refuse_reference(place, expr.span),
            ExprKind::Not(operand) => self.not(operand),
            ExprKind::Negate(operand) => self.negate(operand, expr.span),
            ExprKind::Chain(first, rest) => self.chain(first, rest),
        }
    }

    /// An expression whose set of values becomes a type, and so is worth more effort.
    pub(crate) fn exact_expression(&mut self, expr: &Expr) -> Option<Typed> {
        let usual = std::mem::replace(&mut self.effort, 1 << 18);
        let typed = self.expression(expr);
        self.effort = usual;
        typed
    }

    pub(crate) fn condition(&mut self, expr: &Expr) -> Option<Typed> {
        let typed = self.expression(expr)?;
        if !typed.values.is_boolean() {
            let message =
                format!("a condition must be `bool`, but this is {}", typed.values.kind());
            let help = if typed.values.only_numbers().is_some() { "!= 0" } else { "== …" };
            self.report(Code::TypeMismatch, expr.span, message)
                .help(format!("compare it with something, as in `… {help}`"));
            return None;
        }
        Some(typed)
    }

    /// The whole of a right-hand side, where `*` is any value of the receiver's type.
    pub(crate) fn right_side(&mut self, expr: &Expr, ty: Option<&ValueType>) -> Option<Typed> {
        if matches!(expr.kind, ExprKind::Any) && self.constant_for.is_none() {
            return ty.map(Typed::any);
        }
        self.expression(expr)
    }

    pub(crate) fn give(&mut self, expr: &Expr, ty: Option<&ValueType>, to: &str) -> Option<Given> {
        let value = self.right_side(expr, ty)?;
        self.fit(value, expr.span, ty?, to)
    }

    /// The check is left out if every value that the expression can take fits. That is sound as
    /// long as each variable, parameter and result holds only values of its type, which this ensures.
    pub(crate) fn fit(
        &mut self,
        value: Typed,
        span: Span,
        ty: &ValueType,
        to: &str,
    ) -> Option<Given> {
        if !value.values.shares_a_kind(&ty.values) {
            let message = format!("{to} has the type `{ty}`, but this is {}", value.values.kind());
            return self.fail(Code::TypeMismatch, span, message);
        }
        self.spend(value.values.size())?;
        if value.values.is_subset(&ty.values) {
            return Some(Given { value, fit: None });
        }
        if let Some(constant) = value.as_constant() {
            let message = format!("`{constant}` does not fit {to}, whose type is `{ty}`");
            let diagnostic = self.report(Code::OutOfRange, span, message);
            if ty.domain.len() == 1 {
                diagnostic.help("a `var` without a type holds only what its first value can be");
            }
            return None;
        }
        Some(Given { value, fit: Some(ty.domain.clone()) })
    }

    fn named_value(&mut self, place: &Place) -> Option<Typed> {
        let is_plain = !place.of_parent && place.index.is_none();
        if is_plain && self.find_builtin(&place.name, BuiltinKind::Value).is_some() {
            return self.refuse_identity(&place.name);
        }
        let wanted = if is_plain { Wanted::Value } else { Wanted::Variable };
        let found = self.resolve(&place.name, Role::Read, wanted);
        match found {
            Some(Found::TopLevel(Meaning::Constant(value))) if is_plain => {
                return value.clone().map(Typed::constant);
            }
            Some(Found::TopLevel(Meaning::Symbol)) if is_plain => {
                return Some(Typed::constant(Value::Symbol(place.name.name.clone())));
            }
            // Its type may wait for this very constant, and then nobody else reports the error.
            Some(Found::TopLevel(Meaning::Variable(_, None))) if !self.in_invariant => {
                self.allow_non_constant(place.span, &place.name.name);
            }
            _ => {}
        }
        let (location, ty) = self.locate(place, found, Role::Read)?;
        self.allow_read(place, &location)?;
        if !ty.is_plain() {
            return self.refuse_copy(&format!("`{}`", place.name.name), &ty, place.span);
        }
        Some(Typed::new(Form::Variable(location), ty.values))
    }

    /// Fails where only a constant may stand, and for a local in an invariant.
    pub(super) fn allow_read(&mut self, place: &Place, location: &Location) -> Option<()> {
        let is_global = matches!(location.home, Home::Shared(Reach::Global, _));
        if is_global && self.constant_for.is_none() {
            return Some(());
        }
        let parent = if place.of_parent && self.in_invariant { "parent." } else { "" };
        self.allow_non_constant(place.span, &format!("{parent}{}", place.name.name))
    }

    /// A variable that an assignment or a rule names.
    pub(crate) fn location(&mut self, place: &Place, role: Role) -> Option<(Location, ValueType)> {
        let found = self.resolve(&place.name, role, Wanted::Variable);
        self.locate(place, found, role)
    }

    /// As [`Checker::location`], with a constant for an index.
    pub(crate) fn fixed_location(
        &mut self,
        place: &Place,
        role: Role,
    ) -> Option<(Location, ValueType)> {
        self.constant_for = Some("an index in a rule");
        let location = self.location(place, role);
        self.constant_for = None;
        location
    }

    fn locate(
        &mut self,
        place: &Place,
        found: Option<Found<'a>>,
        role: Role,
    ) -> Option<(Location, ValueType)> {
        let declared = found.and_then(|found| self.declared(place, found, role));
        let position = place.index.as_ref().map(|index| (self.expression(index), index.span));
        let Declared { home, length, ty } = declared?;
        let subscript = self.subscript(&place.name, length, position)?;
        Some((Location { home, subscript }, ty))
    }

    fn declared(&mut self, place: &Place, found: Found<'a>, role: Role) -> Option<Declared> {
        let name = &place.name;
        match found {
            Found::TopLevel(Meaning::Variable(Scope::Local, shared)) if place.of_parent => {
                let is_plain = shared.as_ref().is_none_or(|shared| shared.ty.is_plain());
                if self.in_first_thread && role == Role::Read && is_plain {
                    self.warn_of_open_parent(place);
                }
                Some((Reach::Parent, shared))
            }
            _ if place.of_parent => {
                self.misuse(name, found, "and a thread can reach only a `local` of its parent");
                None
            }
            Found::TopLevel(Meaning::Variable(Scope::Local, shared)) => Some((Reach::Own, shared)),
            Found::TopLevel(Meaning::Variable(Scope::Global, shared)) => {
                Some((Reach::Global, shared))
            }
            Found::Private(private) => return self.private(name, private, role),
            Found::TopLevel(Meaning::Procedure(_)) if role == Role::Read => {
                self.procedure_is_no_value(name, name.span);
                None
            }
            _ => {
                self.misuse(name, found, "not a variable");
                None
            }
        }
        .and_then(|(reach, shared)| {
            let (shared, home) = (shared.as_ref()?, Home::Shared(reach, name.name.clone()));
            Some(Declared { home, length: shared.variable.length, ty: shared.ty.clone() })
        })
    }

    fn warn_of_open_parent(&mut self, place: &Place) {
        let name = &place.name.name;
        let message =
            format!("the root has no parent, so there this read may give any value of `{name}`");
        self.report(Code::RootHasNoParent, place.span, message)
            .help(format!("a thread reads its own local as `{name}`, or `r({name}, …)` in a rule"));
    }

    fn private(&mut self, name: &Ident, position: usize, role: Role) -> Option<Declared> {
        let binding = self.notes.privates[position].clone();
        let ty = match binding.ty? {
            Type::Value(ty) => ty,
            Type::Reference(ty) => {
                let home = Home::Referred(binding.slot, self.declarations.addresses.of(&ty));
                return Some(Declared { home, length: None, ty });
            }
            Type::Procedure(_) => {
                self.procedure_is_no_value(name, name.span);
                return None;
            }
        };
        if role == Role::Write && binding.kind == SymbolKind::LoopVariable {
            let message = format!("`{}` is the variable of a `for`, and is read-only", name.name);
            self.report(Code::ReadOnly, name.span, message).help("copy it into a `var`");
        } else if role == Role::Write && self.branch_start.is_some_and(|start| position < start) {
            let message =
                format!("a branch of `parallel` may read `{}`, but not assign it", name.name);
            self.report(Code::Parallel, name.span, message)
                .related(binding.ident.span, "it is declared outside the branch")
                .help("branches share what they write through a `local`");
        }
        Some(Declared { home: Home::Private(binding.slot), length: binding.length, ty })
    }

    fn subscript(
        &mut self,
        array: &Ident,
        length: Option<u32>,
        position: Option<(Option<Typed>, Span)>,
    ) -> Option<Option<Box<Subscript>>> {
        let name = &array.name;
        let (length, position, span) = match (length, position) {
            (None, None) => return Some(None),
            (Some(length), Some((position, span))) => (length, position?, span),
            (None, Some(_)) => {
                return self.fail(
                    Code::TypeMismatch,
                    array.span,
                    format!("`{name}` is not an array"),
                );
            }
            (Some(_), None) => {
                let message =
                    format!("`{name}` is an array; name one of its cells, as in `{name}[0]`");
                return self.fail(Code::TypeMismatch, array.span, message);
            }
        };
        let cells = Numbers::range(0, i64::from(length) - 1);
        // As in `fit`, an index that the types keep within bounds needs no check.
        let may_miss = !self.numbers(&position.values, span, "an index")?.is_subset(&cells);
        if let Some(index) = position.as_constant().filter(|_| may_miss) {
            let size = counted(length as usize, "cell");
            let message =
                format!("the index {index} is out of bounds: `{name}` has {size}, from 0");
            return self.fail(Code::OutOfRange, span, message);
        }
        Some(Some(Box::new(Subscript { position, length, may_miss })))
    }
}
