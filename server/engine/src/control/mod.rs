//! One thread's control as a graph, unfolded on demand.
//!
//! A control state is a point in the current call, with the private variables that are still live.
//! Shared memory and the call stack are not part of it: they show as the labels of its moves.

mod code;
mod flow;
mod moves;
mod outlook;
mod rules;
mod strand;
mod unfold;

use std::rc::Rc;
use std::sync::Arc;

use code::Code;
pub(crate) use code::{Closure, Given};
use outlook::Outlook;
pub(crate) use outlook::Spare;
use rules::{Head, Phase};
use rustc_hash::FxHashMap;
pub(crate) use strand::Taken;
use strand::{Frame, Settled, Strand, Suspended, taken};
pub(crate) use unfold::Unfolding;

use crate::alphabet::{Alphabet, CellId, CheckId, ChildId, Letter};
use crate::model::{Name, Reach, Start, StoreOp, Value};
use crate::plan::Process;
use crate::schedule::Choice;
use crate::table::Table;
use crate::{Answer, Budget, Stop};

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
    /// The edge that it takes. A part of a rule's work on the stack has none.
    choice: Option<Choice>,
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
    Procedure(Strand),
    Automaton(Head),
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Call {
    Procedure(Closure, Suspended),
    Push { callee: Head, below: Option<Name> },
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Handed {
    Result(Option<Value>),
    Popped(Phase),
}

/// A piece of a thread's run, which [`Machine::explain`] spells out edge by edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Leg {
    Enter(Entry),
    Move { from: Control, index: u32, read: Option<Letter> },
    Resume(CallId, Exit),
}

pub(crate) struct Machine<'a> {
    code: Rc<Code>,
    alphabet: Rc<Alphabet>,
    budget: Budget<'a>,
    states: Table<State>,
    moves: Vec<Option<Rc<[Move]>>>,
    entries: Table<State>,
    calls: Table<Call>,
    exits: Table<Handed>,
    reached: FxHashMap<LegKey, Control>,
    /// Found when first asked for.
    outlook: Option<Option<Outlook>>,
}

#[derive(PartialEq, Eq, Hash)]
enum LegKey {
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
            states: Table::starting_with([State::Stuck, State::Ended]),
            moves: Vec::new(),
            entries: Table::default(),
            calls: Table::default(),
            exits: Table::default(),
            reached: FxHashMap::default(),
            outlook: None,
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
                State::Procedure(Strand::new(Frame::enter(&self.code, 0, arguments)))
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
                State::Procedure(Strand::new(Frame::call(&self.code, closure)?))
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
        Ok(self.entries.id(State::Procedure(Strand::new(frame))))
    }

    pub(crate) fn enter(&mut self, entry: Entry) -> Answer<Control> {
        self.follow(LegKey::Enter(entry), Leg::Enter(entry))
    }

    /// Where the caller goes on.
    pub(crate) fn resume(&mut self, call: CallId, exit: Exit) -> Answer<Control> {
        self.follow(LegKey::Resume(call, exit), Leg::Resume(call, exit))
    }

    /// Where the read that is move `index` leads. A read that leads nowhere is no step at all.
    pub(crate) fn after_read(
        &mut self,
        from: Control,
        index: u32,
        letter: Letter,
    ) -> Answer<Option<Control>> {
        let leg = Leg::Move { from, index, read: Some(letter) };
        Ok(Some(self.follow(LegKey::Read(from, index, letter), leg)?).filter(|&to| to != STUCK))
    }

    /// What a move does to counters and channels.
    pub(crate) fn stores(&self, step: &Move) -> &[StoreOp] {
        let routine = self.code.routine(0);
        match &step.choice {
            Some(choice) if routine.automaton.is_some() => {
                match &routine.edges[choice.edge as usize].stores[..] {
                    [StoreOp::Stack { .. }] => &[],
                    stores => stores,
                }
            }
            _ => &[],
        }
    }

    /// The letters that a read of a cell outside the thread may see.
    pub(crate) fn letters(&self, reach: Reach, cell: CellId) -> Vec<Letter> {
        let fact = &self.code.process.places[&(reach, self.alphabet.name_cell(cell).cell.variable)];
        fact.values.values().map(|value| self.alphabet.letter(cell, value)).collect()
    }

    /// The edges of a leg: a move's own edge first, and then the private steps that follow it.
    pub(crate) fn explain(&mut self, leg: Leg) -> Answer<Vec<Taken>> {
        let mut trace = Vec::new();
        self.walk(leg, Some(&mut trace))?;
        Ok(trace)
    }

    fn follow(&mut self, key: LegKey, leg: Leg) -> Answer<Control> {
        self.budget.spend(1)?;
        if let Some(&control) = self.reached.get(&key) {
            return Ok(control);
        }
        let control = self.walk(leg, None)?;
        self.reached.insert(key, control);
        Ok(control)
    }

    fn walk(&mut self, leg: Leg, mut trace: Option<&mut Vec<Taken>>) -> Answer<Control> {
        let state = match leg {
            Leg::Enter(entry) => self.entries[entry].clone(),
            Leg::Resume(call, exit) => match (self.calls[call].clone(), self.exits[exit].clone()) {
                (Call::Procedure(_, caller), Handed::Result(value)) => {
                    State::Procedure(Strand::new(caller.resume(value)))
                }
                (Call::Push { below, .. }, Handed::Popped(phase)) => {
                    State::Automaton(Head { phase, top: below })
                }
                _ => return Err(Stop::Internal("a return that does not match its call".into())),
            },
            Leg::Move { from, index, read } => {
                let Move { kind, choice } = self.moves(from)?[index as usize].clone();
                let Some(mut choice) = choice else { return Ok(STUCK) };
                choice.value =
                    read.map(|letter| self.alphabet.name_value(letter.value)).or(choice.value);
                let mut state = self.states[from].clone();
                if let Some(trace) = &mut trace {
                    trace.push(taken(&self.code, routine_in(&state, &choice), choice.clone()));
                }
                match (&mut state, kind) {
                    (State::Procedure(strand), MoveKind::Step(..) | MoveKind::Read(..)) => {
                        strand.take(&self.code, &choice.lane, choice.edge, choice.value)?;
                    }
                    _ => return Ok(STUCK),
                }
                state
            }
        };
        self.store(state, trace)
    }

    /// Numbers a state, once it has run its private steps.
    fn store(&mut self, mut state: State, trace: Option<&mut Vec<Taken>>) -> Answer<Control> {
        let settled = match &mut state {
            State::Procedure(strand) => strand.settle(&self.code, trace, &self.budget)?,
            State::Automaton(head)
                if self.code.flows[0].is_useful(head.node(self.code.routine(0))) =>
            {
                Settled::Waiting
            }
            _ => Settled::Ended,
        };
        Ok(match settled {
            Settled::Waiting => self.states.id(state),
            Settled::Ended if self.code.process.exact => ENDED,
            Settled::Ended | Settled::Stuck => STUCK,
        })
    }
}

/// The routine that the choice's lane is running.
fn routine_in(state: &State, choice: &Choice) -> u32 {
    let State::Procedure(strand) = state else { return 0 };
    strand
        .lanes()
        .iter()
        .find(|(lane, _)| *lane == choice.lane)
        .map_or(0, |(_, frame)| frame.routine)
}
