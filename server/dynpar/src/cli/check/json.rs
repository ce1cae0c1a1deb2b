//! `check --format json`.

use std::io::{self, Write};

use dynpar_engine::model::Scope;
use dynpar_ide::{Arrival, CheckReport, Diagnostic, Snapshot, Span, Unit, Verdict};
use serde::Serialize;

use super::{Checked, Printer};
use crate::cli::Status;
use crate::cli::model::Unloaded;
use crate::cli::options::advice;
use crate::{json, lazy};

/// So many cells of `initial` take about as long to write as a step does.
const CELLS_A_STEP: usize = 4;

#[derive(Default)]
pub(super) struct Json {
    begun: bool,
}

impl Printer for Json {
    fn file(&mut self, out: &mut dyn Write, file: &Checked) -> io::Result<()> {
        let begun = std::mem::replace(&mut self.begun, true);
        out.write_all(if begun { b",\n" } else { b"{\"version\":1,\"files\":[\n" })?;
        Ok(serde_json::to_writer(out, &file_json(file))?)
    }

    fn finish(&mut self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(b"\n]}\n")
    }
}

#[derive(Serialize)]
struct FileJson<'a, Checks> {
    path: &'a str,
    verdict: &'static str,
    diagnostics: Vec<DiagnosticJson<'a>>,
    checks: Checks,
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
struct CheckJson<Witness> {
    kind: &'static str,
    #[serde(flatten)]
    place: Place,
    verdict: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    certified: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reached: Option<bool>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    reached_unknown: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    searched_threads: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    replayed: Option<bool>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    stuck_at: Vec<BarrierJson>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    help: Option<String>,
    witness: Option<Witness>,
    #[serde(skip_serializing_if = "Option::is_none")]
    witness_omitted: Option<&'static str>,
}

fn file_json(file: &Checked) -> impl Serialize {
    let verdict = match file.status() {
        Status::Success => "safe",
        Status::Unknown => "unknown",
        Status::Failure => "reachable",
        Status::Invalid => "invalid",
    };
    let diagnostics = match &file.snapshot {
        Ok(snapshot) => snapshot.diagnostics().iter().map(|at| diagnostic(snapshot, at)).collect(),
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
    let checks = lazy::List(move || {
        file.snapshot
            .iter()
            .flat_map(move |it| file.checks.iter().map(move |at| check(file, it, at)))
    });
    FileJson { path: &file.name, verdict, diagnostics, checks, dead_code }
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

fn check<'a>(
    file: &'a Checked,
    snapshot: &Snapshot,
    check: &'a CheckReport,
) -> impl Serialize + use<'a> {
    let witness = file.witness(check, |story| {
        let cells = story.cell_count(Scope::Global) + story.cell_count(Scope::Local);
        story.witness.steps.len() + cells / CELLS_A_STEP
    });
    CheckJson {
        kind: check.kind_name(),
        place: place(snapshot, check.span),
        verdict: check.verdict.name(),
        certified: check.is_certified(),
        reached: check.is_reached().filter(|_| check.verdict == Verdict::Safe),
        reached_unknown: check.arrival == Arrival::Undecided,
        searched_threads: check.searched_threads(),
        replayed: (check.verdict == Verdict::Reachable(None)).then_some(check.is_replayed),
        stuck_at: (check.barriers().iter())
            .map(|it| BarrierJson { place: place(snapshot, it.span), message: it.why })
            .collect(),
        reason: check.stop().or(check.uncertified()).map(ToString::to_string),
        help: check.stop().map(advice),
        witness: witness.and_then(Result::ok).map(json::streamed),
        witness_omitted: witness.and_then(Result::err),
    }
}
