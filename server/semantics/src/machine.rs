//! A whole system: a tree of threads, and the memory that they share.

use dynpar_model::{Cell, NOBODY, OTHER, Reach, SELF, Value};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::control::{Address, Control, Strand};
use crate::interpreter::Interpreter;
use crate::outcome::{Effect, Kind, Outcome, Refusal, SyncEffect};
use crate::schedule::{Actor, ThreadId, Turn};
use crate::surroundings::{Question, Surroundings};

/// One copy of a cell: a global, or the local of a thread.
pub type Location = (Option<ThreadId>, Cell);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Machine {
    /// In the order of their spawns.
    pub threads: IndexMap<ThreadId, Running, FxBuildHasher>,
    /// Only the cells that have been written.
    pub memory: FxHashMap<Location, Value>,
    /// Whom each mutex and `thread` cell names, if anybody.
    pub holders: FxHashMap<Location, Holder>,
    /// Who is in the middle of an atomic step, so that nobody else may move.
    ///
    /// If a failure stops it there, the run is over. Its writes do not happen, so all that others
    /// could do next, they can do in the run in which it does not begin the step.
    pub in_atomic: Option<Actor>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Running {
    pub parent: Option<ThreadId>,
    pub kind: Kind,
    pub control: Control,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Holder {
    pub actor: Actor,
    /// Whether it is a branch that has ended. A later branch in the same lane is somebody else.
    pub is_former: bool,
}

/// Which copy a thread means, or `None` for the root's missing parent.
pub fn locate(
    thread: ThreadId,
    parent: Option<ThreadId>,
    reach: Reach,
    cell: &Cell,
) -> Option<Location> {
    let owner = match reach {
        Reach::Global => None,
        Reach::Own => Some(thread),
        Reach::Parent => Some(parent?),
    };
    Some((owner, cell.clone()))
}

/// How the value of a `thread` cell is shown.
pub fn thread_value(thread: Option<ThreadId>) -> Value {
    Value::Symbol(thread.map_or("nobody".into(), |thread| format!("#{thread}").into()))
}

impl Machine {
    pub fn new(interpreter: &mut Interpreter<'_>) -> Result<Self, Refusal> {
        let kind = Kind::root();
        let root = Running { parent: None, control: interpreter.begin(&kind)?, kind };
        let (memory, holders) = Default::default();
        Ok(Machine { threads: IndexMap::from_iter([(0, root)]), memory, holders, in_atomic: None })
    }

    /// Takes one turn. After a refusal, the thread's control is of no further use, and neither is the
    /// machine if the turn names the wrong children.
    pub fn take(
        &mut self,
        interpreter: &mut Interpreter<'_>,
        turn: &Turn,
    ) -> Result<Outcome, Refusal> {
        let actor = (turn.thread, turn.choice.lane.clone());
        if self.in_atomic.as_ref().is_some_and(|inside| *inside != actor) {
            return Err(Refusal::Because("another thread is in an atomic step"));
        }
        let at = self.threads.get_index_of(&turn.thread);
        let at = at.ok_or(Refusal::Because("it has not been spawned"))?;
        let mut control = std::mem::take(&mut self.threads[at].control);
        let is_root = self.threads[at].parent.is_none();
        let routine = control.position(&actor.1).map(|strand| control.strands[strand].top.code);
        let busy = routine.is_some_and(|code| interpreter.code(code).joins(turn.choice.edge))
            && self.has_running_child(interpreter, turn.thread);
        let ask = &mut |question: Question<'_>| self.answer(&actor, busy, question);
        let mut outcome =
            interpreter.step(&mut control, &turn.choice, Surroundings { is_root, ask })?;
        match control.position(&actor.1) {
            Some(strand) => {
                self.in_atomic = (control.strands[strand].atomic > 0).then(|| actor.clone())
            }
            None if control.has_stopped || actor.1.is_empty() => {}
            None => self.holders.values_mut().for_each(|it| it.is_former |= it.actor == actor),
        }
        self.threads[at].control = control;
        self.store(&actor, &mut outcome.effect);
        self.start(interpreter, turn, &outcome.effect)?;
        self.wake(turn, &outcome.effect)?;
        Ok(outcome)
    }

    /// `has_running_child` matters only at a `join`.
    pub(crate) fn answer(
        &self,
        actor: &Actor,
        has_running_child: bool,
        question: Question<'_>,
    ) -> Option<Value> {
        match question {
            Question::Value(reach, cell) | Question::Count { reach, cell, .. } => {
                self.memory.get(&self.locate(actor.0, reach, cell)?).cloned()
            }
            Question::Holder(reach, cell) => {
                Some(Value::Number(match self.holders.get(&self.locate(actor.0, reach, cell)?) {
                    None => NOBODY,
                    Some(holder) if holder.actor == *actor && !holder.is_former => SELF,
                    Some(_) => OTHER,
                }))
            }
            Question::HaveChildrenEnded => Some(Value::Bool(!has_running_child)),
        }
    }

    pub(crate) fn has_running_child(
        &self,
        interpreter: &Interpreter<'_>,
        parent: ThreadId,
    ) -> bool {
        let mut children = self.threads.values().filter(|it| it.parent == Some(parent));
        children.any(|child| !interpreter.has_ended(&child.control))
    }

    fn store(&mut self, actor: &Actor, effect: &mut Effect) {
        let Some(location) = self.location(actor.0, effect) else { return };
        let holder = Holder { actor: actor.clone(), is_former: false };
        match effect {
            Effect::Write(access) | Effect::Sync(SyncEffect::Add { access, .. }) => {
                self.memory.insert(location, access.value.clone());
            }
            Effect::Sync(SyncEffect::Lock(_)) => drop(self.holders.insert(location, holder)),
            Effect::Sync(SyncEffect::Unlock(_)) => drop(self.holders.remove(&location)),
            Effect::Sync(SyncEffect::WriteThread { is_self, .. }) => {
                self.memory.insert(location.clone(), thread_value(is_self.then_some(actor.0)));
                self.holders.remove(&location);
                self.holders.extend(is_self.then_some((location, holder)));
            }
            Effect::Sync(SyncEffect::ReadThread(_, named)) => {
                *named = self.holders.get(&location).map(|holder| holder.actor.0);
            }
            Effect::Silent
            | Effect::Read(_)
            | Effect::Spawn(_)
            | Effect::Call(..)
            | Effect::Return(_)
            | Effect::Choose(_)
            | Effect::Sync(
                SyncEffect::Busy(_)
                | SyncEffect::Sleep(_)
                | SyncEffect::Wake(_)
                | SyncEffect::Notify { .. }
                | SyncEffect::Fork(_)
                | SyncEffect::Join,
            ) => {}
        }
    }

    fn start(
        &mut self,
        interpreter: &mut Interpreter<'_>,
        turn: &Turn,
        effect: &Effect,
    ) -> Result<(), Refusal> {
        if matches!(effect, Effect::Sync(SyncEffect::Fork(_))) && turn.children.len() != 1 {
            return Err(Refusal::Because("a fork starts exactly one child"));
        }
        for &child in &turn.children {
            let kind = effect.starts().ok_or(Refusal::Because("only a spawn starts children"))?;
            let control = interpreter.begin(kind)?;
            let running = Running { parent: Some(turn.thread), kind: kind.clone(), control };
            if self.threads.insert(child, running).is_some() {
                return Err(Refusal::Because("a child's number is taken"));
            }
        }
        Ok(())
    }

    fn wake(&mut self, turn: &Turn, effect: &Effect) -> Result<(), Refusal> {
        let (mut sleepers, mut must_wake) = (Vec::new(), 0);
        if let Effect::Sync(SyncEffect::Notify { condition, all }) = effect {
            sleepers = self.sleepers(turn.thread, condition);
            must_wake = if *all { sleepers.len() } else { sleepers.len().min(1) };
        }
        let woken = Vec::from_iter(sleepers.iter().filter(|it| turn.woken.contains(it)));
        if woken.len() != must_wake || turn.woken.len() != must_wake {
            return Err(Refusal::Because("those are not the sleepers that it wakes"));
        }
        for (thread, lane) in woken {
            let strands = self.threads[thread].control.strands.iter_mut();
            strands.filter(|strand| strand.lane == *lane).for_each(|strand| strand.sleep = None);
        }
        Ok(())
    }

    /// Those who sleep on the condition that this thread names so.
    pub fn sleepers(&self, thread: ThreadId, condition: &Address) -> Vec<Actor> {
        let location = |thread, it: &Address| self.locate(thread, it.reach, &it.cell);
        let wanted = location(thread, condition);
        let sleeps = |(thread, strand): &(ThreadId, &Strand)| {
            strand.asleep_on().is_some_and(|on| location(*thread, on) == wanted)
        };
        self.strands().filter(sleeps).map(|(thread, it)| (thread, it.lane.clone())).collect()
    }

    pub fn strands(&self) -> impl Iterator<Item = (ThreadId, &Strand)> {
        let threads = self.threads.iter();
        threads.flat_map(|(thread, it)| it.control.strands.iter().map(|strand| (*thread, strand)))
    }

    pub(crate) fn locate(&self, thread: ThreadId, reach: Reach, cell: &Cell) -> Option<Location> {
        locate(thread, self.threads.get(&thread)?.parent, reach, cell)
    }

    /// The copy that a turn of this thread accessed, if any.
    pub fn location(&self, thread: ThreadId, effect: &Effect) -> Option<Location> {
        let (reach, cell, _) = effect.access()?;
        self.locate(thread, reach, cell)
    }
}
