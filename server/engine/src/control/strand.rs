//! Where a thread stands in its procedures, and how it takes an edge.

use smallvec::SmallVec;

use super::code::{Closure, Code, Given, Step, close};
use crate::model::{Action, Callee, Fault, Node, Reach, Slot, Value};
use crate::schedule::{Choice, Lane};
use crate::{Answer, Budget, Stop};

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
pub(super) struct Strand {
    /// While there are branches, it stands where they will join.
    pub(super) frame: Frame,
    /// Only a branch keeps its callers here: it cannot recurse, and it has no stack of its own.
    callers: Vec<Suspended>,
    /// `None` is a branch that has ended.
    branches: Vec<Option<Strand>>,
}

/// A choice made on the way, and whether a schedule may leave it out.
#[derive(Clone, Debug)]
pub(crate) struct Taken {
    pub(crate) choice: Choice,
    pub(crate) idle: bool,
}

/// What became of a strand that ran its private steps.
pub(super) enum Settled {
    Waiting,
    Ended,
    Stuck,
}

impl Strand {
    pub(super) fn new(frame: Frame) -> Strand {
        Strand { frame, callers: Vec::new(), branches: Vec::new() }
    }

    /// The lanes that can move, each with its frame.
    pub(super) fn lanes(&self) -> SmallVec<[(Lane, &Frame); 2]> {
        let mut found = SmallVec::new();
        self.find_lanes(&mut Lane::new(), &mut found);
        found
    }

    fn find_lanes<'a>(&'a self, lane: &mut Lane, found: &mut SmallVec<[(Lane, &'a Frame); 2]>) {
        if self.branches.is_empty() {
            found.push((lane.clone(), &self.frame));
        }
        for (number, branch) in (0..).zip(&self.branches) {
            if let Some(branch) = branch {
                lane.push(number);
                branch.find_lanes(lane, found);
                lane.pop();
            }
        }
    }

    /// Whether the lane may be in a loop of private steps, at any depth of its calls and branches.
    pub(super) fn may_spin(&self, code: &Code, lane: &[u32]) -> bool {
        let Some((&number, inner)) = lane.split_first() else { return false };
        self.branches[number as usize].as_ref().is_some_and(|branch| {
            let mut frames = branch.callers.iter().map(|it| &it.frame).chain([&branch.frame]);
            frames.any(|it| code.is_on_private_cycle(it.routine, it.node))
                || branch.may_spin(code, inner)
        })
    }

    /// Takes an edge that is known to be possible. `value` is what it picks or reads.
    /// A call or a return comes here only in a branch.
    pub(super) fn take(
        &mut self,
        code: &Code,
        lane: &[u32],
        edge: u32,
        value: Option<Value>,
    ) -> Answer<()> {
        let Some((&number, inner)) = lane.split_first() else {
            return self.take_here(code, edge, value);
        };
        let slot = &mut self.branches[number as usize];
        let Some(branch) = slot else {
            return Err(Stop::Internal("a step in a branch that has ended".into()));
        };
        let action =
            |branch: &Strand| &code.routine(branch.frame.routine).edges[edge as usize].action;
        if inner.is_empty() && *action(branch) == Action::EndBranch {
            *slot = None;
            if self.branches.iter().all(Option::is_none) {
                self.branches.clear();
            }
            return Ok(());
        }
        branch.take(code, inner, edge, value)
    }

    fn take_here(&mut self, code: &Code, number: u32, picked: Option<Value>) -> Answer<()> {
        let unexpected =
            |fault: Fault| Stop::Internal(format!("{fault:?} on an edge known to be possible"));
        let frame = &mut self.frame;
        let edge = &code.routine(frame.routine).edges[number as usize];
        let slot = &|at| frame.get(at);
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
                self.branches.extend(branches.iter().map(|branch| {
                    let mut copy = Frame { node: branch.entry, ..frame.clone() };
                    branch.binding.iter().for_each(|(at, value)| copy.set(*at, value.clone()));
                    Some(Strand::new(copy))
                }));
            }
            Action::Call { term, .. } => {
                let callee = Frame::call(code, &close(term, frame).map_err(unexpected)?)?;
                self.callers.push(std::mem::replace(frame, callee).suspend(code, number));
                return Ok(());
            }
            Action::Return(value) => {
                let value =
                    value.as_ref().map(|it| it.evaluate(slot)).transpose().map_err(unexpected)?;
                let caller = self
                    .callers
                    .pop()
                    .ok_or_else(|| Stop::Internal("a return from a branch".into()))?;
                *frame = caller.resume(value);
                return Ok(());
            }
            _ => {}
        }
        frame.node = edge.to;
        Ok(())
    }

    /// Takes each private step that is the only thing that its lane can do. That loses no run,
    /// and is what keeps the private steps of branches from being interleaved.
    pub(super) fn settle(
        &mut self,
        code: &Code,
        mut trace: Option<&mut Vec<Taken>>,
        budget: &Budget,
    ) -> Answer<Settled> {
        for _ in 0..MAX_SETTLING {
            budget.spend(1 + self.frame.slots.len() / 16)?;
            let (mut forced, mut waiting) = (None, false);
            for (lane, frame) in self.lanes() {
                match next_of(code, frame, !lane.is_empty())? {
                    Next::Forced(edge, value) => {
                        forced = Some((lane, frame.routine, edge, value));
                        break;
                    }
                    Next::End => return Ok(Settled::Ended),
                    Next::Open => waiting = true,
                    Next::Nothing => {}
                }
            }
            let Some((lane, routine, edge, value)) = forced else {
                self.forget_dead(code);
                return Ok(if waiting { Settled::Waiting } else { Settled::Stuck });
            };
            self.take(code, &lane, edge, value.clone())?;
            if let Some(trace) = &mut trace {
                trace.push(taken(code, routine, Choice { lane, edge, value }));
            }
        }
        self.forget_dead(code);
        Ok(Settled::Waiting)
    }

    fn forget_dead(&mut self, code: &Code) {
        self.frame.forget_dead(code);
        self.branches.iter_mut().flatten().for_each(|branch| branch.forget_dead(code));
    }
}

/// The choice as the interpreter wants it: with a value only where the value is free.
pub(super) fn taken(code: &Code, routine: u32, mut choice: Choice) -> Taken {
    let routine = code.routine(routine);
    if let Action::Read(_, place) = &routine.edges[choice.edge as usize].action {
        choice.value = choice.value.filter(|_| code.process.first && place.reach == Reach::Parent);
    }
    Taken { idle: routine.is_idle(choice.edge), choice }
}

enum Next {
    Forced(u32, Option<Value>),
    /// A shared step, a failure or a choice.
    Open,
    End,
    Nothing,
}

fn next_of(code: &Code, frame: &Frame, in_branch: bool) -> Answer<Next> {
    if !code.flows[frame.routine as usize].is_useful(frame.node) {
        return Ok(Next::Nothing);
    }
    let mut next = Next::Nothing;
    for (number, edge) in code.routine(frame.routine).edges_from(frame.node) {
        let prospect = code.prospect(frame, edge)?;
        let this = match prospect.step {
            _ if prospect.fails.is_some() => return Ok(Next::Open),
            None => continue,
            Some(Step::Private) => Next::Forced(number, None),
            Some(Step::Pick(values)) if values.len() == 1 => {
                Next::Forced(number, values.values().next())
            }
            Some(Step::Call(_) | Step::Return(_)) if in_branch => Next::Forced(number, None),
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
