//! The processes of a model, each with one way to start, and their names.

use std::collections::BTreeSet;
use std::fmt;

use dynpar_model::{
    Action, Budget, Model, Name, Origin, Program, ROOT, Routine, Start, Type, Value,
};

use super::Subject;
use crate::plan::{self, Process};

impl Subject {
    pub fn root() -> Subject {
        Subject { process: ROOT.into(), start: Start::default() }
    }
}

/// As a `spawn` names it: `racer(1)`, or `clerk.idle[A B]`.
impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.process)?;
        if let Some(Origin { state, stack }) = &self.start.origin {
            write!(f, ".{state}")?;
            if !stack.is_empty() {
                write!(f, "[{}]", stack.join(" "))?;
            }
        }
        let arguments: Vec<String> = self.start.arguments.iter().map(Value::to_string).collect();
        if arguments.is_empty() { Ok(()) } else { write!(f, "({})", arguments.join(", ")) }
    }
}

/// What a step may spawn. An argument that is not a constant may be any value of its type.
/// The flag says whether the list is whole.
pub fn spawned_by(model: &Model, action: &Action) -> (Vec<Subject>, bool) {
    let Action::Spawn { process, arguments, origin } = action else { return (Vec::new(), true) };
    let Some(routine) = model.routines.get(process) else { return (Vec::new(), true) };
    starts(routine, origin, |at| plan::constant(arguments.get(at)?))
}

/// All that some `spawn` of the model may start, and whether the list is whole.
pub fn subjects(model: &Model, of: impl Fn(&Name) -> bool) -> (BTreeSet<Subject>, bool) {
    let (mut all, mut is_whole) = (BTreeSet::new(), true);
    for edge in model.routines.values().flat_map(|routine| &routine.edges) {
        if edge.action.children().is_some_and(|children| of(children.process)) {
            let (some, whole) = spawned_by(model, &edge.action);
            all.extend(some);
            is_whole &= whole;
        }
    }
    (all, is_whole)
}

fn starts(
    routine: &Routine,
    origin: &Option<Origin>,
    fixed: impl Fn(usize) -> Option<Value>,
) -> (Vec<Subject>, bool) {
    let (starts, is_whole) = plan::starts(routine, origin, fixed);
    let subject = |start| Subject { process: routine.name.clone(), start };
    (starts.into_iter().map(subject).collect(), is_whole)
}

/// What a name as in a `spawn` stands for, and whether the list is whole. A procedure without its
/// arguments stands for each way in which it is spawned, or else could be.
pub fn find_subjects(model: &Model, text: &str) -> Result<(Vec<Subject>, bool), String> {
    let (name, rest) = text.split_at(text.find(['(', '.']).unwrap_or(text.len()));
    let (name, rest) = (name.trim(), rest.trim());
    let routine = model.routines.get(name);
    let routine = routine.ok_or_else(|| format!("there is no procedure or automaton `{name}`"))?;
    let parameters = &routine.signature.parameters;
    if parameters.iter().any(|it| matches!(it, Type::Procedure(_))) {
        return Err(format!("`{name}` takes a procedure, so it cannot be spawned"));
    }
    if let Some(state) = rest.strip_prefix('.') {
        return Ok(starts(routine, &Some(origin(routine, state)?), |_| None));
    }
    if rest.is_empty() {
        let (spawned, is_whole) = subjects(model, |it| **it == *name && !parameters.is_empty());
        let listed = (!spawned.is_empty()).then(|| (Vec::from_iter(spawned), is_whole));
        return Ok(listed.unwrap_or_else(|| starts(routine, &None, |_| None)));
    }
    let values = arguments(routine, rest)?;
    Ok(starts(routine, &None, |at| values.get(at).cloned()))
}

/// Reads `state` or `state[A B]`.
fn origin(routine: &Routine, text: &str) -> Result<Origin, String> {
    let (state, stack) = text.strip_suffix(']').and_then(|it| it.split_once('[')).unzip();
    let state = state.unwrap_or(text).trim();
    let states = routine.automaton.iter().flat_map(|automaton| &automaton.states);
    let found = states.into_iter().find(|it| ***it == *state).cloned();
    let state = found.ok_or_else(|| format!("`{}` has no state `{state}`", routine.name))?;
    let stack: Vec<Name> = stack.unwrap_or("").split_whitespace().map(Name::from).collect();
    let mut automaton = routine.automaton.iter();
    if !stack.is_empty() && automaton.any(|it| it.counters.len() + it.channels.len() > 0) {
        return Err(format!("`{}` has counters or channels, and so no stack", routine.name));
    }
    Ok(Origin { state, stack })
}

/// Reads `(1, true)`.
fn arguments(routine: &Routine, text: &str) -> Result<Vec<Value>, String> {
    let (name, parameters) = (&routine.name, &routine.signature.parameters);
    let inner = text.strip_prefix('(').and_then(|it| it.strip_suffix(')'));
    let inner = inner.ok_or_else(|| format!("the arguments of `{name}` lack their `)`"))?;
    let given: Vec<&str> = inner.split(',').map(str::trim).filter(|it| !it.is_empty()).collect();
    if given.len() != parameters.len() {
        let plural = if parameters.len() == 1 { "" } else { "s" };
        return Err(format!("`{name}` takes {} argument{plural}", parameters.len()));
    }
    let value = |(text, parameter): (&str, &Type)| {
        let Type::Value(domain) = parameter else { return None };
        match text.parse().map(Value::Number) {
            Ok(number) => domain.contains(&number).then_some(number),
            Err(_) => domain.values().find(|value| value.to_string() == text),
        }
    };
    let values = given.into_iter().zip(parameters).map(|pair| {
        value(pair).ok_or_else(|| format!("`{}` does not fit its parameter of `{name}`", pair.0))
    });
    values.collect()
}

/// Whether the text of a thread has a `spawn`.
pub(super) fn may_spawn(program: &dyn Program, name: &Name) -> bool {
    Process::exact(program, name, false, &Budget::unlimited()).map_or(true, |process| {
        let mut edges = process.routines.iter().flat_map(|routine| &routine.edges);
        edges.any(|edge| edge.action.children().is_some())
    })
}
