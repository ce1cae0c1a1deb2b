//! A proposed run: which thread takes which edge when. Only a replay makes it a witness.

use dynpar_model::{Check, Value};
use smallvec::SmallVec;

/// The root is thread 0.
pub type ThreadId = u32;

/// A branch of `parallel` inside one thread, outermost first. Empty for the thread itself.
pub type Lane = SmallVec<[u32; 2]>;

/// A thread, or one of its branches.
pub type Actor = (ThreadId, Lane);

/// The most steps that a witness may show.
pub const MAX_STEPS: usize = 100_000;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Schedule {
    /// The last turn fails this check. A deadlock or an invariant fails after the last turn.
    pub check: Check,
    pub turns: Vec<Turn>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Turn {
    pub thread: ThreadId,
    pub choice: Choice,
    /// The threads that a spawn starts. Their numbers are new, and otherwise arbitrary.
    pub children: Vec<ThreadId>,
    /// The sleepers that a `notify` or a `notify_all` wakes.
    pub woken: Vec<Actor>,
}

impl Turn {
    /// A turn that starts and wakes nobody.
    pub fn new(thread: ThreadId, choice: Choice) -> Self {
        Turn { thread, choice, children: Vec::new(), woken: Vec::new() }
    }
}

/// A schedule that is too long to write out, since it goes round loops many times.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct LongSchedule {
    /// The last turn fails this check.
    pub check: Check,
    pub stretches: Vec<Repeat>,
}

/// If it is taken many times, each time but the first must change nothing but counters.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Repeat {
    pub turns: Vec<Turn>,
    pub times: u64,
}

/// What one thread does in one turn.
///
/// The lane first passes over any idle edges (see [`dynpar_model::Routine::is_idle`]) between where
/// it stands and this edge. Entering `Parallel` is a turn of the enclosing lane, and the last
/// `EndBranch` also moves that lane on. A sleeper's one choice is to wake for no reason, and its
/// edge is then that of its `wait`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Choice {
    pub lane: Lane,
    /// A position in the edges of the routine that the lane is running.
    pub edge: u32,
    /// The value picked by `Choose`, or seen by a `Read` of the root's missing parent.
    pub value: Option<Value>,
}
