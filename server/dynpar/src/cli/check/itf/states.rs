//! The states of a trace: the shared variables after each step.

use std::collections::{BTreeMap, BTreeSet};

use dynpar_engine::concrete::{Event, Failure, Step};
use dynpar_engine::model::{Cell, Reach, Scope, Value, Variable, VariableKind};
use dynpar_engine::schedule::{Actor, ThreadId};
use dynpar_ide::story::{Story, action, branch};
use serde::ser::SerializeSeq;
use serde::{Serialize, Serializer};

use crate::lazy;

#[derive(Serialize)]
struct State<Variables> {
    #[serde(rename = "#meta")]
    meta: StateMeta,
    #[serde(flatten)]
    variables: Variables,
}

#[derive(Serialize)]
struct StateMeta {
    index: usize,
    #[serde(flatten)]
    step: Option<StepMeta>,
}

/// Readers take only strings here.
#[derive(Serialize)]
struct StepMeta {
    thread: String,
    actor: String,
    action: &'static str,
    line: String,
    text: String,
    /// At the end of a deadlock.
    #[serde(skip_serializing_if = "String::is_empty")]
    waiting: String,
}

impl StepMeta {
    fn new(story: Story<'_>, parts: &[Step]) -> Self {
        let first = &parts[0];
        let waiting = if let Event::Fail(_) = first.event { story.waiting() } else { Vec::new() };
        let line = |span| story.snapshot.text().line_number(span);
        let waiting = waiting.iter().map(|it| format!("line {}: {}", line(it.span), it.sentence()));
        StepMeta {
            thread: first.thread.to_string(),
            actor: story.actor(first),
            action: if parts.len() > 1 { "atomic" } else { action(&first.event) },
            line: story.line(first).to_string(),
            text: Vec::from_iter(parts.iter().map(|part| story.text(part))).join("; "),
            waiting: Vec::from_iter(waiting).join("; "),
        }
    }
}

/// A global is its one copy, and a local is a map from each thread to its copy.
#[derive(Serialize)]
#[serde(untagged)]
enum Copies<One, Pairs> {
    Global(One),
    Local {
        #[serde(rename = "#map")]
        pairs: Pairs,
    },
}

#[derive(Serialize)]
#[serde(untagged)]
enum Contents<'a, Cells> {
    Scalar(Scalar<'a>),
    Array(Cells),
}

#[derive(Serialize)]
#[serde(untagged)]
enum Scalar<'a> {
    Bool(bool),
    Number {
        #[serde(rename = "#bigint", serialize_with = "decimal")]
        number: i64,
    },
    Text(&'a str),
    /// Those who sleep on a condition.
    Set {
        #[serde(rename = "#set")]
        members: Vec<String>,
    },
}

fn decimal<S: Serializer>(number: &i64, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(number)
}

impl<'a> From<&'a Value> for Scalar<'a> {
    fn from(value: &'a Value) -> Self {
        match value {
            Value::Bool(truth) => Scalar::Bool(*truth),
            Value::Number(number) => Scalar::Number { number: *number },
            Value::Symbol(name) => Scalar::Text(name),
            Value::Hash => Scalar::Text("#"),
        }
    }
}

/// Each state is written as the run comes to it, since all of them together could fill the memory.
pub(super) struct States<'a>(pub(super) Story<'a>);

impl Serialize for States<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let story = self.0;
        let (written, sleepers) = Default::default();
        let mut memory = Memory { story, threads: BTreeSet::from([0]), written, sleepers };
        let mut states = serializer.serialize_seq(None)?;
        states.serialize_element(&memory.state(StateMeta { index: 0, step: None }))?;
        // No state lies inside an atomic step, unless the run fails there.
        let steps =
            story.witness.steps.chunk_by(|_, it| it.joined && !matches!(it.event, Event::Fail(_)));
        for (index, parts) in (1..).zip(steps) {
            parts.iter().for_each(|part| memory.take(part));
            let step = Some(StepMeta::new(story, parts));
            states.serialize_element(&memory.state(StateMeta { index, step }))?;
        }
        states.end()
    }
}

