//! Lowers the statements that hold others.

use std::mem::replace;

use dynpar_model::{self as model, Action, Branch, Domain, Node, Operator, Slot, SyncOp, Value};
use rustc_hash::FxHashMap;

use super::expressions::{applied, assign};
use super::procedure::{Exits, Lowering};
use crate::calls::Obstacle;
use crate::check::typed::Typed;
use crate::check::{Binding, Side};
use crate::syntax::ast::{Arm, Case, Expr, Iteration, Statement};
use crate::types::{Type, ValueType};
use crate::{Code, SiteKind, Span, SymbolKind};

fn compared(left: &model::Expr, operator: Operator, value: Value) -> model::Expr {
    applied(left.clone(), operator, model::Expr::Constant(value))
}

impl Lowering<'_, '_> {
    /// A statement inside another, which is a scope of its own.
    fn body(&mut self, body: &Statement, exits: Exits) {
        let outer = (self.graph.current, replace(&mut self.exits, exits));
        self.scope(std::slice::from_ref(body), body.span.end);
        (self.graph.current, self.exits) = outer;
    }

    pub(super) fn atomic(&mut self, body: &Statement) {
        let outer = self.checker.one_step.replace("atomic");
        self.marked(body, SyncOp::EnterAtomic, SyncOp::LeaveAtomic);
        self.checker.one_step = outer;
    }

    /// A block between two marks. A jump out of it passes the second one too.
    pub(super) fn marked(&mut self, body: &Statement, enter: SyncOp, leave: SyncOp) {
        self.graph.mark(enter);
        self.leaves.push(leave.clone());
        self.body(body, self.exits);
        self.leaves.pop();
        self.graph.mark(leave);
    }

    /// Leads to `no` if the condition is false, and goes on where it is true.
    fn test(&mut self, condition: &Expr, no: Node) {
        // With an error in it, either way may be meant.
        let condition = self.checker.condition(condition);
        let condition = condition.unwrap_or_else(|| Typed::any(&ValueType::new(Domain::Bool)));
        if condition.as_constant() != Some(&Value::Bool(true)) {
            let yes = self.graph.node();
            self.graph.branch(&condition, Some(yes), Some(no));
            self.graph.here = yes;
        }
    }

    pub(super) fn if_chain(&mut self, arms: &[Arm], otherwise: Option<&Statement>) {
        let end = self.graph.node();
        for arm in arms {
            let no = self.graph.node();
            self.graph.site(SiteKind::If, arm.span, arm.head);
            self.test(&arm.condition, no);
            self.body(&arm.body, self.exits);
            self.graph.jump(end, no);
        }
        if let Some(otherwise) = otherwise {
            self.body(otherwise, self.exits);
        }
        self.graph.jump(end, end);
    }

    pub(super) fn while_loop(&mut self, condition: Option<&Expr>, body: &Statement) {
        let (head, end) = (self.graph.here, self.graph.node());
        if let Some(condition) = condition {
            self.test(condition, end);
        }
        self.body(body, Exits { on_break: self.exit(end), on_continue: self.exit(head) });
        self.graph.jump(head, end);
    }

    /// Declares the variable of a `for`, lowers the rest with it, and ends its scope.
    fn iterate(&mut self, iteration: &Iteration, rest: impl FnOnce(&mut Self, Slot, Domain)) {
        let Iteration { name, ty, body } = iteration;
        let ty = self.checker.value_type(ty);
        let domain = ty.as_ref().map_or(Domain::Bool, |ty| ty.domain.clone());
        let (names, slot) = (self.checker.open_scope(), self.graph.slots(1));
        let (ident, kind, ty) = (name.clone(), SymbolKind::LoopVariable, ty.map(Type::Value));
        self.checker.declare(Binding { ident, kind, slot, length: None, ty, scope: body.span });
        rest(self, slot, domain);
        self.checker.close_scope(names, body.span.end);
    }

    pub(super) fn for_loop(&mut self, iteration: &Iteration) {
        self.iterate(iteration, |this, slot, domain| {
            let [head, again, end] = [(); 3].map(|()| this.graph.node());
            match domain.values().next() {
                Some(first) => {
                    this.graph.edge(assign(slot, model::Expr::Constant(first)), false, head)
                }
                None => this.graph.jump(end, head),
            }
            this.graph.here = head;
            this.body(
                &iteration.body,
                Exits { on_break: this.exit(end), on_continue: this.exit(again) },
            );
            this.graph.jump(again, again);
            this.advance(slot, &domain, head, end);
            this.graph.here = end;
        });
    }

    /// Gives the slot its next value and leads to `head`, or after the last value to `end`.
    fn advance(&mut self, slot: Slot, domain: &Domain, head: Node, end: Node) {
        let (variable, start) = (model::Expr::Slot(slot), self.graph.here);
        let mut turn = |operator, value, next| {
            self.graph.step(Action::Assume(compared(&variable, operator, value)), false);
            self.graph.edge(assign(slot, next), false, head);
            self.graph.here = start;
        };
        let last = if let Domain::Range(_, high) = *domain {
            turn(
                Operator::Less,
                Value::Number(high),
                compared(&variable, Operator::Add, Value::Number(1)),
            );
            Some(Value::Number(high))
        } else {
            for (value, next) in domain.values().zip(domain.values().skip(1)) {
                turn(Operator::Equal, value, model::Expr::Constant(next));
            }
            domain.values().last()
        };
        if let Some(last) = last {
            self.graph.edge(Action::Assume(compared(&variable, Operator::Equal, last)), false, end);
        }
        if let Domain::Set(values) = domain {
            self.checker.spend(values.len());
        }
    }

