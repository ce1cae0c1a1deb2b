//! What a step would have written so far, in terms of the state before it.

use std::fmt;

use dynpar_model::Value;

/// A variable of Promela, or a cell of an array.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Location {
    pub(super) name: String,
    pub(super) index: Option<String>,
}

impl Location {
    pub(super) fn cell(name: impl Into<String>, index: impl ToString) -> Self {
        Location { name: name.into(), index: Some(index.to_string()) }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.index {
            Some(index) => write!(f, "{}[{index}]", self.name),
            None => write!(f, "{}", self.name),
        }
    }
}

/// An expression of Promela, with its value if that is the same in every state.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Symbolic {
    pub(super) text: String,
    pub(super) constant: Option<Value>,
}

impl From<String> for Symbolic {
    fn from(text: String) -> Self {
        Symbolic { text, constant: None }
    }
}

/// Oldest first.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Writes(Vec<(Location, Symbolic)>);

impl Writes {
    pub(super) fn add(&mut self, at: Location, value: Symbolic) {
        self.0.retain(|(earlier, _)| *earlier != at);
        self.0.push((at, value));
    }

    /// Where two indices may or may not be equal, the result is a conditional expression.
    pub(super) fn read(&self, at: &Location) -> Symbolic {
        let mut value = Symbolic::from(at.to_string());
        for (location, written) in self.0.iter().filter(|(it, _)| it.name == at.name) {
            match (&location.index, &at.index) {
                (Some(one), Some(other)) if one != other => {
                    if one.parse::<u32>().is_err() || other.parse::<u32>().is_err() {
                        let (yes, no) = (&written.text, value.text);
                        value = format!("({one} == {other} -> {yes} : {no})").into();
                    }
                }
                _ => value = written.clone(),
            }
        }
        value
    }

    pub(super) fn touches(&self, name: &str) -> bool {
        self.0.iter().any(|(location, _)| location.name == name)
    }

    /// The work of copying them.
    pub(super) fn weight(&self) -> usize {
        self.0.iter().map(|(_, value)| 4 + value.text.len()).sum()
    }
}
