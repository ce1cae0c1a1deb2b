//! `check --trace-out`: witnesses in the Informal Trace Format of Apalache and Quint.

mod states;

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use dynpar_engine::model::Scope;
use dynpar_ide::story::Story;
use serde::Serialize;

use self::states::States;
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
