//! The part of a system that one proof looks at.
//!
//! Every real run is, with the rest left out, a run of the slice, if the slice has every thread
//! that may change a tracked cell. What is not tracked may hold anything, and any sleeper may wake.

use dynpar_model::Reach;
use dynpar_runs::threads::{CellId, KindId, MoveId, Tracked};
use rustc_hash::FxHashSet;

/// A kind of thread. `None` is the root.
pub(crate) type Kind = Option<KindId>;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Slice {
    pub(crate) extent: Extent,
    /// The cells that are tracked, sorted.
    pub(crate) cells: Vec<CellId>,
    /// The kinds whose threads are left out, with all below them. Sorted.
    pub(crate) dropped: Vec<KindId>,
    /// Whether its standstills are wanted.
    pub(crate) has_standstills: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Extent {
    /// One thread of this kind, the *top*, with its children, who are all that can reach its
    /// locals. Only those are tracked, and only its own `join` waits.
    Cut(Kind),
    /// Only globals are tracked, and no `join` waits, so it does not matter whose child a thread is.
    Flat,
    /// The whole tree, with its joins.
    Tree,
}

impl Slice {
    /// The first thread.
    pub(crate) fn top(&self) -> Kind {
        match self.extent {
            Extent::Cut(kind) => kind,
            Extent::Flat | Extent::Tree => None,
        }
    }

    pub(crate) fn is_cut(&self) -> bool {
        matches!(self.extent, Extent::Cut(_))
    }

    /// For the first thread, or for any other.
    pub(crate) fn tracked<'a>(&'a self, is_top: bool, dead: &'a FxHashSet<MoveId>) -> Tracked<'a> {
        let (reach, joins) = match self.extent {
            Extent::Cut(_) if is_top => (Some(Reach::Own), true),
            Extent::Cut(_) => (Some(Reach::Parent), false),
            Extent::Flat => (Some(Reach::Global), false),
            Extent::Tree => (None, true),
        };
        Tracked { cells: &self.cells, reach, joins, dead }
    }

    /// Whether it has the children of this kind that the first thread, or any other, starts. A
    /// child that a tracked `join` waits for is never left out, since it may be why its parent waits.
    pub(crate) fn has_child(&self, by_top: bool, kind: KindId, is_detached: bool) -> bool {
        match self.extent {
            Extent::Cut(_) => by_top && !is_detached,
            Extent::Tree if !is_detached => true,
            Extent::Flat | Extent::Tree => self.dropped.binary_search(&kind).is_err(),
        }
    }
}
