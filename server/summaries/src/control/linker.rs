//! Finds the procedure that a call runs: by its name, or through the closures that the caller was
//! given.

use dynpar_model::table::Table;
use dynpar_model::{Answer, Callee, Name, Stop, Value};

use super::{CallId, Closure, Entry, Given, Machine};

/// What the procedure parameters of a call stand for. The thread begins with 0.
pub(crate) type Bindings = u32;

/// Finds where a call begins.
pub(crate) trait Linker {
    fn link(
        &mut self,
        machine: &mut Machine,
        call: CallId,
        caller: Bindings,
    ) -> Answer<(Entry, Bindings)>;
}

/// For a thread without procedure values.
pub(crate) struct ByName;

impl Linker for ByName {
    fn link(&mut self, machine: &mut Machine, call: CallId, _: Bindings) -> Answer<(Entry, u32)> {
        Ok((machine.callee(call)?, 0))
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Argument {
    Value(Value),
    Closure(u32),
}

/// For a thread with procedure values. A closure is a procedure with the arguments that it has been
/// given so far.
pub(crate) struct Closures {
    closures: Table<(Name, Vec<Argument>)>,
    /// For each parameter, its closure if it is a procedure.
    bindings: Table<Vec<Option<u32>>>,
}

impl Default for Closures {
    fn default() -> Self {
        Closures { closures: Table::default(), bindings: Table::starting_with([Vec::new()]) }
    }
}

impl Closures {
    fn close(&mut self, term: &Closure, bindings: Bindings) -> Answer<(Name, Vec<Argument>)> {
        let (name, mut arguments) = match &term.callee {
            Callee::Named(name) => (name.clone(), Vec::new()),
            Callee::Parameter(slot) => {
                let bound = self.bindings[bindings].get(*slot as usize).copied().flatten();
                self.closures[bound.ok_or_else(not_a_procedure)?].clone()
            }
        };
        for given in &term.arguments {
            arguments.push(match given {
                Given::Value(value) => Argument::Value(value.clone()),
                Given::Procedure(inner) => {
                    let closure = self.close(inner, bindings)?;
                    Argument::Closure(self.closures.id(closure))
                }
            });
        }
        Ok((name, arguments))
    }
}

impl Linker for Closures {
    fn link(
        &mut self,
        machine: &mut Machine,
        call: CallId,
        caller: Bindings,
    ) -> Answer<(Entry, Bindings)> {
        let term = machine.closure(call).ok_or_else(not_a_procedure)?;
        let (name, arguments) = self.close(term, caller)?;
        let (values, bindings): (Vec<_>, Vec<_>) = arguments
            .into_iter()
            .map(|argument| match argument {
                Argument::Value(value) => (Some(value), None),
                Argument::Closure(closure) => (None, Some(closure)),
            })
            .unzip();
        Ok((machine.procedure(&name, &values)?, self.bindings.id(bindings)))
    }
}

pub(crate) fn not_a_procedure() -> Stop {
    Stop::Internal("a call of something that is not a procedure".into())
}
