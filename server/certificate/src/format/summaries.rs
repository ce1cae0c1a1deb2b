//! A proof by summaries: one automaton, with a start for each kind of thread that is spawned.

use serde::{Deserialize, Serialize};

use super::{Cell, Value, is_default};

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Summaries {
    pub starts: Vec<Start>,
    pub states: Vec<SummaryState>,
}

/// Where the automaton begins for a child that is spawned so.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Start {
    pub process: String,
    #[serde(default, skip_serializing_if = "is_default")]
    pub arguments: Vec<Value>,
    /// An automaton's state and its stack, top first, if the spawn names them.
    #[serde(default, skip_serializing_if = "is_default")]
    pub origin: Option<(String, Vec<String>)>,
    pub state: u32,
}

/// A state of the automaton. Its cells are globals, or locals of the child's parent.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct SummaryState {
    /// The writes that the child, or a thread below it, may make from here on.
    #[serde(skip_serializing_if = "is_default")]
    pub writes: Vec<(Cell, Value)>,
    /// The same for the checks that may fail, each as its routine and ordinal.
    #[serde(skip_serializing_if = "is_default")]
    pub fails: Vec<(String, u32)>,
    /// Once the cell holds the value, it may be in that state too.
    #[serde(skip_serializing_if = "is_default")]
    pub edges: Vec<(Cell, Value, u32)>,
}
