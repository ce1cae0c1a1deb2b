//! A whole system: a tree of threads, and the memory that they share.

use dynpar_model::{Cell, Reach, Value};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::control::Control;
use crate::interpreter::{Interpreter, Surroundings};
use crate::outcome::{Effect, Kind, Outcome, Refusal};
use crate::schedule::{ThreadId, Turn};

/// One copy of a cell: a global, or the local of a thread.
pub type Location = (Option<ThreadId>, Cell);

pub struct Machine {
    /// In the order of their spawns.
    pub threads: IndexMap<ThreadId, Running, FxBuildHasher>,
    /// Only the cells that have been written.
    pub memory: FxHashMap<Location, Value>,
}

pub struct Running {
    pub parent: Option<ThreadId>,
    pub kind: Kind,
    pub control: Control,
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

impl Machine {
    pub fn new(interpreter: &mut Interpreter<'_>) -> Result<Self, Refusal> {
        let kind = Kind::root();
        let root = Running { parent: None, control: interpreter.begin(&kind)?, kind };
        Ok(Machine { threads: IndexMap::from_iter([(0, root)]), memory: FxHashMap::default() })
    }

    /// Takes one turn. After a refusal, the machine is of no further use.
    pub fn take(
        &mut self,
        interpreter: &mut Interpreter<'_>,
        turn: &Turn,
    ) -> Result<Outcome, Refusal> {
        let running = self.threads.get_mut(&turn.thread);
        let Running { parent, control, .. } =
            running.ok_or(Refusal::Because("it has not been spawned"))?;
        let read = &mut |reach, cell: &Cell| {
            self.memory.get(&locate(turn.thread, *parent, reach, cell)?).cloned()
        };
        let around = Surroundings { is_root: parent.is_none(), read };
        let outcome = interpreter.step(control, &turn.choice, around)?;
        if let Effect::Write(access) = &outcome.effect
            && let Some(location) = locate(turn.thread, *parent, access.reach, &access.cell)
        {
            self.memory.insert(location, access.value.clone());
        }
        for &child in &turn.children {
            let Effect::Spawn(kind) = &outcome.effect else {
                return Err(Refusal::Because("only a spawn starts children"));
            };
            let control = interpreter.begin(kind)?;
            let running = Running { parent: Some(turn.thread), kind: kind.clone(), control };
            if self.threads.insert(child, running).is_some() {
                return Err(Refusal::Because("a child's number is taken"));
            }
        }
        Ok(outcome)
    }

    /// The copy that a turn of this thread read or wrote, if any.
    pub fn location(&self, thread: ThreadId, effect: &Effect) -> Option<Location> {
        let (Effect::Read(access) | Effect::Write(access)) = effect else { return None };
        locate(thread, self.threads.get(&thread)?.parent, access.reach, &access.cell)
    }
}
