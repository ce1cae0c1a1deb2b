//! Which mutexes each thread holds, and who sleeps, part of the way through a run.

use std::collections::BTreeMap;

use dynpar_engine::concrete::{Event, Step};
use dynpar_engine::schedule::{Actor, Lane, ThreadId};

use super::{MOST_NAMED, cell_as_named};

/// Only the threads and branches that hold something, or are asleep.
#[derive(Default)]
pub struct LaneStates(BTreeMap<Actor, LaneState>);

#[derive(Default)]
pub struct LaneState {
    /// As the thread names them, in the order in which it took them.
    pub holds: Vec<String>,
    pub is_asleep: bool,
}

impl LaneStates {
    pub fn take(&mut self, step: &Step) {
        let actor = (step.thread, step.lane.clone());
        match &step.event {
            Event::Lock { reach, cell } => {
                self.change(actor, |it| it.holds.push(cell_as_named(*reach, cell)));
            }
            Event::Unlock { reach, cell } => {
                let freed = cell_as_named(*reach, cell);
                self.change(actor, |it| it.holds.retain(|held| *held != freed));
            }
            Event::Wait { .. } => self.change(actor, |it| it.is_asleep = true),
            Event::Wake { .. } => self.change(actor, |it| it.is_asleep = false),
            Event::Notify { woken, .. } => {
                woken.iter().for_each(|it| self.change(it.clone(), |it| it.is_asleep = false));
            }
            _ => {}
        }
    }

    fn change(&mut self, actor: Actor, change: impl FnOnce(&mut LaneState)) {
        let mut state = self.0.remove(&actor).unwrap_or_default();
        change(&mut state);
        if state.is_asleep || !state.holds.is_empty() {
            self.0.insert(actor, state);
        }
    }

    pub fn of(&self, thread: ThreadId, lane: &Lane) -> Option<&LaneState> {
        self.0.get(&(thread, lane.clone()))
    }
}

impl LaneState {
    /// `a, b`, or nothing.
    pub fn mutexes(&self) -> String {
        let more = (self.holds.len() > MOST_NAMED).then_some("…");
        Vec::from_iter(self.holds.iter().take(MOST_NAMED).map(String::as_str).chain(more))
            .join(", ")
    }

    /// `holds a, b`, `asleep` or `asleep, holds a`.
    pub fn text(&self) -> String {
        match (self.is_asleep, self.holds.is_empty()) {
            (true, true) => "asleep".to_owned(),
            (true, false) => format!("asleep, holds {}", self.mutexes()),
            (false, _) => format!("holds {}", self.mutexes()),
        }
    }
}
