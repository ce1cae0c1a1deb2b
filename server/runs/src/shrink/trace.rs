//! A failing run, with what the shrinker must know of each turn.

use std::hash::BuildHasher;

use dynpar_model::{Answer, Budget, Check, Value};
use dynpar_semantics::control::Control;
use dynpar_semantics::interpreter::Interpreter;
use dynpar_semantics::machine::Location;
use dynpar_semantics::outcome::{Effect, Kind};
use dynpar_semantics::replay::Run;
use dynpar_semantics::schedule::{Choice, Lane, Schedule, ThreadId};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::draft::{Line, Role};
use crate::liveness::LiveSlots;

/// A digest of where a thread stands. Equal marks only suggest an edit, which a replay then judges.
pub(super) type Mark = u64;

pub(super) struct Trace {
    pub(super) check: Check,
    pub(super) roles: Vec<Role>,
    /// For each thread, its mark before its first turn.
    pub(super) beginnings: Vec<Option<Mark>>,
    pub(super) entries: Vec<Entry>,
}

pub(super) struct Entry {
    pub(super) thread: ThreadId,
    pub(super) choice: Choice,
    pub(super) effect: Effect,
    /// The copy that it reads or writes.
    pub(super) location: Option<Location>,
    /// Whether it writes the value that is there already.
    repeats: bool,
    /// The thread's mark after the turn.
    pub(super) mark: Option<Mark>,
}

impl Entry {
    pub(super) fn spawns(&self) -> Option<&Kind> {
        self.effect.starts()
    }

    pub(super) fn writes(&self) -> Option<&Location> {
        self.location.as_ref().filter(|_| matches!(self.effect, Effect::Write(_)))
    }

    pub(super) fn line(&self) -> Line<'_> {
        (self.thread, &self.choice, self.spawns())
    }
}

impl Trace {
    /// Replays a schedule, and keeps only what the first failure of its check depends on.
    pub(super) fn new(
        interpreter: &mut Interpreter<'_>,
        schedule: Schedule,
        budget: &Budget,
    ) -> Answer<Self> {
        let live = &mut LiveSlots::default();
        let mut marks = Vec::with_capacity(schedule.turns.len());
        let run = Run::new(interpreter, &schedule, budget, |interpreter, machine, turn| {
            marks.push(mark(interpreter, live, &machine.threads[&turn.thread].control));
        })?;
        budget.spend(schedule.turns.len() * 4)?;
        let (Run { machine, outcomes, .. }, Schedule { check, turns }) = (run, schedule);
        let number = |thread| machine.threads.get_index_of(&thread).unwrap_or_default() as ThreadId;
        let (mut roles, mut beginnings, mut entries) = (Vec::new(), Vec::new(), Vec::new());
        for running in machine.threads.values() {
            roles.push(Role { parent: running.parent.map(number), kind: running.kind.clone() });
            let control = interpreter.begin(&running.kind)?;
            beginnings.push(mark(interpreter, live, &control));
        }
        let mut memory: FxHashMap<Location, Value> = FxHashMap::default();
        for ((turn, outcome), mark) in turns.into_iter().zip(outcomes).zip(marks) {
            let routine = &interpreter.code(outcome.code).routine;
            if outcome.effect == Effect::Silent && routine.is_idle(turn.choice.edge) {
                continue;
            }
            let is_last = outcome.fails(interpreter, &check);
            let location = machine.location(turn.thread, &outcome.effect);
            let location = location.map(|(owner, cell)| (owner.map(number), cell));
            let mut repeats = false;
            if let (Effect::Write(access), Some(location)) = (&outcome.effect, &location) {
                let initial = &interpreter.variable(&access.cell.variable)?.initial;
                let before = memory.insert(location.clone(), access.value.clone());
                repeats = *before.as_ref().unwrap_or(initial) == access.value;
            }
            let (thread, effect) = (number(turn.thread), outcome.effect);
            entries.push(Entry { thread, choice: turn.choice, effect, location, repeats, mark });
            if is_last {
                break;
            }
        }
        Ok(Trace { check, roles, beginnings, entries }.sliced())
    }

