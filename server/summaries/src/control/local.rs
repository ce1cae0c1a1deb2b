//! The private state of a thread in its procedures, or of one branch of `parallel`, and how an edge
//! changes it.

use dynpar_model::{Action, Answer, Budget, Callee, Fault, Node, Reach, Slot, Stop, Value};
use dynpar_semantics::schedule::{Choice, Lane};

use super::code::{Closure, Code, Given, Step, close};

/// Private steps in a row before the state is stored anyway, since they may never end.
const MAX_SETTLING: usize = 256;

/// One call.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Frame {
    pub(super) routine: u32,
    pub(super) node: Node,
    /// Sorted, and without the dead ones once the state is stored.
    slots: Vec<(Slot, Value)>,
}

impl Frame {
    pub(super) fn at(routine: u32, node: Node) -> Frame {
        Frame { routine, node, slots: Vec::new() }
    }

    /// A new call. A parameter that is a procedure has no value here.
    pub(super) fn enter(
        code: &Code,
        routine: u32,
        arguments: impl Iterator<Item = Option<Value>>,
    ) -> Frame {
        let slots = (0..).zip(arguments).filter_map(|(slot, value)| Some((slot, value?))).collect();
        let mut frame = Frame { routine, node: code.routine(routine).entry, slots };
        frame.forget_dead(code);
        frame
    }

    pub(super) fn call(code: &Code, closure: &Closure) -> Answer<Frame> {
        let Callee::Named(name) = &closure.callee else {
            return Err(Stop::Internal("a procedure value in a first-order thread".into()));
        };
        let arguments = closure.arguments.iter().map(|argument| match argument {
            Given::Value(value) => Some(value.clone()),
            Given::Procedure(_) => None,
        });
        Ok(Frame::enter(code, code.number(name)?, arguments))
    }

    pub(super) fn get(&self, slot: Slot) -> Value {
        let found = self.slots.binary_search_by_key(&slot, |(at, _)| *at);
        found.map_or(Value::Hash, |position| self.slots[position].1.clone())
    }

    fn set(&mut self, slot: Slot, value: Value) {
        match self.slots.binary_search_by_key(&slot, |(at, _)| *at) {
            Ok(position) => self.slots[position].1 = value,
            Err(position) => self.slots.insert(position, (slot, value)),
        }
    }

    fn forget_dead(&mut self, code: &Code) {
        let flow = &code.flows[self.routine as usize];
        self.slots.retain(|(slot, _)| flow.is_live(self.node, *slot));
    }

    /// The frame as it waits for the call on `edge`.
    pub(super) fn suspend(mut self, code: &Code, edge: u32) -> Suspended {
        let edge = &code.routine(self.routine).edges[edge as usize];
        let result = if let Action::Call { result, .. } = edge.action { result } else { None };
        self.node = edge.to;
        self.slots.retain(|(slot, _)| Some(*slot) != result);
        self.forget_dead(code);
        Suspended { frame: self, result }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Suspended {
    frame: Frame,
    result: Option<Slot>,
}

impl Suspended {
    pub(super) fn resume(mut self, value: Option<Value>) -> Frame {
        if let Some((slot, value)) = self.result.zip(value) {
            self.frame.set(slot, value);
        }
        self.frame
    }
}

/// A thread's current call, or one branch of a `parallel` in it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct LocalState {
    pub(super) frame: Frame,
    pub(super) in_branch: bool,
    /// Only a branch keeps its callers here: it cannot recurse, and it has no stack of its own.
    callers: Vec<Suspended>,
}

/// An edge, with the value that it picks or reads.
pub(super) type Pick = (u32, Option<Value>);

/// A choice made on the way, and whether a schedule may leave it out.
#[derive(Clone, Debug)]
pub(crate) struct Taken {
    pub(crate) choice: Choice,
    pub(crate) idle: bool,
}

impl Taken {
    /// The choice as the interpreter wants it: with a value only where the value is free.
    pub(super) fn new(code: &Code, routine: u32, (edge, mut value): Pick) -> Taken {
        let routine = code.routine(routine);
        if let Action::Read(_, place) = &routine.edges[edge as usize].action {
            value = value.filter(|_| code.process.first && place.reach == Reach::Parent);
        }
        Taken { idle: routine.is_idle(edge), choice: Choice { lane: Lane::new(), edge, value } }
    }
}

/// What became of a local state that ran its private steps.
pub(super) enum Settled {
    Waiting,
    /// It now stands where these branches will join.
    Forked(Vec<LocalState>),
    Ended,
    Stuck,
}

impl LocalState {
    pub(super) fn new(frame: Frame) -> LocalState {
        LocalState { frame, in_branch: false, callers: Vec::new() }
    }

    /// Whether it, or a caller, may be in a loop of private steps.
    pub(super) fn may_spin(&self, code: &Code) -> bool {
        let mut frames = self.callers.iter().map(|it| &it.frame).chain([&self.frame]);
        frames.any(|it| code.is_on_private_cycle(it.routine, it.node))
    }

