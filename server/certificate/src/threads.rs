//! The turns of one thread. The interpreter takes each once, and it is then known by number.
//!
//! A thread holds no thread's identity. Instead it has a *mark* for each mutex that it holds, and
//! each `thread` cell that names it.

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;
use std::rc::Rc;

use dynpar_model::table::Table;
use dynpar_model::{Action, Budget, Check, Name, Reach, SELF, SyncOp, Value};
use dynpar_semantics::control::{Control, Private, Strand};
use dynpar_semantics::interpreter::Interpreter;
use dynpar_semantics::outcome::{Effect, Kind, SyncEffect};
use dynpar_semantics::schedule::{Choice, Lane};
use dynpar_semantics::surroundings::{Question, Surroundings};
use dynpar_semantics::waiting::may_wait_at;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::liveness::Liveness;
use crate::processes::may_join;
use crate::rejection::{Rejection, Result};
use crate::variables::{CellId, Query, Var, Variables};

/// The most values that one `*` may stand for.
const MOST_CHOICES: usize = 1 << 16;
/// A model that makes more procedure values than this is taken to have no end of them.
const MOST_CLOSURES: usize = 1 << 10;

pub(crate) type ThreadId = u32;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Thread {
    pub(crate) control: Control,
    pub(crate) marks: BTreeSet<(Var, Lane)>,
    pub(crate) is_root: bool,
}

/// An edge that a thread may try.
pub(crate) struct Move {
    from: ThreadId,
    number: usize,
    choice: Choice,
    pub(crate) query: Option<Query>,
    /// Whether no other thread or branch can tell when it is taken, or keep it from being taken.
    pub(crate) is_private: bool,
}

/// What came of a move.
pub(crate) struct Turn {
    pub(crate) to: ThreadId,
    pub(crate) effect: Effect,
    /// The tracked cell that it accesses.
    pub(crate) var: Option<Var>,
    pub(crate) fails: Option<Check>,
}

pub(crate) struct Threads<'m> {
    pub(crate) variables: Variables<'m>,
    pub(crate) interpreter: Interpreter<'m>,
    pub(crate) budget: Budget<'m>,
    pub(crate) all: Table<Thread>,
    /// The cells whose holder has ended, in some turn so far.
    pub(crate) abandoned: FxHashSet<CellId>,
    /// Whether it matters where a thread waits, as it does for a deadlock.
    watches_waits: bool,
    liveness: FxHashMap<usize, Liveness>,
    joiners: FxHashMap<Name, bool>,
    moves: FxHashMap<ThreadId, Rc<[Move]>>,
    turns: FxHashMap<(ThreadId, usize, Option<Value>), Option<Rc<Turn>>>,
}

impl<'m> Threads<'m> {
    pub(crate) fn new(variables: Variables<'m>, watches_waits: bool, budget: &Budget<'m>) -> Self {
        let (all, abandoned, liveness, joiners, moves, turns) = Default::default();
        let (interpreter, budget) = (Interpreter::new(variables.model), budget.clone());
        Threads {
            variables,
            interpreter,
            budget,
            all,
            abandoned,
            watches_waits,
            liveness,
            joiners,
            moves,
            turns,
        }
    }

