//! The steps by which threads synchronise: atomic blocks, mutexes, conditions, counts and joins.
//!
//! The built-in procedures `cas`, `swap`, `fetch_add` and `fetch_sub` need no step of their own.
//! They are reads and writes between [`SyncOp::EnterAtomic`] and [`SyncOp::LeaveAtomic`].

use crate::expr::{Expr, Slot};
use crate::place::{Origin, Place};
use crate::value::Name;

/// What [`SyncOp::ReadThread`] gives for a cell that names no thread.
pub const NOBODY: i64 = 0;
/// The same for a cell that names the reader.
pub const SELF: i64 = 1;
/// The same for a cell that names another thread, which may have ended.
pub const OTHER: i64 = 2;

/// Here a branch of `parallel` counts as a thread. A `check` is the ordinal of a deadlock check.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum SyncOp {
    /// No other thread moves until the matching `LeaveAtomic`. A way through the block that does
    /// not get there is no step at all. Blocks nest, also through calls.
    EnterAtomic,
    /// It also stands before each `return`, `break` and `continue` that leaves the block.
    LeaveAtomic,
    /// Until the matching `LeaveIdle`, the thread fails no deadlock check.
    EnterIdle,
    LeaveIdle,
    /// The test of `wait_until`, inside an atomic block. Possible only if the condition holds.
    Guard {
        condition: Expr,
        check: u32,
    },
    /// Possible only while the mutex is free.
    Lock {
        place: Place,
        check: u32,
    },
    /// Takes the mutex if it is free. The slot says whether it did.
    TryLock {
        place: Place,
        result: Slot,
    },
    /// A fault unless this thread holds the mutex.
    Unlock(Place),
    /// Falls asleep on a condition, once the atomic step is over. A fault the second time in a step.
    Sleep {
        place: Place,
        check: u32,
    },
    /// Wakes every sleeper, or else any one if there is one.
    Notify {
        place: Place,
        all: bool,
    },
    /// Starts exactly one child.
    Fork {
        process: Name,
        arguments: Vec<Expr>,
        origin: Option<Origin>,
    },
    /// Possible only when every child that the thread has started has ended.
    Join,
    /// A fault in the root. It stands before each step of this kind on the parent's local, and
    /// before each built-in procedure on one.
    RequireParent,
    /// The slot gets the value of a `nat`, or `ceiling` if that is less. The ceiling is above all
    /// that the slot is then compared with, so the thread cannot tell the difference.
    ReadNat {
        place: Place,
        result: Slot,
        ceiling: i64,
    },
    /// Adds a number, which may be negative, to a `nat`. A result below zero is a fault. It is
    /// shown as the write, so a `ReadNat` comes before it in the same atomic step.
    AddNat {
        place: Place,
        amount: Expr,
    },
    /// The slot gets [`NOBODY`], [`SELF`] or [`OTHER`].
    ReadThread {
        place: Place,
        result: Slot,
    },
    /// Writes `self`, or else `nobody`.
    WriteThread {
        place: Place,
        is_self: bool,
    },
}

impl SyncOp {
    pub fn place(&self) -> Option<&Place> {
        match self {
            SyncOp::Lock { place, .. }
            | SyncOp::TryLock { place, .. }
            | SyncOp::Unlock(place)
            | SyncOp::Sleep { place, .. }
            | SyncOp::Notify { place, .. }
            | SyncOp::ReadNat { place, .. }
            | SyncOp::AddNat { place, .. }
            | SyncOp::ReadThread { place, .. }
            | SyncOp::WriteThread { place, .. } => Some(place),
            SyncOp::EnterAtomic
            | SyncOp::LeaveAtomic
            | SyncOp::EnterIdle
            | SyncOp::LeaveIdle
            | SyncOp::Guard { .. }
            | SyncOp::Fork { .. }
            | SyncOp::Join
            | SyncOp::RequireParent => None,
        }
    }
}
