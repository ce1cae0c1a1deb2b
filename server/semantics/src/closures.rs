//! Procedures as values. Each is stored once and known by its number, however deeply they nest.

use dynpar_model::{Argument, Callee, Fault, Name, Term};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::control::{Frame, Private};

/// How many levels of `&f(…)` are spelled out.
const SPELLED_DEPTH: usize = 3;

/// A procedure with its first arguments.
pub(crate) type Closure = (Name, Vec<Private>);

#[derive(Default)]
pub struct Closures(IndexSet<Closure, FxBuildHasher>);

impl Closures {
    pub(crate) fn evaluate(&mut self, term: &Term, frame: &Frame) -> Result<Closure, Fault> {
        let (callee, mut arguments) = match &term.callee {
            Callee::Named(name) => (name.clone(), Vec::new()),
            Callee::Parameter(slot) => match frame.slots[*slot as usize] {
                Private::Procedure(number) => self.0[number].clone(),
                Private::Unset | Private::Value(_) => return Err(Fault::IllTyped),
            },
        };
        for argument in &term.arguments {
            arguments.push(match argument {
                Argument::Value(value) => Private::Value(value.evaluate(&frame.values())?),
                Argument::Procedure(term) => {
                    let closure = self.evaluate(term, frame)?;
                    Private::Procedure(self.number(closure))
                }
            });
        }
        Ok((callee, arguments))
    }

    pub fn number(&mut self, closure: Closure) -> usize {
        self.0.insert_full(closure).0
    }

    pub fn get(&self, number: usize) -> &Closure {
        &self.0[number]
    }

    /// The value as the source would spell it.
    pub fn spell(&self, private: &Private) -> String {
        self.spell_to(private, SPELLED_DEPTH)
    }

    fn spell_to(&self, private: &Private, depth: usize) -> String {
        let (callee, arguments) = match private {
            Private::Unset => return "?".to_owned(),
            Private::Value(value) => return value.to_string(),
            Private::Procedure(number) => &self.0[*number],
        };
        if arguments.is_empty() {
            return callee.to_string();
        }
        if depth == 0 {
            return format!("&{callee}(…)");
        }
        let spelled: Vec<String> =
            arguments.iter().map(|argument| self.spell_to(argument, depth - 1)).collect();
        format!("&{callee}({})", spelled.join(", "))
    }
}
