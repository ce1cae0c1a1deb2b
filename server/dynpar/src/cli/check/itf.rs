//! `check --trace-out`: witnesses in the Informal Trace Format of Apalache and Quint.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use dynpar_engine::concrete::{Event, Failure, Step};
use dynpar_engine::model::{Cell, Name, Reach, Scope, Value, Variable};
use dynpar_engine::schedule::ThreadId;
use dynpar_ide::CheckReport;
use dynpar_ide::story::{Story, action};
use serde_json::{Value as Json, json};

use super::Checked;
use crate::files::cause;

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
            let path = self.path(&file.name, line);
            let trace = Trace { story: Story::new(snapshot, witness), memory: BTreeMap::new() };
            File::create(&path)
                .and_then(|out| trace.write(&mut BufWriter::new(out), &file.name, check, line))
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
    /// The cells of each variable, by their owner. A global's owner is the root.
    memory: BTreeMap<Name, BTreeMap<ThreadId, Vec<Value>>>,
}

impl<'a> Trace<'a> {
    fn variables(&self) -> impl Iterator<Item = &'a Variable> + use<'a> {
        self.story
            .snapshot
            .model()
            .into_iter()
            .flat_map(|model| model.variables.values())
            .map(|it| &**it)
    }

    /// One state at a time, since all at once could be large.
    fn write(
        mut self,
        out: &mut impl Write,
        model: &str,
        check: &CheckReport,
        line: u32,
    ) -> io::Result<()> {
        let meta = json!({
            "format": "ITF",
            "source": model,
            "description": format!("line {line}: {}", check.headline()),
        });
        let names: Json = self.variables().map(|variable| &*variable.name).collect();
        self.begin(0);
        write!(
            out,
            "{{\"#meta\":{meta},\"vars\":{names},\"states\":[\n{}",
            self.state(json!({"index": 0}))
        )?;
        for (index, step) in (1..).zip(&self.story.witness.steps) {
            self.take(step);
            write!(out, ",\n{}", self.state(self.meta(index, step)))?;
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

    fn begin(&mut self, thread: ThreadId) {
        for variable in self.variables().filter(|it| thread == 0 || it.scope == Scope::Local) {
            let cells = vec![variable.initial.clone(); variable.length.unwrap_or(1) as usize];
            self.memory.entry(variable.name.clone()).or_default().insert(thread, cells);
        }
    }

    fn take(&mut self, step: &Step) {
        match &step.event {
            Event::Spawn { children } => children.iter().for_each(|child| self.begin(*child)),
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
                    .variables()
                    .any(|it| it.name == cell.variable && it.scope == Scope::Global) =>
            {
                self.set(0, cell, &Value::Hash);
            }
            _ => {}
        }
    }

    fn set(&mut self, owner: ThreadId, cell: &Cell, value: &Value) {
        if let Some(cells) = self.memory.get_mut(&cell.variable).and_then(|it| it.get_mut(&owner)) {
            cells[cell.index.unwrap_or(0) as usize] = value.clone();
        }
    }

    fn state(&self, meta: Json) -> Json {
        let mut state = json!({"#meta": meta});
        for variable in self.variables() {
            let copy = |cells: &[Value]| match variable.length {
                Some(_) => cells.iter().map(spell).collect(),
                None => spell(&cells[0]),
            };
            let copies = &self.memory[&variable.name];
            state[&*variable.name] = match variable.scope {
                Scope::Global => copy(&copies[&0]),
                Scope::Local => {
                    let pairs =
                        copies.iter().map(|(owner, cells)| json!([integer(*owner), copy(cells)]));
                    json!({"#map": pairs.collect::<Json>()})
                }
            };
        }
        state
    }
}

fn integer(number: impl ToString) -> Json {
    json!({"#bigint": number.to_string()})
}

fn spell(value: &Value) -> Json {
    match value {
        Value::Bool(truth) => json!(truth),
        Value::Number(number) => integer(number),
        Value::Symbol(_) | Value::Hash => json!(value.to_string()),
    }
}
