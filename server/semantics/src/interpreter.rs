//! One turn of one thread. Shared memory is the caller's: it answers questions, and applies
//! effects.

use std::rc::Rc;
use std::sync::Arc;

use dynpar_model::{
    Action, Branch, Check, Edge, Expr, Name, Node, Origin, Place, Program, Reach, Routine, Target,
    Value, Variable,
};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::closures::Closures;
use crate::code::Code;
use crate::control::{Control, Frame, Private, Strand};
use crate::outcome::{Access, Effect, Kind, Outcome, Refusal, SyncEffect};
use crate::schedule::{Choice, Lane};
use crate::stores::Stores;
use crate::surroundings::{Question, Surroundings};
use crate::sync::SyncStep;
use crate::witness::Failure;

/// The part of a program that runs have touched so far.
pub struct Interpreter<'p> {
    program: &'p dyn Program,
    routines: IndexMap<Name, Rc<Code>, FxBuildHasher>,
    variables: FxHashMap<Name, Arc<Variable>>,
    pub closures: Closures,
}

type Done = (Effect, Option<(u32, Failure)>);

impl<'p> Interpreter<'p> {
    pub fn new(program: &'p dyn Program) -> Self {
        Interpreter {
            program,
            routines: IndexMap::default(),
            variables: FxHashMap::default(),
            closures: Closures::default(),
        }
    }

    pub fn code(&self, position: usize) -> &Rc<Code> {
        &self.routines[position]
    }

    /// The position of a routine, for [`Self::code`].
    pub fn load(&mut self, name: &Name) -> Result<usize, Refusal> {
        if let Some(position) = self.routines.get_index_of(name) {
            return Ok(position);
        }
        let routine = self.program.routine(name).ok_or_else(|| Refusal::Missing(name.clone()))?;
        Ok(self.routines.insert_full(name.clone(), Rc::new(Code::new(routine))).0)
    }

