//! A proof by counting: states in which threads that are alike form a class with a count.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::{Cell, Value, is_default};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Counting {
    /// Classes and laws refer to these by position.
    pub threads: Vec<Thread>,
    /// How many forced turns a thread has taken by the time that it is counted, once it has begun
    /// or been woken. If one of them would spawn, it takes none.
    pub head_start: u32,
    /// Processes whose threads stand below the root, unless their real parent may join.
    #[serde(default, skip_serializing_if = "is_default")]
    pub detached: BTreeSet<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub shape: Shape,
    /// Processes whose detached threads are left out, with all below them.
    #[serde(default, skip_serializing_if = "is_default")]
    pub dropped: BTreeSet<String>,
    /// Sums over all threads and the globals.
    #[serde(default, skip_serializing_if = "is_default")]
    pub global_laws: Vec<Law>,
    /// Sums over any one thread, its locals and its children.
    #[serde(default, skip_serializing_if = "is_default")]
    pub local_laws: Vec<Law>,
    pub states: Vec<State>,
}

/// How much of the tree of threads a state shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Shape {
    #[default]
    Tree,
    /// Every thread stands below the root, and a `join` may pass or wait at any time.
    Flat,
    /// One thread of any kind, the *top*, with its children. Only the top's locals are tracked.
    Cuts,
}

/// All of a thread but its locals and its place in the tree.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Thread {
    #[serde(skip_serializing_if = "is_default")]
    pub root: bool,
    /// The thread itself, and the branches of `parallel` that run. None once it has ended.
    pub strands: Vec<Strand>,
    /// It will never move again, and has not ended.
    #[serde(skip_serializing_if = "is_default")]
    pub stuck: bool,
    /// The mutexes and `thread` cells that name it, each with the lane that is named.
    #[serde(skip_serializing_if = "is_default")]
    pub marks: Vec<(Cell, Vec<u32>)>,
    /// An automaton's stack, top last.
    #[serde(skip_serializing_if = "is_default")]
    pub stack: Vec<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub counters: Vec<u128>,
    #[serde(skip_serializing_if = "is_default")]
    pub channels: Vec<Vec<String>>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Strand {
    /// Which branch it is, of which branch, and so on.
    #[serde(skip_serializing_if = "is_default")]
    pub lane: Vec<u32>,
    /// Its calls, outermost first.
    pub frames: Vec<Frame>,
    /// How many `idle` blocks it is in.
    #[serde(skip_serializing_if = "is_default")]
    pub idle: u32,
    /// The condition that it sleeps on, and the routine and edge of its `wait`.
    #[serde(skip_serializing_if = "is_default")]
    pub asleep: Option<(Cell, String, u32)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Frame {
    pub routine: String,
    pub node: u32,
    /// The private variables that have a value, by their slots.
    #[serde(default, skip_serializing_if = "is_default")]
    pub slots: Vec<(u32, Private)>,
    /// The edge of the call or the `parallel` that is under way.
    #[serde(default, skip_serializing_if = "is_default")]
    pub inside: Option<u32>,
}

/// What a private variable or a parameter holds.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a slot holds a value, or a procedure with its first arguments")]
pub enum Private {
    Value(Value),
    Closure { procedure: String, arguments: Vec<Private> },
}

/// The cells that do not have their initial value.
pub type Memory = BTreeMap<Cell, Content>;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a cell holds a value, or {\"at_least\": n}")]
pub enum Content {
    /// A mutex or a `thread` cell that names a thread holds [`SOMEBODY`].
    Is(Value),
    /// Only for a `nat`.
    AtLeast { at_least: i64 },
}

pub const SOMEBODY: &str = "somebody";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct State {
    #[serde(default, skip_serializing_if = "is_default")]
    pub globals: Memory,
    pub root: Class,
}

/// Threads that are alike, and whose children fall into the same classes.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Class {
    pub thread: u32,
    /// How many there are below each member of the class above.
    pub count: u32,
    #[serde(default, skip_serializing_if = "is_default")]
    pub or_more: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub detached: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub locals: Memory,
    #[serde(default, skip_serializing_if = "is_default")]
    pub children: Vec<Class>,
}

/// Quantities with their weights. The sum is claimed to be 0 at all times.
pub type Law = Vec<(Quantity, i64)>;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Quantity {
    /// How many threads are so. In a local law, how many children.
    Threads(u32),
    /// How many of those have ended by a step from there. No state tells, so it makes a law an
    /// inequality.
    Ended(u32),
    /// In a local law, 1 if the thread itself is so.
    Own(u32),
    /// 1 if the cell holds the value, which is not its initial one.
    Holds(Cell, Value),
    /// How much a `nat` is above its initial value.
    Nat(Cell),
}
