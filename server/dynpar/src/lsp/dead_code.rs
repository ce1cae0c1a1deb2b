//! The search for dead code: a quick look before `done`, and the rest once the typing has paused.

use std::time::Duration;

use dynpar_ide::Report;

use super::context::Context;
use super::publish::differ;

/// The counted work that comes before `done`: a few milliseconds, and enough for a small model.
pub(super) const QUICK_WORK: u64 = 25_000;

/// The rest waits this long, so that it does not compete with the checks of a user who is typing.
const PAUSE: Duration = Duration::from_millis(150);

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
