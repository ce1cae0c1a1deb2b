//! The value of an expression, where the debugger stands or at another turn.

use dynpar_engine::concrete::playback::{FrameScene, Holders, Memory};
use dynpar_engine::concrete::{Failure, Stores};
use dynpar_engine::model::{Cell, NOBODY, OTHER, Reach, SELF, Site, Slot, Value};
use dynpar_engine::schedule::{Lane, ThreadId};
use dynpar_lang::{NoValue, Operand, Watch, WatchPlace};

use super::synchronisation::Location;
use super::{Debugger, FrameId, Holder, Shown};
use crate::story::failure_message;

/// What one frame of one thread sees at one moment.
pub(super) struct View<'a> {
    pub(super) thread: ThreadId,
    pub(super) lane: &'a Lane,
    pub(super) routine: Option<&'a str>,
    pub(super) slot: &'a dyn Fn(Slot) -> Option<Value>,
    pub(super) stores: &'a Stores,
    pub(super) memory: &'a Memory,
    pub(super) holders: &'a Holders,
}

impl Debugger {
    /// Any expression without calls, as a frame sees it, or the name of anything that its scopes
    /// list. The holder is where to ask for the cells of an array. The error is for the user.
    pub fn evaluate(&self, frame: FrameId, text: &str) -> Result<(Holder, Shown), String> {
        let thread = self.thread(frame.actor).ok_or("this thread has not started yet")?;
        if let Some(listed) = self.listed(frame, thread, text.trim()) {
            return Ok(listed);
        }
        let scene: Option<&FrameScene> = self.frames(frame.actor).get(frame.level).copied();
        let place = scene.and_then(|scene| self.place(&scene.routine, scene.site));
        let watch = Watch::new(self.snapshot.analysis(), place, text)?;
        let view = View {
            thread,
            lane: &self.actors[frame.actor].1,
            routine: scene.map(|scene| &*scene.routine),
            slot: &|slot| scene?.values.get(slot as usize)?.clone(),
            stores: &self.scene.threads[thread as usize].stores,
            memory: &self.scene.memory,
            holders: &self.scene.holders,
        };
        let value = self.value(&watch, &view)?.to_string();
        Ok((Holder::Call(frame), Shown { name: text.trim().to_owned(), value, length: None }))
    }

    /// [`Debugger::evaluate`], without the reason for a failure.
    pub fn look_up(&self, frame: FrameId, text: &str) -> Option<(Holder, Shown)> {
        self.evaluate(frame, text).ok()
    }

    pub(super) fn place<'a>(&self, routine: &'a str, site: Option<Site>) -> WatchPlace<'a> {
        Some((routine, self.snapshot.analysis().source_map.edge(routine, site)?.start))
    }

    pub(super) fn value(&self, watch: &Watch, view: &View<'_>) -> Result<Value, String> {
        watch.evaluate(|operand| self.read(operand, view)).map_err(|why| match why {
            NoValue::Fault(fault) => failure_message(&Failure::Fault(fault)),
            NoValue::Unreadable(
                Operand::Shared(Reach::Parent, _) | Operand::Identity(Reach::Parent, _),
            ) => "the root has no parent".to_owned(),
            NoValue::Unreadable(_) => "a variable in this has no value yet".to_owned(),
        })
    }

    fn read(&self, operand: &Operand, view: &View<'_>) -> Option<Value> {
        let model = self.snapshot.model()?;
        match operand {
            Operand::Private(slot) if model.routines.get(view.routine?)?.automaton.is_some() => {
                let count = *view.stores.counters.get(*slot as usize)?;
                count.try_into().ok().map(Value::Number)
            }
            Operand::Private(slot) => (view.slot)(*slot),
            Operand::Shared(reach, cell) => {
                let variable = model.variables.get(&cell.variable)?;
                Some(self.contents(variable, &self.locate(view.thread, *reach, cell)?, view.memory))
            }
            Operand::Identity(reach, cell) => Some(Value::Number(
                match view.holders.get(&self.locate(view.thread, *reach, cell)?) {
                    None => NOBODY,
                    Some(it)
                        if (it.actor.0, &it.actor.1) == (view.thread, view.lane)
                            && !it.is_former =>
                    {
                        SELF
                    }
                    Some(_) => OTHER,
                },
            )),
        }
    }

    fn locate(&self, thread: ThreadId, reach: Reach, cell: &Cell) -> Option<Location> {
        let owner = self.story().owner(thread, reach)?;
        Some(((reach != Reach::Global).then_some(owner), cell.clone()))
    }
}
