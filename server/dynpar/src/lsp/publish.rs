//! Diagnostics and `dynpar/status`, sent as one version's check goes on.

use std::time::Duration;

use dynpar_engine::model::ROOT;
use dynpar_ide::story::Story;
use dynpar_ide::{
    CheckReport, Recomputed, Report, Severity, Stage, Verdict, WITNESS_OMITTED, advice, counted,
};
use serde::Serialize;
use tower_lsp_server::ls_types::{
    Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, NumberOrString,
    PublishDiagnosticsParams, Range, Uri,
};

use super::context::Context;
use super::dead_code;
use super::progress::Progress;
use super::session::Session;

/// A check that ends sooner replaces the old marks in one go, so that they do not flicker.
/// Errors and verdicts never wait for this.
const FIRST_PAUSE: Duration = Duration::from_millis(40);

/// Between two messages during a long search.
const PAUSE: Duration = Duration::from_millis(100);

/// How long verdicts wait for their witnesses to shrink, to save sending them twice.
const SHRINKING_PAUSE: Duration = Duration::from_millis(2);

/// The steps listed at each end of a long run.
const RELATED_STEPS: usize = 25;

pub(super) fn follow(cx: &Context) {
    let mut progress = Progress::new(cx, &cx.limits);
    let mut shown: Option<Report> = None;
    status(cx, &Report { stage: Stage::Searching, ..cx.run.report() });
    while cx.ticket.is_current() {
        match shown.as_ref().map(|shown| shown.stage) {
            Some(Stage::Done) => break,
            Some(Stage::Shrinking) => cx.run.wait(Stage::Done, PAUSE),
            stage => {
                cx.run.wait(Stage::Shrinking, stage.map_or(FIRST_PAUSE, |_| PAUSE))
                    && cx.run.wait(Stage::Done, SHRINKING_PAUSE)
            }
        };
        let report = cx.run.report();
        let changed = shown.is_none_or(|shown| differ(&shown, &report));
        if changed {
            diagnostics(cx, &report);
        }
        progress.update(&report);
        if changed || report.stage == Stage::Done {
            status(cx, &report);
            refresh_verdicts_in_place(cx);
        }
        shown = Some(report);
    }
    drop(progress);
    let ended = shown.filter(|shown| shown.stage == Stage::Done);
    // The status is sent again, since `done` follows a version's last diagnostics.
    if let Some(report) = ended.and_then(|ended| dead_code::finish(cx, &ended)) {
        diagnostics(cx, &report);
        status(cx, &report);
        refresh_verdicts_in_place(cx);
    }
}

/// Whether a client can tell the two apart.
pub(super) fn differ(one: &Report, other: &Report) -> bool {
    let looks = |it: &CheckReport| (it.verdict.clone(), it.is_reached() == Some(false));
    let alike =
        |(a, b): (&CheckReport, &CheckReport)| looks(a) == looks(b) && a.barriers() == b.barriers();
    !one.checks.iter().zip(&other.checks).all(alike)
        || one.dead_code.stretches != other.dead_code.stretches
        || one.dead_code.blocked != other.dead_code.blocked
}

/// Leaves a document with no marks, or with this one only.
pub(super) fn replace(session: &Session, uri: &Uri, version: i32, all: Vec<Diagnostic>) {
    let params = PublishDiagnosticsParams::new(uri.clone(), all, Some(version));
    session.outbox.notify("textDocument/publishDiagnostics", params);
}

/// For a version that could not be analysed, so that no older verdict stays on show.
pub(super) fn failure(session: &Session, uri: &Uri, version: i32, message: String) {
    let error = diagnostic(Range::default(), DiagnosticSeverity::ERROR, "unanalysed", message);
    replace(session, uri, version, vec![error]);
    if session.abilities().status {
        let (checks, recomputed) = (Vec::new(), Vec::new());
        let params = Status { uri, version, state: "done", checks, recomputed };
        session.outbox.notify("dynpar/status", params);
    }
}

fn diagnostics(cx: &Context, report: &Report) {
    let of_the_text = cx.snapshot.diagnostics().iter().map(|found| convert(cx, found));
    let verdicts = report.checks.iter().filter_map(|check| of_check(cx, check));
    let all = of_the_text.chain(verdicts).chain(dead_code::hints(cx, report)).collect();
    cx.ticket.if_current(|| replace(&cx.session, &cx.uri, cx.version, all));
}

pub(super) fn diagnostic(
    range: Range,
    severity: DiagnosticSeverity,
    code: &str,
    message: String,
) -> Diagnostic {
    Diagnostic {
        range,
        severity: Some(severity),
        code: Some(NumberOrString::String(code.to_owned())),
        source: Some("dynpar".to_owned()),
        message,
        ..Diagnostic::default()
    }
}

