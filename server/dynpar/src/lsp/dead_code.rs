//! Dead code as diagnostics. All are hints, since clients count the other severities as problems.

use std::time::Duration;

use dynpar_ide::Report;
use tower_lsp_server::ls_types::{
    Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, DiagnosticTag,
};

use super::context::Context;
use super::publish::{diagnostic, differ};

/// The counted work that comes before `done`: a few milliseconds, and enough for a small model.
pub(super) const QUICK_WORK: u64 = 25_000;

/// The rest waits this long, so that it does not compete with the checks of a user who is typing.
const PAUSE: Duration = Duration::from_millis(150);

/// Past this many of a kind, a file's hints would slow the editor down.
const MOST_HINTS: usize = 1000;

/// Goes on where the quick look was cut short. Gives the report if it has more to show.
pub(super) fn finish(cx: &Context, shown: &Report) -> Option<Report> {
    if shown.dead_code.is_complete || cx.snapshot.model().is_none() {
        return None;
    }
    std::thread::sleep(PAUSE);
    cx.ticket.is_current().then_some(())?;
    cx.run.find_dead_code(&cx.snapshot, u64::MAX, &cx.limits.renewed());
    Some(cx.run.report()).filter(|report| differ(shown, report))
}

pub(super) fn hints(cx: &Context, report: &Report) -> Vec<Diagnostic> {
    let hint = |span, code, message: &str| {
        diagnostic(cx.range(span), DiagnosticSeverity::HINT, code, message.to_owned())
    };
    let dead = report.dead_code.stretches.iter().map(|&span| Diagnostic {
        tags: Some(vec![DiagnosticTag::UNNECESSARY]),
        ..hint(span, "dead-code", "no run reaches this, with any number of threads")
    });
    let blocked = report.dead_code.blocked.iter().map(|&span| {
        hint(span, "never-passes", "this `await` never passes, with any number of threads")
    });
    let vacuous = report.checks.iter().filter(|check| check.is_vacuous()).map(|check| {
        let barriers = check.barriers().iter().map(|barrier| DiagnosticRelatedInformation {
            location: cx.location(barrier.span),
            message: barrier.why.to_owned(),
        });
        Diagnostic {
            related_information: Some(barriers.collect()),
            ..hint(check.span, "never-reached", &check.headline())
        }
    });
    dead.take(MOST_HINTS).chain(blocked.take(MOST_HINTS)).chain(vacuous.take(MOST_HINTS)).collect()
}
