//! Lowers the labels of one rule to the actions that it takes, from left to right.

use dynpar_model::{
    self as model, Action, CheckKind, Operator, Reach, Site, Slot, SyncOp, Value, VariableKind,
};

use super::expressions::applied;
use super::graph::Graph;
use super::memory::{read_action, write_thread_action};
use super::{Ledger, hash_fails};
use crate::Role;
use crate::check::typed::{Home, Reading, Typed};
use crate::check::{Checker, Side};
use crate::syntax::ast::{Expr, Place, Spawn};
use crate::types::ValueType;

/// The one slot of an automaton that reads a `nat` or a `thread`.
const SCRATCH: Slot = 0;

const PURPOSE: &str = "the value in a rule";

/// An action, with the check that fails if it faults.
pub(super) type Step = (Action, Option<u32>);

/// The action that can never be taken.
pub(super) fn impossible() -> Action {
    Action::Assume(model::Expr::Constant(Value::Bool(false)))
}

pub(super) struct Labels<'l, 'a> {
    pub(super) checker: &'l mut Checker<'a>,
    pub(super) ledger: &'l mut Ledger,
    pub(super) site: Site,
    pub(super) steps: Vec<Step>,
    /// How many slots the steps use.
    pub(super) slots: u32,
}

impl Labels<'_, '_> {
    /// `word` is `spawn` or `fork`.
    pub(super) fn start(&mut self, word: &str, spawn: &Spawn) -> Option<()> {
        let (arguments, origin) = self.checker.fixed_spawn(word, spawn)?;
        let (process, arguments) =
            (spawn.call.callee.name.clone(), Graph::new(false).all_given(&arguments).part);
        self.push(if word == "fork" {
            Action::Sync(SyncOp::Fork { process, arguments, origin })
        } else {
            Action::Spawn { process, arguments, origin }
        });
        Some(())
    }

    fn push(&mut self, action: Action) {
        self.steps.push((action, None));
    }

    pub(super) fn access(&mut self, writes: bool, written: &Place, value: &Expr) -> Option<()> {
        let role = if writes { Role::Write } else { Role::Read };
        let (location, ty) = self.checker.fixed_location(written, role).unzip();
        let typed = match ty.as_ref().map(|ty| ty.kind) {
            Some(VariableKind::Thread) => self.checker.identity(value),
            Some(VariableKind::Mutex | VariableKind::Condition) => {
                return self.checker.refuse_copy(
                    &format!("`{}`", written.name.name),
                    &ty?,
                    written.span,
                );
            }
            None if self.checker.is_identity(value) => None,
            Some(VariableKind::Plain | VariableKind::Nat) | None => {
                self.checker.constant(value, PURPOSE).map(Typed::constant)
            }
        };
        let (location, ty, typed) = (location?, ty?, typed?);
        let Home::Shared(reach, variable) = location.home else { return None };
        let index = Graph::new(false).index(location.subscript.as_deref(), false).part;
        let place = model::Place { reach, variable, index };
        if !ty.is_plain() && reach == Reach::Parent && self.checker.in_first_thread {
            let fault = self.steps.iter().find_map(|(_, fault)| *fault);
            let fault = fault.unwrap_or_else(|| self.ledger.check(CheckKind::Fault, self.site));
            self.steps.push((Action::Sync(SyncOp::RequireParent), Some(fault)));
        }
        let side = Side { typed: &typed, span: value.span };
        if writes { self.write(place, &ty, side) } else { self.read(place, written, &ty, side) }
    }

    fn read(
        &mut self,
        place: model::Place,
        written: &Place,
        ty: &ValueType,
        value: Side,
    ) -> Option<()> {
        let constant = value.typed.as_constant()?.clone();
        let reading = match ty.kind {
            VariableKind::Nat => {
                Reading::Nat { ceiling: self.checker.ceiling(value.typed, value.span)? }
            }
            VariableKind::Thread => Reading::Thread,
            VariableKind::Plain | VariableKind::Mutex | VariableKind::Condition => {
                self.checker.compare(Side { typed: &Typed::any(ty), span: written.span }, value)?;
                let can_hold = ty.values.contains(&constant);
                self.push(if can_hold { Action::Expect(place, constant) } else { impossible() });
                return Some(());
            }
        };
        self.slots = SCRATCH + 1;
        self.push(read_action(place, reading, SCRATCH));
        self.push(Action::Assume(applied(
            model::Expr::Slot(SCRATCH),
            Operator::Equal,
            model::Expr::Constant(constant),
        )));
        Some(())
    }

    fn write(&mut self, place: model::Place, ty: &ValueType, given: Side) -> Option<()> {
        let constant = given.typed.as_constant()?.clone();
        let value = model::Expr::Constant(constant.clone());
        if ty.kind == VariableKind::Thread {
            self.push(write_thread_action(place, &value));
            return Some(());
        }
        let fails =
            constant == Value::Hash && hash_fails(place.reach, self.checker.in_first_thread);
        self.checker.fit(
            Typed::constant(constant),
            given.span,
            ty,
            &format!("`{}`", place.variable),
        )?;
        // A rule has one check of each kind, however many of its labels can fail it.
        let earlier = self.steps.iter().find_map(|(action, _)| {
            if let Action::Write { hash, .. } = action { *hash } else { None }
        });
        let hash =
            fails.then(|| earlier.unwrap_or_else(|| self.ledger.check(CheckKind::Hash, self.site)));
        self.push(Action::Write { place, value, hash });
        Some(())
    }
}
