//! A witness in the source's own terms: places, names and a line of words for each step.

mod failure;
mod lanes;
mod waiting;

use dynpar_engine::concrete::{Event, Step, Thread, Witness};
use dynpar_engine::cores::Subject;
use dynpar_engine::model::{
    Action, Cell, Reach, Scope, StoreOp, SyncOp, Value, Variable, VariableKind,
};
use dynpar_engine::schedule::{Actor, ThreadId};

pub use self::failure::failure_message;
pub use self::lanes::{LaneState, LaneStates};
pub use self::waiting::Waiting;
use crate::{Snapshot, Span, counted};

/// Of the mutexes or the threads in one phrase, how many are named.
const MOST_NAMED: usize = 3;

/// A witness, with the version of the file that it was found in.
#[derive(Clone, Copy)]
pub struct Story<'a> {
    pub snapshot: &'a Snapshot,
    pub witness: &'a Witness,
}

impl<'a> Story<'a> {
    pub fn new(snapshot: &'a Snapshot, witness: &'a Witness) -> Self {
        Story { snapshot, witness }
    }

    /// The globals and the locals.
    pub fn variables(self) -> impl Iterator<Item = &'a Variable> {
        self.snapshot.model().into_iter().flat_map(|model| model.variables.values()).map(|it| &**it)
    }

    /// The variables of a scope that hold values, which mutexes and conditions do not.
    fn memory(self, scope: Scope) -> impl Iterator<Item = &'a Variable> {
        self.variables().filter(move |it| {
            it.scope == scope && !matches!(it.kind, VariableKind::Mutex | VariableKind::Condition)
        })
    }

    /// Every cell of a scope that holds a value, with its initial one.
    pub fn initial(self, scope: Scope) -> impl Iterator<Item = (Cell, &'a Value)> {
        self.memory(scope).flat_map(|it| it.cells().map(|cell| (cell, &it.initial)))
    }

    /// How many cells [`Story::initial`] gives.
    pub fn cell_count(self, scope: Scope) -> usize {
        self.memory(scope).map(|variable| variable.length.unwrap_or(1) as usize).sum()
    }

    /// The number that a reader sees beside each step, from 1. The parts of an atomic step share one.
    pub fn numbers(self) -> Vec<usize> {
        let numbers = self.witness.steps.iter().scan(0, |number, step| {
            *number += usize::from(!step.joined);
            Some(*number)
        });
        numbers.collect()
    }

    /// How many steps a reader sees.
    pub fn length(self) -> usize {
        self.witness.steps.iter().filter(|step| !step.joined).count()
    }

    pub fn span(self, step: &Step) -> Span {
        self.snapshot.analysis().source_map.edge(&step.routine, step.site).unwrap_or_default()
    }

    /// Counted from 1.
    pub fn line(self, step: &Step) -> u32 {
        self.snapshot.text().line_number(self.span(step))
    }

    /// What a thread was started as: `racer(1)`, or `clerk.idle[A B]`.
    pub fn kind(self, thread: ThreadId) -> String {
        kind(&self.witness.threads[thread as usize])
    }

    /// `root`, or `racer(1) #2`, where 2 is the thread's id.
    pub fn label(self, thread: ThreadId) -> String {
        if thread == 0 { self.kind(0) } else { format!("{} #{thread}", self.kind(thread)) }
    }

    /// The step's branch of `parallel`: `0`, or `0.1` when nested.
    pub fn branch(self, step: &Step) -> Option<String> {
        branch(&step.lane)
    }

    /// The thread's label, with the branch if there is one.
    pub fn actor(self, step: &Step) -> String {
        self.actor_in(step.thread, &step.lane)
    }

    pub(crate) fn actor_in(self, thread: ThreadId, lane: &[u32]) -> String {
        let label = self.label(thread);
        if lane.is_empty() { label } else { format!("{label} branch {}", join(lane, ".")) }
    }

    /// One plain line: `reads parent.x = 1`.
    pub fn text(self, step: &Step) -> String {
        if matches!(step.event, Event::Fail(_)) && self.is_a_visit() {
            return "gets here".to_owned();
        }
        match &step.event {
            Event::Spawn { children } if self.is_a_fork(step, children) => {
                format!("forks {}", self.label(children[0]))
            }
            Event::Spawn { children } => self.spawn(children),
            Event::Notify { woken, .. } => {
                format!("{}: wakes {}", event_text(self.snapshot, step), self.sleepers(woken))
            }
            Event::Fail(failure) => self.failure_text(step, failure),
            _ => event_text(self.snapshot, step),
        }
    }

    /// Whether the run ends at a probe, and not at one of the model's checks.
    fn is_a_visit(self) -> bool {
        self.snapshot.analysis().source_map.check(&self.witness.schedule.check).is_none()
    }

    fn is_a_fork(self, step: &Step, children: &[ThreadId]) -> bool {
        let [child] = children else { return false };
        let child = &self.witness.threads[*child as usize].process;
        let routine = self.snapshot.model().and_then(|model| model.routines.get(&step.routine));
        let edges = routine.into_iter().flat_map(|routine| &routine.edges);
        edges.filter(|edge| edge.site == step.site).any(
            |edge| matches!(&edge.action, Action::Sync(SyncOp::Fork { process, .. }) if process == child),
        )
    }

    fn sleepers(self, woken: &[Actor]) -> String {
        let short = |(thread, lane): &Actor| match *thread > 0 && lane.is_empty() {
            true => format!("#{thread}"),
            false => self.actor_in(*thread, lane),
        };
        match woken {
            [] => "nobody".to_owned(),
            [(thread, lane)] => self.actor_in(*thread, lane),
            _ if woken.len() > MOST_NAMED => counted(woken.len(), "thread"),
            _ => Vec::from_iter(woken.iter().map(short)).join(", "),
        }
    }

    fn spawn(self, children: &[ThreadId]) -> String {
        match children {
            [] => "spawns no thread".to_owned(),
            [child] => format!("spawns {}", self.label(*child)),
            [first, .., last] if children.len() > 3 => {
                format!("spawns {} to #{last}", self.label(*first))
            }
            [first, rest @ ..] => format!("spawns {}, #{}", self.label(*first), join(rest, ", #")),
        }
    }
}

