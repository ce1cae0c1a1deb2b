//! `check --format json`.

use std::io::{self, Write};

use dynpar_ide::story::Story;
use dynpar_ide::{CheckReport, Diagnostic, Snapshot, Span, Unit, Verdict, WITNESS_OMITTED};
use serde::{Serialize, Serializer};

use super::{Checked, Printer};
use crate::cli::Status;
use crate::cli::model::Unloaded;
use crate::cli::options::advice;
use crate::json::WitnessJson;

#[derive(Default)]
pub(super) struct Json {
    begun: bool,
}

impl Printer for Json {
    fn file(&mut self, out: &mut dyn Write, file: &Checked) -> io::Result<()> {
        let begun = std::mem::replace(&mut self.begun, true);
        out.write_all(if begun { b",\n" } else { b"{\"version\":1,\"files\":[\n" })?;
        Ok(serde_json::to_writer(out, &FileJson::new(file))?)
    }

    fn finish(&mut self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(b"\n]}\n")
    }
}

#[derive(Serialize)]
struct FileJson<'a> {
    path: &'a str,
    verdict: &'static str,
    diagnostics: Vec<DiagnosticJson<'a>>,
    /// One at a time, since all the witnesses at once could be large.
    #[serde(serialize_with = "checks")]
    checks: &'a Checked,
    #[serde(skip_serializing_if = "Option::is_none")]
    dead_code: Option<DeadCodeJson>,
}

#[derive(Serialize)]
struct DeadCodeJson {
    complete: bool,
    statements: Vec<Place>,
    awaits: Vec<Place>,
}

#[derive(Serialize)]
struct BarrierJson {
    #[serde(flatten)]
    place: Place,
    message: &'static str,
}

#[derive(Serialize)]
struct DiagnosticJson<'a> {
    severity: &'static str,
    code: &'static str,
    message: String,
    #[serde(flatten)]
    place: Place,
    #[serde(skip_serializing_if = "Option::is_none")]
    help: Option<&'a str>,
}

#[derive(Serialize)]
struct Place {
    line: u32,
    column: u32,
}

#[derive(Serialize)]
struct CheckJson {
    kind: &'static str,
    #[serde(flatten)]
    place: Place,
    verdict: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    reached: Option<bool>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    stuck_at: Vec<BarrierJson>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    help: Option<String>,
    witness: Option<WitnessJson>,
    #[serde(skip_serializing_if = "Option::is_none")]
    witness_omitted: Option<&'static str>,
}

impl<'a> FileJson<'a> {
    fn new(file: &'a Checked) -> Self {
        let verdict = match file.status() {
            Status::Success => "safe",
            Status::Unknown => "unknown",
            Status::Failure => "reachable",
            Status::Invalid => "invalid",
        };
        let diagnostics = match &file.snapshot {
            Ok(snapshot) => {
                snapshot.diagnostics().iter().map(|at| diagnostic(snapshot, at)).collect()
            }
            Err(unloaded) => vec![of_the_file(&file.name, unloaded)],
        };
        let dead_code = file.snapshot.as_ref().ok().filter(|it| it.model().is_some()).map(|it| {
            let places = |spans: &[Span]| spans.iter().map(|&span| place(it, span)).collect();
            DeadCodeJson {
                complete: file.dead_code.is_complete,
                statements: places(&file.dead_code.statements),
                awaits: places(&file.dead_code.blocked),
            }
        });
        FileJson { path: &file.name, verdict, diagnostics, checks: file, dead_code }
    }
}

fn place(snapshot: &Snapshot, span: Span) -> Place {
    let position = snapshot.text().position(span.start, Unit::Character);
    Place { line: position.line + 1, column: position.column + 1 }
}

fn diagnostic<'a>(snapshot: &Snapshot, found: &'a Diagnostic) -> DiagnosticJson<'a> {
    DiagnosticJson {
        severity: found.severity.as_str(),
        code: found.code.as_str(),
        message: found.message.clone(),
        place: place(snapshot, found.span),
        help: found.help.as_deref(),
    }
}

fn of_the_file(name: &str, unloaded: &Unloaded) -> DiagnosticJson<'static> {
    let (severity, code) = unloaded.severity_and_code();
    let place = Place { line: 1, column: 1 };
    DiagnosticJson { severity, code, message: unloaded.message(name), place, help: None }
}

fn checks<S: Serializer>(file: &&Checked, serializer: S) -> Result<S::Ok, S::Error> {
    let snapshot = file.snapshot.iter();
    serializer
        .collect_seq(snapshot.flat_map(|snapshot| file.checks.iter().map(|at| check(snapshot, at))))
}

fn check(snapshot: &Snapshot, check: &CheckReport) -> CheckJson {
    let witness = check.witness().map(|witness| Story::new(snapshot, witness));
    CheckJson {
        kind: check.kind_name(),
        place: place(snapshot, check.span),
        verdict: check.verdict.name(),
        reached: check.is_reached().filter(|_| check.verdict == Verdict::Safe),
        stuck_at: (check.barriers().iter())
            .map(|it| BarrierJson { place: place(snapshot, it.span), message: it.why })
            .collect(),
        reason: check.stop().map(ToString::to_string),
        help: check.stop().map(advice),
        witness: witness.map(|story| WitnessJson::new(story, |_| None)),
        witness_omitted: (check.verdict == Verdict::Reachable(None)).then_some(WITNESS_OMITTED),
    }
}
