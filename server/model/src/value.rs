//! Values, types and shared variables.

use std::fmt;
use std::sync::Arc;

/// A name from the source. It is shared and not interned, so it is freed with its last user.
pub type Name = Arc<str>;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Value {
    Bool(bool),
    Number(i64),
    Symbol(Name),
    Hash,
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Bool(value) => value.fmt(f),
            Value::Number(value) => value.fmt(f),
            Value::Symbol(name) => name.fmt(f),
            Value::Hash => "#".fmt(f),
        }
    }
}

/// The values of a type, in order.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Domain {
    Bool,
    /// Both bounds are included.
    Range(i64, i64),
    /// As listed, without repeats.
    Set(Arc<[Value]>),
}

impl Domain {
    pub fn len(&self) -> usize {
        match self {
            Domain::Bool => 2,
            Domain::Range(low, high) if low > high => 0,
            Domain::Range(low, high) => {
                usize::try_from(high.abs_diff(*low)).unwrap_or(usize::MAX).saturating_add(1)
            }
            Domain::Set(values) => values.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn contains(&self, value: &Value) -> bool {
        match (self, value) {
            (Domain::Bool, Value::Bool(_)) => true,
            (Domain::Range(low, high), Value::Number(number)) => (low..=high).contains(&number),
            (Domain::Set(values), _) => values.contains(value),
            _ => false,
        }
    }

    pub fn values(&self) -> impl Iterator<Item = Value> + '_ {
        (0..self.len()).map(|position| match self {
            Domain::Bool => Value::Bool(position == 1),
            Domain::Range(low, _) => Value::Number(low.wrapping_add(position as i64)),
            Domain::Set(values) => values[position].clone(),
        })
    }
}

impl fmt::Display for Domain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Domain::Bool => write!(f, "bool"),
            Domain::Range(low, high) => write!(f, "{low}..{high}"),
            Domain::Set(values) => {
                let listed: Vec<String> = values.iter().map(Value::to_string).collect();
                write!(f, "{{{}}}", listed.join(", "))
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Scope {
    Global,
    Local,
}

/// Which steps a variable takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum VariableKind {
    /// A value of its finite domain.
    #[default]
    Plain,
    /// Its domain is `0..i64::MAX`, which must not be listed.
    Nat,
    /// This and the next two have the symbol `nobody` as their initial value and their whole domain.
    Mutex,
    Condition,
    Thread,
}

/// A global or a local.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Variable {
    pub name: Name,
    pub scope: Scope,
    pub kind: VariableKind,
    pub domain: Domain,
    pub initial: Value,
    /// The number of cells, if it is an array.
    pub length: Option<u32>,
}

impl Variable {
    pub fn cells(&self) -> impl Iterator<Item = Cell> + '_ {
        (0..self.length.unwrap_or(1))
            .map(|index| Cell { variable: self.name.clone(), index: self.length.map(|_| index) })
    }
}

/// A plain variable, or one cell of an array.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Cell {
    pub variable: Name,
    pub index: Option<u32>,
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.index {
            Some(index) => write!(f, "{}[{index}]", self.variable),
            None => write!(f, "{}", self.variable),
        }
    }
}
