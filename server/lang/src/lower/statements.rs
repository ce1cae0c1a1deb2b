//! Lowers the statements that hold no others. `control` has the rest.

use dynpar_model::{self as model, Action, Await, CheckKind, Index, SyncOp};

use super::expressions::{Rest, fitted};
use super::procedure::{Exit, Lowering, Returns};
use crate::check::typed::{Form, Given, Home, Location, Typed};
use crate::check::{Binding, Checker};
use crate::syntax::ast::{
    Assignment, Call, Claim, Expr, Ident, Spawn, Statement, StatementKind, Storage,
};
use crate::types::{Type, ValueType};
use crate::{Builtin, BuiltinKind, Code, Role, SiteKind, Span, SymbolKind};

impl Lowering<'_, '_> {
    pub(super) fn statement(&mut self, statement: &Statement) {
        if self.checker.spend(8).is_none() {
            return;
        }
        if let Some(kind) = site_kind(&statement.kind, self.checker) {
            self.graph.site(kind, statement.span, statement.head);
        }
        let mark = self.graph.next_slot;
        let lowered = self.steps(statement);
        self.checker.needed(lowered);
        // Only a `var` keeps a slot past its own end.
        if !matches!(statement.kind, StatementKind::Var(..)) {
            self.graph.next_slot = mark;
        }
    }

    fn steps(&mut self, Statement { kind, span, head }: &Statement) -> Option<()> {
        match kind {
            StatementKind::Block(statements) => self.scope(statements, span.end),
            StatementKind::If(arms, otherwise) => self.if_chain(arms, otherwise.as_deref()),
            StatementKind::While(condition, body) => self.while_loop(condition.as_deref(), body),
            StatementKind::For(iteration) => self.for_loop(iteration),
            StatementKind::Switch(value, cases) => self.switch(value, cases),
            StatementKind::Choose(branches) => self.choose(branches, *head),
            StatementKind::Parallel(branches) => self.parallel(branches, *head),
            StatementKind::ParallelFor(iteration) => self.parallel_for(iteration, *head),
            StatementKind::Atomic(body) => self.atomic(body),
            StatementKind::Idle(body) => self.marked(body, SyncOp::EnterIdle, SyncOp::LeaveIdle),
            StatementKind::Var(name, storage) => self.var(name, storage, *span),
            StatementKind::Assign(assignment) => self.assignment(assignment)?,
            StatementKind::Call(call) => self.call(call)?,
            StatementKind::Spawn(spawn) => self.spawn(spawn)?,
            StatementKind::Fork(word, spawn) => self.fork_in_state(word, spawn)?,
            StatementKind::Assert(claim) => self.assert(claim)?,
            StatementKind::Await(condition) => self.pass_if(condition)?,
            StatementKind::WriteHash => self.write_hash(),
            StatementKind::Break => self.leave("break", self.exits.on_break, *head),
            StatementKind::Continue => self.leave("continue", self.exits.on_continue, *head),
            StatementKind::Return(value) => self.end_call(value.as_deref(), *head),
            StatementKind::Skip => {}
        }
        Some(())
    }

    /// Statements whose variables last until `end`.
    pub(super) fn scope(&mut self, statements: &[Statement], end: usize) {
        let (names, slots) = (self.checker.open_scope(), self.graph.next_slot);
        statements.iter().for_each(|statement| self.statement(statement));
        self.checker.close_scope(names, end);
        self.graph.next_slot = slots;
    }

    fn var(&mut self, name: &Ident, storage: &Storage, span: Span) {
        let length = self.checker.length(storage);
        let (ty, given) = self.initial_value(name, storage);
        let count = length.flatten();
        let slot = self.graph.slots(count.unwrap_or(1));
        let mark = self.graph.next_slot;
        match (given, count) {
            (None, _) => {}
            (Some(given), None) => self.give_to(&Home::Private(slot), &Rest::safe(None), &given),
            (Some(given), Some(count)) => {
                let Rest { part: value, faults } = self.graph.given(&given, false);
                self.graph.step(Action::Fill { first: slot, count, value }, faults);
            }
        }
        self.graph.next_slot = mark;
        let (ident, kind, ty) =
            (name.clone(), SymbolKind::Variable, length.and(ty).map(Type::Value));
        let scope = Span::empty(span.end);
        self.checker.declare(Binding { ident, kind, slot, length: count, ty, scope });
    }

