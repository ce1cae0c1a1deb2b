//! Errors, verdicts and dead code, as the protocol's diagnostics.

use std::collections::BTreeMap;
use std::thread::{Builder, scope};

use dynpar_ide::story::Story;
use dynpar_ide::{CheckReport, Report, Severity, Verdict, counted};
use serde_json::value::{RawValue, to_raw_value};
use tower_lsp_server::ls_types::{
    Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, DiagnosticTag, NumberOrString,
    Range,
};

use super::context::Context;
use super::settings::advice;

/// The steps listed at each end of a long run.
const RELATED_STEPS: usize = 25;

/// Past this many of a kind, a file's hints would slow the editor down.
const MOST_HINTS: usize = 1000;

/// Writing so many failures takes far longer than starting a thread.
const MANY_CHECKS: usize = 32;

pub(super) fn all(cx: &Context, report: &Report) -> Vec<Diagnostic> {
    let of_the_text = cx.snapshot.diagnostics().iter().map(|found| of_text(cx, found));
    let verdicts = report.checks.iter().filter_map(|check| of_check(cx, check));
    of_the_text.chain(verdicts).chain(of_dead_code(cx, report)).collect()
}

/// The same, as JSON. Where there are many witnesses, a second thread writes half of them.
pub(super) fn serialised(cx: &Context, report: &Report) -> Vec<Box<RawValue>> {
    let json = |diagnostic: Diagnostic| to_raw_value(&diagnostic).ok();
    let of_checks = |checks: &[&CheckReport]| {
        Vec::from_iter(checks.iter().filter_map(|check| json(of_check(cx, check)?)))
    };
    let is_shown =
        |check: &&CheckReport| !matches!(check.verdict, Verdict::Checking | Verdict::Safe);
    let checks = Vec::from_iter(report.checks.iter().filter(is_shown));
    let (first, second) = checks.split_at(checks.len() / 2);
    let mut all =
        Vec::from_iter(cx.snapshot.diagnostics().iter().filter_map(|it| json(of_text(cx, it))));
    scope(|scope| {
        let helper = (checks.len() >= MANY_CHECKS)
            .then(|| Builder::new().spawn_scoped(scope, || of_checks(second)).ok());
        all.extend(of_checks(first));
        all.extend(
            helper.flatten().and_then(|it| it.join().ok()).unwrap_or_else(|| of_checks(second)),
        );
    });
    all.extend(of_dead_code(cx, report).into_iter().filter_map(json));
    all
}

/// For a file that could not be read or analysed.
pub(super) fn unanalysed(message: String) -> Diagnostic {
    new(Range::default(), DiagnosticSeverity::ERROR, "unanalysed", message)
}

fn new(range: Range, severity: DiagnosticSeverity, code: &str, message: String) -> Diagnostic {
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
pub(super) fn of_text(cx: &Context, found: &dynpar_ide::Diagnostic) -> Diagnostic {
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
        related_information: if_declared(cx, || related.collect()),
        ..new(cx.range(found.span), severity, found.code.as_str(), message)
    }
}

/// The diagnostic of a reachable or unknown check.
pub(super) fn of_check(cx: &Context, check: &CheckReport) -> Option<Diagnostic> {
    let (severity, more) = match &check.verdict {
        Verdict::Checking | Verdict::Safe => return None,
        Verdict::Reachable(Some(_)) => (DiagnosticSeverity::ERROR, String::new()),
        Verdict::Reachable(None) => {
            (DiagnosticSeverity::ERROR, format!("\n{}", check.witness_omitted()))
        }
        Verdict::Unknown(stop) => (
            DiagnosticSeverity::WARNING,
            format!("\nhelp: {}{}", advice(stop), check.more_advice()),
        ),
    };
    let steps = check
        .witness()
        .and_then(|witness| if_declared(cx, || steps(cx, Story::new(&cx.snapshot, witness))));
    let (range, message) = (cx.range(check.span), check.headline() + &more);
    Some(Diagnostic {
        related_information: steps,
        ..new(range, severity, check.verdict.name(), message)
    })
}

/// Related information, if there is any and the client takes it.
fn if_declared(
    cx: &Context,
    related: impl FnOnce() -> Vec<DiagnosticRelatedInformation>,
) -> Option<Vec<DiagnosticRelatedInformation>> {
    cx.session.abilities().related_information.then(related).filter(|all| !all.is_empty())
}

fn steps(cx: &Context, story: Story<'_>) -> Vec<DiagnosticRelatedInformation> {
    let steps = &story.witness.steps;
    let head = steps.len().min(RELATED_STEPS);
    let tail = steps.len().saturating_sub(RELATED_STEPS).max(head);
    let (mut actors, numbers) = (BTreeMap::new(), story.numbers());
    let related = (0..head).chain(tail..steps.len()).map(|at| {
        let step = &steps[at];
        let actor = actors.entry((step.thread, &step.lane)).or_insert_with(|| story.actor(step));
        // Unlike `format!`, this allocates once, and a file may have thousands of these.
        let mut message = [&numbers[at].to_string(), ". ", actor, " ", &story.text(step)].concat();
        if at == tail && tail > head {
            message += &format!(
                " (after {} not listed)",
                counted(steps[head..tail].iter().filter(|it| !it.joined).count(), "step")
            );
        }
        DiagnosticRelatedInformation { location: cx.location(story.span(step)), message }
    });
    // Clients show only the first few, and in a deadlock these say the most.
    let waiting = story.waiting().into_iter().take(RELATED_STEPS).map(|it| {
        DiagnosticRelatedInformation { location: cx.location(it.span), message: it.sentence() }
    });
    waiting.chain(related).collect()
}

/// All are hints, since clients count the other severities as problems.
fn of_dead_code(cx: &Context, report: &Report) -> Vec<Diagnostic> {
    let hint = |span, code, message: &str| {
        new(cx.range(span), DiagnosticSeverity::HINT, code, message.to_owned())
    };
    let tags = "/textDocument/publishDiagnostics/tagSupport/valueSet";
    let dims = cx.session.abilities().lists(tags, DiagnosticTag::UNNECESSARY);
    let dead = report.dead_code.stretches.iter().map(|&span| Diagnostic {
        tags: dims.then(|| vec![DiagnosticTag::UNNECESSARY]),
        ..hint(span, "dead-code", "no run reaches this, with any number of threads")
    });
    let blocked = report.dead_code.blocked.iter().map(|&span| {
        hint(
            span,
            "never-passes",
            &format!("{}, with any number of threads", cx.snapshot.why_blocked(span)),
        )
    });
    let vacuous = report.checks.iter().filter(|check| check.is_vacuous()).map(|check| {
        let barriers = check.barriers().iter().map(|barrier| DiagnosticRelatedInformation {
            location: cx.location(barrier.span),
            message: barrier.why.to_owned(),
        });
        Diagnostic {
            related_information: if_declared(cx, || barriers.collect()),
            ..hint(check.span, "never-reached", &check.headline())
        }
    });
    dead.take(MOST_HINTS).chain(blocked.take(MOST_HINTS)).chain(vacuous.take(MOST_HINTS)).collect()
}