/// A branch of `parallel`: `0`, or `0.1` when nested.
pub fn branch(lane: &[u32]) -> Option<String> {
    (!lane.is_empty()).then(|| join(lane, "."))
}

/// The mutex or the condition that a step is about.
pub fn mutex_or_condition(event: &Event) -> Option<(Reach, &Cell)> {
    match event {
        Event::Lock { reach, cell }
        | Event::Busy { reach, cell }
        | Event::Unlock { reach, cell }
        | Event::Wait { reach, cell }
        | Event::Wake { reach, cell }
        | Event::Notify { reach, cell, .. } => Some((*reach, cell)),
        _ => None,
    }
}

pub(crate) fn kind(thread: &Thread) -> String {
    Subject { process: thread.process.clone(), start: thread.start.clone() }.to_string()
}

/// [`Story::text`], for a step that is in no witness.
pub(crate) fn event_text(snapshot: &Snapshot, step: &Step) -> String {
    match &step.event {
        Event::Read { reach, cell, value, .. } => {
            format!("reads {} = {value}", cell_as_named(*reach, cell))
        }
        Event::Write { reach, cell, value } => {
            format!("writes {} = {value}", cell_as_named(*reach, cell))
        }
        Event::Spawn { .. } => "spawns".to_owned(),
        Event::Call { callee, arguments } => {
            let map = &snapshot.analysis().source_map;
            let shown = (0..).zip(arguments).map(|(slot, value)| map.spelled(callee, slot, value));
            format!("calls {callee}({})", shown.collect::<Vec<_>>().join(", "))
        }
        Event::Return { value: Some(value) } => format!("returns {value}"),
        Event::Return { value: None } => "returns".to_owned(),
        Event::Choose { value } => format!("chooses {value}"),
        Event::Rule { from, to, stores } => {
            let operations = stores.iter().map(|op| format!(", {}", store(snapshot, step, op)));
            format!("moves {from} -> {to}{}", operations.collect::<String>())
        }
        Event::Hash => "writes #".to_owned(),
        Event::Lock { reach, cell } => format!("locks {}", cell_as_named(*reach, cell)),
        Event::Busy { reach, cell } => format!("finds {} locked", cell_as_named(*reach, cell)),
        Event::Unlock { reach, cell } => format!("unlocks {}", cell_as_named(*reach, cell)),
        Event::Wait { reach, cell } => format!("sleeps on {}", cell_as_named(*reach, cell)),
        Event::Wake { .. } => "wakes for no reason".to_owned(),
        Event::Notify { reach, cell, all, .. } => {
            format!("notifies {}{}", if *all { "all on " } else { "" }, cell_as_named(*reach, cell))
        }
        Event::Join => "joins its children".to_owned(),
        Event::Fail(failure) => format!("fails: {}", failure_message(failure)),
    }
}

fn store(snapshot: &Snapshot, step: &Step, operation: &StoreOp) -> String {
    let routine = snapshot.model().and_then(|model| model.routines.get(&step.routine));
    let automaton = routine.and_then(|routine| routine.automaton.as_ref());
    let counter = |at: &u32| automaton.map_or("", |stores| &stores.counters[*at as usize].0);
    let channel = |at: &u32| automaton.map_or("", |stores| &stores.channels[*at as usize]);
    match operation {
        StoreOp::Stack { pop, push } => {
            format!("[{}] -> [{}]", join(pop, " "), join(push, " "))
        }
        StoreOp::Add { counter: at, amount } => format!("{} += {amount}", counter(at)),
        StoreOp::Take { counter: at, amount } => format!("{} -= {amount}", counter(at)),
        StoreOp::Send { channel: at, message } => format!("{} ! {message}", channel(at)),
        StoreOp::Receive { channel: at, message } => format!("{} ? {message}", channel(at)),
    }
}

/// The step's `action` in JSON.
pub fn action(event: &Event) -> &'static str {
    match event {
        Event::Read { reach: Reach::Parent, .. } => "i",
        Event::Write { reach: Reach::Parent, .. } => "o",
        Event::Read { .. } => "r",
        Event::Write { .. } => "w",
        Event::Spawn { .. } => "spawn",
        Event::Call { .. } => "call",
        Event::Return { .. } => "return",
        Event::Choose { .. } => "choose",
        Event::Rule { .. } => "rule",
        Event::Hash => "hash",
        Event::Lock { .. } => "lock",
        Event::Busy { .. } => "try_lock",
        Event::Unlock { .. } => "unlock",
        Event::Wait { .. } => "wait",
        Event::Wake { .. } => "wake",
        Event::Notify { all: false, .. } => "notify",
        Event::Notify { all: true, .. } => "notify_all",
        Event::Join => "join",
        Event::Fail(_) => "fail",
    }
}

/// A set of many values, cut to its first few.
pub(crate) fn abridged(domain: &str) -> String {
    match domain.match_indices(", ").nth(7) {
        Some((end, _)) => format!("{}, …}}", &domain[..end]),
        None => domain.to_owned(),
    }
}

pub(crate) fn cell_as_named(reach: Reach, cell: &Cell) -> String {
    format!("{}{cell}", if reach == Reach::Parent { "parent." } else { "" })
}

fn join(items: &[impl ToString], separator: &str) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<_>>().join(separator)
}
