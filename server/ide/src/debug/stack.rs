//! The threads that have started, and the calls that each is in.

use std::ops::Range;

use dynpar_engine::concrete::playback::FrameScene;
use dynpar_engine::schedule::ThreadId;

use super::{Actor, Debugger, page};
use crate::Span;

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
    /// The threads that have started and the branches that are running, with their names.
    pub fn actors(&self) -> Vec<(Actor, String)> {
        let named = self.actors.iter().enumerate().filter_map(|(actor, (thread, lane))| {
            let lanes = &self.scene.threads.get(*thread as usize)?.lanes;
            let name = self.story().actor_in(*thread, lane);
            match lanes.iter().any(|(running, _)| running == lane) {
                true => Some((actor, name)),
                false => lane.is_empty().then(|| (actor, format!("{name} (ended)"))),
            }
        });
        named.collect()
    }

    /// Some of an actor's frames, and how many it has. A thread that has ended has one, so that its
    /// locals, which its children may still use, can be seen.
    pub fn stack(&self, actor: Actor, wanted: Range<usize>) -> (Vec<Frame>, usize) {
        let frames = self.frames(actor);
        let count = frames.len().max(usize::from(self.thread(actor).is_some()));
        let frame = |level| {
            let id = FrameId { actor, level };
            match frames.get(level) {
                Some(FrameScene { routine, site, .. }) => Frame {
                    id,
                    name: routine.to_string(),
                    span: self.snapshot.analysis().source_map.edge(routine, *site),
                },
                None => Frame { id, name: "(ended)".to_owned(), span: None },
            }
        };
        (page(wanted, count).map(frame).collect(), count)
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
