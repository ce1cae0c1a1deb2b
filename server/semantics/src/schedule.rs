//! A proposed run: which thread takes which edge when. Only a replay makes it a witness.

use dynpar_model::{Check, Value};
use smallvec::SmallVec;

/// The root is thread 0.
pub type ThreadId = u32;

/// A branch of `parallel` inside one thread, outermost first. Empty for the thread itself.
pub type Lane = SmallVec<[u32; 2]>;

/// The most steps that a witness may show.
pub const MAX_STEPS: usize = 100_000;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Schedule {
    /// The last turn fails this check.
    pub check: Check,
    pub turns: Vec<Turn>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Turn {
    pub thread: ThreadId,
    pub choice: Choice,
    /// The threads that a spawn starts. Their numbers are new, and otherwise arbitrary.
    pub children: Vec<ThreadId>,
}

/// What one thread does in one turn.
///
/// The lane first passes over any idle edges (see [`dynpar_model::Routine::is_idle`]) between where
/// it stands and this edge. Entering `Parallel` is a turn of the enclosing lane, and the last
/// `EndBranch` also moves that lane on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Choice {
    pub lane: Lane,
    /// A position in the edges of the routine that the lane is running.
    pub edge: u32,
    /// The value picked by `Choose`, or seen by a `Read` of the root's missing parent.
    pub value: Option<Value>,
}
