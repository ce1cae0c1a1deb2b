//! Checks constants, types and the headers of declarations.

use std::sync::Arc;

use dynpar_model::{Domain, Scope, Value, Variable, VariableKind};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::typed::Typed;
use super::{Checker, Found, Wanted};
use crate::declarations::{Meaning, Shared};
use crate::syntax::ast::{Expr, Ident, Procedure, Storage, TypeExpr, TypeKind};
use crate::types::{BUILT_IN_TYPES, Signature, Type, ValueType};
use crate::{BuiltinKind, Code, MAX_VALUES, Role, Span};

impl Checker<'_> {
    /// `purpose` completes "… must be a constant".
    pub(crate) fn constant(&mut self, expr: &Expr, purpose: &'static str) -> Option<Value> {
        let outer = self.constant_for.replace(purpose);
        let typed = self.expression(expr);
        self.constant_for = outer;
        self.needed(typed?.as_constant().cloned())
    }

    pub(crate) fn constant_number(&mut self, expr: &Expr, purpose: &'static str) -> Option<i64> {
        match self.constant(expr, purpose)? {
            Value::Number(number) => Some(number),
            other @ (Value::Bool(_) | Value::Symbol(_) | Value::Hash) => {
                let message = format!("{purpose} must be a number, but this is `{other}`");
                self.fail(Code::TypeMismatch, expr.span, message)
            }
        }
    }

    /// A constant that is given to `receiver`, and so must fit its type.
    pub(crate) fn fitting_constant(
        &mut self,
        expr: &Expr,
        purpose: &'static str,
        ty: Option<&ValueType>,
        receiver: &str,
    ) -> Option<Value> {
        let value = self.constant(expr, purpose)?;
        self.fit(Typed::constant(value.clone()), expr.span, ty?, receiver).map(|_| value)
    }

    /// Fails if only a constant may stand here, or a global too. `what` is the part that is neither.
    pub(super) fn allow_non_constant(&mut self, span: Span, what: &str) -> Option<()> {
        if self.in_invariant {
            let message =
                format!("an invariant may use only globals and constants, and `{what}` is neither");
            self.report(Code::Invariant, span, message).help(
                "no thread runs an invariant; to check something of one thread, use `assert`",
            );
            return None;
        }
        let Some(purpose) = self.constant_for else { return Some(()) };
        self.fail(
            Code::NotConstant,
            span,
            format!("{purpose} must be a constant, and `{what}` is not"),
        )
    }

    /// A plain type. It may be empty, as that of a `for` may.
    pub(crate) fn value_type(&mut self, ty: &TypeExpr) -> Option<ValueType> {
        let value_type = self.any_type(ty)?;
        if !value_type.is_plain() {
            let message = format!("only a global or a local can be a `{value_type}`");
            self.report(Code::SyncType, ty.span, message).help(format!(
                "declare it as `local x: {value_type};`, and let a procedure take it as `x: &{value_type}`"
            ));
            return None;
        }
        Some(value_type)
    }

    /// A plain type, or one of the four that only globals and locals have.
    pub(crate) fn any_type(&mut self, ty: &TypeExpr) -> Option<ValueType> {
        let domain = match &ty.kind {
            TypeKind::Broken => return None,
            TypeKind::Named(name) => return self.named_type(name),
            TypeKind::Bool => Domain::Bool,
            TypeKind::Set(members) => self.set(members)?,
            TypeKind::Range(low, high) => {
                let [low, high] = [low, high].map(|end| self.constant_number(end, "a bound"));
                Domain::Range(low?, high?)
            }
            TypeKind::Reference(target) => {
                self.any_type(target);
                self.report(Code::Reference, ty.span, "only a parameter may be a reference").help(
                    "a reference can be used or passed to a call, but not stored or returned",
                );
                return None;
            }
            TypeKind::Procedure(..) => {
                let message = "only a parameter may have a procedure's type";
                self.report(Code::ProcedureValue, ty.span, message).help(
                    "a procedure can be called or passed to a call, but not stored or returned",
                );
                return None;
            }
        };
        let value_type = ValueType::new(domain);
        self.limit_values(value_type.values.len(), ty.span).map(|()| value_type)
    }

    pub(crate) fn limit_values(&mut self, count: u128, span: Span) -> Option<()> {
        if count <= MAX_VALUES as u128 {
            return Some(());
        }
        let message = format!("this type has {count} values, and the limit is {MAX_VALUES}");
        self.report(Code::Limit, span, message)
            .help("keep only the values that the model tells apart");
        None
    }

    /// The type of a `var`, a parameter or a result.
    pub(crate) fn inhabited_type(&mut self, ty: &TypeExpr) -> Option<ValueType> {
        let value_type = self.value_type(ty)?;
        self.inhabited(value_type, ty)
    }

    /// The type of a global or a local.
    fn shared_type(&mut self, ty: &TypeExpr) -> Option<ValueType> {
        let value_type = self.any_type(ty)?;
        self.inhabited(value_type, ty)
    }

    fn inhabited(&mut self, value_type: ValueType, ty: &TypeExpr) -> Option<ValueType> {
        if value_type.domain.is_empty() {
            return self.fail(
                Code::EmptyType,
                ty.span,
                format!("the type `{value_type}` has no values"),
            );
        }
        Some(value_type)
    }

    fn named_type(&mut self, name: &Ident) -> Option<ValueType> {
        let builtin = self.find_builtin(name, BuiltinKind::Type);
        if let Some(&(_, kind)) = BUILT_IN_TYPES.iter().find(|(own, _)| Some(*own) == builtin) {
            return Some(ValueType::built_in(kind));
        }
        let found = self.resolve(name, Role::Read, Wanted::Type)?;
        if let Found::TopLevel(Meaning::Type(ty)) = found {
            return ty.clone();
        }
        if !self.refuse_hiding(name, found, BuiltinKind::Type) {
            let help =
                "a type is `bool`, a range like `0..3`, a set like `{a, b}`, or a type's name";
            self.misuse(name, found, "not a type").help(help);
        }
        None
    }

    fn set(&mut self, members: &[Expr]) -> Option<Domain> {
        let mut values = IndexSet::with_hasher(FxBuildHasher);
        let mut is_whole = true;
        for member in members {
            match self.set_member(member) {
                None => is_whole = false,
                Some(value) if values.contains(&value) => {
                    let message = format!("`{value}` is in this set already");
                    self.report(Code::RepeatedValue, member.span, message);
                }
                Some(value) => drop(values.insert(value)),
            }
        }
        is_whole.then(|| Domain::Set(values.into_iter().collect()))
    }

    fn set_member(&mut self, member: &Expr) -> Option<Value> {
        if let Some(name) = member.as_name() {
            match self.declarations.get(&name.name) {
                Some(Meaning::Constant(_)) | None => {}
                // If it is declared as something else too, the whole file's check says so.
                Some(_) => {
                    self.record(name, super::Referent::TopLevel, Role::Definition);
                    return Some(Value::Symbol(name.name.clone()));
                }
            }
        }
        match self.constant(member, "a member of a set")? {
            Value::Bool(_) => {
                let message =
                    "a set holds numbers, symbols and `#`; for `true` and `false`, use `bool`";
                self.fail(Code::TypeMismatch, member.span, message.into())
            }
            value @ (Value::Number(_) | Value::Symbol(_) | Value::Hash) => Some(value),
        }
    }

    pub(crate) fn parameter_type(&mut self, ty: &TypeExpr) -> Option<Type> {
        match &ty.kind {
            TypeKind::Procedure(parameters, result) => {
                let parameters: Vec<_> =
                    parameters.iter().map(|ty| self.parameter_type(ty)).collect();
                self.signature(parameters, result.as_deref()).map(Type::Procedure)
            }
            TypeKind::Reference(target) => self.shared_type(target).map(Type::Reference),
            TypeKind::Bool
            | TypeKind::Range(..)
            | TypeKind::Set(_)
            | TypeKind::Named(_)
            | TypeKind::Broken => self.inhabited_type(ty).map(Type::Value),
        }
    }

    fn signature(
        &mut self,
        parameters: Vec<Option<Type>>,
        result: Option<&TypeExpr>,
    ) -> Option<Arc<Signature>> {
        let result = match result {
            Some(result) => Some(self.inhabited_type(result)?),
            None => None,
        };
        Some(Arc::new(Signature {
            parameters: parameters.into_iter().collect::<Option<_>>()?,
            result,
        }))
    }

    pub(crate) fn header(&mut self, procedure: &Procedure) -> Option<Arc<Signature>> {
        let parameters =
            procedure.parameters.iter().map(|(_, ty)| self.parameter_type(ty)).collect();
        self.signature(parameters, procedure.result.as_ref())
    }

    /// The number of cells, which is `Some(None)` for a plain variable.
    pub(crate) fn length(&mut self, storage: &Storage) -> Option<Option<u32>> {
        let Some(size) = &storage.size else { return Some(None) };
        match self.constant_number(size, "the size of an array")? {
            count if count < 1 => {
                let message = format!("an array needs at least one cell, and this one has {count}");
                self.fail(Code::OutOfRange, size.span, message)
            }
            count if count > MAX_VALUES as i64 => {
                let message =
                    format!("this array has {count} cells, and the limit is {MAX_VALUES}");
                self.fail(Code::Limit, size.span, message)
            }
            count => Some(Some(count as u32)),
        }
    }

    pub(crate) fn shared(
        &mut self,
        name: &Ident,
        scope: Scope,
        storage: &Storage,
    ) -> Option<Shared> {
        let length = self.length(storage);
        let ty = storage.ty.as_ref().and_then(|ty| self.shared_type(ty));
        let initial = storage.value.as_ref().and_then(|value| {
            if let Some(ty) =
                ty.as_ref().filter(|ty| !matches!(ty.kind, VariableKind::Plain | VariableKind::Nat))
            {
                return self.refuse_initial_value(ty, value);
            }
            let receiver = format!("`{}`", name.name);
            self.fitting_constant(value, "an initial value", ty.as_ref(), &receiver)
        });
        let ty = ty?;
        let (name, domain, initial) =
            (name.name.clone(), ty.domain.clone(), initial.or(ty.first())?);
        let variable =
            Arc::new(Variable { name, scope, kind: ty.kind, domain, initial, length: length? });
        Some(Shared { variable, ty })
    }
}
