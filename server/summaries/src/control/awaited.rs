//! `await x == v` as one step, as a rule's read is. Trying every value of `x` instead would make a
//! row of awaits quadratic.
//!
//! Soundness: the read's only successor is the test for equality, so with any other value the
//! thread is stuck at once. Leaving out such a read changes nothing, since a thread may always
//! stand still.

use dynpar_model::{Action, Expr, Operator, Value};

use super::code::Code;
use super::local::Frame;

impl Code {
    /// The only value with which the thread gets past the read on this edge, if its text names one
    /// that the variable may hold.
    pub(super) fn awaited(&self, frame: &Frame, edge: u32) -> Option<Value> {
        let routine = self.routine(frame.routine);
        let read = &routine.edges[edge as usize];
        let mut next = routine.edges_from(read.to).map(|(_, edge)| &edge.action);
        let (Action::Read(slot, place), Some(Action::Assume(Expr::Chain(left, rest))), None) =
            (&read.action, next.next(), next.next())
        else {
            return None;
        };
        let [(Operator::Equal, right)] = &rest[..] else { return None };
        let named = |(seen, wanted): (&Expr, &Expr)| match (*seen == Expr::Slot(*slot), wanted) {
            (true, Expr::Constant(value)) => Some(value.clone()),
            (true, Expr::Slot(other)) if other != slot => Some(frame.get(*other)),
            _ => None,
        };
        let value = [(&**left, right), (right, left)].into_iter().find_map(named)?;
        self.fact(place).values.contains(&value).then_some(value)
    }
}