    pub(super) fn switch(&mut self, value: &Expr, cases: &[Case]) {
        let entries = self.dispatch(value, cases);
        let end = self.graph.node();
        let exits = Exits { on_break: self.exit(end), ..self.exits };
        let outer = replace(&mut self.exits, exits);
        for (position, case) in cases.iter().enumerate() {
            self.graph.here = entries[position];
            self.scope(&case.body, case.end);
            let shared = entries.get(position + 1).filter(|_| case.body.is_empty());
            self.graph.jump(shared.copied().unwrap_or(end), end);
        }
        (self.graph.here, self.exits) = (end, outer);
    }

    /// Evaluates the value of a switch, and leads to a new node for each case.
    fn dispatch(&mut self, value: &Expr, cases: &[Case]) -> Vec<Node> {
        let typed = self.checker.expression(value);
        let labels =
            self.labels(typed.as_ref().map(|typed| Side { typed, span: value.span }), cases);
        let mark = self.graph.next_slot;
        let subject = typed.map_or(model::Expr::Slot(mark), |typed| {
            let rest = self.graph.value(&typed);
            self.graph.settle(rest, mark).part
        });
        // The subject's slot is free for the cases, since the very next edge is its last use.
        self.graph.next_slot = mark;
        let test = |values: &mut dyn Iterator<Item = &Value>, each, all| {
            let tests = values.map(|value| compared(&subject, each, value.clone()));
            tests
                .reduce(|left, right| applied(left, all, right))
                .map_or(Action::Skip, Action::Assume)
        };
        let mut entries = Vec::new();
        for (case, own) in cases.iter().zip(&labels) {
            let action = match case.values.is_empty() {
                true => test(&mut labels.iter().flatten(), Operator::NotEqual, Operator::And),
                false => test(&mut own.iter(), Operator::Equal, Operator::Or),
            };
            let entry = self.graph.node();
            self.graph.edge(action, false, entry);
            entries.push(entry);
        }
        entries
    }

    /// The values of each case.
    fn labels(&mut self, subject: Option<Side>, cases: &[Case]) -> Vec<Vec<Value>> {
        let mut seen = FxHashMap::<Option<Value>, Span>::default();
        let mut labels = vec![Vec::new(); cases.len()];
        for (case, own) in cases.iter().zip(&mut labels) {
            let mut written: Vec<_> = case
                .values
                .iter()
                .filter_map(|expr| Some((Some(self.label(subject, expr)?), expr.span)))
                .collect();
            written.extend(case.values.is_empty().then_some((None, case.head)));
            for (value, span) in written {
                let first = *seen.entry(value.clone()).or_insert(span);
                if first != span {
                    let what =
                        value.map_or("a `default`".into(), |value| format!("a case for `{value}`"));
                    let message = format!("this `switch` has {what} already");
                    self.checker
                        .report(Code::DuplicateCase, span, message)
                        .related(first, "the first one");
                } else {
                    own.extend(value);
                }
            }
        }
        labels
    }

    fn label(&mut self, subject: Option<Side>, expr: &Expr) -> Option<Value> {
        let value = self.checker.constant(expr, "the value of a `case`")?;
        let typed = &Typed::constant(value.clone());
        if let Some(subject) = subject {
            self.checker.compare(subject, Side { typed, span: expr.span })?;
        }
        Some(value)
    }

    fn warn_of_one_branch(
        &mut self,
        branches: &[Statement],
        head: Span,
        keyword: &str,
        joint: &str,
    ) {
        if branches.len() == 1 && self.is_whole {
            self.checker
                .report(Code::OneBranch, head, format!("this `{keyword}` has only one branch"))
                .help(format!("write its branches as `{keyword} {{ … }} {joint} {{ … }}`"));
        }
    }

    pub(super) fn choose(&mut self, branches: &[Statement], head: Span) {
        self.warn_of_one_branch(branches, head, "choose", "or");
        let (start, end) = (self.graph.here, self.graph.node());
        for branch in branches {
            self.graph.here = start;
            self.graph.step(Action::Skip, false);
            self.body(branch, self.exits);
            self.graph.jump(end, end);
        }
    }

    pub(super) fn parallel(&mut self, bodies: &[Statement], head: Span) {
        self.warn_of_one_branch(bodies, head, "parallel", "and");
        self.checker.meet(Obstacle::Parallel, head);
        let entries: Vec<Node> = bodies.iter().map(|_| self.graph.node()).collect();
        let branches = entries.iter().map(|&entry| Branch { entry, binding: None }).collect();
        self.graph.step(Action::Parallel(branches), false);
        bodies.iter().zip(entries).for_each(|(body, entry)| self.parallel_branch(body, entry));
    }

    pub(super) fn parallel_for(&mut self, iteration: &Iteration, head: Span) {
        self.checker.meet(Obstacle::Parallel, head);
        self.iterate(iteration, |this, slot, domain| {
            let entry = this.graph.node();
            let branches: Vec<Branch> = domain
                .values()
                .map(|value| Branch { entry, binding: Some((slot, value)) })
                .collect();
            this.checker.spend(branches.len());
            this.graph.step(
                if branches.is_empty() { Action::Skip } else { Action::Parallel(branches) },
                false,
            );
            this.parallel_branch(&iteration.body, entry);
        });
    }

    fn parallel_branch(&mut self, body: &Statement, entry: Node) {
        let declared = self.checker.notes.privates.len();
        let outer = self.checker.branch_start.replace(declared);
        let end = replace(&mut self.graph.here, entry);
        self.body(body, Exits::default());
        self.graph.last_step(Action::EndBranch, false);
        (self.checker.branch_start, self.graph.here) = (outer, end);
    }
}
