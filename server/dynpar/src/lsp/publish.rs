//! When the diagnostics and the status of one version are sent, as its check goes on.

use std::time::Duration;

use dynpar_ide::{CheckReport, Report, Run, Stage};
use serde::Serialize;
use tower_lsp_server::ls_types::{Diagnostic, Uri};

use super::context::Context;
use super::progress::Progress;
use super::session::Session;
use super::status::Status;
use super::turn::Ticket;
use super::{certify, dead_code, diagnostics};

/// A check that ends sooner replaces the old marks in one go, so that they do not flicker.
/// Errors and verdicts never wait for this.
const FIRST_PAUSE: Duration = Duration::from_millis(40);

/// Between two messages during a long search.
const PAUSE: Duration = Duration::from_millis(100);

/// How long verdicts wait for their witnesses to shrink, to save sending them twice.
const SHRINKING_PAUSE: Duration = Duration::from_millis(2);

/// They wait this much longer for each witness, which is about what it costs to send one.
const SENDING_TIME: Duration = Duration::from_micros(50);

pub(super) fn follow(cx: &Context) {
    if let Ok(run) = &cx.run {
        return follow_run(cx, run);
    }
    send_status(cx, &Report::default());
    send_diagnostics(cx, &Report::default());
    refresh_verdicts_in_place(&cx.session);
}

fn follow_run(cx: &Context, run: &Run) {
    let mut progress =
        Progress::new(&cx.session, &cx.limits, format!("Checking {}", cx.file_name()));
    let mut shown: Option<Report> = None;
    send_status(cx, &Report { stage: Stage::Searching, ..run.report() });
    while cx.ticket.is_current() {
        match shown.as_ref().map(|shown| shown.stage) {
            Some(Stage::Done) => break,
            Some(Stage::Shrinking) => run.wait(Stage::Done, PAUSE),
            stage => {
                run.wait(Stage::Shrinking, stage.map_or(FIRST_PAUSE, |_| PAUSE))
                    && run.wait(Stage::Done, run.read(shrinking_pause))
            }
        };
        let report = run.report();
        let changed = shown.is_none_or(|shown| differ(&shown, &report));
        if changed {
            send_diagnostics(cx, &report);
        }
        match report.stage {
            Stage::Done => progress.end(),
            _ => progress.update(report.progress()),
        }
        if changed || report.stage == Stage::Done {
            send_status(cx, &report);
            refresh_verdicts_in_place(&cx.session);
        }
        shown = Some(report);
    }
    drop(progress);
    let Some(ended) = shown.filter(|shown| shown.stage == Stage::Done) else { return };
    // The status is sent again, since `done` follows a version's last diagnostics.
    let amend = |report: Report| {
        send_diagnostics(cx, &report);
        send_status(cx, &report);
        refresh_verdicts_in_place(&cx.session);
    };
    dead_code::finish(cx, run, &ended).into_iter().for_each(amend);
    certify::finish(cx, run).into_iter().for_each(amend);
}

fn shrinking_pause(report: &Report) -> Duration {
    let witnesses = report.checks.iter().filter_map(CheckReport::witness).count();
    (SHRINKING_PAUSE + SENDING_TIME * witnesses as u32).min(PAUSE)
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
    notify_diagnostics(session, uri, version, &all);
}

fn notify_diagnostics(session: &Session, uri: &Uri, version: i32, all: &[impl Serialize]) {
    #[derive(Serialize)]
    struct Params<'a, D> {
        uri: &'a Uri,
        diagnostics: &'a [D],
        version: i32,
    }
    let params = Params { uri, diagnostics: all, version };
    session.outbox.notify("textDocument/publishDiagnostics", params);
}

/// Typing that is quicker than the checks would otherwise keep the marks of an old text on show.
pub(super) fn withdraw_outdated(session: &Session, uri: &Uri, version: i32, ticket: &Ticket) {
    ticket.clear_outdated(FIRST_PAUSE, || replace(session, uri, version, Vec::new()));
}

/// For a version that could not be analysed, so that no older verdict stays on show.
pub(super) fn failure(session: &Session, uri: &Uri, version: i32, ticket: &Ticket, why: String) {
    ticket.mark(true, || {
        replace(session, uri, version, vec![diagnostics::unanalysed(why)]);
        if session.abilities().status {
            session.outbox.notify(Status::METHOD, Status::without_checks(uri, version));
        }
        refresh_verdicts_in_place(session);
    });
}

fn send_diagnostics(cx: &Context, report: &Report) {
    let all = diagnostics::serialised(cx, report);
    cx.ticket.mark(!all.is_empty(), || notify_diagnostics(&cx.session, &cx.uri, cx.version, &all));
}

fn send_status(cx: &Context, report: &Report) {
    if cx.session.abilities().status {
        let status = Status::new(cx, report);
        cx.ticket.if_current(|| cx.session.outbox.notify(Status::METHOD, status));
    }
}

fn refresh_verdicts_in_place(session: &Session) {
    if session.abilities().has("/workspace/inlayHint/refreshSupport") {
        let client = session.client.clone();
        session.runtime.spawn(async move { client.inlay_hint_refresh().await });
    }
    if session.abilities().has("/workspace/codeLens/refreshSupport") {
        let client = session.client.clone();
        session.runtime.spawn(async move { client.code_lens_refresh().await });
    }
}
