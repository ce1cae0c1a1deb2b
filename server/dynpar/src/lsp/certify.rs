//! `dynpar.certify`: certificates for the safe checks, once all else about a version has been sent.

use std::time::Duration;

use dynpar_engine::Stop;
use dynpar_ide::{Report, Run};

use super::context::Context;

/// It waits this long, so that it does not compete with the checks of a user who is typing.
const PAUSE: Duration = Duration::from_millis(150);

/// Gives the report if it has more to show. The next edit cancels the work.
pub(super) fn finish(cx: &Context, run: &Run) -> Option<Report> {
    if !cx.settings.certify || run.read(Report::safe_checks).is_empty() {
        return None;
    }
    std::thread::sleep(PAUSE);
    (cx.ticket.is_current() && cx.limits.poll() != Err(Stop::Cancelled)).then_some(())?;
    let limits = cx.settings.limits(cx.settings.timeout);
    cx.ticket.watch(&limits);
    run.certify(&cx.snapshot, &limits);
    Some(run.report())
}
