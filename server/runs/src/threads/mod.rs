//! What a single thread can do in a given memory, worked out once and then known by number.
//!
//! A thread's state, its *point*, is relative to the thread itself and holds no thread's number. A
//! mutex or a `thread` cell says only "nobody" or "somebody", and the point of that somebody has a
//! *mark* for the cell. So threads that are alike have the same point, which is the symmetry
//! reduction of Ip and Dill. The search of real runs and the counter abstraction both build on it.
//!
//! This module must not know how the threads of a system are arranged or counted.

mod blame;
mod exits;
mod graph;
mod guards;
mod memory;
mod outlook;
mod point;
mod profile;
mod step;
mod stowage;
mod tracked;
mod walk;

pub use blame::{Seat, Waiter};
pub use dynpar_semantics::schedule::Lane;
pub use graph::{Move, MoveId, Op, Threads};
pub(crate) use memory::ContentId;
pub use memory::{CellId, Content, INITIAL, Memories, MemoryId, Undecided, Var, View};
pub(crate) use outlook::Outlook;
pub use point::{Child, KindId, PointId, PointInfo};
pub use profile::Profile;
pub(crate) use profile::{joins, routines_of};
pub use step::{End, Step};
pub use tracked::Tracked;
pub use walk::{FORCED_STEPS, Limits};