    fn initial_value(
        &mut self,
        name: &Ident,
        storage: &Storage,
    ) -> (Option<ValueType>, Option<Given>) {
        let declared = storage.ty.as_ref().map(|ty| self.checker.inhabited_type(ty));
        match (declared, &storage.value) {
            (Some(ty), Some(value)) => {
                let given = self.checker.give(value, ty.as_ref(), &format!("`{}`", name.name));
                (ty, given)
            }
            (None, Some(value)) => {
                let typed = self.checker.exact_expression(value).filter(|typed| {
                    self.checker.limit_values(typed.values.len(), value.span).is_some()
                });
                (
                    typed.as_ref().map(|typed| typed.values.clone().into_type()),
                    typed.map(Given::exactly),
                )
            }
            (ty, None) => {
                let ty = ty.flatten();
                let first = ty.as_ref().and_then(ValueType::first);
                (ty, first.map(Typed::constant).map(Given::exactly))
            }
        }
    }

    fn assignment(&mut self, assignment: &Assignment) -> Option<()> {
        let Assignment { target, operator, value, .. } = assignment;
        let (location, ty) = self.checker.location(target, Role::Write).unzip();
        if let Some(ty) = ty.as_ref().filter(|ty| !ty.is_plain()) {
            return self.special_assignment(assignment, &location?, ty);
        }
        if ty.is_none() && self.checker.is_identity(value) {
            return None;
        }
        let mut typed = self.checker.right_side(value, ty.as_ref());
        let (Location { home, subscript }, ty) = (location?, ty?);
        if let Some(operator) = operator {
            let old = Form::Variable(Location { home: home.clone(), subscript: None });
            let old = Some(Typed::new(old, ty.values.clone()));
            typed = self.checker.binary((old, target.span), *operator, (typed, value.span));
        }
        let given =
            self.checker.fit(typed?, value.span, &ty, &format!("`{}`", target.name.name))?;
        let index = self.graph.index(subscript.as_deref(), given.value.has_steps);
        if let (Some(_), Form::Chain(_, links)) = (operator, &given.value.form) {
            // The old value is read at the index that was just evaluated.
            let mark = self.graph.next_slot;
            let old = self.graph.load(&home, index.clone(), mark);
            let new = fitted(self.graph.links(old, links, mark), given.fit.as_ref());
            self.graph.write(&home, &index, &new, false);
        } else {
            self.give_to(&home, &index, &given);
        }
        Some(())
    }

    fn give_to(&mut self, home: &Home, index: &Rest<Option<Index>>, given: &Given) {
        if let (Home::Private(slot), None, None) = (home, &index.part, &given.fit) {
            return self.graph.store(&given.value, *slot);
        }
        let value = self.graph.given(given, false);
        self.graph.write(home, index, &value, given.may_be_hash());
    }

    fn call(&mut self, call: &Call) -> Option<()> {
        if let Some(builtin) = self.checker.find_builtin(&call.callee, BuiltinKind::Procedure) {
            return self.builtin(builtin, call);
        }
        let (invocation, _) = self.checker.call(call)?;
        let Rest { part: term, faults } = self.graph.term(&invocation, false);
        self.graph.step(Action::Call { term, result: None }, faults);
        Some(())
    }

    fn spawn(&mut self, Spawn { call, origin }: &Spawn) -> Option<()> {
        let (arguments, origin) = self.checker.spawn("spawn", call, origin.as_ref())?;
        let Rest { part: arguments, faults } = self.graph.all_given(&arguments);
        let process = call.callee.name.clone();
        self.graph.step(Action::Spawn { process, arguments, origin }, faults);
        Some(())
    }

    fn assert(&mut self, claim: &Claim) -> Option<()> {
        let condition = self.checker.condition(&claim.condition)?;
        let check = self.graph.check(CheckKind::Assert);
        self.graph.ledger.messages.extend(claim.message.clone().map(|text| (check, text)));
        self.graph.assert(&condition, check);
        Some(())
    }

    fn pass_if(&mut self, condition: &Expr) -> Option<()> {
        let (condition, next) = (self.checker.condition(condition)?, self.graph.node());
        self.graph.awaits.push(Await { from: self.graph.here, to: next });
        self.graph.branch(&condition, Some(next), None);
        self.graph.here = next;
        Some(())
    }