    pub fn program(&self) -> &'p dyn Program {
        self.program
    }

    pub fn variable(&mut self, name: &Name) -> Result<&Variable, Refusal> {
        if !self.variables.contains_key(name) {
            let found = self.program.variable(name);
            self.variables.extend(found.map(|variable| (name.clone(), variable)));
        }
        self.variables.get(name).map(|found| &**found).ok_or_else(|| Refusal::Missing(name.clone()))
    }

    /// A thread that is about to take its first turn.
    pub fn begin(&mut self, Kind { process, start }: &Kind) -> Result<Control, Refusal> {
        let arguments = start.arguments.iter().cloned().map(Private::Value).collect();
        let mut frame = self.enter(process, arguments)?;
        let routine = &self.code(frame.code).routine;
        frame.node = beginning(routine, start.origin.as_ref())?;
        let stores = routine.automaton.as_ref().map_or_else(Stores::default, |automaton| {
            Stores::new(automaton, start.origin.as_ref().map_or(&automaton.stack, |it| &it.stack))
        });
        Ok(Control { strands: vec![Strand::new(Lane::new(), frame)], stores, has_stopped: false })
    }

    fn enter(&mut self, name: &Name, mut slots: Vec<Private>) -> Result<Frame, Refusal> {
        let code = self.load(name)?;
        let routine = &self.code(code).routine;
        if slots.len() != routine.signature.parameters.len() {
            return Err(Refusal::Because("the number of arguments is wrong"));
        }
        slots.resize(routine.slots as usize, Private::Unset);
        Ok(Frame { code, node: routine.entry, slots, inside: None })
    }

    /// Each way in which a strand might go on, if it is not waiting for branches. A type is
    /// sampled only up to `most` values, and the result says whether that left any out.
    pub fn choices(
        &mut self,
        strand: &Strand,
        is_root: bool,
        most: usize,
    ) -> Result<(Vec<Choice>, bool), Refusal> {
        if let Some(sleep) = strand.sleep.as_ref().filter(|_| strand.atomic == 0) {
            let wake = Choice { lane: strand.lane.clone(), edge: sleep.at.1, value: None };
            return Ok((vec![wake], false));
        }
        let code = self.code(strand.top.code).clone();
        let (mut choices, mut partial) = (Vec::new(), false);
        let edges = code.routine.edges_from(strand.top.node).filter(|_| strand.branches == 0);
        for (edge, Edge { action, .. }) in edges {
            let choice = |value| Choice { lane: strand.lane.clone(), edge, value };
            let domain = if let Action::Choose(_, domain) = action {
                domain
            } else if let Action::Read(_, place) = action
                && is_root
                && place.reach == Reach::Parent
            {
                &self.variable(&place.variable)?.domain
            } else {
                let is_false = |it: &Expr| it.holds(&strand.top.values()) == Ok(false);
                if !matches!(action, Action::Assume(condition) if is_false(condition)) {
                    choices.push(choice(None));
                }
                continue;
            };
            partial |= domain.len() > most;
            choices.extend(domain.values().take(most).map(Some).map(choice));
        }
        Ok((choices, partial))
    }

    /// Takes one turn. After a refusal, `control` is of no further use.
    pub fn step(
        &mut self,
        control: &mut Control,
        choice: &Choice,
        around: Surroundings<'_>,
    ) -> Result<Outcome, Refusal> {
        let at = control.position(&choice.lane).ok_or(Refusal::Because("it is not running"))?;
        let Strand { top, branches, atomic, sleep, .. } = &mut control.strands[at];
        let is_atomic = *atomic > 0;
        if let Some(sleep) = sleep.take_if(|_| !is_atomic) {
            if choice.edge != sleep.at.1 {
                return Err(Refusal::Because("it is asleep"));
            }
            let effect = Effect::Sync(SyncEffect::Wake(sleep.condition));
            return Ok(Outcome { code: sleep.at.0, effect, is_atomic, failure: None });
        }
        if *branches > 0 {
            return Err(Refusal::Because("it is waiting for its branches"));
        }
        let (position, code) = (top.code, self.code(top.code).clone());
        let edge = code.routine.edges.get(choice.edge as usize);
        let edge = edge
            .filter(|edge| edge.from == top.node || code.idle().lead(top.node, edge.from))
            .ok_or(Refusal::Because("it is not at that edge"))?;
        for operation in &edge.stores {
            control.stores.apply(operation).ok_or(Refusal::Because("its stores forbid it"))?;
        }
        top.node = edge.to;
        let (effect, failure) = match (self.act(control, at, edge, choice, around), edge.fault) {
            (Err(Refusal::Fault(fault)), Some(check)) => {
                (Effect::Silent, Some((check, Failure::Fault(fault))))
            }
            (done, _) => done?,
        };
        if let Some((_, Failure::Assert | Failure::Fault(_))) = failure {
            *control = Control::stopped();
        }
        Ok(Outcome { code: position, effect, is_atomic, failure })
    }

    fn act(
        &mut self,
        control: &mut Control,
        at: usize,
        edge: &Edge,
        choice: &Choice,
        around: Surroundings<'_>,
    ) -> Result<Done, Refusal> {
        let frame = &mut control.strands[at].top;
        let mut failure = None;
        let mut effect = Effect::Silent;
        match &edge.action {
            Action::Skip => {}
            Action::Assume(condition) => {
                if !condition.holds(&frame.values())? {
                    return Err(Refusal::Because("the condition is false"));
                }
            }
            Action::Assert { condition, check } => {
                failure = (!condition.holds(&frame.values())?).then_some((*check, Failure::Assert));
            }
            Action::Hash { check } => failure = Some((*check, Failure::Hash(None))),
            Action::Assign(target, value) => assign(frame, target, value)?,
            Action::Fill { first, count, value } => {
                let value = Private::Value(value.evaluate(&frame.values())?);
                frame.slots[*first as usize..][..*count as usize].fill(value);
            }
            Action::Choose(slot, domain) => {
                let value = choice.value.clone().filter(|value| domain.contains(value));
                let value = value.ok_or(Refusal::Because("no value of the type was chosen"))?;
                frame.set(*slot, value.clone());
                effect = Effect::Choose(value);
            }
            Action::Read(slot, place) => {
                let access = self.read(place, frame, choice.value.as_ref(), around)?;
                frame.set(*slot, access.value.clone());
                effect = Effect::Read(access);
            }
            Action::Expect(place, expected) => {
                let access = self.read(place, frame, Some(expected), around)?;
                if access.value != *expected {
                    return Err(Refusal::Holds(access.cell, access.value));
                }
                effect = Effect::Read(access);
            }
            Action::Write { place, value, hash } => {
                return write(place, value, *hash, frame, around.is_root);
            }
            Action::Spawn { process, arguments, origin } => {
                effect = Effect::Spawn(frame.kind(process, arguments, origin)?);
            }
            Action::Call { term, .. } => {
                let (callee, arguments) = self.closures.evaluate(term, frame)?;
                frame.inside = Some(choice.edge);
                let caller = std::mem::replace(frame, self.enter(&callee, arguments.clone())?);
                control.strands[at].callers.push(caller);
                effect = Effect::Call(callee, arguments);
            }
            Action::Return(value) => {
                let value = value.as_ref().map(|value| value.evaluate(&frame.values()));
                effect = self.leave(control, at, value.transpose()?);
            }
            Action::Parallel(branches) => begin_branches(control, at, choice.edge, branches),
            Action::EndBranch => end_branch(control, at)?,
            Action::Sync(operation) => {
                let initial = match operation.place() {
                    Some(place) => Some(self.variable(&place.variable)?.initial.clone()),
                    None => None,
                };
                let step = SyncStep { strand: &mut control.strands[at], around, initial };
                effect = step.take(operation, choice.edge)?;
            }
        }
        Ok((effect, failure))
    }

    /// `chosen` is what the root sees of its missing parent.
    fn read(
        &mut self,
        place: &Place,
        frame: &Frame,
        chosen: Option<&Value>,
        around: Surroundings<'_>,
    ) -> Result<Access, Refusal> {
        let (reach, cell) = (place.reach, frame.cell(place)?);
        let value = if around.is_root && reach == Reach::Parent {
            let domain = &self.variable(&place.variable)?.domain;
            let chosen = chosen.filter(|value| domain.contains(value));
            chosen.ok_or(Refusal::Because("no value was chosen for the root's parent"))?.clone()
        } else if let Some(value) = (around.ask)(Question::Value(reach, &cell)) {
            value
        } else {
            self.variable(&place.variable)?.initial.clone()
        };
        Ok(Access { reach, cell, value })
    }

    /// Whether the thread's procedure has returned, or its automaton has come, perhaps by idle
    /// edges, to a state that no rule leaves.
    pub fn has_ended(&self, control: &Control) -> bool {
        let Some(Strand { top, .. }) = control.strands.first() else { return !control.has_stopped };
        let code = self.code(top.code);
        code.routine.automaton.is_some()
            && code.routine.edges_from(code.idle().end(top.node)).next().is_none()
    }

    fn leave(&self, control: &mut Control, at: usize, value: Option<Value>) -> Effect {
        let strand = &mut control.strands[at];
        let Some(caller) = strand.callers.pop() else {
            *control = Control::default();
            return Effect::Silent;
        };
        strand.top = caller;
        let edges = &self.code(strand.top.code).routine.edges;
        let call = strand.top.inside.take().map(|edge| &edges[edge as usize].action);
        if let (Some(Action::Call { result: Some(slot), .. }), Some(value)) = (call, &value) {
            strand.top.set(*slot, value.clone());
        }
        Effect::Return(value)
    }
}

