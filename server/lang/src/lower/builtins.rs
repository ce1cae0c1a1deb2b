//! Lowers the built-in procedures as statements, and the assignments to a `nat` or a `thread`.

use dynpar_model::{Action, CheckKind, Place, SyncOp, VariableKind};

use super::expressions::Rest;
use super::memory::write_thread_action;
use super::procedure::Lowering;
use crate::calls::Obstacle;
use crate::check::typed::Location;
use crate::syntax::ast::{Assignment, Call, Configuration, Expr, ExprKind, Ident, Spawn};
use crate::types::ValueType;
use crate::{Builtin, BuiltinKind, Code, Role, Span};

impl Lowering<'_, '_> {
    pub(super) fn builtin(&mut self, builtin: Builtin, call: &Call) -> Option<()> {
        if builtin.result().is_some() {
            let (location, _, operation) = self.checker.operation(builtin, call)?;
            let ignored = self.graph.slots(1);
            self.graph.operation(&location, &operation, ignored);
            return Some(());
        }
        match (builtin, self.checker.builtin_arguments(builtin, call)?) {
            (Builtin::Fork, [child]) => self.fork(child),
            (Builtin::WaitUntil, [condition]) => self.wait_until(condition),
            (Builtin::Wait, [condition, mutex]) => {
                self.wait_with_mutex(condition, mutex, call.span)
            }
            (
                Builtin::Lock
                | Builtin::Unlock
                | Builtin::Wait
                | Builtin::Notify
                | Builtin::NotifyAll,
                [variable],
            ) => self.on_variable(builtin, variable),
            (Builtin::Join, []) => {
                self.checker.meet(Obstacle::Join, call.span);
                self.graph.mark(SyncOp::Join);
                Some(())
            }
            _ => None,
        }
    }

    /// `lock`, `unlock`, `notify`, `notify_all`, or `wait` without a mutex.
    fn on_variable(&mut self, builtin: Builtin, variable: &Expr) -> Option<()> {
        let (Location { home, subscript }, ..) =
            self.checker.operand_variable(builtin, variable)?;
        let waits = matches!(builtin, Builtin::Lock | Builtin::Wait);
        let check = waits.then(|| self.graph.check(CheckKind::Deadlock));
        let cell = self.graph.index(subscript.as_deref(), true);
        let operation = |place: Place| match (builtin, check) {
            (Builtin::Lock, Some(check)) => SyncOp::Lock { place, check },
            (_, Some(check)) => SyncOp::Sleep { place, check },
            (Builtin::Unlock, None) => SyncOp::Unlock(place),
            (_, None) => SyncOp::Notify { place, all: builtin == Builtin::NotifyAll },
        };
        self.graph.require_parent(&home);
        let faults = matches!(builtin, Builtin::Unlock | Builtin::Wait);
        self.graph.access(&home, &cell, faults, |place| Action::Sync(operation(place)));
        Some(())
    }

    /// `atomic { unlock(m); wait(c); } lock(m);`, with each index evaluated once, and one check.
    fn wait_with_mutex(&mut self, condition: &Expr, mutex: &Expr, span: Span) -> Option<()> {
        self.checker.meet(Obstacle::WaitWithMutex, span);
        let condition = self.checker.operand_variable(Builtin::Wait, condition);
        let (mutex, (condition, ..)) = (self.checker.mutex_to_wait_with(mutex)?, condition?);
        let graph = &mut self.graph;
        let check = graph.check(CheckKind::Deadlock);
        let [sleep_on, held] =
            [&condition, &mutex].map(|it| graph.index(it.subscript.as_deref(), true));
        graph.require_parent(&condition.home);
        graph.require_parent(&mutex.home);
        graph.mark(SyncOp::EnterAtomic);
        graph.access(&mutex.home, &held, true, |place| Action::Sync(SyncOp::Unlock(place)));
        graph.access(&condition.home, &sleep_on, true, |place| {
            Action::Sync(SyncOp::Sleep { place, check })
        });
        graph.mark(SyncOp::LeaveAtomic);
        graph
            .access(&mutex.home, &held, false, |place| Action::Sync(SyncOp::Lock { place, check }));
        Some(())
    }

    fn wait_until(&mut self, condition: &Expr) -> Option<()> {
        let outer = self.checker.one_step.replace("wait_until");
        let condition = self.checker.condition(condition);
        self.checker.one_step = outer;
        let (condition, check) = (condition?, self.graph.check(CheckKind::Deadlock));
        self.graph.mark(SyncOp::EnterAtomic);
        let Rest { part: condition, faults } = self.graph.value(&condition);
        self.graph.step(Action::Sync(SyncOp::Guard { condition, check }), faults);
        self.graph.mark(SyncOp::LeaveAtomic);
        Some(())
    }

    fn fork(&mut self, child: &Expr) -> Option<()> {
        if let ExprKind::Call(call) = &child.kind {
            return self.start_one(call, None);
        }
        if let Some(name) = child.as_name() {
            return self.start_one(
                &Call { callee: name.clone(), arguments: Vec::new(), span: name.span },
                None,
            );
        }
        if !matches!(child.kind, ExprKind::Broken) {
            self.checker
                .report(Code::TypeMismatch, child.span, "`fork` needs a procedure or an automaton")
                .help("write `fork(p);`, `fork(p(1, 2));` or `fork(automaton.state);`");
        }
        None
    }

    pub(super) fn fork_in_state(&mut self, word: &Ident, spawn: &Spawn) -> Option<()> {
        if self.checker.find_builtin(word, BuiltinKind::Procedure).is_none() {
            let own = self.checker.find(word, Role::Call)?;
            self.checker.refuse_hiding(word, own, BuiltinKind::Procedure);
        }
        self.start_one(&spawn.call, spawn.origin.as_ref())
    }

    fn start_one(&mut self, call: &Call, origin: Option<&Configuration>) -> Option<()> {
        let (arguments, origin) = self.checker.spawn("fork", call, origin)?;
        let Rest { part: arguments, faults } = self.graph.all_given(&arguments);
        let process = call.callee.name.clone();
        self.graph.step(Action::Sync(SyncOp::Fork { process, arguments, origin }), faults);
        Some(())
    }

    /// An assignment to a variable of one of the four types.
    pub(super) fn special_assignment(
        &mut self,
        assignment: &Assignment,
        target: &Location,
        ty: &ValueType,
    ) -> Option<()> {
        let Location { home, subscript } = target;
        if let Some(operator) = assignment.operator {
            let amount = self.checker.special_change(assignment, operator, ty)?;
            let (ignored, cell) =
                (self.graph.slots(1), self.graph.index(subscript.as_deref(), true));
            self.graph.add_to_nat(home, &cell, &amount, 0, ignored);
            return Some(());
        }
        let given = self.checker.give_shared(&assignment.value, ty, &assignment.target.name)?;
        let cell = self.graph.index(subscript.as_deref(), true);
        let value = self.graph.given(&given, false);
        self.graph.require_parent(home);
        if ty.kind == VariableKind::Thread {
            self.graph.access(home, &cell, false, |place| write_thread_action(place, &value.part));
        } else {
            self.graph.write(home, &cell, &value, false);
        }
        Some(())
    }
}