    pub(crate) fn number(&mut self, mut thread: Thread) -> Result<ThreadId> {
        self.budget.spend(4 + thread.control.weight())?;
        for Strand { top, callers, .. } in &mut thread.control.strands {
            for frame in callers.iter_mut().chain([top]) {
                let routine = &self.interpreter.code(frame.code).routine;
                let liveness = match self.liveness.entry(frame.code) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => new.insert(Liveness::new(routine, &self.budget)?),
                };
                liveness.clear_dead(routine, frame);
                if frame.slots.iter().any(|it| matches!(it, Private::Procedure(MOST_CLOSURES..))) {
                    return Err(Rejection::too_large("the number of procedure values is"));
                }
            }
        }
        Ok(self.all.id(thread))
    }

    pub(crate) fn begin(&mut self, kind: &Kind, is_root: bool) -> Result<ThreadId> {
        let control = self.interpreter.begin(kind)?;
        self.number(Thread { control, marks: BTreeSet::new(), is_root })
    }

    /// Inside an atomic step, only the branch that is in it has moves.
    pub(crate) fn moves(&mut self, from: ThreadId) -> Result<Rc<[Move]>> {
        if let Some(known) = self.moves.get(&from) {
            return Ok(known.clone());
        }
        let (thread, is_atomic, mut moves) = (self.all[from].clone(), self.is_atomic(from), vec![]);
        for strand in thread.control.strands.iter().filter(|it| (it.atomic > 0) == is_atomic) {
            let (choices, is_partial) =
                self.interpreter.choices(strand, thread.is_root, MOST_CHOICES)?;
            if is_partial {
                return Err(Rejection::too_large("the type of a `*` is"));
            }
            for choice in choices {
                let (query, is_private) =
                    (self.query(&thread, &choice)?, self.is_private(from, strand, &choice));
                moves.push(Move { from, number: moves.len(), choice, query, is_private });
            }
        }
        Ok(self.moves.entry(from).or_insert(moves.into()).clone())
    }

    /// What a turn asks, found by trying it. One turn asks at most once.
    fn query(&mut self, thread: &Thread, choice: &Choice) -> Result<Option<Query>> {
        self.budget.spend(4 + thread.control.weight())?;
        let mut asked = Ok(None);
        let ask = &mut |question: Question<'_>| {
            asked = thread.query(&choice.lane, question, &mut self.variables);
            None
        };
        let around = Surroundings { is_root: thread.is_root, ask };
        _ = self.interpreter.step(&mut thread.control.clone(), choice, around);
        asked
    }

    fn is_private(&mut self, id: ThreadId, strand: &Strand, choice: &Choice) -> bool {
        let sleep = strand.sleep.as_ref().filter(|_| strand.atomic == 0);
        let code = self.interpreter.code(sleep.map_or(strand.top.code, |it| it.at.0)).clone();
        let action = &code.routine.edges[choice.edge as usize].action;
        if let Some(place) = action.place() {
            return self.all[id].is_root && place.reach == Reach::Parent;
        }
        if let Action::Spawn { .. } = action {
            // Children may wait as long as they like, so only another branch's `join` can tell.
            return self.all[id].control.strands.len() == 1 || !self.may_join(id);
        }
        let enters = matches!(action, Action::Sync(SyncOp::EnterAtomic)) && strand.atomic == 0;
        !enters && !action.affects_threads()
    }

    /// Takes a move, given the answer to its query. `None` if it is not possible.
    pub(crate) fn take(&mut self, it: &Move, answer: Option<Value>) -> Result<Option<Rc<Turn>>> {
        self.budget.spend(1)?;
        let key = (it.from, it.number, answer);
        if let Some(known) = self.turns.get(&key) {
            return Ok(known.clone());
        }
        let mut thread = self.all[it.from].clone();
        // A question that is no query is about a cell that the thread has marked.
        let ask = &mut |_: Question<'_>| key.2.clone().or(Some(Value::Number(SELF)));
        let around = Surroundings { is_root: thread.is_root, ask };
        let turn = match self.interpreter.step(&mut thread.control, &it.choice, around) {
            Ok(outcome) => {
                let routine = &self.interpreter.code(outcome.code).routine;
                let fails = outcome.failure.map(|(ordinal, _)| routine.check(ordinal));
                let var = self.access(&mut thread, &it.choice.lane, &outcome.effect)?;
                Some(Rc::new(Turn { to: self.number(thread)?, effect: outcome.effect, var, fails }))
            }
            Err(refusal) if refusal.is_disabled() => None,
            Err(broken) => return Err(broken.into()),
        };
        self.turns.insert(key, turn.clone());
        Ok(turn)
    }

    /// Brings the marks up to date after a turn, and gives the tracked cell that it accessed.
    fn access(&mut self, thread: &mut Thread, lane: &Lane, effect: &Effect) -> Result<Option<Var>> {
        let Thread { control, marks, is_root } = thread;
        // A branch that has ended is somebody else than the next one in its lane.
        let has_ended =
            |it: &(Var, Lane)| !control.has_stopped && control.position(&it.1).is_none();
        self.abandoned.extend(marks.extract_if(.., has_ended).map(|(var, _)| var.cell));
        let access = effect.access().filter(|it| !(*is_root && it.0 == Reach::Parent));
        let Some((reach, cell, _)) = access else { return Ok(None) };
        let var = self.variables.var(reach, cell)?;
        if let Effect::Write(write) = effect
            && !self.variables.values(var.cell).contains(&write.value)
        {
            return Err(Rejection::unfit(format!(
                "it leaves out that `{cell}` may be {}",
                write.value
            )));
        }
        if let Some(names_it) = names_the_thread(effect).filter(|_| self.variables.is_marked(var)) {
            marks.retain(|mark| mark.0 != var);
            marks.extend(names_it.then(|| (var, lane.clone())));
        }
        Ok(Some(var).filter(|&var| self.variables.is_tracked(var)))
    }

    /// A private turn that some branch has no choice but to take. It may as well be taken at once,
    /// since it commutes with every turn of every other thread and branch.
    pub(crate) fn forced(&mut self, id: ThreadId) -> Result<Option<Rc<Turn>>> {
        for lane in self.moves(id)?.chunk_by(|a, b| a.choice.lane == b.choice.lane) {
            let [only @ Move { is_private: true, query: None, .. }] = lane else { continue };
            let mut strands = self.all[id].control.strands.iter();
            if strands.any(|it| it.lane == only.choice.lane && self.may_wait(it)) {
                continue;
            }
            let turn = self.take(only, None)?;
            if let Some(turn) = turn.filter(|turn| turn.fails.is_none()) {
                return Ok(Some(turn));
            }
        }
        Ok(None)
    }

    /// Whether a deadlock could find the strand waiting here.
    pub(crate) fn may_wait(&self, strand: &Strand) -> bool {
        let routine = &self.interpreter.code(strand.top.code).routine;
        let is_ready = self.watches_waits && strand.atomic == 0 && strand.branches == 0;
        is_ready && (strand.sleep.is_some() || may_wait_at(routine, strand.top.node))
    }

    pub(crate) fn is_atomic(&self, id: ThreadId) -> bool {
        self.all[id].control.strands.iter().any(|strand| strand.atomic > 0)
    }

    pub(crate) fn has_ended(&self, id: ThreadId) -> bool {
        self.interpreter.has_ended(&self.all[id].control)
    }

    /// Whether its process, or anything that this can call, has a `join`.
    pub(crate) fn may_join(&mut self, id: ThreadId) -> bool {
        let Some(strand) = self.all[id].control.strands.first() else { return false };
        let outermost = strand.callers.first().unwrap_or(&strand.top).code;
        let process = &self.interpreter.code(outermost).routine.name;
        let model = self.variables.model;
        *self.joiners.entry(process.clone()).or_insert_with(|| may_join(model, process))
    }

    /// Where a thread stands, for a message.
    pub(crate) fn describe(&self, id: ThreadId) -> String {
        match self.all[id].control.strands.last() {
            Some(it) => {
                format!("a thread in `{}`", self.interpreter.code(it.top.code).routine.name)
            }
            None => "a thread".to_owned(),
        }
    }
}

