//! The threads that have started, and the calls that each is in.

use std::collections::BTreeSet;
use std::ops::Range;

use dynpar_engine::concrete::playback::FrameScene;
use dynpar_engine::model::CheckKind;
use dynpar_engine::schedule::ThreadId;

use super::{Actor, Debugger, page};
use crate::Span;
use crate::story::LaneState;

/// A call of an actor, counted from its innermost one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameId {
    pub actor: Actor,
    pub level: usize,
}

pub struct Frame {
    pub id: FrameId,
    pub name: String,
    /// What comes next, or the call that is under way.
    pub span: Option<Span>,
}

impl Debugger {
    /// The threads that have started and the branches that are running, with their names. A name
    /// says what its thread holds, and whether it sleeps or waits.
    pub fn actors(&self) -> Vec<(Actor, String)> {
        let states = self.lane_states();
        let waiters = self.witness.waiting.iter().filter(|_| self.is_at_failure());
        let waiters = BTreeSet::from_iter(waiters.map(|it| (it.thread, &it.lane)));
        let named = self.actors.iter().enumerate().filter_map(|(actor, (thread, lane))| {
            let lanes = &self.scene.threads.get(*thread as usize)?.lanes;
            let state = states.of(*thread, lane);
            let standing = match lanes.iter().any(|(running, _)| running == lane) {
                false if !lane.is_empty() => return None,
                false => Some("ended"),
                true if state.is_some_and(|it| it.is_asleep) => None,
                true => waiters.contains(&(*thread, lane)).then_some("waiting"),
            };
            let notes = standing.map(str::to_owned).into_iter().chain(state.map(LaneState::text));
            let (name, notes) = (self.story().actor_in(*thread, lane), Vec::from_iter(notes));
            Some((
                actor,
                if notes.is_empty() { name } else { format!("{name} ({})", notes.join(", ")) },
            ))
        });
        named.collect()
    }

    /// Some of an actor's frames, and how many it has. A thread that has ended has one, so that its
    /// locals, which its children may still use, can be seen.
    pub fn stack(&self, actor: Actor, wanted: Range<usize>) -> (Vec<Frame>, usize) {
        let frames = self.frames(actor);
        let invariant = self.failing_invariant().filter(|_| actor == self.current());
        let extra = usize::from(invariant.is_some());
        let count = frames.len().max(usize::from(self.thread(actor).is_some())) + extra;
        let frame = |shown: usize| {
            let Some(level) = shown.checked_sub(extra) else {
                let id = FrameId { actor, level: count };
                return Frame { id, name: "invariant".to_owned(), span: invariant };
            };
            let id = FrameId { actor, level };
            match frames.get(level) {
                Some(FrameScene { routine, site, .. }) => {
                    let waiting = self.waiting_place(actor).filter(|_| level == 0);
                    let (within, site) = waiting.unwrap_or((routine, *site));
                    let span = self.snapshot.analysis().source_map.edge(within, site);
                    Frame { id, name: routine.to_string(), span }
                }
                None => Frame { id, name: "(ended)".to_owned(), span: None },
            }
        };
        (page(wanted, count).map(frame).collect(), count)
    }

    /// No thread evaluates an invariant, so its failure is shown as a frame on top of the last mover's.
    fn failing_invariant(&self) -> Option<Span> {
        let check = self.snapshot.analysis().source_map.check(&self.witness.schedule.check)?;
        (self.is_at_failure() && check.kind == CheckKind::Invariant).then_some(check.head)
    }

    /// The actor's thread, if it has started.
    pub(super) fn thread(&self, actor: Actor) -> Option<ThreadId> {
        let thread = self.actors.get(actor)?.0;
        ((thread as usize) < self.scene.threads.len()).then_some(thread)
    }

    /// Innermost first. A branch's outermost frame stands in for the one that began the `parallel`.
    pub(super) fn frames(&self, actor: Actor) -> Vec<&FrameScene> {
        let Some(thread) = self.thread(actor) else { return Vec::new() };
        let lane = &self.actors[actor].1;
        let lanes = self.scene.threads[thread as usize].lanes.iter().rev();
        let around = lanes.filter(|(other, _)| lane.starts_with(other));
        around.flat_map(|(other, frames)| &frames[usize::from(other != lane)..]).collect()
    }
}
