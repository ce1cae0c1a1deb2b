//! A saved run: what its threads did to each other, without the private steps between.

use dynpar_model::{Cell, Check, Reach, Value};
use dynpar_semantics::control::Address;
use dynpar_semantics::outcome::{Access, Effect, SyncEffect};
use dynpar_semantics::schedule::{Actor, Lane, ThreadId};
use dynpar_semantics::witness::{Step, Thread};

/// Each thread but the root is spawned once, by its parent, before its first cue. The last cue,
/// and only that, is a failure.
#[derive(Clone, Debug)]
pub struct Script {
    /// For each thread.
    pub parents: Vec<Option<ThreadId>>,
    pub cues: Vec<Cue>,
}

/// One step of a saved run.
#[derive(Clone, Debug)]
pub struct Cue {
    pub thread: ThreadId,
    pub lane: Lane,
    pub act: Act,
}

#[derive(Clone, Debug)]
pub enum Act {
    Read(Touch),
    Write(Touch),
    /// A `spawn` or a `fork`.
    Spawn(Vec<ThreadId>),
    /// The thread's own turn fails a check.
    Fail,
    /// It only guides the search, and need not happen.
    Private,
    Sync(Operation, Target),
    Join,
    /// No turn: the state at the end fails a deadlock check.
    Deadlock(Vec<SavedWaiter>),
    /// No turn: the state at the end fails an invariant.
    Violation,
}

#[derive(Clone, Debug)]
pub struct Touch {
    pub of_parent: bool,
    pub cell: Cell,
    pub value: Value,
}

/// What a step does to a mutex or a condition.
#[derive(Clone, Debug)]
pub enum Operation {
    Lock,
    /// A `try_lock` that finds the mutex taken.
    Busy,
    Unlock,
    Wait,
    /// A sleeper wakes for no reason.
    Wake,
    /// A `notify` or a `notify_all`, with those whom it wakes.
    Notify(Vec<Actor>),
}

/// A mutex or a condition.
#[derive(Clone, Debug)]
pub struct Target {
    pub of_parent: bool,
    pub cell: Cell,
}

/// One who waits at the end of a deadlock.
#[derive(Clone, Debug)]
pub struct SavedWaiter {
    pub actor: Actor,
    /// The mutex or the condition, if one was saved.
    pub cell: Option<Cell>,
}

/// Knows again what a saved run has only in words.
pub trait Recognizer {
    fn is_thread(&self, saved: ThreadId, thread: &Thread) -> bool;
    fn is_private_step(&self, cue: usize, step: &Step) -> bool;
    fn is_goal(&self, check: &Check) -> bool;

    /// The checks that an [`Act::Deadlock`] or an [`Act::Violation`] may fail.
    fn goals(&self) -> Vec<Check> {
        Vec::new()
    }
}

impl Act {
    pub fn is_failure(&self) -> bool {
        matches!(self, Act::Fail | Act::Deadlock(_) | Act::Violation)
    }

    /// Whether a turn does what this says to a variable, or joins as it says.
    pub(super) fn is_done_by(&self, effect: &Effect) -> bool {
        use Operation as Saved;
        use SyncEffect as Did;
        match (self, effect) {
            (Act::Read(saved), Effect::Read(access))
            | (Act::Write(saved), Effect::Write(access) | Effect::Sync(Did::Add { access, .. })) => {
                saved.is(access)
            }
            // Whom the cell names follows from the writes before, and is checked with all memory.
            (Act::Read(saved), Effect::Sync(Did::ReadThread(it, _))) => {
                saved.is_at(it.reach, &it.cell)
            }
            (Act::Write(saved), Effect::Sync(Did::WriteThread { address: it, is_self })) => {
                saved.is_at(it.reach, &it.cell) && saved.names_a_thread() == *is_self
            }
            (Act::Sync(Saved::Lock, saved), Effect::Sync(Did::Lock(it)))
            | (Act::Sync(Saved::Busy, saved), Effect::Sync(Did::Busy(it)))
            | (Act::Sync(Saved::Unlock, saved), Effect::Sync(Did::Unlock(it)))
            | (Act::Sync(Saved::Wait, saved), Effect::Sync(Did::Sleep(it)))
            | (Act::Sync(Saved::Wake, saved), Effect::Sync(Did::Wake(it)))
            | (
                Act::Sync(Saved::Notify(_), saved),
                Effect::Sync(Did::Notify { condition: it, .. }),
            ) => saved.is(it),
            (Act::Join, Effect::Sync(Did::Join)) => true,
            _ => false,
        }
    }
}

impl Touch {
    fn is(&self, Access { reach, cell, value }: &Access) -> bool {
        self.is_at(*reach, cell) && self.value == *value
    }

    pub(super) fn is_at(&self, reach: Reach, cell: &Cell) -> bool {
        self.of_parent == (reach == Reach::Parent) && self.cell == *cell
    }

    pub(super) fn names_a_thread(&self) -> bool {
        matches!(&self.value, Value::Symbol(name) if name.starts_with('#'))
    }
}

impl Target {
    fn is(&self, Address { reach, cell }: &Address) -> bool {
        self.of_parent == (*reach == Reach::Parent) && self.cell == *cell
    }
}
