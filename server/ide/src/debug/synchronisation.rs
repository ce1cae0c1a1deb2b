//! Who holds each mutex, who sleeps on each condition, and who waits, where the debugger stands.

use dynpar_engine::concrete::playback::Sleeper;
use dynpar_engine::model::{Cell, Name, Site};
use dynpar_engine::schedule::{self, ThreadId};

use super::{Actor, Debugger};
use crate::hover::series;
use crate::story::LaneStates;

/// How many sleepers the value of a condition names.
const MOST_SLEEPERS: usize = 12;

/// A global's cell, or a cell of one thread's local.
pub(super) type Location = (Option<ThreadId>, Cell);

impl Debugger {
    fn name(&self, (thread, lane): &schedule::Actor) -> String {
        self.story().actor_in(*thread, lane)
    }

    pub(super) fn mutex(&self, mutex: &Location) -> String {
        let holder = self.scene.holders.get(mutex);
        holder.map_or_else(|| "free".to_owned(), |it| format!("held by {}", self.name(&it.actor)))
    }

    pub(super) fn condition(&self, condition: &Location) -> String {
        let sleepers = self.scene.sleepers.iter().filter(|it| it.condition == *condition);
        match &Vec::from_iter(sleepers.map(|it| self.name(&it.actor)))[..] {
            [] => "no sleepers".to_owned(),
            names => format!("{} asleep", series(names, MOST_SLEEPERS, "and")),
        }
    }

    pub(super) fn lane_states(&self) -> LaneStates {
        let mut states = LaneStates::default();
        self.witness.steps[..self.steps_taken()].iter().for_each(|step| states.take(step));
        states
    }

    /// Where an actor sleeps, or waits at the end of a deadlock. Its own position does not say so:
    /// a sleeper is past its `wait`, and one that an atomic block stops is before the block.
    pub(super) fn waiting_place(&self, actor: Actor) -> Option<(&Name, Option<Site>)> {
        let actor = self.actors.get(actor)?;
        let mut waiters = self.witness.waiting.iter().filter(|_| self.is_at_failure());
        if let Some(waiter) = waiters.find(|it| (it.thread, &it.lane) == (actor.0, &actor.1)) {
            return Some((&waiter.routine, waiter.site));
        }
        let Sleeper { routine, site, .. } =
            self.scene.sleepers.iter().find(|it| it.actor == *actor)?;
        Some((routine, *site))
    }
}
