//! Values and cells, spelled as in a model.

use dynpar_model as model;
use serde::{Deserialize, Serialize};

/// A symbol is its name, and so is `#`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a value is a boolean, a whole number or a name")]
pub enum Value {
    Bool(bool),
    Number(i64),
    Symbol(String),
}

impl From<&model::Value> for Value {
    fn from(value: &model::Value) -> Self {
        match value {
            model::Value::Bool(truth) => Value::Bool(*truth),
            model::Value::Number(number) => Value::Number(*number),
            model::Value::Symbol(_) | model::Value::Hash => Value::Symbol(value.to_string()),
        }
    }
}

impl From<&Value> for model::Value {
    fn from(value: &Value) -> Self {
        match value {
            Value::Bool(truth) => model::Value::Bool(*truth),
            Value::Number(number) => model::Value::Number(*number),
            Value::Symbol(name) if name == "#" => model::Value::Hash,
            Value::Symbol(name) => model::Value::Symbol(name.as_str().into()),
        }
    }
}

/// `x` or `x[2]`. Where a thread names it, it may begin with `parent.`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Cell(pub String);

impl Cell {
    pub fn new(reach: model::Reach, cell: &model::Cell) -> Self {
        Cell(format!("{}{cell}", if reach == model::Reach::Parent { "parent." } else { "" }))
    }

    /// Whether it is the parent's, and the cell.
    pub(crate) fn parse(&self) -> Option<(bool, model::Cell)> {
        let name = self.0.strip_prefix("parent.").unwrap_or(&self.0);
        let (variable, index) = match name.split_once('[') {
            Some((variable, rest)) => (variable, Some(rest.strip_suffix(']')?.parse().ok()?)),
            None => (name, None),
        };
        Some((name.len() < self.0.len(), model::Cell { variable: variable.into(), index }))
    }
}
