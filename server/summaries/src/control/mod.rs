//! One thread's control as a graph, unfolded on demand.
//!
//! A control state is a point in the current call, with the private variables that are still live.
//! Shared memory and the call stack are not part of it: they show as the labels of its moves. So
//! this module must not know memory, crowds, summaries or any search.

mod awaited;
mod barriers;
mod code;
mod demand;
mod flow;
mod fork;
mod linker;
mod local;
mod lookahead;
mod moves;
mod rules;
mod unfold;
mod walk;

use std::rc::Rc;
use std::sync::Arc;

use dynpar_model::table::Table;
use dynpar_model::{Answer, Budget, Name, Reach, Start, Stop, StoreOp, Value};
use rustc_hash::FxHashMap;

use crate::alphabet::{Alphabet, CellId, CheckId, ChildId, Letter};
use crate::plan::Process;
use code::Code;
use fork::Fork;
pub(crate) use linker::{Bindings, ByName, Closures, Linker, not_a_procedure};
use local::{Frame, LocalState, Pick, Suspended};
use lookahead::Lookahead;
use rules::{Head, Phase};

pub(crate) use code::{Closure, Given};
pub(crate) use local::Taken;
pub(crate) use lookahead::{DeadValues, LaterWrites};
pub(crate) use unfold::{Branches, Unfolding};

pub(crate) type Control = u32;
/// The beginning of a call or of the thread.
pub(crate) type Entry = u32;
/// A call, with the frame that waits for it.
pub(crate) type CallId = u32;
/// What a call hands back.
pub(crate) type Exit = u32;

/// The thread has nothing more to do that matters. Its children go on.
pub(crate) const STUCK: Control = 0;
/// The thread has come to its end. Only an exact process tells this from [`STUCK`].
pub(crate) const ENDED: Control = 1;

#[derive(Clone, Debug)]
pub(crate) struct Move {
    pub(crate) kind: MoveKind,
    source: Source,
}