/// A diagnostic of the front end, as the client is sent it.
pub(super) fn convert(cx: &Context, found: &dynpar_ide::Diagnostic) -> Diagnostic {
    let severity = match found.severity {
        Severity::Error => DiagnosticSeverity::ERROR,
        Severity::Warning => DiagnosticSeverity::WARNING,
        Severity::Note => DiagnosticSeverity::INFORMATION,
    };
    let help = found.help.as_ref().map(|help| format!("\nhelp: {help}")).unwrap_or_default();
    let related = found.related.iter().map(|related| DiagnosticRelatedInformation {
        location: cx.location(related.span),
        message: related.message.clone(),
    });
    let message = format!("{}{help}", found.message);
    Diagnostic {
        related_information: (!found.related.is_empty()).then(|| related.collect()),
        ..diagnostic(cx.range(found.span), severity, found.code.as_str(), message)
    }
}

/// The diagnostic of a reachable or unknown check.
pub(super) fn of_check(cx: &Context, check: &CheckReport) -> Option<Diagnostic> {
    let (severity, more) = match &check.verdict {
        Verdict::Checking | Verdict::Safe => return None,
        Verdict::Reachable(Some(_)) => (DiagnosticSeverity::ERROR, String::new()),
        Verdict::Reachable(None) => (DiagnosticSeverity::ERROR, format!("\n{WITNESS_OMITTED}")),
        Verdict::Unknown(stop) => {
            let advice = advice(stop, "dynpar.timeout", "dynpar.memory");
            (DiagnosticSeverity::WARNING, format!("\nhelp: {advice}"))
        }
    };
    let steps = check.witness().map(|witness| steps(cx, Story::new(&cx.snapshot, witness)));
    let (range, message) = (cx.range(check.span), check.headline() + &more);
    Some(Diagnostic {
        related_information: steps,
        ..diagnostic(range, severity, check.verdict.name(), message)
    })
}

fn steps(cx: &Context, story: Story<'_>) -> Vec<DiagnosticRelatedInformation> {
    let steps = &story.witness.steps;
    let head = steps.len().min(RELATED_STEPS);
    let tail = steps.len().saturating_sub(RELATED_STEPS).max(head);
    let related = (0..head).chain(tail..steps.len()).map(|at| {
        let step = &steps[at];
        let mut message = format!("{}. {} {}", at + 1, story.actor(step), story.text(step));
        if at == tail && tail > head {
            message += &format!(" (after {} not listed)", counted(tail - head, "step"));
        }
        DiagnosticRelatedInformation { location: cx.location(story.span(step)), message }
    });
    related.collect()
}

#[derive(Serialize)]
struct Status<'a> {
    uri: &'a Uri,
    version: i32,
    state: &'a str,
    checks: Vec<CheckStatus>,
    recomputed: Vec<Rerun<'a>>,
}

#[derive(Serialize)]
struct CheckStatus {
    kind: &'static str,
    range: Range,
    verdict: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    threads: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reached: Option<bool>,
}

#[derive(Serialize)]
struct Rerun<'a> {
    process: &'a str,
    level: Option<u32>,
}

fn status(cx: &Context, report: &Report) {
    if !cx.session.abilities().status {
        return;
    }
    let checks = report.checks.iter().map(|check| CheckStatus {
        kind: check.kind_name(),
        range: cx.range(check.span),
        verdict: check.verdict.name(),
        threads: check.witness().map(|witness| witness.threads.len()),
        reason: check.stop().map(ToString::to_string),
        reached: check.is_vacuous().then_some(false),
    });
    let recomputed = report.recomputed.iter().filter_map(|query| match query {
        Recomputed::Summary { process, level } => Some(Rerun { process, level: Some(*level) }),
        Recomputed::Search => Some(Rerun { process: ROOT, level: None }),
        _ => None,
    });
    let done = report.stage == Stage::Done;
    let params = Status {
        uri: &cx.uri,
        version: cx.version,
        state: if done { "done" } else { "checking" },
        checks: checks.collect(),
        recomputed: recomputed.filter(|_| done).collect(),
    };
    cx.ticket.if_current(|| cx.session.outbox.notify("dynpar/status", params));
}

fn refresh_verdicts_in_place(cx: &Context) {
    let session = &cx.session;
    if session.abilities().has("/workspace/inlayHint/refreshSupport") {
        let client = session.client.clone();
        session.runtime.spawn(async move { client.inlay_hint_refresh().await });
    }
    if session.abilities().has("/workspace/codeLens/refreshSupport") {
        let client = session.client.clone();
        session.runtime.spawn(async move { client.code_lens_refresh().await });
    }
}
