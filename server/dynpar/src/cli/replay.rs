//! `dynpar replay`: whether a saved witness still fails the model.

use std::io;
use std::path::{Path, PathBuf};

use annotate_snippets::{Group, Level};
use clap::Args;
use dynpar_engine::Answer;
use dynpar_ide::saved::{Difference, Replayed, Saved};
use dynpar_ide::story::Story;
use dynpar_ide::{CheckReport, Span};
use serde_json::{Value, json};

use super::model::{Loaded, OneModel, Outcome};
use super::options::{ModelOptions, advice};
use super::terminal::{Source, Terminal, help};
use super::{Format, Status, complain};
use crate::files::{Found, is_stdin};
use crate::printable::printable;
use crate::saved::MOST_BYTES;
use crate::table::MOST_STEPS;

/// Run a saved witness, and name the first step that no longer fits
#[derive(Args)]
#[command(after_help = "Exit status: 0 no saved run fits the model any more, 1 some run still \
                        fails, 2 a bad model or file, 3 undecided.")]
pub(super) struct Replay {
    #[command(flatten)]
    model: OneModel,

    /// What `dynpar check --format json` printed, or `-` for standard input
    #[arg(value_hint = clap::ValueHint::FilePath)]
    witness: PathBuf,

    /// Replay only the witness of the check that was on this line
    #[arg(long, value_name = "LINE")]
    line: Option<u32>,

    /// What to print
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
}

impl Replay {
    pub(super) fn run(self) -> io::Result<Status> {
        let read = match is_stdin(&self.model.path) && is_stdin(&self.witness) {
            true => Err("the model and the witness cannot both be standard input".to_owned()),
            false => SavedFile::read(&self.witness, &self.model.options),
        };
        let Ok(file) = read.map_err(complain) else { return Ok(Status::Invalid) };
        let (format, terminal, path) = (self.format, Terminal::stdout(), self.model.path.clone());
        self.model.run(move |model| {
            let saved = match file.witnesses(&path, self.line) {
                Ok(saved) => saved,
                Err(message) => return Outcome::error(message),
            };
            let results = saved.iter().map(|it| (it, it.replay(&model.snapshot, &model.limits)));
            let results: Vec<_> = results.collect();
            let status = results.iter().map(|(_, result)| status(result)).max();
            let output = match format {
                Format::Text => {
                    results.iter().map(|(it, result)| text(terminal, model, it, result)).collect()
                }
                Format::Json => {
                    let replays = results.iter().map(|(it, result)| json(model, it, result));
                    format!("{}\n", json!({ "version": 1, "replays": replays.collect::<Value>() }))
                }
            };
            Outcome::Output(output, status.unwrap_or(Status::Success))
        })
    }
}

/// What `check --format json` printed. A pipe may be slow, so reading it is not timed.
pub(super) struct SavedFile {
    name: String,
    bytes: Vec<u8>,
}

impl SavedFile {
    pub(super) fn read(path: &Path, options: &ModelOptions) -> Result<Self, String> {
        let file = Found::file(path);
        Ok(SavedFile {
            name: file.name(),
            bytes: file.read_up_to(MOST_BYTES.min(options.limits.bytes()))?,
        })
    }

    /// The witnesses of a model, or a message that names the file and its fault.
    pub(super) fn witnesses(self, model: &Path, line: Option<u32>) -> Result<Vec<Saved>, String> {
        crate::saved::read(&self.bytes, model, line)
            .map_err(|fault| format!("cannot replay {}: {fault}", self.name))
    }
}

fn status(result: &Answer<Replayed>) -> Status {
    match result {
        Ok(Replayed::Fails(_)) => Status::Failure,
        Ok(Replayed::Misfit(difference)) if difference.is_certain => Status::Success,
        Ok(Replayed::Misfit(_)) | Err(_) => Status::Unknown,
    }
}

fn json(model: &Loaded, saved: &Saved, result: &Answer<Replayed>) -> Value {
    let line = |span: Span| model.snapshot.text().line_number(span);
    let mut entry = match result {
        Ok(Replayed::Fails(check)) => json!({ "result": "fails", "line": line(check.span) }),
        Ok(Replayed::Misfit(it)) => json!({
            "result": if it.is_certain { "misfit" } else { "unknown" },
            "step": it.step,
            "line": it.span.map(line),
            "reason": it.why,
        }),
        Err(stop) => json!({ "result": "unknown", "reason": stop.to_string() }),
    };
    entry["kind"] = saved.kind.as_str().into();
    entry["saved_line"] = saved.line.into();
    entry
}

fn text(terminal: Terminal, model: &Loaded, saved: &Saved, result: &Answer<Replayed>) -> String {
    let source = Source { name: &model.name, text: model.snapshot.text() };
    let shown = match result {
        Ok(Replayed::Fails(check)) => still_fails(terminal, model, source, check),
        Ok(Replayed::Misfit(difference)) => misfit(terminal, source, saved, difference),
        Err(stop) => {
            let title = format!("gave up on the witness of line {}: {stop}", saved.line);
            terminal.render(&[Level::WARNING.primary_title(title).element(help(&advice(stop)))])
        }
    };
    shown + "\n\n"
}

fn still_fails(
    terminal: Terminal,
    model: &Loaded,
    source: Source<'_>,
    check: &CheckReport,
) -> String {
    let title = format!("the saved run still fails: {}", check.headline());
    let group =
        Level::ERROR.primary_title(title).id("reachable").elements(source.quote(check.span));
    let run = check.witness().map(|it| terminal.table(Story::new(&model.snapshot, it), MOST_STEPS));
    format!("{}\n\n{}", terminal.render(&[group]), run.unwrap_or_default())
}

fn misfit(
    terminal: Terminal,
    source: Source<'_>,
    saved: &Saved,
    difference: &Difference,
) -> String {
    let (level, verb) = match difference.is_certain {
        true => (Level::NOTE, "no longer fits"),
        false => (Level::WARNING, "may no longer fit"),
    };
    let place = saved.place(difference.step);
    let title = format!("the witness of line {} {verb}, at {place}", saved.line);
    let was = format!("{}, saved on line {}", difference.what, saved.steps[difference.step].line);
    let group = Group::with_title(level.primary_title(title))
        .elements(difference.span.into_iter().flat_map(|span| source.quote(span)))
        .element(Level::NOTE.with_name("step").message(printable(&was)))
        .element(Level::NOTE.with_name("but").message(printable(&difference.why)));
    terminal.render(&[group])
}
