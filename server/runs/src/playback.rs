//! A witness turn by turn, with all that a debugger can look at between two turns.

use dynpar_model::{Answer, Cell, Check, CheckKind, Name, Node, Program, Site, Slot, Value};
use dynpar_semantics::control::{Frame, Private};
use dynpar_semantics::interpreter::Interpreter;
use dynpar_semantics::machine::{Holder, Location, Machine, locate};
use dynpar_semantics::schedule::{Actor, Choice, Lane, ThreadId, Turn};
use dynpar_semantics::shown::event;
use dynpar_semantics::stores::Stores;
use dynpar_semantics::witness::Witness;
use rustc_hash::FxHashMap;

/// Every turn of a witness, the idle ones too.
pub struct Playback {
    pub moments: Vec<Moment>,
    /// How many of them are turns. A deadlock or an invariant fails in a state and not in a turn,
    /// and so has one more moment, whose turn says only whose failure it is.
    turns: usize,
}

pub struct Moment {
    pub turn: Turn,
    pub routine: Name,
    pub site: Option<Site>,
    /// Whether the turn is the first of its statement or rule.
    pub begins: bool,
    /// How many calls the thread is in before the turn, those around its branch included.
    pub depth: usize,
    /// How many steps of the witness come before the turn.
    pub steps_before: usize,
}

/// The system between two turns.
pub struct Scene {
    /// Those that have started, by their numbers.
    pub threads: Vec<ThreadScene>,
    pub memory: Memory,
    pub holders: Holders,
    pub sleepers: Vec<Sleeper>,
}

/// Whom each mutex and `thread` cell names, if anybody.
pub type Holders = FxHashMap<Location, Holder>;

pub struct Sleeper {
    pub actor: Actor,
    pub condition: Location,
    /// Where its `wait` is.
    pub routine: Name,
    pub site: Option<Site>,
}

/// The cells that have been written: the globals under `None`, and each thread's locals.
pub type Memory = FxHashMap<(Option<ThreadId>, Cell), Value>;

/// What the thread that moves next can see. Unlike a [`Scene`], it costs nothing to make.
pub struct Glimpse<'a> {
    pub memory: &'a Memory,
    pub holders: &'a Holders,
    pub stores: &'a Stores,
    frame: Option<&'a Frame>,
}

impl Glimpse<'_> {
    /// A slot of the innermost call, if it holds a value.
    pub fn slot(&self, slot: Slot) -> Option<Value> {
        value(self.frame?.slots.get(slot as usize)?)
    }
}

pub struct ThreadScene {
    /// The thread itself and its running branches, each with its calls, innermost first. A branch
    /// has only the calls made inside it. A thread that has ended has none.
    pub lanes: Vec<(Lane, Vec<FrameScene>)>,
    pub stores: Stores,
}

pub struct FrameScene {
    pub routine: Name,
    pub node: Node,
    /// The statement or rule that is under way, or comes next.
    pub site: Option<Site>,
    /// Spelled as in the source, if assigned.
    pub slots: Vec<Option<String>>,
    /// The same slots, for those that hold a value and not a procedure.
    pub values: Vec<Option<Value>>,
}

impl Playback {
    pub fn new(program: &dyn Program, witness: &Witness) -> Answer<Self> {
        let interpreter = &mut Interpreter::new(program);
        let mut machine = Machine::new(interpreter)?;
        let (mut moments, mut steps_before) = (Vec::new(), 0);
        let mut turns = witness.schedule.turns.iter().peekable();
        while let Some(&next) = turns.peek() {
            let strands = &machine.threads[next.thread as usize].control.strands;
            let mut around = strands.iter().filter(|it| next.choice.lane.starts_with(&it.lane));
            let depth = around.clone().map(|strand| strand.callers.len()).sum();
            let idle =
                around.next_back().and_then(|strand| idle_before(interpreter, &strand.top, next));
            let Some(turn) = idle.or_else(|| turns.next().cloned()) else { break };
            let outcome = machine.take(interpreter, &turn)?;
            let routine = &interpreter.code(outcome.code).routine;
            let edge = &routine.edges[turn.choice.edge as usize];
            let begins =
                edge.site.is_none_or(|site| routine.sites.get(site as usize) == Some(&edge.from));
            let is_shown = (!turn.children.is_empty() || !routine.is_idle(turn.choice.edge))
                && event(interpreter, &turn, &outcome).is_some();
            let (routine, site) = (routine.name.clone(), edge.site);
            moments.push(Moment { turn, routine, site, begins, depth, steps_before });
            steps_before += usize::from(is_shown);
        }
        let turns = moments.len();
        moments.extend(witness.steps.last().filter(|_| fails_in_a_state(witness, program)).map(
            |last| Moment {
                turn: Turn::new(
                    last.thread,
                    Choice { lane: last.lane.clone(), edge: 0, value: None },
                ),
                routine: last.routine.clone(),
                site: last.site,
                begins: true,
                depth: 0,
                steps_before: witness.steps.len() - 1,
            },
        ));
        Ok(Playback { moments, turns })
    }

