//! The end of a deadlock: who waits, where, and for whom.

use dynpar_engine::concrete::{Waiter, WaitsFor};

use super::{LaneStates, MOST_NAMED, Story, cell_as_named};
use crate::Span;
use crate::hover::series;

pub struct Waiting<'a> {
    pub waiter: &'a Waiter,
    pub span: Span,
    /// `worker #1`.
    pub who: String,
    /// ``holds `a` and waits for `b`, which worker #2 holds``.
    pub text: String,
    /// Whether its waiting fails a check. The others merely queue, await, join or are idle.
    pub is_blamed: bool,
    /// The waiters that must move before it can, as positions in the same list.
    pub behind: Vec<usize>,
}

impl Waiting<'_> {
    /// It stands alone, and so says whether the thread is to blame.
    pub fn sentence(&self) -> String {
        format!("{}{} {}", if self.is_blamed { "" } else { "not to blame: " }, self.who, self.text)
    }
}

impl<'a> Story<'a> {
    /// Those who wait at the end of the run, the blamed ones first.
    pub fn waiting(self) -> Vec<Waiting<'a>> {
        let mut waiters = Vec::from_iter(&self.witness.waiting);
        if waiters.is_empty() {
            return Vec::new();
        }
        waiters.sort_by_key(|waiter| waiter.fails.is_empty());
        let mut states = LaneStates::default();
        self.witness.steps.iter().for_each(|step| states.take(step));
        let map = &self.snapshot.analysis().source_map;
        let described = waiters.iter().map(|&waiter| {
            let behind = (0..waiters.len()).filter(|&at| self.is_behind(waiter, waiters[at]));
            let behind: Vec<usize> = behind.collect();
            let names = behind.iter().map(|&at| self.name(waiters[at]));
            let idle = if waiter.is_idle { "is idle: it " } else { "" };
            let wait = self.wait(waiter, &Vec::from_iter(names));
            Waiting {
                waiter,
                span: map.edge(&waiter.routine, waiter.site).unwrap_or_default(),
                who: self.name(waiter),
                text: format!("{idle}{}{wait}", holdings(waiter, &states)),
                is_blamed: !waiter.fails.is_empty(),
                behind,
            }
        });
        described.collect()
    }

    fn name(self, waiter: &Waiter) -> String {
        self.actor_in(waiter.thread, &waiter.lane)
    }

    fn is_behind(self, waiter: &Waiter, other: &Waiter) -> bool {
        match &waiter.waits_for {
            WaitsFor::Mutex { holder, holder_has_ended, .. } => {
                !holder_has_ended && holder.0 == other.thread && holder.1 == other.lane
            }
            WaitsFor::Children => {
                let parent = self.witness.threads[other.thread as usize].parent;
                other.lane.is_empty() && parent == Some(waiter.thread)
            }
            WaitsFor::Branches => {
                let enclosing = other.lane.split_last().map(|(_, enclosing)| enclosing);
                other.thread == waiter.thread && enclosing == Some(&waiter.lane[..])
            }
            WaitsFor::Notify { .. } | WaitsFor::Value => false,
        }
    }

    /// `behind` names the waiters that it waits for.
    fn wait(self, waiter: &Waiter, behind: &[String]) -> String {
        let is_blamed = !waiter.fails.is_empty();
        match &waiter.waits_for {
            WaitsFor::Mutex { reach, cell, holder: (thread, lane), holder_has_ended } => {
                let holder = self.actor_in(*thread, lane);
                let which = match *thread == waiter.thread && *lane == waiter.lane {
                    _ if *holder_has_ended => format!("{holder} still held when it ended"),
                    true => "it already holds itself".to_owned(),
                    false => format!("{holder} holds"),
                };
                let verb = if is_blamed || waiter.is_idle { "waits" } else { "queues" };
                format!("{verb} for `{}`, which {which}", cell_as_named(*reach, cell))
            }
            WaitsFor::Notify { reach, cell } => {
                let why = if is_blamed { ", with no thread left to wake it" } else { "" };
                format!("sleeps on `{}`{why}", cell_as_named(*reach, cell))
            }
            WaitsFor::Value => match self.final_values(waiter.thread, &waiter.reads) {
                Some(values) if is_blamed => {
                    format!("cannot pass while `{values}`, with no thread left to change that")
                }
                Some(values) => format!("cannot pass while `{values}`"),
                None => "cannot pass".to_owned(),
            },
            WaitsFor::Children if behind.is_empty() => "waits for its children to end".to_owned(),
            WaitsFor::Children => format!("waits for {} to end", series(behind, MOST_NAMED, "and")),
            WaitsFor::Branches => "waits for its branches to end".to_owned(),
        }
    }
}

/// ``holds `a` and ``, without a mutex that it waits for too, of which more is said.
fn holdings(waiter: &Waiter, states: &LaneStates) -> String {
    let wanted = match &waiter.waits_for {
        WaitsFor::Mutex { reach, cell, .. } => Some(cell_as_named(*reach, cell)),
        _ => None,
    };
    let held = states.of(waiter.thread, &waiter.lane).into_iter().flat_map(|it| &it.holds);
    let held = held.filter(|name| wanted.as_ref() != Some(name)).map(|name| format!("`{name}`"));
    match &Vec::from_iter(held)[..] {
        [] => String::new(),
        [one] => format!("holds {one} and "),
        held => format!("holds {}, and ", series(held, MOST_NAMED, "and")),
    }
}