    /// Its threads, accesses and turns. Less is better.
    pub(super) fn size(&self) -> (usize, usize, usize) {
        let threads: FxHashSet<ThreadId> = self.entries.iter().map(|entry| entry.thread).collect();
        let accesses = self.entries.iter().filter(|entry| entry.location.is_some()).count();
        (threads.len(), accesses, self.entries.len())
    }

    /// For each thread and kind, the first turn in which it spawns that kind.
    pub(super) fn spawns(&self) -> FxHashMap<(ThreadId, &Kind), usize> {
        let entries = self.entries.iter().enumerate().rev();
        entries.filter_map(|(at, entry)| Some(((entry.thread, entry.spawns()?), at))).collect()
    }

    /// For each turn, whether it is a write that another thread reads.
    pub(super) fn heard_writes(&self) -> Vec<bool> {
        let mut is_heard = vec![false; self.entries.len()];
        let mut latest: FxHashMap<&Location, usize> = FxHashMap::default();
        for (at, entry) in self.entries.iter().enumerate() {
            if let Some(written) = entry.writes() {
                latest.insert(written, at);
            } else if let Some(&write) = entry.location.as_ref().and_then(|read| latest.get(read)) {
                is_heard[write] |= self.entries[write].thread != entry.thread;
            }
        }
        is_heard
    }

    /// The turn that starts a thread.
    pub(super) fn spawn_of(
        &self,
        thread: ThreadId,
        spawns: &FxHashMap<(ThreadId, &Kind), usize>,
    ) -> Option<usize> {
        let role = &self.roles[thread as usize];
        spawns.get(&(role.parent?, &role.kind)).copied()
    }

    /// A turn is needed by the later turns of its lane, by the threads that it starts, and by the
    /// reads that see it, unless an earlier write will serve them as well.
    fn sliced(mut self) -> Self {
        let spawns = self.spawns();
        let mut needed = vec![false; self.entries.len()];
        if let Some(failure) = needed.last_mut() {
            *failure = true;
        }
        let mut lanes: Vec<FxHashSet<&Lane>> = vec![FxHashSet::default(); self.roles.len()];
        let mut awaited: FxHashSet<&Location> = FxHashSet::default();
        for (at, entry) in self.entries.iter().enumerate().rev() {
            let (lanes, lane) = (&mut lanes[entry.thread as usize], &entry.choice.lane);
            needed[at] |= lanes.contains(lane)
                || lanes.iter().any(|other| other.starts_with(lane) || lane.starts_with(other))
                || entry.writes().is_some_and(|it| !entry.repeats && awaited.contains(it));
            if !needed[at] {
                continue;
            }
            if lanes.insert(lane)
                && let Some(spawn) = self.spawn_of(entry.thread, &spawns)
            {
                needed[spawn] = true;
            }
            match (entry.writes(), &entry.location) {
                (Some(written), _) => drop(awaited.remove(written)),
                (None, read) => awaited.extend(read),
            }
        }
        let mut needed = needed.into_iter();
        self.entries.retain(|_| needed.next() == Some(true));
        self
    }
}

/// `None` for a thread that has ended, or is in a `parallel`.
fn mark(
    interpreter: &Interpreter<'_>,
    live: &mut LiveSlots,
    Control { strands, stores, .. }: &Control,
) -> Option<Mark> {
    let [strand] = strands.as_slice() else { return None };
    let (frame, code) = (&strand.top, interpreter.code(strand.top.code));
    let node = code.idle().end(frame.node);
    let calls = (strand.callers.len(), strand.callers.last().map(|it| (it.code, it.node)));
    let stored = (stores.size(), stores.stack.last(), &stores.counters);
    let place = FxBuildHasher.hash_one((frame.code, node, calls, stored));
    let live = live.of(interpreter, frame.code).live(node);
    Some(live.fold(place, |mark, slot| FxBuildHasher.hash_one((mark, &frame.slots[slot]))))
}
