//! `check --trace-out`: witnesses in the Informal Trace Format of Apalache and Quint.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use dynpar_engine::concrete::{Event, Failure, Step};
use dynpar_engine::model::{Cell, Reach, Scope, Value, Variable};
use dynpar_engine::schedule::ThreadId;
use dynpar_ide::story::{Story, action};
use serde::ser::SerializeSeq;
use serde::{Serialize, Serializer};

use super::Checked;
use super::allowance::TOO_LATE;
use crate::cli::complain;
use crate::files::cause;
use crate::lazy;

/// So many cells of a state take about as long to write as a step does.
const CELLS_A_STEP: usize = 256;

pub(super) struct Traces {
    folder: PathBuf,
    /// In lower case, as some file systems compare them.
    written: HashSet<String>,
}

impl Traces {
    pub(super) fn new(folder: &Path) -> Result<Self, String> {
        let problem =
            |error| format!("cannot make the folder {}: {}", folder.display(), cause(&error));
        fs::create_dir_all(folder).map_err(problem)?;
        Ok(Traces { folder: folder.to_owned(), written: HashSet::new() })
    }

    pub(super) fn save(&mut self, file: &Checked) -> Result<(), String> {
        let Ok(snapshot) = &file.snapshot else { return Ok(()) };
        for check in &file.checks {
            let Some(witness) = check.witness() else { continue };
            let line = snapshot.text().line_number(check.span);
            let story = Story::new(snapshot, witness);
            if !file.allowance.grants(size(story)) {
                complain(format_args!("{}: no trace from line {line} on: {TOO_LATE}", file.name));
                break;
            }
            let description = format!("line {line}: {}", check.headline());
            let meta = TraceMeta { format: "ITF", source: &file.name, description };
            let vars = story.variables().map(|variable| &*variable.name).collect();
            let trace = Trace { meta, vars, states: States(story) };
            let path = self.path(&file.name, line);
            File::create(&path)
                .and_then(|out| write(BufWriter::new(out), &trace))
                .map_err(|error| format!("cannot write {}: {}", path.display(), cause(&error)))?;
        }
        Ok(())
    }

    /// `MODEL-LINE.itf.json`, with a further number if this command has used that name.
    fn path(&mut self, model: &str, line: u32) -> PathBuf {
        let stem = Path::new(model).file_stem().unwrap_or_default().to_string_lossy();
        let stem: String =
            stem.chars().filter(|c| !c.is_control() && !"<>".contains(*c)).take(50).collect();
        let (mut name, mut number) = (format!("{stem}-{line}"), 1);
        while !self.written.insert(name.to_lowercase()) {
            number += 1;
            name = format!("{stem}-{line}-{number}");
        }
        self.folder.join(name + ".itf.json")
    }
}

/// The work of writing a trace, in steps.
fn size(story: Story<'_>) -> usize {
    let locals = story.witness.threads.len().saturating_mul(story.cell_count(Scope::Local));
    let cells = locals.saturating_add(story.cell_count(Scope::Global));
    story.witness.steps.len().saturating_mul(1 + cells / CELLS_A_STEP)
}

fn write(mut out: impl Write, trace: &Trace<'_>) -> io::Result<()> {
    serde_json::to_writer(&mut out, trace)?;
    writeln!(out)?;
    out.flush()
}

#[derive(Serialize)]
struct Trace<'a> {
    #[serde(rename = "#meta")]
    meta: TraceMeta<'a>,
    vars: Vec<&'a str>,
    states: States<'a>,
}

#[derive(Serialize)]
struct TraceMeta<'a> {
    format: &'static str,
    source: &'a str,
    description: String,
}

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
struct States<'a>(Story<'a>);

impl Serialize for States<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let story = self.0;
        let mut memory = Memory { story, threads: BTreeSet::from([0]), written: BTreeMap::new() };
        let mut states = serializer.serialize_seq(None)?;
        states.serialize_element(&memory.state(StateMeta { index: 0, step: None }))?;
        for (index, step) in (1..).zip(&story.witness.steps) {
            memory.take(step);
            let step = Some(StepMeta {
                thread: step.thread.to_string(),
                actor: story.actor(step),
                action: action(&step.event),
                line: story.line(step).to_string(),
                text: story.text(step),
            });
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
    written: BTreeMap<(&'a str, ThreadId), BTreeMap<u32, &'a Value>>,
}

impl<'a> Memory<'a> {
    fn take(&mut self, step: &'a Step) {
        match &step.event {
            Event::Spawn { children } => self.threads.extend(children),
            Event::Write { reach, cell, value } => {
                let owner = match reach {
                    Reach::Global => Some(0),
                    Reach::Own => Some(step.thread),
                    Reach::Parent => self.story.witness.threads[step.thread as usize].parent,
                };
                owner.into_iter().for_each(|owner| self.set(owner, cell, value));
            }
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

    fn set(&mut self, owner: ThreadId, cell: &'a Cell, value: &'a Value) {
        self.written
            .entry((&cell.variable, owner))
            .or_default()
            .insert(cell.index.unwrap_or(0), value);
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
            let value = written.and_then(|cells| cells.get(&index).copied());
            Scalar::from(value.unwrap_or(&variable.initial))
        };
        match variable.length {
            Some(length) => Contents::Array(lazy::List(move || (0..length).map(cell))),
            None => Contents::Scalar(cell(0)),
        }
    }
}
