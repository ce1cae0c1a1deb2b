//! All of a thread but its locals and its place in the tree.

use std::rc::Rc;

use dynpar_model::{Check, Name};
use dynpar_semantics::control::Control;
use dynpar_semantics::outcome::Kind;
use dynpar_semantics::schedule::Lane;

use super::guards::Guards;
use super::memory::Var;

pub type PointId = u32;
pub type KindId = u32;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Point {
    pub(crate) control: Control,
    /// The mutexes that each of its lanes holds, and the `thread` cells that name one. Sorted.
    pub(crate) marks: Vec<(Var, Lane)>,
    pub(crate) is_root: bool,
}

/// What a `spawn` or a `fork` starts.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Child {
    pub(crate) kind: Kind,
    /// Whether nothing ties it to its parent: it never touches `parent.x`, and the parent never
    /// joins. It then makes no difference whose child it is.
    pub is_detached: bool,
}

impl Child {
    pub fn process(&self) -> &Name {
        &self.kind.process
    }
}

/// What a search must know of a point without looking into it.
pub struct PointInfo {
    pub has_ended: bool,
    pub is_root: bool,
    pub marks: Vec<(Var, Lane)>,
    /// The lanes that are asleep, each with its condition.
    pub sleepers: Vec<(Var, Lane)>,
    pub(crate) is_atomic: bool,
    /// How many more threads must start before this one, or one below it, can fail a goal.
    pub(crate) distance: u8,
    /// For each lane, once a deadlock has been looked for.
    pub(crate) stances: Option<Rc<[(Lane, Stance)]>>,
    /// The index of its ways, once that has been asked for.
    pub(crate) guards: Option<Rc<Guards>>,
}

/// When a lane is waiting, and which checks it fails if it is then blamed.
#[derive(Clone)]
pub(crate) enum Stance {
    Never,
    Always(Vec<Check>),
    /// At a `lock` outside any atomic block, while the mutex is taken.
    Lock(Var, Vec<Check>),
    /// It depends on the memory in another way, or on the children.
    Depends,
}