#[derive(Clone, Debug)]
enum Source {
    Edge(Pick),
    /// One of a branch's moves.
    Lane {
        lane: u32,
        index: u32,
    },
    /// The thread goes on after its branches.
    Join,
    /// A part of a rule's work on the stack.
    Stack,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MoveKind {
    /// A step to a known control.
    Step(Label, Control),
    /// Where it leads depends on the value: see [`Machine::after_read`].
    Read(Reach, CellId),
    /// If the thread goes on after it, that is another move.
    Fail(CheckId),
    Call(CallId),
    /// With no caller, the thread ends.
    Return(Exit),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Label {
    Silent,
    Expect(Reach, Letter),
    Write(Reach, Letter),
    Spawn(ChildId),
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum State {
    Stuck,
    Ended,
    Joined,
    Procedure(LocalState),
    Fork(Fork),
    Automaton(Head),
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Call {
    Procedure(Closure, Suspended),
    Push { callee: Head, below: Option<Name> },
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Returned {
    Result(Option<Value>),
    Popped(Phase),
}

/// A piece of a thread's run, which [`Machine::explain`] spells out edge by edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Segment {
    Enter(Entry),
    Move { from: Control, index: u32, read: Option<Letter> },
    Resume(CallId, Exit),
}

/// The control graph of one process, with all the states, calls and moves that have been met.
pub(crate) struct Machine<'a> {
    code: Rc<Code>,
    alphabet: Rc<Alphabet>,
    budget: Budget<'a>,
    states: Table<State>,
    moves: Vec<Option<Rc<[Move]>>>,
    entries: Table<State>,
    calls: Table<Call>,
    exits: Table<Returned>,
    /// Local states that wait for their branches.
    rests: Table<LocalState>,
    postponing: FxHashMap<Control, bool>,
    reached: FxHashMap<SegmentKey, Control>,
    /// Found when first asked for.
    lookahead: Option<Option<Lookahead>>,
}

#[derive(PartialEq, Eq, Hash)]
enum SegmentKey {
    Enter(Entry),
    Read(Control, u32, Letter),
    Resume(CallId, Exit),
}

impl<'a> Machine<'a> {
    pub(crate) fn new(
        process: Arc<Process>,
        alphabet: Rc<Alphabet>,
        budget: Budget<'a>,
    ) -> Answer<Self> {
        Ok(Machine {
            code: Rc::new(Code::new(process, &budget)?),
            alphabet,
            budget,
            states: Table::starting_with([State::Stuck, State::Ended, State::Joined]),
            moves: Vec::new(),
            entries: Table::default(),
            calls: Table::default(),
            exits: Table::default(),
            rests: Table::default(),
            postponing: FxHashMap::default(),
            reached: FxHashMap::default(),
            lookahead: None,
        })
    }

    pub(crate) fn process(&self) -> &Arc<Process> {
        &self.code.process
    }

    /// Where a thread that is started so begins.
    pub(crate) fn start(&mut self, start: &Start) -> Answer<Entry> {
        let routine = self.code.routine(0);
        let state = match (&routine.automaton, &start.origin) {
            (None, _) => {
                let arguments = start.arguments.iter().cloned().map(Some);
                State::Procedure(LocalState::new(Frame::enter(&self.code, 0, arguments)))
            }
            (Some(automaton), None) => State::Automaton(Head {
                phase: Phase::pushing(routine.entry, &automaton.stack),
                top: None,
            }),
            (Some(automaton), Some(origin)) => {
                let node = automaton.states.iter().position(|state| *state == origin.state);
                let node =
                    node.ok_or_else(|| Stop::Internal(format!("no state `{}`", origin.state)))?;
                State::Automaton(Head {
                    phase: Phase::pushing(node as u32, &origin.stack),
                    top: None,
                })
            }
        };
        Ok(self.entries.id(state))
    }

    /// Where the callee of a first-order call begins.
    pub(crate) fn callee(&mut self, call: CallId) -> Answer<Entry> {
        let state = match &self.calls[call] {
            Call::Procedure(closure, _) => {
                State::Procedure(LocalState::new(Frame::call(&self.code, closure)?))
            }
            Call::Push { callee, .. } => State::Automaton(callee.clone()),
        };
        Ok(self.entries.id(state))
    }

    /// What a procedure's call asks for.
    pub(crate) fn closure(&self, call: CallId) -> Option<&Closure> {
        match &self.calls[call] {
            Call::Procedure(closure, _) => Some(closure),
            Call::Push { .. } => None,
        }
    }

    /// Where a procedure begins. A parameter that is a procedure gets `None`.
    pub(crate) fn procedure(&mut self, name: &Name, arguments: &[Option<Value>]) -> Answer<Entry> {
        let frame = Frame::enter(&self.code, self.code.number(name)?, arguments.iter().cloned());
        Ok(self.entries.id(State::Procedure(LocalState::new(frame))))
    }

    pub(crate) fn enter(&mut self, entry: Entry) -> Answer<Control> {
        self.follow(SegmentKey::Enter(entry), Segment::Enter(entry))
    }

    /// Where the caller goes on.
    pub(crate) fn resume(&mut self, call: CallId, exit: Exit) -> Answer<Control> {
        self.follow(SegmentKey::Resume(call, exit), Segment::Resume(call, exit))
    }

    /// Where the read that is move `index` leads. A read that leads nowhere is no step at all.
    pub(crate) fn after_read(
        &mut self,
        from: Control,
        index: u32,
        letter: Letter,
    ) -> Answer<Option<Control>> {
        let segment = Segment::Move { from, index, read: Some(letter) };
        // A fork's branches remember their own reads.
        let to = match matches!(self.states[from], State::Fork(_)) {
            true => self.walk(segment, None)?,
            false => self.follow(SegmentKey::Read(from, index, letter), segment)?,
        };
        Ok(Some(to).filter(|&to| to != STUCK))
    }

    /// What a move does to counters and channels.
    pub(crate) fn stores(&self, step: &Move) -> &[StoreOp] {
        let routine = self.code.routine(0);
        match step.source {
            Source::Edge((edge, _)) if routine.automaton.is_some() => {
                match &routine.edges[edge as usize].stores[..] {
                    [StoreOp::Stack { .. }] => &[],
                    stores => stores,
                }
            }
            Source::Edge(_) | Source::Lane { .. } | Source::Join | Source::Stack => &[],
        }
    }

    /// The letters that a read of a cell outside the thread may see.
    pub(crate) fn letters(&self, reach: Reach, cell: CellId) -> Vec<Letter> {
        let fact = &self.code.process.places[&(reach, self.alphabet.name_cell(cell).cell.variable)];
        fact.values.values().map(|value| self.alphabet.letter(cell, value)).collect()
    }

    /// The edges of a segment: a move's own edge first, and then the private steps that follow it.
    pub(crate) fn explain(&mut self, segment: Segment) -> Answer<Vec<Taken>> {
        let mut trace = Vec::new();
        self.walk(segment, Some(&mut trace))?;
        Ok(trace)
    }
}
