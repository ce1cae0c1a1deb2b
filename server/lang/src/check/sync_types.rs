//! What can be given to a `nat` or a `thread`, and what to say when one of the four types that only
//! globals and locals have is used as an ordinary value.

use dynpar_model::{NOBODY, Operator, SELF, Value, VariableKind};

use super::Checker;
use super::typed::{Form, Given, Typed};
use crate::declarations::Meaning;
use crate::syntax::ast::{Assignment, Expr, ExprKind, Ident, Place};
use crate::types::{Type, ValueType};
use crate::{Builtin, BuiltinKind, Code, Edit, Fix, Role, Span};

/// What a variable of the kind is for.
pub(super) fn uses(kind: VariableKind) -> &'static str {
    match kind {
        VariableKind::Plain => {
            "it is read and assigned, or changed with `cas`, `swap`, `fetch_add` and `fetch_sub`"
        }
        VariableKind::Nat => {
            "compare it with a number, as in `n > 0`, or change it with `fetch_add` and `fetch_sub`"
        }
        VariableKind::Mutex => "a mutex is used with `lock`, `try_lock` and `unlock`",
        VariableKind::Condition => "a condition is used with `wait`, `notify` and `notify_all`",
        VariableKind::Thread => {
            "give it `self` or `nobody`, or compare it with them, as in `owner == self`"
        }
    }
}

