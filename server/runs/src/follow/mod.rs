//! Follows a saved run on a model that may have changed since.
//!
//! Once the values that it reads are given, each thread is on its own. So memory is checked from
//! the script alone, and then each thread's private steps are searched for separately.

mod part;

use dynpar_model::{Answer, Budget, Cell, Check, Name, Program, Reach, Scope, Site, Stop, Value};
use dynpar_semantics::interpreter::Interpreter;
use dynpar_semantics::machine::locate;
use dynpar_semantics::outcome::Kind;
use dynpar_semantics::replay::replay;
use dynpar_semantics::schedule::{Lane, Schedule, ThreadId, Turn};
use dynpar_semantics::witness::{Step, Thread, Witness};
use rustc_hash::FxHashMap;

use self::part::Part;

/// A saved run. Each thread but the root is spawned once, by its parent, before its first cue.
/// The last cue, and only that, is [`Act::Fail`].
#[derive(Clone, Debug)]
pub struct Script {
    /// For each thread.
    pub parents: Vec<Option<ThreadId>>,
    pub cues: Vec<Cue>,
}

#[derive(Clone, Debug)]
pub struct Cue {
    pub thread: ThreadId,
    pub lane: Lane,
    pub act: Act,
}

#[derive(Clone, Debug)]
pub enum Act {
    Read(Touch),
    Write(Touch),
    Spawn(Vec<ThreadId>),
    Fail,
    /// It only guides the search, and need not happen.
    Private,
}

#[derive(Clone, Debug)]
pub struct Touch {
    pub of_parent: bool,
    pub cell: Cell,
    pub value: Value,
}

/// Knows again what a saved run has only in words.
pub trait Recognizer {
    fn is_thread(&self, saved: ThreadId, thread: &Thread) -> bool;
    fn is_private_step(&self, cue: usize, step: &Step) -> bool;
    fn is_goal(&self, check: &Check) -> bool;
}

/// The first cue that the model does not allow.
#[derive(Clone, Debug)]
pub struct Misfit {
    pub cue: usize,
    pub reason: Reason,
}

#[derive(Clone, Debug)]
pub enum Reason {
    /// The cell holds this, and not what was read.
    Holds(Value),
    /// The thread takes this step first. If it is a read, its value means nothing.
    Instead(Box<Step>),
    /// The thread starts other children than the saved ones.
    Spawns(Name, Option<Site>, Box<Thread>),
    /// The thread cannot get past this place.
    Stuck(Name, Option<Site>),
    Ends,
    /// The thread has too many private runs to try them all, and none that was tried fits.
    NotFound,
}

/// The witness that does what the script says, or the first cue for which there is none.
pub fn follow(
    program: &dyn Program,
    script: &Script,
    recognizer: &dyn Recognizer,
    budget: &Budget,
) -> Answer<Result<Witness, Misfit>> {
    let interpreter = &mut Interpreter::new(program);
    let mut misfit = misread(interpreter, script);
    let mut parts = vec![Vec::new(); script.parents.len()];
    for (at, cue) in script.cues.iter().enumerate() {
        parts[cue.thread as usize].push(at);
    }
    let (mut turns, mut check) = (Vec::<(usize, Turn)>::new(), None);
    let mut unplayed = vec![(0, Kind::root())];
    while let Some((thread, kind)) = unplayed.pop() {
        // At the misfit itself, what the thread does explains more than what memory holds.
        let end = misfit.as_ref().map_or(usize::MAX, |misfit| misfit.cue);
        let cues = &parts[thread as usize];
        let cues = &cues[..cues.partition_point(|&cue| cue <= end)];
        let played = Part { script, recognizer, thread, cues }.play(interpreter, &kind, budget)?;
        turns.extend(played.turns);
        unplayed.extend(played.children);
        check = check.or(played.failed);
        misfit = played.misfit.or(misfit);
    }
    if let Some(misfit) = misfit {
        return Ok(Err(misfit));
    }
    let check = check.ok_or_else(|| Stop::Internal("the saved run has no failure".to_owned()))?;
    turns.sort_by_key(|(cue, _)| *cue);
    let turns = turns.into_iter().map(|(_, turn)| turn).collect();
    replay(program, &Schedule { check, turns }, budget).map(Ok)
}

/// The first read that does not see the latest write.
fn misread(interpreter: &mut Interpreter<'_>, script: &Script) -> Option<Misfit> {
    let mut memory = FxHashMap::default();
    script.cues.iter().enumerate().find_map(|(cue, Cue { thread, act, .. })| {
        let (Act::Read(touch) | Act::Write(touch)) = act else { return None };
        // No thread can touch a variable that is gone, so its own search reports that.
        let variable = interpreter.variable(&touch.cell.variable).ok()?;
        let reach = match variable.scope {
            Scope::Global => Reach::Global,
            Scope::Local if touch.of_parent => Reach::Parent,
            Scope::Local => Reach::Own,
        };
        let location = locate(*thread, script.parents[*thread as usize], reach, &touch.cell)?;
        let held = memory.entry(location).or_insert_with(|| variable.initial.clone());
        if matches!(act, Act::Write(_)) {
            *held = touch.value.clone();
        }
        (*held != touch.value).then(|| Misfit { cue, reason: Reason::Holds(held.clone()) })
    })
}