impl Thread {
    /// `None` if the lane asks about a cell that it has marked, so that the answer is `SELF`.
    pub(crate) fn query(
        &self,
        lane: &Lane,
        question: Question<'_>,
        variables: &mut Variables,
    ) -> Result<Option<Query>> {
        Ok(match question {
            Question::Value(reach, cell) => Some(Query::Value(variables.var(reach, cell)?)),
            Question::Count { reach, cell, ceiling } => {
                Some(Query::Count(variables.var(reach, cell)?, ceiling))
            }
            Question::Holder(reach, cell) => {
                let var = variables.var(reach, cell)?;
                (!self.marks.contains(&(var, lane.clone()))).then_some(Query::Holder(var))
            }
            Question::HaveChildrenEnded => Some(Query::HaveChildrenEnded),
        })
    }
}

/// For a turn that changes a mutex or a `thread` cell: whether the cell then names the thread.
pub(crate) fn names_the_thread(effect: &Effect) -> Option<bool> {
    let Effect::Sync(effect) = effect else { return None };
    match effect {
        SyncEffect::Lock(_) => Some(true),
        SyncEffect::Unlock(_) => Some(false),
        SyncEffect::WriteThread { is_self, .. } => Some(*is_self),
        SyncEffect::Busy(_)
        | SyncEffect::Sleep(_)
        | SyncEffect::Wake(_)
        | SyncEffect::Notify { .. }
        | SyncEffect::Fork(_)
        | SyncEffect::Join
        | SyncEffect::Add { .. }
        | SyncEffect::ReadThread(..) => None,
    }
}
