//! A process's routines, and what each edge would do in a given frame. This is where the summaries
//! give each [`Action`] its meaning.

use std::cell::OnceCell;
use std::sync::Arc;

use dynpar_model::{
    Action, Answer, Argument, Budget, Callee, Check, Domain, Edge, Fault, Name, Node, Place, Reach,
    Routine, Start, Stop, Term, Value, named_in,
};
use rustc_hash::FxHashMap;

use super::demand::Demands;
use super::flow::{Flow, private_cycles};
use super::local::Frame;
use crate::alphabet::{Child, Register};
use crate::plan::{Process, VariableFacts};

pub(super) struct Code {
    pub(super) process: Arc<Process>,
    numbers: FxHashMap<Name, u32>,
    pub(super) flows: Vec<Flow>,
    pub(super) demands: Vec<Demands>,
    private_cycles: Vec<OnceCell<Vec<bool>>>,
    /// Whether the thread's own routine is also called, so that its return may not be the end.
    pub(super) reentrant: bool,
}

/// A term whose values are known. Its procedure parameters are still those of the calling frame.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Closure {
    pub(crate) callee: Callee,
    pub(crate) arguments: Vec<Given>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Given {
    Value(Value),
    Procedure(Closure),
}

/// What an edge would do now.
#[derive(Default)]
pub(super) struct Evaluation<'a> {
    pub(super) fails: Option<Check>,
    /// `None` if the thread does not get past it.
    pub(super) step: Option<Step<'a>>,
}