    /// Plays the run once, and calls `look` before each turn with that turn's number.
    pub fn walk(&self, program: &dyn Program, mut look: impl FnMut(usize, Glimpse)) -> Answer<()> {
        let interpreter = &mut Interpreter::new(program);
        let mut machine = Machine::new(interpreter)?;
        for (at, Moment { turn, .. }) in self.moments.iter().enumerate() {
            let control = &machine.threads[turn.thread as usize].control;
            let frame = control.position(&turn.choice.lane).map(|it| &control.strands[it].top);
            let (memory, holders) = (&machine.memory, &machine.holders);
            look(at, Glimpse { memory, holders, stores: &control.stores, frame });
            if at < self.turns {
                machine.take(interpreter, turn)?;
            }
        }
        Ok(())
    }

    /// The system after this many turns.
    pub fn scene(&self, program: &dyn Program, turns: usize) -> Answer<Scene> {
        let interpreter = &mut Interpreter::new(program);
        let mut machine = Machine::new(interpreter)?;
        let (past, future) = self.moments[..self.turns].split_at(turns.min(self.turns));
        for moment in past {
            machine.take(interpreter, &moment.turn)?;
        }
        let upcoming =
            future.iter().rev().map(|it| ((it.turn.thread, &it.turn.choice.lane), it.site));
        let upcoming: FxHashMap<_, _> = upcoming.collect();
        let sleepers = sleepers(interpreter, &machine);
        let threads = machine.threads.into_iter().map(|(thread, running)| {
            let lanes = running.control.strands.iter().map(|strand| {
                let frames = strand.callers.iter().chain([&strand.top]).rev();
                let next = upcoming.get(&(thread, &strand.lane)).copied();
                (strand.lane.clone(), frames.map(|it| frame(interpreter, it, next)).collect())
            });
            ThreadScene { lanes: lanes.collect(), stores: running.control.stores }
        });
        Ok(Scene {
            threads: threads.collect(),
            memory: machine.memory,
            holders: machine.holders,
            sleepers,
        })
    }
}

fn fails_in_a_state(witness: &Witness, program: &dyn Program) -> bool {
    let Check { routine, ordinal } = &witness.schedule.check;
    let kind = program.routine(routine).and_then(|it| it.checks.get(*ordinal as usize).copied());
    matches!(kind, Some(CheckKind::Deadlock | CheckKind::Invariant))
}

fn sleepers(interpreter: &Interpreter<'_>, machine: &Machine) -> Vec<Sleeper> {
    let sleepers = machine.strands().filter_map(|(thread, strand)| {
        let (on, (code, edge)) = (strand.asleep_on()?, strand.sleep.as_ref()?.at);
        let routine = &interpreter.code(code).routine;
        Some(Sleeper {
            actor: (thread, strand.lane.clone()),
            condition: locate(thread, machine.threads[&thread].parent, on.reach, &on.cell)?,
            routine: routine.name.clone(),
            site: routine.edges[edge as usize].site,
        })
    });
    sleepers.collect()
}

/// The first of the idle turns that a schedule leaves out in front of this one.
fn idle_before(interpreter: &Interpreter<'_>, frame: &Frame, turn: &Turn) -> Option<Turn> {
    let code = interpreter.code(frame.code);
    let target = code.routine.edges.get(turn.choice.edge as usize)?.from;
    let (edge, _) = code.routine.edges_from(frame.node).next()?;
    let choice = Choice { lane: turn.choice.lane.clone(), edge, value: None };
    let is_idle = target != frame.node && code.idle().lead(frame.node, target);
    is_idle.then(|| Turn::new(turn.thread, choice))
}

/// `next` is the site of its lane's next turn, if there is one.
fn frame(interpreter: &Interpreter<'_>, frame: &Frame, next: Option<Option<Site>>) -> FrameScene {
    let routine = &interpreter.code(frame.code).routine;
    let first = || routine.edges_from(frame.node).next().and_then(|(_, edge)| edge.site);
    let inside = frame.inside.map(|edge| routine.edges[edge as usize].site);
    let spell =
        |slot: &Private| (*slot != Private::Unset).then(|| interpreter.closures.spell(slot));
    FrameScene {
        routine: routine.name.clone(),
        node: frame.node,
        site: inside.or(next).unwrap_or_else(first),
        slots: frame.slots.iter().map(spell).collect(),
        values: frame.slots.iter().map(value).collect(),
    }
}

fn value(slot: &Private) -> Option<Value> {
    if let Private::Value(value) = slot { Some(value.clone()) } else { None }
}