impl Outcome {
    pub fn fails(&self, interpreter: &Interpreter<'_>, check: &Check) -> bool {
        self.failure.as_ref().is_some_and(|(ordinal, _)| {
            *ordinal == check.ordinal && interpreter.code(self.code).routine.name == check.routine
        })
    }
}

/// The node at which a spawned thread begins.
pub fn beginning(routine: &Routine, origin: Option<&Origin>) -> Result<Node, Refusal> {
    let Some(Origin { state, .. }) = origin else { return Ok(routine.entry) };
    let mut states = routine.automaton.iter().flat_map(|automaton| &automaton.states);
    Ok(states.position(|it| it == state).ok_or_else(|| Refusal::Missing(state.clone()))? as Node)
}

fn assign(frame: &mut Frame, target: &Target, value: &Expr) -> Result<(), Refusal> {
    let index = target.index.as_ref().map(|index| index.evaluate(&frame.values())).transpose()?;
    let value = value.evaluate(&frame.values())?;
    frame.set(target.slot + index.unwrap_or(0), value);
    Ok(())
}

fn write(
    place: &Place,
    value: &Expr,
    hash: Option<u32>,
    frame: &Frame,
    is_root: bool,
) -> Result<Done, Refusal> {
    let (reach, cell) = (place.reach, frame.cell(place)?);
    let value = value.evaluate(&frame.values())?;
    let escapes = reach == Reach::Global || reach == Reach::Parent && is_root;
    let failure = hash
        .filter(|_| escapes && value == Value::Hash)
        .map(|check| (check, Failure::Hash(Some(cell.clone()))));
    Ok((Effect::Write(Access { reach, cell, value }), failure))
}

fn begin_branches(control: &mut Control, at: usize, edge: u32, branches: &[Branch]) {
    let strand = &mut control.strands[at];
    let start = |(number, branch): (u32, &Branch)| {
        let mut frame = Frame { node: branch.entry, ..strand.top.clone() };
        if let Some((slot, value)) = &branch.binding {
            frame.set(*slot, value.clone());
        }
        let lane = strand.lane.iter().copied().chain([number]).collect();
        Strand { idle: strand.idle, ..Strand::new(lane, frame) }
    };
    let started: Vec<Strand> = (0..).zip(branches).map(start).collect();
    strand.branches = started.len();
    strand.top.inside = (!started.is_empty()).then_some(edge);
    control.strands.splice(at + 1..at + 1, started);
}

fn end_branch(control: &mut Control, at: usize) -> Result<(), Refusal> {
    let mut lane = control.strands.remove(at).lane;
    let enclosing = lane.pop().and_then(|_| control.position(&lane));
    let strand = &mut control.strands[enclosing.ok_or(Refusal::Because("it is in no branch"))?];
    strand.branches -= 1;
    if strand.branches == 0 {
        strand.top.inside = None;
    }
    Ok(())
}