pub(super) enum Step<'a> {
    /// No other thread can tell.
    Private,
    /// As private, with any of these values.
    Pick(&'a Domain),
    Read(Reach, Register),
    Expect(Reach, Register, &'a Value),
    Write(Reach, Register, Value),
    Spawn(Child),
    Call(Closure),
    Return(Option<Value>),
}

impl Code {
    pub(super) fn new(process: Arc<Process>, budget: &Budget) -> Answer<Code> {
        let routines = &process.routines;
        let mut reentrant = false;
        for edge in routines.iter().flat_map(|routine| &routine.edges) {
            if let Some(term) = edge.action.call() {
                named_in(term, &mut |name| reentrant |= name == process.name());
            }
        }
        let mut code = Code {
            numbers: routines.iter().map(|routine| routine.name.clone()).zip(0..).collect(),
            flows: Vec::new(),
            demands: Vec::new(),
            private_cycles: vec![OnceCell::new(); routines.len()],
            reentrant,
            process: process.clone(),
        };
        for (number, routine) in (0..).zip(routines) {
            budget.spend(routine.edges.len())?;
            let flow = Flow::new(routine, |edge| code.matters(number, edge), budget)?;
            code.demands.push(Demands::new(routine, &flow, budget)?);
            code.flows.push(flow);
        }
        Ok(code)
    }

    pub(super) fn routine(&self, number: u32) -> &Routine {
        &self.process.routines[number as usize]
    }

    pub(super) fn number(&self, name: &Name) -> Answer<u32> {
        self.numbers
            .get(name)
            .copied()
            .ok_or_else(|| Stop::Internal(format!("no routine `{name}`")))
    }

    pub(super) fn fact(&self, place: &Place) -> &VariableFacts {
        &self.process.places[&(place.reach, place.variable.clone())]
    }

    pub(super) fn is_on_private_cycle(&self, routine: u32, node: Node) -> bool {
        let is_shared = |edge: &Edge| edge.action.place().is_some_and(|it| self.fact(it).tracked);
        let cycles = &self.private_cycles[routine as usize];
        cycles.get_or_init(|| private_cycles(self.routine(routine), is_shared))[node as usize]
    }

    fn wanted(&self, routine: &Routine, ordinal: Option<u32>) -> Option<Check> {
        Some(routine.check(ordinal?)).filter(|check| !self.process.ignored.contains(check))
    }

    /// Whether an edge can bear on a verdict. A thread from which no such edge can be reached is
    /// [`STUCK`](super::STUCK), and a read that leads there is no step.
    ///
    /// Soundness: the other edges only read, or change private state. A run in which the thread
    /// stands still in their place fails the same checks. The crowd of a stuck thread still moves.
    pub(super) fn matters(&self, number: u32, edge: &Edge) -> bool {
        let (routine, returns_to_caller) = (self.routine(number), number > 0 || self.reentrant);
        let wanted = |ordinal| self.wanted(routine, ordinal).is_some();
        let acts = match &edge.action {
            Action::Assert { check, .. } | Action::Hash { check } => wanted(Some(*check)),
            Action::Write { place, hash, .. } => self.fact(place).tracked || wanted(*hash),
            Action::Spawn { .. } | Action::Call { .. } | Action::EndBranch => true,
            Action::Return(_) => returns_to_caller,
            Action::Sync(_) => true,
            Action::Skip
            | Action::Assume(_)
            | Action::Assign(..)
            | Action::Fill { .. }
            | Action::Choose(..)
            | Action::Read(..)
            | Action::Expect(..)
            | Action::Parallel(_) => false,
        };
        acts || wanted(edge.fault) || self.process.exact
    }

    pub(super) fn evaluation<'a>(
        &'a self,
        frame: &Frame,
        edge: &'a Edge,
    ) -> Answer<Evaluation<'a>> {
        let routine = self.routine(frame.routine);
        match (self.evaluate(frame, &edge.action), edge.fault) {
            (Ok((fails, step)), _) => Ok(Evaluation { fails: self.wanted(routine, fails), step }),
            (Err(fault), None) | (Err(fault @ Fault::IllTyped), _) => {
                Err(Stop::Internal(format!("{fault:?} where `{}` has no such check", routine.name)))
            }
            (Err(_), check) => Ok(Evaluation { fails: self.wanted(routine, check), step: None }),
        }
    }

    /// The check that fails, if any, and the step that follows, if any.
    fn evaluate<'a>(
        &'a self,
        frame: &Frame,
        action: &'a Action,
    ) -> Result<(Option<u32>, Option<Step<'a>>), Fault> {
        let slot = &|at| frame.get(at);
        let locate = |place: &'a Place| {
            let index = place.index.as_ref().map(|index| index.evaluate(slot)).transpose()?;
            let fact = self.fact(place);
            Ok((fact, fact.tracked.then(|| Register::new(&fact.variable, index))))
        };
        let mut fails = None;
        let step = match action {
            // No plan is made for a routine that synchronises.
            Action::Sync(_) => return Err(Fault::IllTyped),
            Action::Skip | Action::Parallel(_) | Action::EndBranch => Some(Step::Private),
            Action::Assume(condition) => condition.holds(slot)?.then_some(Step::Private),
            Action::Assert { condition, check } => {
                fails = (!condition.holds(slot)?).then_some(*check);
                fails.is_none().then_some(Step::Private)
            }
            Action::Hash { check } => {
                fails = Some(*check);
                Some(Step::Private)
            }
            Action::Assign(target, value) => {
                target.index.as_ref().map(|index| index.evaluate(slot)).transpose()?;
                value.evaluate(slot).map(|_| Some(Step::Private))?
            }
            Action::Fill { value, .. } => value.evaluate(slot).map(|_| Some(Step::Private))?,
            Action::Choose(_, domain) => Some(Step::Pick(domain)),
            Action::Read(_, place) => Some(match locate(place)? {
                (_, Some(register)) => Step::Read(place.reach, register),
                (fact, None) => Step::Pick(&fact.values),
            }),
            Action::Expect(place, value) => match locate(place)? {
                (fact, _) if !fact.values.contains(value) => None,
                (_, Some(register)) => Some(Step::Expect(place.reach, register, value)),
                (_, None) => Some(Step::Private),
            },
            Action::Write { place, value, hash } => {
                let ((_, register), value) = (locate(place)?, value.evaluate(slot)?);
                let exposed = place.reach == Reach::Global
                    || place.reach == Reach::Parent && self.process.first;
                fails = hash.filter(|_| exposed && value == Value::Hash);
                Some(register.map_or(Step::Private, |it| Step::Write(place.reach, it, value)))
            }
            Action::Spawn { process, arguments, origin } => {
                let arguments =
                    arguments.iter().map(|it| it.evaluate(slot)).collect::<Result<_, _>>()?;
                let start = Start { arguments, origin: origin.clone() };
                Some(Step::Spawn(Child { process: process.clone(), start }))
            }
            Action::Call { term, .. } => Some(Step::Call(close(term, frame)?)),
            Action::Return(value) => {
                Some(Step::Return(value.as_ref().map(|it| it.evaluate(slot)).transpose()?))
            }
        };
        Ok((fails, step))
    }
}

pub(super) fn close(term: &Term, frame: &Frame) -> Result<Closure, Fault> {
    let arguments = term.arguments.iter().map(|argument| match argument {
        Argument::Value(expr) => expr.evaluate(&|at| frame.get(at)).map(Given::Value),
        Argument::Procedure(inner) => close(inner, frame).map(Given::Procedure),
    });
    Ok(Closure { callee: term.callee.clone(), arguments: arguments.collect::<Result<_, _>>()? })
}