    /// Takes the first edge, and then each private step that is the only thing that it can do.
    ///
    /// Soundness: such a step is invisible and has no alternative, so the state before it adds
    /// nothing. The steps are bounded, so a private loop ends in a stored state, at which others
    /// can move.
    pub(super) fn settle(
        &mut self,
        code: &Code,
        mut first: Option<Pick>,
        mut trace: Option<&mut Vec<Taken>>,
        budget: &Budget,
    ) -> Answer<Settled> {
        let mut settled = Settled::Waiting;
        for _ in 0..MAX_SETTLING {
            budget.spend(1 + self.frame.slots.len() / 16)?;
            let pick = match first
                .take()
                .map_or_else(|| self.next(code, budget), |pick| Ok(Next::Forced(pick)))?
            {
                Next::Forced(pick) => pick,
                Next::Open => break,
                Next::End => return Ok(Settled::Ended),
                Next::Nothing => return Ok(Settled::Stuck),
            };
            trace
                .iter_mut()
                .for_each(|trace| trace.push(Taken::new(code, self.frame.routine, pick.clone())));
            settled = self.take(code, pick)?;
            if !matches!(settled, Settled::Waiting) {
                break;
            }
        }
        self.frame.forget_dead(code);
        code.demands[self.frame.routine as usize].merge(self.frame.node, &mut self.frame.slots);
        Ok(settled)
    }

    /// Takes an edge that is known to be possible. A call or a return comes here only in a branch.
    fn take(&mut self, code: &Code, (number, picked): Pick) -> Answer<Settled> {
        let unexpected =
            |fault: Fault| Stop::Internal(format!("{fault:?} on an edge known to be possible"));
        let frame = &mut self.frame;
        let edge = &code.routine(frame.routine).edges[number as usize];
        let slot = &|at| frame.get(at);
        let mut settled = Settled::Waiting;
        match &edge.action {
            Action::Assign(target, value) => {
                let offset = target.index.as_ref().map_or(Ok(0), |index| index.evaluate(slot));
                let value = value.evaluate(slot).map_err(unexpected)?;
                frame.set(target.slot + offset.map_err(unexpected)?, value);
            }
            Action::Fill { first, count, value } => {
                let value = value.evaluate(slot).map_err(unexpected)?;
                (*first..first + count).for_each(|at| frame.set(at, value.clone()));
            }
            Action::Choose(at, _) | Action::Read(at, _) => {
                picked.into_iter().for_each(|it| frame.set(*at, it))
            }
            Action::Parallel(branches) => {
                let locals = branches.iter().map(|branch| {
                    let mut copy = Frame { node: branch.entry, ..frame.clone() };
                    branch.binding.iter().for_each(|(at, value)| copy.set(*at, value.clone()));
                    LocalState { in_branch: true, ..LocalState::new(copy) }
                });
                settled = Settled::Forked(locals.collect());
            }
            Action::EndBranch => return Ok(Settled::Ended),
            Action::Call { term, .. } => {
                let callee = Frame::call(code, &close(term, frame).map_err(unexpected)?)?;
                self.callers.push(std::mem::replace(frame, callee).suspend(code, number));
                return Ok(settled);
            }
            Action::Return(value) => {
                let value =
                    value.as_ref().map(|it| it.evaluate(slot)).transpose().map_err(unexpected)?;
                let caller = self
                    .callers
                    .pop()
                    .ok_or_else(|| Stop::Internal("a return from a branch".into()))?;
                *frame = caller.resume(value);
                return Ok(settled);
            }
            // These change no slot.
            Action::Skip
            | Action::Assume(_)
            | Action::Assert { .. }
            | Action::Hash { .. }
            | Action::Expect(..)
            | Action::Write { .. }
            | Action::Spawn { .. } => {}
            Action::Sync(_) => {
                return Err(Stop::Internal("a summary of a lock or an atomic".into()));
            }
        }
        frame.node = edge.to;
        Ok(settled)
    }

    fn next(&self, code: &Code, budget: &Budget) -> Answer<Next> {
        let (frame, mut next) = (&self.frame, Next::Nothing);
        if !code.flows[frame.routine as usize].is_useful(frame.node) {
            return Ok(next);
        }
        for (tried, (number, edge)) in
            code.routine(frame.routine).edges_from(frame.node).enumerate()
        {
            // The caller has paid for a few edges, but a `for` over a set has one for each member.
            budget.spend(usize::from(tried >= 4))?;
            let evaluation = code.evaluation(frame, edge)?;
            let this = match evaluation.step {
                _ if evaluation.fails.is_some() => return Ok(Next::Open),
                None => continue,
                Some(Step::Private) => Next::Forced((number, None)),
                Some(Step::Pick(values)) if values.len() == 1 => {
                    Next::Forced((number, values.values().next()))
                }
                Some(Step::Call(_) | Step::Return(_)) if self.in_branch => {
                    Next::Forced((number, None))
                }
                Some(Step::Return(_)) if frame.routine == 0 && !code.reentrant => Next::End,
                Some(_) => return Ok(Next::Open),
            };
            if !matches!(next, Next::Nothing) {
                return Ok(Next::Open);
            }
            next = this;
        }
        Ok(next)
    }
}

enum Next {
    Forced(Pick),
    /// A shared step, a failure or a choice.
    Open,
    End,
    Nothing,
}