/// The shared variables, part of the way through a run.
struct Memory<'a> {
    story: Story<'a>,
    /// Those that have been spawned so far, and the root.
    threads: BTreeSet<ThreadId>,
    /// The cells that have been written, by their variable and owner. A global's owner is the root.
    /// A mutex is written with its holder.
    written: BTreeMap<(&'a str, ThreadId), BTreeMap<u32, Value>>,
    /// The condition that each sleeper is on: its variable, its owner and its index.
    sleepers: BTreeMap<Actor, (&'a str, ThreadId, u32)>,
}

impl<'a> Memory<'a> {
    fn take(&mut self, step: &'a Step) {
        let actor = (step.thread, step.lane.clone());
        let mut write = |reach: &Reach, cell, value| {
            self.story
                .owner(step.thread, *reach)
                .into_iter()
                .for_each(|it| self.set(it, cell, &value));
        };
        match &step.event {
            Event::Write { reach, cell, value } => write(reach, cell, value.clone()),
            Event::Lock { reach, cell } => write(reach, cell, Value::Symbol(name(&actor).into())),
            Event::Unlock { reach, cell } => write(reach, cell, Value::Symbol("nobody".into())),
            Event::Wait { reach, cell } => {
                let owner = self.story.owner(step.thread, *reach).unwrap_or_default();
                self.sleepers.insert(actor, (&cell.variable, owner, cell.index.unwrap_or(0)));
            }
            Event::Wake { .. } => _ = self.sleepers.remove(&actor),
            Event::Notify { woken, .. } => woken.iter().for_each(|it| _ = self.sleepers.remove(it)),
            Event::Spawn { children } => self.threads.extend(children),
            Event::Fail(Failure::Hash(Some(cell)))
                if self
                    .story
                    .variables()
                    .any(|it| it.name == cell.variable && it.scope == Scope::Global) =>
            {
                self.set(0, cell, &Value::Hash);
            }
            _ => {}
        }
    }

    fn set(&mut self, owner: ThreadId, cell: &'a Cell, value: &Value) {
        self.written
            .entry((&cell.variable, owner))
            .or_default()
            .insert(cell.index.unwrap_or(0), value.clone());
    }

    fn state(&self, meta: StateMeta) -> impl Serialize {
        let named = |variable: &'a Variable| (&*variable.name, self.copies(variable));
        State { meta, variables: lazy::Map(move || self.story.variables().map(named)) }
    }

    fn copies(&self, variable: &'a Variable) -> impl Serialize {
        let pair = move |&owner: &ThreadId| {
            (Scalar::Number { number: owner.into() }, self.copy(variable, owner))
        };
        match variable.scope {
            Scope::Global => Copies::Global(self.copy(variable, 0)),
            Scope::Local => {
                Copies::Local { pairs: lazy::List(move || self.threads.iter().map(pair)) }
            }
        }
    }

    /// One owner's copy of a variable.
    fn copy(&self, variable: &'a Variable, owner: ThreadId) -> impl Serialize {
        let written = self.written.get(&(&variable.name, owner));
        let cell = move |index: u32| {
            if variable.kind == VariableKind::Condition {
                let here = (&*variable.name, owner, index);
                let sleepers = self.sleepers.iter().filter(|(_, on)| **on == here);
                return Scalar::Set { members: sleepers.map(|(actor, _)| name(actor)).collect() };
            }
            Scalar::from(written.and_then(|cells| cells.get(&index)).unwrap_or(&variable.initial))
        };
        match variable.length {
            Some(length) => Contents::Array(lazy::List(move || (0..length).map(cell))),
            None => Contents::Scalar(cell(0)),
        }
    }
}

/// As the value of a `thread` is spelled, and with the branch if there is one: `#2`, or `#2.0`.
fn name((thread, lane): &Actor) -> String {
    format!("#{thread}{}", branch(lane).map(|branch| format!(".{branch}")).unwrap_or_default())
}
