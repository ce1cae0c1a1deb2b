//! The private state of a lazy thread: its control, its calls, and its counters and channels.
//!
//! A member of a crowd must have finitely many states, so recursion and stores are cut at bounds
//! that grow with [`Effort::depth`](crate::plan::Effort). Each function that cuts a run says so
//! through `is_cut`, and the search then proves nothing.
//!
//! The cuts keep the steps monotone: with more in its counters, and the same in its channels, a
//! thread can still do all that it could. Otherwise a crowd's effects would depend on the order in
//! which its members subsume each other, and a witness could not retrace them.

use std::rc::Rc;

use dynpar_model::table::Table;
use dynpar_model::{Answer, Budget, StoreOp};

use crate::alphabet::Alphabet;
use crate::control::{
    Bindings, ByName, CallId, Closures, Control, Linker, Machine, Move, MoveKind, STUCK,
};
use crate::crowd::Owner;
use crate::net::{Marking, Net, OMEGA};
use crate::plan::ClassName;

/// A list of waiting calls. 0 is the empty one.
type Stack = u32;

/// Where a lazy thread stands.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Point {
    pub(super) thread: u32,
    pub(super) control: Control,
    stack: Stack,
}

impl Point {
    pub(super) fn outermost(thread: u32, control: Control) -> Point {
        Point { thread, control, stack: 0 }
    }

    /// A thread that is stuck never returns, so its calls no longer tell it apart.
    pub(super) fn at(self, control: Control) -> Point {
        Point { control, stack: if control == STUCK { 0 } else { self.stack }, ..self }
    }
}

/// The top of a stack.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct OpenCall {
    call: CallId,
    /// The closures that the callee was given.
    bindings: Bindings,
    below: Stack,
    depth: u32,
}

/// One process at one level, whose summary is lazy.
pub(super) struct LazyThread<'a> {
    pub(super) owner: Owner,
    pub(super) machine: Machine<'a>,
    linker: Box<dyn Linker>,
    /// Entry `n` is the top of stack `n + 1`.
    stacks: Table<OpenCall>,
    /// `None` if it has no counters or channels.
    pub(super) stores: Option<BoundedNet>,
}

pub(super) struct BoundedNet {
    pub(super) net: Net,
    /// The most that a counter keeps, unless a loop has filled it.
    most_count: u64,
    /// The most messages in all channels together.
    most_messages: usize,
}

impl<'a> LazyThread<'a> {
    pub(super) fn new(owner: Owner, alphabet: Rc<Alphabet>, budget: Budget<'a>) -> Answer<Self> {
        let class = owner.process.class;
        Ok(LazyThread {
            machine: Machine::new(owner.process.clone(), alphabet, budget)?,
            linker: match class == ClassName::HigherOrder {
                true => Box::new(Closures::default()),
                false => Box::new(ByName),
            },
            stacks: Table::default(),
            stores: (class == ClassName::Stores).then(|| BoundedNet::new(&owner)).transpose()?,
            owner,
        })
    }

    /// Where a move leads that no other thread can see.
    pub(super) fn private_step(
        &mut self,
        point: Point,
        kind: MoveKind,
        is_cut: &mut bool,
    ) -> Answer<Option<Point>> {
        let top = point.stack.checked_sub(1).map(|id| self.stacks[id]);
        Ok(match (kind, top) {
            (MoveKind::Step(_, to), _) => Some(point.at(to)),
            (MoveKind::Return(exit), Some(top)) => {
                Some(Point { stack: top.below, ..point }.at(self.machine.resume(top.call, exit)?))
            }
            (MoveKind::Call(call), _) => {
                let (depth, caller) = top.map_or((0, 0), |top| (top.depth, top.bindings));
                if self.owner.process.is_recursive && depth >= self.deepest() {
                    *is_cut = true;
                    return Ok(None);
                }
                let (entry, bindings) = self.linker.link(&mut self.machine, call, caller)?;
                let top = OpenCall { call, bindings, below: point.stack, depth: depth + 1 };
                let stack = self.stacks.id(top) + 1;
                Some(Point { stack, ..point }.at(self.machine.enter(entry)?))
            }
            (MoveKind::Return(_), None) | (MoveKind::Read(..) | MoveKind::Fail(_), _) => None,
        })
    }

    /// How deeply a recursive thread's calls may nest. A combinator is often applied to itself, so
    /// a thread with procedure values has room for each procedure twice.
    fn deepest(&self) -> u32 {
        let process = &self.owner.process;
        let times = if process.class == ClassName::HigherOrder { 2 } else { 1 };
        times * process.routines.len() as u32 + process.effort.depth
    }

    /// What the stores hold after a move. `None` if they do not allow it, or it is cut.
    pub(super) fn fire(&self, step: &Move, before: &Marking, is_cut: &mut bool) -> Option<Marking> {
        let BoundedNet { net, most_messages, .. } = self.stores.as_ref()?;
        // The only error is a count past 64 bits, which is one more bound.
        let after = net.rule(self.machine.stores(step)).and_then(|rule| before.after(&rule.exact));
        *is_cut |= after.is_err();
        let after = after.ok()??;
        if after.messages() > *most_messages {
            *is_cut = true;
            return None;
        }
        Some(after)
    }
}

impl BoundedNet {
    /// Lowers each finite count to the bound. Only letters from the outside can make a count grow
    /// for ever, so this is done after each.
    pub(super) fn clamp(&self, marking: &mut Marking, is_cut: &mut bool) {
        for (place, count) in marking.counts().to_vec() {
            if place < self.net.counters && count != OMEGA && count > self.most_count {
                *is_cut = true;
                marking.set(place, self.most_count);
            }
        }
    }
    /// The bounds leave room for every rule to fire once, and for a check to take what it needs.
    fn new(owner: &Owner) -> Answer<BoundedNet> {
        let (routine, depth) = (&owner.process.routines[0], owner.process.effort.depth);
        let net = Net::new(routine)?;
        let mut count = net.initial.counts().iter().map(|it| it.1).max().unwrap_or(0);
        let mut messages = depth as usize;
        for operation in routine.edges.iter().flat_map(|edge| &edge.stores) {
            match operation {
                StoreOp::Add { amount, .. } | StoreOp::Take { amount, .. } => {
                    count = count.saturating_add(*amount)
                }
                StoreOp::Send { .. } => messages += 1,
                StoreOp::Receive { .. } | StoreOp::Stack { .. } => {}
            }
        }
        let most_count = count.saturating_mul(u64::from(depth) + 1);
        Ok(BoundedNet { net, most_count, most_messages: messages })
    }
}
