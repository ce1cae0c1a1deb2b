//! One thread with nothing pruned, ready to be searched under its hypothesis.

use std::sync::Arc;

use dynpar_model::{
    Action, Answer, Argument, Budget, Callee, CheckKind, Edge, Expr, Name, Program, Routine,
    Signature, Start, Term, Variable,
};

use super::system::{Globals, System};
use super::{CoreQueries, Subject};
use crate::alphabet::CheckId;
use crate::control::Machine;
use crate::plan::Process;

/// No routine of a user has this name.
const WRAPPER: &str = "(thread)";

pub(super) struct Thread<'a> {
    pub(super) system: System<'a>,
    pub(super) machine: Machine<'a>,
    pub(super) start: Start,
    /// If the thread runs a procedure, the check that it fails to show that it has ended.
    pub(super) end: Option<CheckId>,
}

impl<'a> Thread<'a> {
    pub(super) fn new(
        queries: &'a dyn CoreQueries,
        subject: &Subject,
        level: u32,
        globals: Globals,
        budget: &Budget<'a>,
    ) -> Answer<Self> {
        let system = System::new(queries, level, globals, budget);
        let wrapped = Wrapped { program: queries, wrapper: Arc::new(wrapper(subject)) };
        let is_automaton =
            queries.routine(&subject.process).is_some_and(|it| it.automaton.is_some());
        let (name, start, end) = if is_automaton {
            (&subject.process, subject.start.clone(), None)
        } else {
            let end = system.alphabet.check(wrapped.wrapper.check(0));
            (&wrapped.wrapper.name, Start::default(), Some(end))
        };
        let process = Process::exact(&wrapped, name, globals == Globals::Owned, budget)?;
        let machine = Machine::new(Arc::new(process), system.alphabet.clone(), budget.clone())?;
        Ok(Thread { system, machine, start, end })
    }
}

/// A routine that calls the procedure and then fails a check. An environment is not told when a
/// thread ends, so that failure stands for the end.
fn wrapper(subject: &Subject) -> Routine {
    let values = subject.start.arguments.iter().cloned();
    let term = Term {
        callee: Callee::Named(subject.process.clone()),
        arguments: values.map(|value| Argument::Value(Expr::Constant(value))).collect(),
    };
    let actions = [Action::Call { term, result: None }, Action::Hash { check: 0 }];
    let edge = |(from, action)| Edge {
        from,
        to: from + 1,
        action,
        site: None,
        fault: None,
        stores: Vec::new(),
    };
    Routine {
        name: WRAPPER.into(),
        signature: Signature::default(),
        slots: 0,
        entry: 0,
        nodes: 3,
        edges: (0..).zip(actions).map(edge).collect(),
        sites: Vec::new(),
        awaits: Vec::new(),
        checks: vec![CheckKind::Hash],
        automaton: None,
    }
}

struct Wrapped<'a> {
    program: &'a dyn Program,
    wrapper: Arc<Routine>,
}

impl Program for Wrapped<'_> {
    fn routine(&self, name: &Name) -> Option<Arc<Routine>> {
        if *name == self.wrapper.name {
            Some(self.wrapper.clone())
        } else {
            self.program.routine(name)
        }
    }

    fn variable(&self, name: &Name) -> Option<Arc<Variable>> {
        self.program.variable(name)
    }
}
