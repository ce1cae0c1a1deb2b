//! A file with no `global`, `local` or `automaton` may leave its variables undeclared.

use std::collections::BTreeSet;
use std::sync::Arc;

use dynpar_model::{Answer, Budget, Domain, Name, Operator, Scope, Value, Variable};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::check::Checker;
use crate::declarations::{Declarations, Placed, Shared};
use crate::diagnostic::{Report, listed};
use crate::syntax::ast::{
    Applied, Call, Expr, ExprKind, ItemKind, Place, Statement, StatementKind,
};
use crate::types::{ValueType, Values};
use crate::{Builtin, Code, Diagnostic, LineEnd, MAX_VALUES, Span, unknown_names};

/// How many variables the note names. Its fix declares them all.
const MOST_NAMED: usize = 12;

/// Each undeclared variable and its first use, in the order of the text.
pub(crate) fn infer(
    items: &[Placed],
    declarations: &Declarations,
    budget: &Budget,
) -> Answer<Vec<(Shared, Span)>> {
    let declares = |placed: &Placed| {
        matches!(placed.item.kind, ItemKind::Variable(..) | ItemKind::Automaton(_))
    };
    if items.iter().any(declares) {
        return Ok(Vec::new());
    }
    let privates = items.iter().flat_map(|placed| &placed.item.names.privates).collect();
    let checker = Checker::new(declarations, budget);
    let mut search = Search { checker, privates, offset: 0, found: IndexMap::default() };
    for placed in items {
        if let ItemKind::Procedure(procedure) = &placed.item.kind {
            search.offset = placed.offset;
            search.statement(&procedure.body);
        }
    }
    search.checker.finish()?;
    Ok(search
        .found
        .into_iter()
        .map(|(name, (span, values))| (variable(name, values), span))
        .collect())
}

/// It holds 0 and its literals. A set cannot hold `true`, so one with only such literals is `bool`.
fn variable(name: Name, mut literals: BTreeSet<Value>) -> Shared {
    let is_boolean = |value: &Value| matches!(value, Value::Bool(_));
    let (ty, initial) = if !literals.is_empty() && literals.iter().all(is_boolean) {
        (ValueType::new(Domain::Bool), Value::Bool(false))
    } else {
        literals.retain(|value| !is_boolean(value));
        literals.insert(Value::Number(0));
        (Values::of(&Vec::from_iter(literals)).into_type(), Value::Number(0))
    };
    let (scope, domain) = (Scope::Local, ty.domain.clone());
    Shared {
        variable: Arc::new(Variable { name, scope, kind: ty.kind, domain, initial, length: None }),
        ty,
    }
}

/// The note that names the inferred variables, and an error for each that has too many values.
pub(crate) fn remarks(
    text: &str,
    items: &[Placed],
    inferred: &[(Shared, Span)],
) -> Vec<Diagnostic> {
    let (Some((_, first_use)), Some(first)) = (inferred.first(), items.first()) else {
        return vec![];
    };
    let mut remarks = Vec::new();
    let (mut named, mut written) = (Vec::new(), String::new());
    for (Shared { variable, ty }, span) in inferred {
        let Variable { name, domain, initial, .. } = &**variable;
        let value = if ty.first().as_ref() == Some(initial) {
            String::new()
        } else {
            format!(" = {initial}")
        };
        written += &format!("local {name}: {domain}{value};\n");
        named.push(format!("`{name}: {ty}`"));
        if domain.len() > MAX_VALUES {
            let message =
                format!("`{name}` would hold more than {MAX_VALUES} values, which is the limit");
            remarks.report(Code::Limit, *span, message);
        }
    }
    if named.len() > MOST_NAMED {
        let others = named.drain(MOST_NAMED - 1..).count();
        named.push(format!("{others} others"));
    }
    let what = if named.len() == 1 { "is taken to be a local" } else { "are taken to be locals" };
    let message = format!("no variable is declared, so {} {what}", listed(&named, "and"));
    let at = Span::empty(above_comments(text, first.item.span.start + first.offset));
    remarks.report(Code::InferredVariables, *first_use, message).fix(
        "Declare the variables",
        at,
        &LineEnd::of(text).apply(&(written + "\n")),
    );
    remarks
}

/// Where the `//` lines that stand right above an offset begin.
fn above_comments(text: &str, mut offset: usize) -> usize {
    loop {
        let before = &text[..offset];
        let Some(before) = ["\r\n", "\n", "\r"].iter().find_map(|end| before.strip_suffix(end))
        else {
            return offset;
        };
        let line = before.rfind(['\r', '\n']).map_or(0, |end| end + 1);
        if !before[line..].starts_with("//") || before[line..].contains("*/") {
            return offset;
        }
        offset = line;
    }
}

