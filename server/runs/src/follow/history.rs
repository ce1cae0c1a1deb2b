//! What the threads share before each *cue*, which is one step of a saved run. The script alone determines that.

use dynpar_model::{Cell, NOBODY, OTHER, Reach, SELF, Scope, Value};
use dynpar_semantics::interpreter::Interpreter;
use dynpar_semantics::machine::{Location, locate};
use dynpar_semantics::schedule::{Actor, Lane, ThreadId};
use dynpar_semantics::surroundings::Question;
use rustc_hash::FxHashMap;

use super::{Act, Cue, Misfit, Operation, Reason, Script};

/// Each change of something, with the cue that makes it, in their order.
type Changes<T> = Vec<(usize, T)>;

fn last_before<T>(changes: Option<&Changes<T>>, cue: usize) -> Option<&(usize, T)> {
    let changes = changes?;
    changes[..changes.partition_point(|(at, _)| *at < cue)].last()
}

fn before<T>(changes: Option<&Changes<T>>, cue: usize) -> Option<&T> {
    last_before(changes, cue).map(|(_, it)| it)
}

pub(super) struct History<'a> {
    script: &'a Script,
    values: FxHashMap<Location, Changes<Value>>,
    /// Of the mutexes and the `thread` cells.
    holders: FxHashMap<Location, Changes<Option<Actor>>>,
    sleeps: FxHashMap<Actor, Changes<bool>>,
    /// The first read that does not see the latest write.
    pub(super) misread: Option<Misfit>,
}

impl<'a> History<'a> {
    pub(super) fn new(interpreter: &mut Interpreter<'_>, script: &'a Script) -> Self {
        let (values, holders, sleeps) = Default::default();
        let mut history = History { script, values, holders, sleeps, misread: None };
        for (at, cue) in script.cues.iter().enumerate() {
            history.take(interpreter, at, cue);
        }
        history
    }

    /// Records a cue's effect. It skips a variable that the model no longer has, which the search of
    /// the cue's own thread then reports.
    fn take(&mut self, interpreter: &mut Interpreter<'_>, at: usize, cue: &Cue) -> Option<()> {
        let (of_parent, cell) = match &cue.act {
            Act::Read(it) | Act::Write(it) => (it.of_parent, &it.cell),
            Act::Sync(_, it) => (it.of_parent, &it.cell),
            Act::Spawn(_)
            | Act::Join
            | Act::Private
            | Act::Fail
            | Act::Deadlock(_)
            | Act::Violation => return None,
        };
        let variable = interpreter.variable(&cell.variable).ok()?;
        let reach = match variable.scope {
            Scope::Global => Reach::Global,
            Scope::Local if of_parent => Reach::Parent,
            Scope::Local => Reach::Own,
        };
        let location = self.locate(cue.thread, reach, cell)?;
        let actor = (cue.thread, cue.lane.clone());
        let mut hold =
            |holder| self.holders.entry(location.clone()).or_default().push((at, holder));
        let mut sleep =
            |actor, is_asleep| self.sleeps.entry(actor).or_default().push((at, is_asleep));
        match &cue.act {
            Act::Read(touch) => {
                let held = before(self.values.get(&location), at).unwrap_or(&variable.initial);
                if *held != touch.value {
                    self.misread
                        .get_or_insert(Misfit { cue: at, reason: Reason::Holds(held.clone()) });
                }
            }
            Act::Write(touch) => {
                hold(touch.names_a_thread().then_some(actor));
                self.values.entry(location).or_default().push((at, touch.value.clone()));
            }
            Act::Sync(Operation::Lock, _) => hold(Some(actor)),
            Act::Sync(Operation::Unlock, _) => hold(None),
            Act::Sync(Operation::Wait, _) => sleep(actor, true),
            Act::Sync(Operation::Wake, _) => sleep(actor, false),
            Act::Sync(Operation::Notify(woken), _) => {
                woken.iter().for_each(|it| sleep(it.clone(), false))
            }
            Act::Sync(Operation::Busy, _)
            | Act::Spawn(_)
            | Act::Join
            | Act::Private
            | Act::Fail
            | Act::Deadlock(_)
            | Act::Violation => {}
        }
        Some(())
    }

    fn locate(&self, thread: ThreadId, reach: Reach, cell: &Cell) -> Option<Location> {
        locate(thread, self.script.parents[thread as usize], reach, cell)
    }

    pub(super) fn is_asleep(&self, actor: &Actor, cue: usize) -> bool {
        before(self.sleeps.get(actor), cue) == Some(&true)
    }

    /// Only a whole run shows whether the children have ended, so that question gets no answer.
    /// `start` gives the cue before which a branch began: an earlier one in its lane was another.
    pub(super) fn answer(
        &self,
        actor: &Actor,
        cue: usize,
        start: impl Fn(&Lane) -> usize,
        question: Question<'_>,
    ) -> Option<Value> {
        match question {
            Question::Value(reach, cell) | Question::Count { reach, cell, .. } => {
                before(self.values.get(&self.locate(actor.0, reach, cell)?), cue).cloned()
            }
            Question::Holder(reach, cell) => {
                let (taken, holder) =
                    last_before(self.holders.get(&self.locate(actor.0, reach, cell)?), cue)?;
                let number = |holder| {
                    if holder == actor && *taken >= start(&actor.1) { SELF } else { OTHER }
                };
                Some(Value::Number(holder.as_ref().map_or(NOBODY, number)))
            }
            Question::HaveChildrenEnded => None,
        }
    }
}
