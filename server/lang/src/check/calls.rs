//! Checks calls, and procedures as values.

use std::sync::Arc;

use dynpar_model::Callee;

use super::typed::{Form, Invocation, Passed, Typed};
use super::{Checker, Found, Wanted};
use crate::calls::Obstacle;
use crate::declarations::Meaning;
use crate::diagnostic::counted;
use crate::syntax::ast::{Call, Expr, ExprKind, Ident};
use crate::types::{Signature, Type, ValueType};
use crate::{Builtin, BuiltinKind, Code, Role, Span};

impl<'a> Checker<'a> {
    /// A call, and the type of its result.
    pub(crate) fn call(&mut self, call: &Call) -> Option<(Invocation, Option<ValueType>)> {
        let callee = self.callee(call, Role::Call);
        // Its header may wait for this very constant, and then nobody else reports the error.
        let is_lost = self.declarations.get(&call.callee.name) == Some(&Meaning::Procedure(None));
        let callee = self.or_loosely(callee, &call.arguments);
        if callee.is_some() || is_lost {
            self.allow_non_constant(call.span, &format!("{}(…)", call.callee.name))?;
        }
        let (callee, signature) = callee?;
        if self.branch_start.is_some() {
            self.note_branch_call(&call.callee, &callee);
        }
        match (&callee, self.one_step) {
            (Callee::Named(_), Some(step)) => {
                self.notes.atomic_calls.push((call.callee.clone(), step))
            }
            (Callee::Named(_), None) => {}
            (Callee::Parameter(_), _) => self.meet(Obstacle::ProcedureValue, call.callee.span),
        }
        let arguments = self.all_arguments(call, &signature.parameters)?;
        Some((Invocation { callee, arguments }, signature.result.clone()))
    }

    pub(super) fn call_for_value(&mut self, call: &Call) -> Option<Typed> {
        if let Some(builtin) = self.find_builtin(&call.callee, BuiltinKind::Procedure) {
            return self.builtin_for_value(builtin, call);
        }
        let (invocation, Some(result)) = self.call(call)? else {
            let name = &call.callee.name;
            self.report(Code::TypeMismatch, call.span, format!("`{name}` has no result")).help(
                format!("a result is declared after the parameters, as in `{name}(…) -> bool`"),
            );
            return None;
        };
        Some(Typed::new(Form::Call(invocation), result.values))
    }

    fn note_branch_call(&mut self, name: &Ident, callee: &Callee) {
        if let Callee::Named(_) = callee {
            self.notes.branch_calls.push(name.clone());
        } else {
            let message =
                format!("a branch of `parallel` may not call the procedure value `{}`", name.name);
            self.report(Code::Parallel, name.span, message);
        }
    }

    fn callee(&mut self, call: &Call, role: Role) -> Option<(Callee, Arc<Signature>)> {
        let found = self.find_procedure(call, role)?;
        self.as_procedure(&call.callee, found)
    }