struct Search<'a> {
    checker: Checker<'a>,
    /// A name that is private anywhere cannot be a local too.
    privates: FxHashSet<&'a Name>,
    offset: usize,
    found: IndexMap<Name, (Span, BTreeSet<Value>), FxBuildHasher>,
}

impl Search<'_> {
    fn statement(&mut self, statement: &Statement) {
        match &statement.kind {
            StatementKind::Block(all)
            | StatementKind::Choose(all)
            | StatementKind::Parallel(all) => {
                all.iter().for_each(|inner| self.statement(inner));
            }
            StatementKind::If(arms, otherwise) => {
                for arm in arms {
                    self.expression(&arm.condition);
                    self.statement(&arm.body);
                }
                otherwise.iter().for_each(|inner| self.statement(inner));
            }
            StatementKind::While(condition, body) => {
                condition.iter().for_each(|condition| self.expression(condition));
                self.statement(body);
            }
            StatementKind::For(iteration) | StatementKind::ParallelFor(iteration) => {
                self.statement(&iteration.body);
            }
            StatementKind::Switch(value, cases) => {
                self.expression(value);
                for case in cases {
                    case.values.iter().for_each(|label| self.compare(value, label));
                    case.body.iter().for_each(|inner| self.statement(inner));
                }
            }
            StatementKind::Assign(assignment) => {
                self.place(&assignment.target);
                self.expression(&assignment.value);
                if assignment.operator.is_none() {
                    self.pair(&assignment.target, &assignment.value);
                }
            }
            StatementKind::Var(_, storage) => {
                storage.value.iter().for_each(|value| self.expression(value))
            }
            StatementKind::Call(call) => self.call(call),
            StatementKind::Atomic(body) | StatementKind::Idle(body) => self.statement(body),
            StatementKind::Spawn(spawn) | StatementKind::Fork(_, spawn) => {
                self.all(&spawn.call.arguments)
            }
            StatementKind::Return(value) => value.iter().for_each(|value| self.expression(value)),
            StatementKind::Await(value) => self.expression(value),
            StatementKind::Assert(claim) => self.expression(&claim.condition),
            StatementKind::Break
            | StatementKind::Continue
            | StatementKind::Skip
            | StatementKind::WriteHash => {}
        }
    }

    /// `cas` and `swap` compare and assign their first argument. `fork` takes no variable.
    fn call(&mut self, Call { callee, arguments, .. }: &Call) {
        let is_own = self.checker.declarations.get(&callee.name).is_some()
            || self.privates.contains(&callee.name);
        match (Builtin::named(&callee.name).filter(|_| !is_own), &arguments[..]) {
            (Some(Builtin::Fork), [child]) if child.as_name().is_some() => {}
            (Some(Builtin::Cas | Builtin::Swap), [variable, values @ ..]) => {
                self.all(arguments);
                values.iter().for_each(|value| self.compare(variable, value));
            }
            _ => self.all(arguments),
        }
    }

    fn all(&mut self, exprs: &[Expr]) {
        exprs.iter().for_each(|expr| self.expression(expr));
    }

    fn expression(&mut self, expr: &Expr) {
        use Operator::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
        match &expr.kind {
            ExprKind::Literal(_) | ExprKind::Any | ExprKind::Broken => {}
            ExprKind::Place(place) | ExprKind::Reference(place) => self.place(place),
            ExprKind::Call(call) | ExprKind::Partial(call) => self.call(call),
            ExprKind::Not(operand) | ExprKind::Negate(operand) => self.expression(operand),
            ExprKind::Chain(first, rest) => {
                self.expression(first);
                rest.iter().for_each(|applied| self.expression(&applied.operand));
                if let Some(Applied {
                    operator: Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual,
                    operand: second,
                    ..
                }) = rest.first()
                {
                    self.compare(first, second);
                    self.compare(second, first);
                }
            }
        }
    }

    fn place(&mut self, Place { name, index, .. }: &Place) {
        match index {
            Some(index) => self.expression(index),
            None if self.checker.declarations.get(&name.name).is_some()
                || self.privates.contains(&name.name)
                || unknown_names::respelled(&name.name).is_some() => {}
            None => {
                let first_use = name.span.shifted(self.offset);
                self.found.entry(name.name.clone()).or_insert((first_use, BTreeSet::new()));
            }
        }
    }

    fn compare(&mut self, side: &Expr, other: &Expr) {
        if let ExprKind::Place(place) = &side.kind {
            self.pair(place, other);
        }
    }

    fn pair(&mut self, place: &Place, other: &Expr) {
        if let Some((_, literals)) = self.found.get_mut(&place.name.name) {
            let meant = other.as_name().and_then(|name| unknown_names::respelled(&name.name));
            literals.extend(meant.map(Value::Bool).or_else(|| self.checker.constant(other, "")));
        }
    }
}
