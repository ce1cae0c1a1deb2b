//! Lowers the reads and writes of globals and locals, named directly or through a reference.

use dynpar_model::{
    Action, CheckKind, Domain, Expr, Index, Operator, Place, Reach, SELF, Slot, SyncOp, Target,
    Value,
};

use super::expressions::{Rest, applied, fitted, number};
use super::graph::Graph;
use super::hash_fails;
use crate::check::typed::{Home, Reading, Subscript};
use crate::references::Pointee;

/// The position in an array, if there is one, and whether using it can fault.
pub(super) type Cell = Rest<Option<Index>>;

pub(super) fn read_action(place: Place, reading: Reading, result: Slot) -> Action {
    match reading {
        Reading::Plain => Action::Read(result, place),
        Reading::Nat { ceiling } => Action::Sync(SyncOp::ReadNat { place, result, ceiling }),
        Reading::Thread => Action::Sync(SyncOp::ReadThread { place, result }),
    }
}

/// `identity` is the number that stands for `self` or `nobody`.
pub(super) fn write_thread_action(place: Place, identity: &Expr) -> Action {
    Action::Sync(SyncOp::WriteThread { place, is_self: *identity == number(SELF) })
}

impl Graph {
    /// Takes one step on a global or local. `faults` says whether the action itself can fault.
    pub(super) fn access(
        &mut self,
        home: &Home,
        cell: &Cell,
        faults: bool,
        action: impl Fn(Place) -> Action,
    ) {
        self.each_place(home, cell, |graph, place| {
            graph.step(action(place), faults || cell.faults)
        });
    }

    /// Lowers something once for a named variable, and for a reference once for each that it can
    /// point to. No run is lost, since a reference only ever holds the address of one of those.
    fn each_place(&mut self, home: &Home, cell: &Cell, mut lower: impl FnMut(&mut Self, Place)) {
        let (slot, pointees) = match home {
            Home::Private(_) => return,
            Home::Shared(reach, name) => {
                return lower(
                    self,
                    Place { reach: *reach, variable: name.clone(), index: cell.part.clone() },
                );
            }
            Home::Referred(slot, pointees) => (*slot, pointees.all()),
        };
        if let [only] = pointees {
            return lower(self, pointed_to(only, slot));
        }
        let (start, end) = (self.here, self.node());
        for pointee in pointees {
            self.here = start;
            self.step(Action::Assume(points_to(pointee, slot)), false);
            lower(self, pointed_to(pointee, slot));
            self.jump(end, end);
        }
        if pointees.is_empty() {
            // Nothing can call this procedure. The edge only keeps its paths whole, for their errors.
            self.edge(Action::Assume(Expr::Constant(Value::Bool(false))), false, end);
        }
        self.here = end;
    }

    /// The value of a reference. An index that is out of bounds is a fault here, and not at a use.
    pub(super) fn address(&mut self, first: i64, subscript: Option<&Subscript>) -> Rest<Expr> {
        let Some(Subscript { position, length, may_miss }) = subscript else {
            return Rest::safe(number(first));
        };
        let cells = may_miss.then(|| Domain::Range(0, i64::from(*length) - 1));
        fitted(self.value(position), cells.as_ref())
            .map(|index| applied(index, Operator::Add, number(first)))
    }

    pub(super) fn read(&mut self, home: &Home, cell: &Cell, reading: Reading, result: Slot) {
        self.access(home, cell, false, |place| read_action(place, reading, result));
    }

    /// Assigns a variable of any home. A `thread` has [`write_thread_action`] instead.
    pub(super) fn write(
        &mut self,
        home: &Home,
        cell: &Cell,
        value: &Rest<Expr>,
        may_be_hash: bool,
    ) {
        if let Home::Private(slot) = *home {
            let target = Target { slot, index: cell.part.clone() };
            return self
                .step(Action::Assign(target, value.part.clone()), cell.faults || value.faults);
        }
        let in_first_thread = self.in_first_thread;
        let fails = |reach| may_be_hash && hash_fails(reach, in_first_thread);
        let check = can_reach(home, fails).then(|| self.check(CheckKind::Hash));
        self.access(home, cell, value.faults, |place| {
            let hash = check.filter(|_| fails(place.reach));
            Action::Write { place, value: value.part.clone(), hash }
        });
    }

    /// Faults if the variable is the parent's and the thread is the root.
    ///
    /// It is left out of a procedure that the root can reach by no call, where it would always pass.
    pub(super) fn require_parent(&mut self, home: &Home) {
        if self.in_first_thread && can_reach(home, |reach| reach == Reach::Parent) {
            self.each_place(home, &Rest::safe(None), |graph, place| {
                if place.reach == Reach::Parent {
                    graph.step(Action::Sync(SyncOp::RequireParent), true);
                }
            });
        }
    }
}

fn can_reach(home: &Home, is_wanted: impl Fn(Reach) -> bool) -> bool {
    match home {
        Home::Private(_) => false,
        Home::Shared(reach, _) => is_wanted(*reach),
        Home::Referred(_, pointees) => {
            pointees.all().iter().any(|pointee| is_wanted(pointee.reach))
        }
    }
}

fn points_to(pointee: &Pointee, reference: Slot) -> Expr {
    let compared = |operator, address| applied(Expr::Slot(reference), operator, number(address));
    if pointee.length.is_none() {
        return compared(Operator::Equal, pointee.first);
    }
    let from = compared(Operator::GreaterOrEqual, pointee.first);
    applied(from, Operator::And, compared(Operator::LessOrEqual, pointee.last()))
}

fn pointed_to(pointee: &Pointee, reference: Slot) -> Place {
    let position = applied(Expr::Slot(reference), Operator::Subtract, number(pointee.first));
    let index = pointee.length.map(|length| Index { position, length });
    Place { reach: pointee.reach, variable: pointee.variable.clone(), index }
}
