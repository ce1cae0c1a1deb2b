//! What an action reads, writes, starts and checks. Analyses ask here, so that a new action needs
//! its answers once.

use std::ops::Range;

use crate::action::{Action, Argument, Term};
use crate::expr::{Expr, Slot};
use crate::place::{Origin, Place};
use crate::sync::SyncOp;
use crate::value::Name;

/// The children that a `spawn` or a `fork` starts.
#[derive(Clone, Copy, Debug)]
pub struct Children<'a> {
    pub process: &'a Name,
    pub arguments: &'a [Expr],
    pub origin: Option<&'a Origin>,
}

/// All that an action touches.
#[derive(Default)]
struct Footprint<'a> {
    reads: Option<&'a Place>,
    writes: Option<&'a Place>,
    /// Those that are in no place, call or spawn.
    expressions: [Option<&'a Expr>; 2],
    assigns: Range<Slot>,
    check: Option<u32>,
    children: Option<Children<'a>>,
    call: Option<&'a Term>,
    may_block: bool,
    affects_threads: bool,
}

impl Action {
    /// The global or local that it accesses.
    pub fn place(&self) -> Option<&Place> {
        let Footprint { reads, writes, .. } = self.footprint();
        reads.or(writes)
    }

    /// The global or local on whose state it depends.
    pub fn reads(&self) -> Option<&Place> {
        self.footprint().reads
    }

    /// The global or local whose state it may change.
    pub fn writes(&self) -> Option<&Place> {
        self.footprint().writes
    }

    /// The slots that it is sure to give a new value.
    pub fn assigns(&self) -> Range<Slot> {
        self.footprint().assigns
    }

    /// The ordinal of its own check. An edge may have a fault check besides.
    pub fn check(&self) -> Option<u32> {
        self.footprint().check
    }

    pub fn children(&self) -> Option<Children<'_>> {
        self.footprint().children
    }

    pub fn call(&self) -> Option<&Term> {
        self.footprint().call
    }

    /// Whether a thread that cannot take it is waiting for others, so that it can be in a deadlock.
    pub fn may_block(&self) -> bool {
        self.footprint().may_block
    }

    /// Whether its order among other threads' steps can matter though it has no place, as a `join`'s does.
    pub fn affects_threads(&self) -> bool {
        self.footprint().affects_threads
    }

    /// Whether it ends a call or a branch, so that its edge's `to` means nothing.
    pub fn is_last(&self) -> bool {
        matches!(self, Action::Return(_) | Action::EndBranch)
    }

    /// Visits each expression that it evaluates.
    pub fn visit_expressions<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        let Footprint { reads, writes, expressions, children, call, .. } = self.footprint();
        let index = reads.or(writes).and_then(|place| place.index.as_ref());
        let arguments = children.map_or(&[][..], |children| children.arguments);
        let own = index.map(|index| &index.position).into_iter();
        own.chain(expressions.into_iter().flatten()).chain(arguments).for_each(&mut *visit);
        call.into_iter().for_each(|term| visit_arguments(term, visit));
    }

    #[inline]
    fn footprint(&self) -> Footprint<'_> {
        let none = Footprint::default();
        match self {
            Action::Skip | Action::Parallel(_) | Action::EndBranch => none,
            Action::Assume(condition) => Footprint { expressions: [Some(condition), None], ..none },
            Action::Assert { condition, check } => {
                Footprint { expressions: [Some(condition), None], check: Some(*check), ..none }
            }
            Action::Hash { check } => Footprint { check: Some(*check), ..none },
            Action::Assign(target, value) => {
                let index = target.index.as_ref().map(|index| &index.position);
                let assigns = target.slot..target.slot + u32::from(index.is_none());
                Footprint { expressions: [index, Some(value)], assigns, ..none }
            }
            Action::Fill { first, count, value } => Footprint {
                expressions: [Some(value), None],
                assigns: *first..first + count,
                ..none
            },
            Action::Choose(slot, _) => Footprint { assigns: one(slot), ..none },
            Action::Read(slot, place) => {
                Footprint { reads: Some(place), assigns: one(slot), ..none }
            }
            Action::Expect(place, _) => Footprint { reads: Some(place), may_block: true, ..none },
            Action::Write { place, value, hash } => Footprint {
                writes: Some(place),
                expressions: [Some(value), None],
                check: *hash,
                ..none
            },
            Action::Spawn { process, arguments, origin }
            | Action::Sync(SyncOp::Fork { process, arguments, origin }) => {
                let children = Children { process, arguments, origin: origin.as_ref() };
                let affects_threads = matches!(self, Action::Sync(_));
                Footprint { children: Some(children), affects_threads, ..none }
            }
            Action::Call { term, result } => {
                Footprint { call: Some(term), assigns: result.as_ref().map_or(0..0, one), ..none }
            }
            Action::Return(value) => Footprint { expressions: [value.as_ref(), None], ..none },
            Action::Sync(operation) => operation.footprint(),
        }
    }
}

impl SyncOp {
    fn footprint(&self) -> Footprint<'_> {
        let (place, none) = (self.place(), Footprint::default());
        let both = Footprint { reads: place, writes: place, ..Footprint::default() };
        match self {
            SyncOp::EnterAtomic => Footprint { may_block: true, ..none },
            SyncOp::Join => Footprint { may_block: true, affects_threads: true, ..none },
            SyncOp::LeaveAtomic
            | SyncOp::EnterIdle
            | SyncOp::LeaveIdle
            | SyncOp::Fork { .. }
            | SyncOp::RequireParent => none,
            SyncOp::Guard { condition, check } => {
                Footprint { expressions: [Some(condition), None], check: Some(*check), ..none }
            }
            SyncOp::Lock { check, .. } => {
                Footprint { check: Some(*check), may_block: true, ..both }
            }
            SyncOp::Sleep { check, .. } => Footprint { check: Some(*check), ..both },
            SyncOp::TryLock { result, .. } => Footprint { assigns: one(result), ..both },
            SyncOp::Unlock(_) | SyncOp::Notify { .. } => both,
            SyncOp::AddNat { amount, .. } => {
                Footprint { expressions: [Some(amount), None], ..both }
            }
            SyncOp::ReadNat { result, .. } | SyncOp::ReadThread { result, .. } => {
                Footprint { reads: place, assigns: one(result), ..none }
            }
            SyncOp::WriteThread { .. } => Footprint { writes: place, ..none },
        }
    }
}

fn one(slot: &Slot) -> Range<Slot> {
    *slot..slot + 1
}

fn visit_arguments<'a>(term: &'a Term, visit: &mut impl FnMut(&'a Expr)) {
    for argument in &term.arguments {
        match argument {
            Argument::Value(expr) => visit(expr),
            Argument::Procedure(inner) => visit_arguments(inner, visit),
        }
    }
}
