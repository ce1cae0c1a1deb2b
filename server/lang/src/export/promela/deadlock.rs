//! The steps by which a waiting thread takes part in the search for a deadlock. They leave it where
//! it is. `synchronisation.pml` has the protocol.

use dynpar_model::{Action, SyncOp};

use super::actions::{ASLEEP, actor};
use super::layout::Point;
use super::steps::{Next, Process, Step};
use super::writes::Writes;
use crate::export::Refusal;

impl Process<'_, '_> {
    /// For a thread whose next step may not be possible.
    pub(super) fn while_blocked(&mut self, point: Point) -> Result<Vec<Step>, Refusal> {
        let (layout, (frame, node)) = (self.layout, point);
        let (routine, me) = (layout.frames[frame].routine, actor(layout.frames[frame].lane));
        let (is_idle, next) = (layout.nesting(point).idle > 0, Next::At(point));
        let Some((_, first)) = routine.edges_from(node).next() else { return Ok(Vec::new()) };
        if let Action::Sync(SyncOp::Lock { place, .. }) = &first.action {
            let (stepper, unwritten) = (self.stepper(frame, first), Writes::default());
            let (_, fault) = self.meaning(frame, first, &unwritten)?;
            let mutex = stepper.cell(&mut self.terms(frame, &unwritten), place);
            let line = if is_idle { 0 } else { stepper.line };
            let step = |mutex| {
                let guards = fault.iter().map(|it| format!("!{}", it.text));
                Step {
                    guards: guards.chain([format!("{mutex} != 0")]).collect(),
                    effects: vec![format!("wait_at_lock({me}, {mutex}, {line})")],
                    next,
                }
            };
            return Ok(Vec::from_iter(mutex.map(step)));
        }
        let Some(waiting) = self.waiting(point)? else { return Ok(Vec::new()) };
        let checks = waiting.checks.into_iter().filter(|_| !is_idle);
        Ok(reports(&me, waiting.condition, checks, next))
    }

    /// For a thread that may have fallen asleep on its way to the layout's bed at this position.
    pub(super) fn while_asleep(&self, bed: usize) -> Vec<Step> {
        let Some((&point, sleeps)) = self.layout.beds.get_index(bed) else { return Vec::new() };
        let lane = self.layout.frames[point.0].lane;
        let (me, is_idle) = (actor(lane), self.layout.nesting(point).idle > 0);
        let lines = sleeps.iter().map(|&(frame, edge)| self.line(frame, edge));
        let lines = std::collections::BTreeSet::from_iter(lines.filter(|_| !is_idle));
        let checks = lines.into_iter().map(|line| (line, format!("slept_at[{lane}] == {line}")));
        reports(&me, format!("{ASLEEP}[{me}] != 0"), checks, Next::Asleep(bed))
    }
}

/// An answer to the roll call, and the checks that fail once everybody has answered.
pub(super) fn reports(
    actor: &str,
    waits: String,
    checks: impl IntoIterator<Item = (usize, String)>,
    next: Next,
) -> Vec<Step> {
    let step =
        |guards: [String; 2], effect| Step { guards: guards.into(), effects: vec![effect], next };
    let answer = step([format!("ASKED({actor})"), waits], "answer()".to_owned());
    let fail = |(line, stops)| step(["STANDSTILL".to_owned(), stops], format!("FAIL({line})"));
    [answer].into_iter().chain(checks.into_iter().map(fail)).collect()
}
