//! The calls of a thread, with every part numbered.

use std::rc::Rc;

use dynpar_model::table::{Table, sort_dedup};
use dynpar_model::{Action, Answer, Argument, Callee, Name, Node, Routine, Slot, Value, named_in};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::control::{CallId, Closure, Given, Machine, Segment, not_a_procedure};

pub(super) type TermId = u32;
pub(super) type ValueId = u32;
/// A position in the process's routines.
pub(super) type RoutineId = u32;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Term {
    pub(super) head: Head,
    pub(super) parts: Rc<[Part]>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Head {
    Named(RoutineId),
    Parameter(RoutineId, Slot),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Part {
    Value(ValueId),
    Term(TermId),
}

pub(super) struct CallSite {
    pub(super) term: TermId,
    /// Whether the caller does nothing afterwards but return.
    pub(super) is_tail: bool,
    /// The procedures that its arguments name.
    pub(super) passes: Vec<RoutineId>,
}

pub(super) struct Terms {
    pub(super) terms: Table<Term>,
    pub(super) values: Table<Value>,
    /// Whether each procedure is ever named in an argument.
    pub(super) is_passed: Vec<bool>,
    numbers: FxHashMap<Name, RoutineId>,
    parameters: FxHashMap<(RoutineId, Slot), TermId>,
    sites: FxHashMap<CallId, Rc<CallSite>>,
}

impl Terms {
    pub(super) fn new(machine: &Machine) -> Terms {
        let routines = &machine.process().routines;
        let mut passed = FxHashSet::default();
        for edge in routines.iter().flat_map(|routine| &routine.edges) {
            let Some(term) = edge.action.call() else { continue };
            for argument in &term.arguments {
                if let Argument::Procedure(inner) = argument {
                    named_in(inner, &mut |name| _ = passed.insert(name.clone()));
                }
            }
        }
        Terms {
            terms: Table::default(),
            values: Table::default(),
            is_passed: routines.iter().map(|routine| passed.contains(&routine.name)).collect(),
            numbers: routines.iter().map(|routine| routine.name.clone()).zip(0..).collect(),
            parameters: FxHashMap::default(),
            sites: FxHashMap::default(),
        }
    }

    /// The term that is just this parameter.
    pub(super) fn parameter(&mut self, routine: RoutineId, slot: Slot) -> TermId {
        *self.parameters.entry((routine, slot)).or_insert_with(|| {
            self.terms.id(Term { head: Head::Parameter(routine, slot), parts: Rc::new([]) })
        })
    }

    /// The call that `segment` makes in `routine`.
    pub(super) fn site(
        &mut self,
        machine: &mut Machine,
        routine: RoutineId,
        call: CallId,
        segment: Option<Segment>,
    ) -> Answer<Rc<CallSite>> {
        if let Some(site) = self.sites.get(&call) {
            return Ok(site.clone());
        }
        let mut passes = Vec::new();
        let closure = machine.closure(call).ok_or_else(not_a_procedure)?;
        let term = self.number(closure, routine, &mut passes)?;
        if let Callee::Named(_) = closure.callee {
            passes.remove(0);
        }
        sort_dedup(&mut passes);
        let taken = machine.explain(segment.ok_or_else(not_a_procedure)?)?;
        let code = &machine.process().routines[routine as usize];
        let is_tail = taken
            .first()
            .is_some_and(|it| only_returns(code, code.edges[it.choice.edge as usize].to));
        let site = Rc::new(CallSite { term, is_tail, passes });
        self.sites.insert(call, site.clone());
        Ok(site)
    }

    fn number(
        &mut self,
        closure: &Closure,
        routine: RoutineId,
        named: &mut Vec<RoutineId>,
    ) -> Answer<TermId> {
        let head = match &closure.callee {
            Callee::Parameter(slot) => Head::Parameter(routine, *slot),
            Callee::Named(name) => {
                let number = *self.numbers.get(name).ok_or_else(not_a_procedure)?;
                named.push(number);
                Head::Named(number)
            }
        };
        let parts = closure.arguments.iter().map(|given| match given {
            Given::Value(value) => Ok(Part::Value(self.values.id(value.clone()))),
            Given::Procedure(inner) => self.number(inner, routine, named).map(Part::Term),
        });
        let parts = parts.collect::<Answer<_>>()?;
        Ok(self.terms.id(Term { head, parts }))
    }
}

/// Whether a straight path of idle steps leads from the node to a return.
fn only_returns(routine: &Routine, mut node: Node) -> bool {
    for _ in 0..routine.nodes {
        let mut edges = routine.edges_from(node).map(|(_, edge)| edge);
        match (edges.next().filter(|edge| edge.fault.is_none()), edges.next()) {
            (Some(edge), None) if edge.action == Action::Skip => node = edge.to,
            (Some(edge), None) => return matches!(edge.action, Action::Return(_)),
            _ => break,
        }
    }
    false
}
