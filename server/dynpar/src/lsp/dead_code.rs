//! The search for dead code: a quick look before `done`, and the rest once the typing has paused.

use std::time::Duration;

use dynpar_engine::Stop;
use dynpar_ide::{Limits, Report, Run, Snapshot};

use super::context::Context;
use super::publish::differ;

/// The counted work that comes before `done`: a few milliseconds, and enough for a small model.
const QUICK_WORK: u64 = 25_000;

/// The rest waits this long, so that it does not compete with the checks of a user who is typing.
const PAUSE: Duration = Duration::from_millis(150);

/// Starts a check that ends with the quick look.
pub(super) fn check(snapshot: &Snapshot, limits: &Limits) -> Run {
    snapshot.check_thoroughly(limits.clone(), QUICK_WORK)
}

/// Goes on where the quick look was cut short. Gives the report if it has more to show.
pub(super) fn finish(cx: &Context, run: &Run, shown: &Report) -> Option<Report> {
    if shown.dead_code.is_complete || cx.snapshot.model().is_none() {
        return None;
    }
    std::thread::sleep(PAUSE);
    (cx.ticket.is_current() && cx.limits.poll() != Err(Stop::Cancelled)).then_some(())?;
    let limits = cx.settings.limits(cx.settings.timeout);
    cx.ticket.watch(&limits);
    run.find_dead_code(&cx.snapshot, u64::MAX, &limits);
    Some(run.report()).filter(|report| differ(shown, report))
}
