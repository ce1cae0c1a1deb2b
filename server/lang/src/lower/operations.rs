//! Lowers `cas`, `swap`, `fetch_add`, `fetch_sub` and `try_lock`, and the reads of a `nat` or a `thread`.
//!
//! The index and the arguments come first, as steps of their own. What is left of them afterwards
//! uses only private variables and cannot fault, so it makes no difference that it is evaluated
//! within the atomic step, or twice, or not at all.

use dynpar_model::{Action, Expr, Operator, Slot, SyncOp, Value};

use super::expressions::{Rest, applied, assign, fitted};
use super::graph::Graph;
use super::memory::{Cell, write_thread_action};
use crate::check::typed::{Given, Home, Link, Location, Operation, Reading, Typed};

impl Graph {
    /// Leaves the result in a slot that nothing else uses.
    pub(super) fn operation(&mut self, location: &Location, operation: &Operation, result: Slot) {
        let (home, cell) = (&location.home, &self.index(location.subscript.as_deref(), true));
        match operation {
            Operation::Read(reading) => {
                self.require_parent(home);
                self.read(home, cell, *reading, result);
            }
            Operation::TryLock => {
                self.require_parent(home);
                self.access(home, cell, false, |place| {
                    Action::Sync(SyncOp::TryLock { place, result })
                });
            }
            Operation::Cas { reading, old, new } => {
                self.cas(home, cell, *reading, (old, new), result)
            }
            Operation::Swap(new) => {
                let value = self.given(new, true);
                self.read_then(home, cell, Reading::Plain, result, |graph| {
                    graph.write(home, cell, &value, new.may_be_hash());
                });
            }
            Operation::Fetch { change: Link { operator, operand, faults }, fit } => {
                let amount = self.operand(operand, true).part;
                let new =
                    Rest { part: applied(Expr::Slot(result), *operator, amount), faults: *faults };
                self.read_then(home, cell, Reading::Plain, result, |graph| {
                    graph.write(home, cell, &fitted(new, fit.as_ref()), false);
                });
            }
            Operation::FetchNat { amount, ceiling } => {
                self.add_to_nat(home, cell, amount, *ceiling, result)
            }
        }
    }

    /// One atomic step that begins by reading the variable into `old`.
    fn read_then(
        &mut self,
        home: &Home,
        cell: &Cell,
        reading: Reading,
        old: Slot,
        rest: impl FnOnce(&mut Self),
    ) {
        self.require_parent(home);
        self.mark(SyncOp::EnterAtomic);
        self.read(home, cell, reading, old);
        rest(self);
        self.mark(SyncOp::LeaveAtomic);
    }

    /// Whether the new value fits is checked only if it is written, as in `if (x == old) x = new;`.
    fn cas(
        &mut self,
        home: &Home,
        cell: &Cell,
        reading: Reading,
        (old, new): (&Typed, &Given),
        result: Slot,
    ) {
        let (old, value) = (self.operand(old, true).part, self.given(new, true));
        self.read_then(home, cell, reading, result, |graph| {
            let (start, end) = (graph.here, graph.node());
            for (is_equal, operator) in [(true, Operator::Equal), (false, Operator::NotEqual)] {
                graph.here = start;
                graph.step(
                    Action::Assume(applied(Expr::Slot(result), operator, old.clone())),
                    false,
                );
                match (is_equal, reading) {
                    (false, _) => {}
                    (true, Reading::Thread) => {
                        graph.access(home, cell, false, |place| {
                            write_thread_action(place, &value.part)
                        });
                    }
                    (true, _) => graph.write(home, cell, &value, new.may_be_hash()),
                }
                graph.edge(assign(result, Expr::Constant(Value::Bool(is_equal))), false, end);
            }
            graph.here = end;
        });
    }

    /// An amount that cannot be negative cannot take the `nat` below zero, and so needs no check.
    pub(super) fn add_to_nat(
        &mut self,
        home: &Home,
        cell: &Cell,
        amount: &Typed,
        ceiling: i64,
        old: Slot,
    ) {
        let may_fall = amount.values.bounds().is_some_and(|(low, _)| low < 0);
        let amount = self.operand(amount, true).part;
        self.read_then(home, cell, Reading::Nat { ceiling }, old, |graph| {
            graph.access(home, cell, may_fall, |place| {
                Action::Sync(SyncOp::AddNat { place, amount: amount.clone() })
            });
        });
    }
}