impl Checker<'_> {
    /// Whether the name is of a variable of one of the four types, or a reference to one.
    pub(super) fn is_special(&self, place: &Place) -> bool {
        let name = &place.name.name;
        match (self.visible.get(name), self.declarations.get(name)) {
            (Some(&private), _) => {
                matches!(&self.notes.privates[private].ty, Some(Type::Reference(ty)) if !ty.is_plain())
            }
            (None, Some(Meaning::Variable(_, Some(shared)))) => !shared.ty.is_plain(),
            (None, _) => false,
        }
    }

    /// An expression that a debugger shows. Unlike one in a model, it may be just a variable of one
    /// of the four types.
    pub(crate) fn watched(&mut self, expr: &Expr) -> Option<Typed> {
        if let ExprKind::Place(place) = &expr.kind
            && self.is_special(place)
        {
            let (location, ty) = self.location(place, Role::Read)?;
            return Some(Typed::new(Form::Variable(location), ty.values));
        }
        self.expression(expr)
    }

    /// Whether the expression is the built-in `self` or `nobody`.
    pub(crate) fn is_identity(&self, expr: &Expr) -> bool {
        expr.as_name()
            .and_then(|name| self.builtin(name))
            .is_some_and(|it| it.kind() == BuiltinKind::Value)
    }

    /// What is given to a variable of any type by `=`, `cas` or a rule. For a `thread`, it is a
    /// constant: the number that reading it back would give.
    pub(crate) fn give_shared(
        &mut self,
        expr: &Expr,
        ty: &ValueType,
        name: &Ident,
    ) -> Option<Given> {
        let receiver = format!("`{}`", name.name);
        match ty.kind {
            VariableKind::Plain => self.give(expr, Some(ty), &receiver),
            VariableKind::Nat => {
                let value = self.finite(expr)?;
                self.fit(value, expr.span, ty, &receiver)
            }
            VariableKind::Thread => self.identity(expr).map(Given::exactly),
            VariableKind::Mutex | VariableKind::Condition => self.refuse_assignment(name, ty, expr),
        }
    }

    fn refuse_assignment<T>(&mut self, name: &Ident, ty: &ValueType, value: &Expr) -> Option<T> {
        self.loosely(value);
        let message = format!("`{}` is a `{ty}`, and cannot be assigned", name.name);
        self.report(Code::SyncType, name.span, message).help(uses(ty.kind));
        None
    }

    /// A value that meets a `nat`, where `*` would have no end of choices.
    pub(super) fn finite(&mut self, expr: &Expr) -> Option<Typed> {
        if matches!(expr.kind, ExprKind::Any) {
            self.report(Code::SyncType, expr.span, "`*` cannot range over a `nat`, which has no bound")
                .help("choose from a range with `var k: 0..3 = *;`, or count up with `while (*) fetch_add(n, 1);`");
            return None;
        }
        self.expression(expr)
    }

    /// The amount that adding or subtracting `expr` adds to a `nat`.
    pub(super) fn nat_amount(&mut self, operator: Operator, expr: &Expr) -> Option<Typed> {
        let amount = self.finite(expr)?;
        self.numbers(&amount.values, expr.span, "arithmetic")?;
        if operator == Operator::Add {
            Some(amount)
        } else {
            self.negated(amount, expr.span, expr.span)
        }
    }

    /// The amount that `+=` or `-=` adds to a variable of one of the four types.
    pub(crate) fn special_change(
        &mut self,
        assignment: &Assignment,
        operator: Operator,
        ty: &ValueType,
    ) -> Option<Typed> {
        let Assignment { target, sign, value, .. } = assignment;
        if ty.kind != VariableKind::Nat {
            self.loosely(value);
            let message = format!("`{}` is a `{ty}`, not a number", target.name.name);
            self.report(Code::SyncType, target.span, message).help(uses(ty.kind));
            return None;
        }
        let amount = self.nat_amount(operator, value);
        if self.one_step.is_none() {
            let (written, meant) =
                if operator == Operator::Add { ("+=", "fetch_add") } else { ("-=", "fetch_sub") };
            let message =
                format!("`{written}` on a `nat` is allowed only inside `atomic`; write `{meant}`");
            let edit = |span, text: &str| Edit { span, text: text.into() };
            let has_one_space = target.span.end + 1 == sign.start;
            let edits = vec![
                edit(Span::empty(target.span.start), &format!("{meant}(")),
                edit(Span::new(sign.start - usize::from(has_one_space), sign.end), ","),
                edit(Span::empty(value.span.end), ")"),
            ];
            self.report(Code::SyncType, target.span.to(value.span), message)
                .help(format!("elsewhere `{written}` is a read and then a write, but the value of a `nat` is never copied"))
                .fixes
                .push(Fix { title: format!("Change to `{meant}`"), edits });
        }
        amount
    }

    /// `self` or `nobody`, as the number that reading a `thread` gives for it.
    pub(crate) fn identity(&mut self, expr: &Expr) -> Option<Typed> {
        let number =
            match expr.as_name().and_then(|name| self.find_builtin(name, BuiltinKind::Value)) {
                Some(Builtin::Myself) => {
                    self.allow_non_constant(expr.span, "self")?;
                    SELF
                }
                Some(_) => NOBODY,
                None if matches!(expr.kind, ExprKind::Broken) => return None,
                None => {
                    self.loosely(expr);
                    return self.refuse_other_thread(expr, expr.span);
                }
            };
        Some(Typed::constant(Value::Number(number)))
    }

    /// `expr` meets a `thread`, and is neither `self` nor `nobody`.
    pub(super) fn refuse_other_thread<T>(&mut self, expr: &Expr, span: Span) -> Option<T> {
        let own = expr.as_name().and_then(|name| Some((name, self.find(name, Role::Read)?)));
        if !own.is_some_and(|(name, found)| self.refuse_hiding(name, found, BuiltinKind::Value)) {
            let message = "a `thread` can only be given, or compared with, `self` or `nobody`";
            self.report(Code::SyncType, span, message).help(
                "to tell a few threads apart by number, pass each its own: `fork(worker(1));`",
            );
        }
        None
    }

    /// `self` or `nobody` where a value is wanted.
    pub(super) fn refuse_identity(&mut self, name: &Ident) -> Option<Typed> {
        let message =
            format!("`{}` can only be given to a `thread`, or compared with one", name.name);
        self.report(Code::SyncType, name.span, message)
            .help("declare one, as in `global owner: thread;`");
        None
    }

    /// `what` has one of the four types, and stands where a value is wanted.
    pub(crate) fn refuse_copy<T>(&mut self, what: &str, ty: &ValueType, span: Span) -> Option<T> {
        let why = match ty.kind {
            VariableKind::Nat | VariableKind::Thread => "can only be one side of a comparison",
            VariableKind::Plain | VariableKind::Mutex | VariableKind::Condition => "has no value",
        };
        self.report(Code::SyncType, span, format!("{what} is a `{ty}`, which {why}"))
            .help(uses(ty.kind));
        None
    }

    /// A `thread` may say that it starts as `nobody`. A mutex and a condition have no value.
    pub(super) fn refuse_initial_value(&mut self, ty: &ValueType, value: &Expr) -> Option<Value> {
        let builtin = value.as_name().and_then(|name| self.find_builtin(name, BuiltinKind::Value));
        let start = match ty.kind {
            VariableKind::Thread if builtin == Some(Builtin::Nobody) => return None,
            VariableKind::Thread => "as `nobody`",
            VariableKind::Mutex => "free",
            VariableKind::Plain | VariableKind::Nat | VariableKind::Condition => "with no sleepers",
        };
        self.report(Code::SyncType, value.span, format!("a `{ty}` always starts {start}"))
            .help("leave out the `= …`");
        None
    }
}