    fn write_hash(&mut self) {
        let check = self.graph.check(CheckKind::Hash);
        self.graph.step(Action::Hash { check }, false);
    }

    fn leave(&mut self, keyword: &str, exit: Option<Exit>, span: Span) {
        if let Some(Exit { node, depth }) = exit {
            self.leave_blocks(depth);
            self.graph.jump(node, node);
        } else if self.checker.branch_start.is_some() {
            self.refuse_to_leave_branch(keyword, span);
        } else if self.is_whole {
            let places = if keyword == "break" { "a loop or a `switch`" } else { "a loop" };
            self.checker.report(
                Code::Jump,
                span,
                format!("this `{keyword}` is not inside {places}"),
            );
        }
        self.graph.halt();
    }

    fn refuse_to_leave_branch(&mut self, keyword: &str, span: Span) {
        let message = format!("a branch of `parallel` may not `{keyword}` out of itself");
        self.checker.report(Code::Parallel, span, message).help("let the branch run to its end");
    }

    /// The path ends here even if the value has an error.
    fn end_call(&mut self, value: Option<&Expr>, span: Span) {
        let mark = self.graph.next_slot;
        let mut value = self.returned(value, span).unwrap_or(Rest::safe(None));
        // A fault must come while the atomic step is open, so that its writes do not happen.
        if let Some(part) = value.part.take_if(|_| value.faults && !self.leaves.is_empty()) {
            value = self.graph.settle(Rest { part, faults: true }, mark).map(Some);
        }
        self.leave_blocks(0);
        self.graph.last_step(Action::Return(value.part), value.faults);
    }

    fn returned(&mut self, value: Option<&Expr>, span: Span) -> Option<Rest<Option<model::Expr>>> {
        let name = &self.name.name;
        if self.checker.branch_start.is_some() {
            self.refuse_to_leave_branch("return", span);
        }
        match (self.returns.clone(), value) {
            (Returns::Nothing, None) => Some(Rest::safe(None)),
            (Returns::Value(ty), Some(value)) => {
                let given =
                    self.checker.give(value, ty.as_ref(), &format!("the result of `{name}`"))?;
                Some(self.graph.given(&given, false).map(Some))
            }
            (Returns::Value(ty), None) => self.checker.fail(
                Code::Return,
                span,
                format!("`{name}` must return a value of `{}`", ty?),
            ),
            (Returns::Nothing, Some(value)) => {
                self.checker.right_side(value, None);
                self.checker
                    .report(Code::Return, value.span, format!("`{name}` has no result to return"))
                    .help(format!("declare one after the parameters, as in `{name}(…) -> bool`"));
                None
            }
        }
    }
}

/// A block is no site, and each `if` of a chain makes its own.
fn site_kind(kind: &StatementKind, checker: &Checker) -> Option<SiteKind> {
    Some(match kind {
        StatementKind::Block(_) | StatementKind::If(..) => return None,
        StatementKind::Var(..) => SiteKind::Var,
        StatementKind::Assign(_) => SiteKind::Assign,
        StatementKind::Call(call) => {
            checker.builtin(&call.callee).map_or(SiteKind::Call, SiteKind::Builtin)
        }
        StatementKind::Fork(..) => SiteKind::Builtin(Builtin::Fork),
        StatementKind::Atomic(_) => SiteKind::Atomic,
        StatementKind::Idle(_) => SiteKind::Idle,
        StatementKind::While(..) => SiteKind::While,
        StatementKind::For(_) => SiteKind::For,
        StatementKind::Switch(..) => SiteKind::Switch,
        StatementKind::Choose(_) => SiteKind::Choose,
        StatementKind::Parallel(_) | StatementKind::ParallelFor(_) => SiteKind::Parallel,
        StatementKind::Break => SiteKind::Break,
        StatementKind::Continue => SiteKind::Continue,
        StatementKind::Return(_) => SiteKind::Return,
        StatementKind::Skip => SiteKind::Skip,
        StatementKind::Await(_) => SiteKind::Await,
        StatementKind::Assert(_) => SiteKind::Assert,
        StatementKind::WriteHash => SiteKind::WriteHash,
        StatementKind::Spawn(_) => SiteKind::Spawn,
    })
}
