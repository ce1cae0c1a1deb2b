//! `check --trace-out`: witnesses in the Informal Trace Format of Apalache and Quint.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use dynpar_engine::concrete::{Event, Failure, Step};
use dynpar_engine::model::{Cell, Reach, Scope, Value, Variable};
use dynpar_engine::schedule::ThreadId;
use dynpar_ide::story::{Story, action};
use serde_json::{Value as Json, json};

use super::Checked;
use super::allowance::TOO_LATE;
use crate::cli::complain;
use crate::files::cause;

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
            let trace = Trace::new(Story::new(snapshot, witness));
            if !file.allowance.grants(trace.size()) {
                complain(format_args!("{}: no trace from line {line} on: {TOO_LATE}", file.name));
                break;
            }
            let about = format!("line {line}: {}", check.headline());
            let meta = json!({"format": "ITF", "source": file.name, "description": about});
            let path = self.path(&file.name, line);
            File::create(&path)
                .and_then(|out| trace.write(&mut BufWriter::new(out), &meta))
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

struct Trace<'a> {
    story: Story<'a>,
    /// Those that have been spawned so far, and the root.
    threads: BTreeSet<ThreadId>,
    /// The cells that have been written, by their variable and owner. A global's owner is the root.
    written: BTreeMap<(&'a str, ThreadId), BTreeMap<u32, &'a Value>>,
}

impl<'a> Trace<'a> {
    fn new(story: Story<'a>) -> Self {
        Trace { story, threads: BTreeSet::from([0]), written: BTreeMap::new() }
    }

    /// The work of writing it, in steps.
    fn size(&self) -> usize {
        let Trace { story, .. } = self;
        let locals = story.witness.threads.len().saturating_mul(story.cell_count(Scope::Local));
        let cells = locals.saturating_add(story.cell_count(Scope::Global));
        story.witness.steps.len().saturating_mul(1 + cells / CELLS_A_STEP)
    }

    fn write(mut self, out: &mut impl Write, meta: &Json) -> io::Result<()> {
        let names: Json = self.story.variables().map(|variable| &*variable.name).collect();
        writeln!(out, r##"{{"#meta":{meta},"vars":{names},"states":["##)?;
        self.state(out, &json!({"index": 0}))?;
        for (index, step) in (1..).zip(&self.story.witness.steps) {
            self.take(step);
            out.write_all(b",\n")?;
            self.state(out, &self.meta(index, step))?;
        }
        out.write_all(b"\n]}\n")?;
        out.flush()
    }

    /// Readers take only strings here, besides the index.
    fn meta(&self, index: u32, step: &Step) -> Json {
        let story = self.story;
        json!({
            "index": index,
            "thread": step.thread.to_string(),
            "actor": story.actor(step),
            "action": action(&step.event),
            "line": story.line(step).to_string(),
            "text": story.text(step),
        })
    }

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

    fn state(&self, out: &mut impl Write, meta: &Json) -> io::Result<()> {
        write!(out, r##"{{"#meta":{meta}"##)?;
        for variable in self.story.variables() {
            write!(out, ",{}:", json!(*variable.name))?;
            if variable.scope == Scope::Global {
                self.copy(out, variable, 0)?;
                continue;
            }
            out.write_all(br##"{"#map":"##)?;
            list(out, &self.threads, |out, &owner| {
                write!(out, "[{},", integer(owner))?;
                self.copy(out, variable, owner)?;
                out.write_all(b"]")
            })?;
            out.write_all(b"}")?;
        }
        out.write_all(b"}")
    }

    /// One owner's copy of a variable.
    fn copy<W: Write>(
        &self,
        out: &mut W,
        variable: &'a Variable,
        owner: ThreadId,
    ) -> io::Result<()> {
        let (written, initial) =
            (self.written.get(&(&variable.name, owner)), spell(&variable.initial));
        let cell = |out: &mut W, index| match written.and_then(|cells| cells.get(&index)) {
            Some(value) => out.write_all(spell(value).as_bytes()),
            None => out.write_all(initial.as_bytes()),
        };
        match variable.length {
            Some(length) => list(out, 0..length, cell),
            None => cell(out, 0),
        }
    }
}

fn list<W: Write, T>(
    out: &mut W,
    items: impl IntoIterator<Item = T>,
    write: impl Fn(&mut W, T) -> io::Result<()>,
) -> io::Result<()> {
    out.write_all(b"[")?;
    for (at, item) in items.into_iter().enumerate() {
        out.write_all(if at == 0 { b"" } else { b"," })?;
        write(out, item)?;
    }
    out.write_all(b"]")
}

fn integer(number: impl Display) -> String {
    format!(r##"{{"#bigint":"{number}"}}"##)
}

fn spell(value: &Value) -> String {
    match value {
        Value::Bool(truth) => truth.to_string(),
        Value::Number(number) => integer(number),
        Value::Symbol(_) | Value::Hash => json!(value.to_string()).to_string(),
    }
}