    pub(super) fn find_procedure(&mut self, call: &Call, role: Role) -> Option<Found<'a>> {
        let found = self.find(&call.callee, role);
        if found.is_none() {
            let header = self.likely_parameters(&call.arguments);
            self.notes.unknown.push((call.callee.clone(), Wanted::Procedure(header)));
        }
        found
    }

    /// The parameters that would take these arguments.
    fn likely_parameters(&mut self, arguments: &[Expr]) -> Option<String> {
        let mut parameters = Vec::new();
        for (position, argument) in (1..).zip(arguments) {
            let ty = match (&argument.kind, argument.as_name()) {
                (ExprKind::Literal(value), _) => Typed::constant(value.clone()).values.to_string(),
                (ExprKind::Any, _) => "bool".into(),
                (_, name) => self.type_of_name(name?)?,
            };
            parameters.push(format!("argument{position}: {ty}"));
        }
        Some(format!("({})", parameters.join(", "))).filter(|header| !header.contains('…'))
    }

    fn type_of_name(&self, ident: &Ident) -> Option<String> {
        match (self.visible.get(&ident.name), self.declarations.get(&ident.name)) {
            (Some(&private), _) => Some(self.notes.privates[private].ty.as_ref()?.to_string()),
            (_, Some(Meaning::Variable(_, shared))) => Some(shared.as_ref()?.ty.to_string()),
            (_, Some(Meaning::Procedure(signature))) => Some(signature.as_ref()?.to_string()),
            (_, Some(Meaning::Symbol)) => Some(format!("{{{}}}", ident.name)),
            _ => None,
        }
    }

    pub(super) fn as_procedure(
        &mut self,
        name: &Ident,
        found: Found,
    ) -> Option<(Callee, Arc<Signature>)> {
        match found {
            Found::TopLevel(Meaning::Procedure(signature)) => {
                return Some((Callee::Named(name.name.clone()), signature.clone()?));
            }
            Found::TopLevel(Meaning::Automaton) => {
                let help = format!("start it with `spawn({})`", name.name);
                self.misuse(name, found, "and cannot be called").help(help);
                return None;
            }
            Found::Private(private) => {
                let binding = &self.notes.privates[private];
                if let Type::Procedure(signature) = binding.ty.as_ref()? {
                    return Some((Callee::Parameter(binding.slot), signature.clone()));
                }
            }
            Found::TopLevel(_) => {}
        }
        if !self.refuse_hiding(name, found, BuiltinKind::Procedure) {
            self.misuse(name, found, "not a procedure");
        }
        None
    }

    /// If the callee is not known, still finds the errors that the arguments have on their own.
    pub(super) fn or_loosely<T>(&mut self, callee: Option<T>, arguments: &[Expr]) -> Option<T> {
        if callee.is_none() {
            arguments.iter().for_each(|argument| self.loosely(argument));
        }
        callee
    }

    pub(super) fn loosely(&mut self, expr: &Expr) {
        match (&expr.kind, expr.as_name()) {
            (_, Some(name)) if self.find_builtin(name, BuiltinKind::Value).is_some() => {}
            (_, Some(name)) => drop(self.resolve(name, Role::Read, Wanted::Value)),
            (ExprKind::Partial(call), _) => drop(self.partial(call)),
            (ExprKind::Reference(place), _) => drop(self.location(place, Role::Read)),
            (ExprKind::Place(place), _) if self.is_special(place) => {
                drop(self.location(place, Role::Read))
            }
            _ => drop(self.expression(expr)),
        }
    }

    pub(super) fn all_arguments(
        &mut self,
        call: &Call,
        parameters: &[Type],
    ) -> Option<Vec<Passed>> {
        if call.arguments.len() != parameters.len() {
            return self.wrong_count(call, parameters);
        }
        self.arguments(call, parameters)
    }

    fn wrong_count<T>(&mut self, call: &Call, parameters: &[Type]) -> Option<T> {
        let (name, given) = (&call.callee.name, call.arguments.len());
        let takes = counted(parameters.len(), "argument");
        let message = format!("`{name}` takes {takes}, but is given {given}");
        let diagnostic = self.report(Code::Arguments, call.span, message);
        if Builtin::named(name).is_some_and(|builtin| builtin.kind() == BuiltinKind::Procedure) {
            diagnostic.help(format!(
                "the model's own `{name}` hides the built-in one; to use that, rename it"
            ));
        }
        self.or_loosely(None, &call.arguments)
    }

    fn arguments(&mut self, call: &Call, parameters: &[Type]) -> Option<Vec<Passed>> {
        let mut passed = Vec::new();
        for (position, (argument, parameter)) in (1..).zip(call.arguments.iter().zip(parameters)) {
            let receiver = format!("parameter {position} of `{}`", call.callee.name);
            passed.push(match parameter {
                Type::Value(ty) => self.give(argument, Some(ty), &receiver).map(Passed::Value),
                Type::Procedure(wanted) => self.procedure_argument(argument, wanted, &receiver),
                Type::Reference(ty) => self.reference(argument, ty, &receiver).map(Passed::Value),
            });
        }
        passed.into_iter().collect()
    }

    fn procedure_argument(&mut self, expr: &Expr, wanted: &Signature, to: &str) -> Option<Passed> {
        let (invocation, signature) = match (&expr.kind, expr.as_name()) {
            (ExprKind::Broken, _) => return None,
            (ExprKind::Partial(call), _) => self.partial(call)?,
            (_, Some(name)) => {
                let found = self.resolve(name, Role::Read, Wanted::Procedure(None))?;
                let (callee, signature) = self.as_procedure(name, found)?;
                (Invocation { callee, arguments: Vec::new() }, signature)
            }
            _ => return self.not_a_procedure(expr, wanted, to),
        };
        if *signature != *wanted {
            let message = format!("{to} has the type `{wanted}`, but this is a `{signature}`");
            self.report(Code::TypeMismatch, expr.span, message)
                .help("procedure types must match exactly");
            return None;
        }
        Some(Passed::Procedure(invocation))
    }

    fn not_a_procedure(&mut self, expr: &Expr, wanted: &Signature, to: &str) -> Option<Passed> {
        let message = format!("{to} has the type `{wanted}`, but this is not a procedure");
        let diagnostic = self.report(Code::TypeMismatch, expr.span, message);
        if let ExprKind::Call(call) = &expr.kind {
            let help =
                format!("`&{}(…)` passes the procedure, and does not call it", call.callee.name);
            diagnostic.help(help).fix("Add `&`", Span::empty(call.span.start), "&");
            self.partial(call);
        } else {
            self.expression(expr);
        }
        None
    }

    /// `&f(…)`, and the type that is left.
    fn partial(&mut self, call: &Call) -> Option<(Invocation, Arc<Signature>)> {
        let callee = self.callee(call, Role::Read);
        let (callee, signature) = self.or_loosely(callee, &call.arguments)?;
        let Some(rest) = signature.parameters.get(call.arguments.len()..) else {
            return self.wrong_count(call, &signature.parameters);
        };
        let mut given = call.arguments.iter().zip(&signature.parameters);
        if let Some((argument, _)) = given.find(|(_, ty)| matches!(ty, Type::Reference(_))) {
            let message = format!("a reference cannot be given to `&{}(…)`", call.callee.name);
            self.report(Code::Reference, argument.span, message)
                .help("pass the reference beside the procedure, and give it at the call");
            return self.or_loosely(None, &call.arguments);
        }
        let arguments = self.arguments(call, &signature.parameters)?;
        let left = Signature { parameters: rest.to_vec(), result: signature.result.clone() };
        Some((Invocation { callee, arguments }, Arc::new(left)))
    }

    pub(super) fn refuse_procedure_value(&mut self, name: &Ident, expr: &Expr) -> Option<Typed> {
        self.loosely(expr);
        self.procedure_is_no_value(name, expr.span);
        None
    }

    pub(super) fn procedure_is_no_value(&mut self, name: &Ident, span: Span) {
        let name = &name.name;
        let message =
            format!("`{name}` is a procedure, and can only be called or passed to a call");
        self.report(Code::ProcedureValue, span, message).help(format!(
            "it cannot be stored, assigned, compared or returned; `{name}(…)` calls it"
        ));
    }
}
