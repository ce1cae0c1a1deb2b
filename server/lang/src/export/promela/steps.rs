//! The ways in which a thread can take an edge, each a guarded command.

use dynpar_model::{Action, Branch, Children, Edge, Slot, SyncOp};

use super::actions::{Meaning, Stepper, actor};
use super::layout::{FrameId, Layout, Point};
use super::terms::{Terms, for_each_cell, slot, too_wide};
use super::writes::{Location, Symbolic, Writes};
use super::{Kind, Role, Writer};
use crate::export::{Refusal, joined};

/// The guard of a step that must not come between those of an atomic block.
pub(super) const MAY_MOVE: &str = "mode == RUNNING";

/// One way for a step to go.
pub(super) struct Step {
    pub(super) guards: Vec<String>,
    pub(super) effects: Vec<String>,
    pub(super) next: Next,
}

#[derive(Clone, Copy)]
pub(super) enum Next {
    At(Point),
    /// Waits for the branches of a `parallel`, by its position in the layout's forks.
    Join(usize),
    /// May be asleep, by the position in the layout's beds.
    Asleep(usize),
    BranchEnds,
    ThreadStops,
}

pub(super) struct Process<'w, 'a> {
    pub(super) writer: &'w mut Writer<'a>,
    pub(super) kind: &'w Kind,
    pub(super) layout: &'w Layout<'a>,
    /// For each frame.
    pub(super) is_indexed: Vec<bool>,
}

impl<'a> Process<'_, 'a> {
    pub(super) fn slot(&self, frame: FrameId, at: Slot) -> Location {
        slot(frame, at, self.is_indexed[frame])
    }

    pub(super) fn line(&self, frame: FrameId, edge: &Edge) -> usize {
        self.writer.source.line(self.layout.frames[frame].routine, edge.site)
    }

    pub(super) fn terms<'t>(&'t mut self, frame: FrameId, writes: &'t Writes) -> Terms<'t> {
        let (names, is_indexed) = (&mut self.writer.names, self.is_indexed[frame]);
        Terms { names, frame, is_indexed, writes, faults: Vec::new(), is_too_wide: false }
    }

    pub(super) fn stepper(&self, frame: FrameId, edge: &Edge) -> Stepper<'a> {
        Stepper {
            model: self.writer.source.model,
            is_root: self.kind.role == Role::Root,
            lane: self.layout.frames[frame].lane,
            line: self.line(frame, edge),
        }
    }

    /// What the edge does after these writes, and when it faults instead.
    pub(super) fn meaning(
        &mut self,
        frame: FrameId,
        edge: &'a Edge,
        writes: &Writes,
    ) -> Result<(Meaning<'a>, Option<Symbolic>), Refusal> {
        let stepper = self.stepper(frame, edge);
        let mut terms = self.terms(frame, writes);
        let meaning = stepper.meaning(&mut terms, &edge.action);
        let Terms { faults, is_too_wide, .. } = terms;
        self.require_narrow(frame, edge, is_too_wide)?;
        let can_fault = edge.fault.is_some() && !faults.is_empty();
        Ok((meaning, can_fault.then(|| format!("(({}))", faults.join(") || (")).into())))
    }

    fn require_narrow(&self, frame: FrameId, edge: &Edge, is_wide: bool) -> Result<(), Refusal> {
        let routine = self.layout.frames[frame].routine;
        if is_wide { too_wide(self.writer.source.span(routine, edge.site)) } else { Ok(()) }
    }

    pub(super) fn steps(
        &mut self,
        frame: FrameId,
        position: u32,
        edge: &'a Edge,
    ) -> Result<Vec<Step>, Refusal> {
        let (layout, unwritten) = (self.layout, Writes::default());
        let (Meaning { condition, operands, effects }, fault) =
            self.meaning(frame, edge, &unwritten)?;
        let mut terms = self.terms(frame, &unwritten);
        let mut effects =
            Vec::from_iter(effects.into_iter().flat_map(|it| it.statements(&mut terms)));
        let is_wide = terms.is_too_wide;
        self.require_narrow(frame, edge, is_wide)?;
        let operands = Vec::from_iter(operands.into_iter().map(|it| it.text));
        let mut guards = Vec::from_iter(condition.map(|it| it.text));
        let fail = self.stepper(frame, edge).fail();
        let stop = |guard| Step {
            guards: vec![guard],
            effects: vec![fail.clone()],
            next: Next::ThreadStops,
        };
        let mut steps = match &edge.action {
            Action::Call { .. } => vec![self.call(frame, position, &operands)],
            Action::Return(_) => self.returns(frame, operands.first()),
            Action::Parallel(branches) => Vec::from_iter(self.fork(frame, position, branches)),
            Action::EndBranch => vec![self.end_branch(frame)],
            action @ (Action::Skip
            | Action::Assume(_)
            | Action::Assert { .. }
            | Action::Hash { .. }
            | Action::Assign(..)
            | Action::Fill { .. }
            | Action::Choose(..)
            | Action::Read(..)
            | Action::Expect(..)
            | Action::Write { .. }
            | Action::Spawn { .. }
            | Action::Sync(_)) => {
                if let Some(children) = action.children() {
                    let is_fork = matches!(action, Action::Sync(_));
                    guards.extend(is_fork.then(|| HAS_ROOM.to_owned()));
                    effects = self.start(children, &operands, is_fork)?;
                }
                let next = self.arrive(frame, edge, &mut effects);
                let is_assert = matches!(action, Action::Assert { .. });
                let failure = is_assert.then(|| stop(format!("!{}", guards[0])));
                failure.into_iter().chain([Step { guards, effects, next }]).collect()
            }
        };
        if let Some(Symbolic { text: fault, .. }) = fault {
            steps.iter_mut().for_each(|step| step.guards.insert(0, format!("!{fault}")));
            steps.push(stop(fault));
        }
        let from = (frame, edge.from);
        if self.writer.synchronises
            && layout.nesting(from).atomic == 0
            && (layout.may_wait(from) || !self.is_private(frame, &edge.action))
        {
            steps.iter_mut().for_each(|step| step.guards.insert(0, MAY_MOVE.to_owned()));
        }
        Ok(steps)
    }

    /// Such a step commutes with all steps of others, so it may be taken while memory is frozen.
    /// Without a guard on the mode, Spin's partial-order reduction sees that too.
    fn is_private(&self, frame: FrameId, action: &Action) -> bool {
        match action {
            Action::Skip
            | Action::Assume(_)
            | Action::Assert { .. }
            | Action::Hash { .. }
            | Action::Assign(..)
            | Action::Fill { .. }
            | Action::Choose(..)
            | Action::Call { .. }
            | Action::Sync(SyncOp::EnterIdle | SyncOp::LeaveIdle | SyncOp::RequireParent) => true,
            Action::Return(_) => !self.layout.frames[frame].callers.is_empty(),
            Action::Read(..)
            | Action::Expect(..)
            | Action::Write { .. }
            | Action::Spawn { .. }
            | Action::Parallel(_)
            | Action::EndBranch
            | Action::Sync(_) => false,
        }
    }

    /// Where the edge leads. Adds the change of mode if it begins or ends an atomic step.
    fn arrive(&self, frame: FrameId, edge: &Edge, effects: &mut Vec<String>) -> Next {
        let to = (frame, edge.to);
        let is_atomic = |point| self.layout.nesting(point).atomic > 0;
        let (before, after) = (is_atomic((frame, edge.from)), is_atomic(to));
        if before != after {
            effects.push(format!("mode = {}", if after { "ATOMIC" } else { "RUNNING" }));
        }
        let may_sleep = before || matches!(edge.action, Action::Sync(SyncOp::Sleep { .. }));
        self.layout.beds.get_index_of(&to).filter(|_| may_sleep).map_or(Next::At(to), Next::Asleep)
    }

    fn start(
        &mut self,
        Children { process, origin, .. }: Children,
        arguments: &[String],
        is_fork: bool,
    ) -> Result<Vec<String>, Refusal> {
        let routine = self.writer.source.routine(process)?;
        let mut states = routine.automaton.iter().flat_map(|it| &it.states);
        let state = origin.and_then(|origin| states.position(|state| *state == origin.state));
        let entry = state.map_or(routine.entry, |it| it as u32);
        let child =
            self.writer.proctype(Kind { process: process.clone(), entry, role: Role::Child });
        let arguments = joined(arguments.iter().map(|it| format!(", {it}")), "");
        let note = match self.writer.synchronises {
            true => "gone[threads * LANES + 1] = false; children[me]++; ",
            false => "",
        };
        let one = format!("run {child}(threads, me, depth + 1{arguments}); {note}threads++");
        if is_fork {
            return Ok(vec![one]);
        }
        let many = format!(
            "do\n     :: started < CHILDREN && {HAS_ROOM} ->\n        \
             {one}; started++\n     :: break\n     od"
        );
        Ok(vec!["started = 0".to_owned(), many, "started = 0".to_owned()])
    }

    fn call(&self, frame: FrameId, position: u32, arguments: &[String]) -> Step {
        let id = self.layout.callees[&(frame, position)];
        let callee = &self.layout.frames[id];
        let mut effects: Vec<String> =
            (0..).zip(arguments).map(|(at, it)| format!("{} = {it}", self.slot(id, at))).collect();
        if callee.callers.len() > 1 {
            let number = callee.callers.get_index_of(&(frame, position));
            effects.extend(number.map(|number| format!("caller{id} = {number}")));
        }
        Step { guards: Vec::new(), effects, next: Next::At((id, callee.routine.entry)) }
    }

    fn returns(&self, frame: FrameId, value: Option<&String>) -> Vec<Step> {
        let callers = &self.layout.frames[frame].callers;
        if callers.is_empty() {
            return vec![self.end_thread()];
        }
        let steps = callers.iter().enumerate().map(|(number, (&(caller, _), edge))| {
            let result = if let Action::Call { result, .. } = edge.action { result } else { None };
            let effect =
                result.zip(value).map(|(at, it)| format!("{} = {it}", self.slot(caller, at)));
            let guard = (callers.len() > 1).then(|| format!("caller{frame} == {number}"));
            Step {
                guards: Vec::from_iter(guard),
                effects: Vec::from_iter(effect),
                next: Next::At((caller, edge.to)),
            }
        });
        steps.collect()
    }

    pub(super) fn end_thread(&self) -> Step {
        let mut effects = Vec::new();
        if self.writer.synchronises && self.kind.role != Role::Watcher {
            effects.extend((self.kind.role == Role::Child).then(|| "children[up]--".to_owned()));
            effects.extend([format!("gone[{}] = true", actor(0)), "skip_gone()".to_owned()]);
        }
        Step { guards: Vec::new(), effects, next: Next::ThreadStops }
    }

    /// Each branch gets its own copy of the slots.
    fn fork(&mut self, frame: FrameId, position: u32, branches: &[Branch]) -> Option<Step> {
        let (layout, mut effects) = (self.layout, Vec::new());
        let (fork, _, copies) = layout.forks.get_full(&(frame, position))?;
        for (branch, &copy) in branches.iter().zip(copies) {
            let (slots, lane) = (layout.frames[frame].routine.slots, layout.frames[copy].lane);
            if self.is_indexed[frame] {
                effects.push(for_each_cell(slots, &format!("f{copy}[cursor] = f{frame}[cursor]")));
            } else {
                let copied = |at| format!("{} = {}", self.slot(copy, at), self.slot(frame, at));
                effects.extend((0..slots).map(copied));
            }
            if let Some((at, value)) = &branch.binding {
                let value = self.writer.names.value(value);
                effects.push(format!("{} = {value}", self.slot(copy, *at)));
            }
            let entry = to_counter(layout.points.get_index_of(&(copy, branch.entry)));
            effects.push(format!("lane[{lane}] = {entry}"));
            effects
                .extend(self.writer.synchronises.then(|| format!("gone[{}] = false", actor(lane))));
        }
        Some(Step { guards: Vec::new(), effects, next: Next::Join(fork) })
    }

    /// A later branch in the same lane is somebody else, so no cell may go on naming this one.
    fn end_branch(&self, frame: FrameId) -> Step {
        let me = actor(self.layout.frames[frame].lane);
        let mut effects = Vec::new();
        effects.extend(self.writer.synchronises.then(|| format!("gone[{me}] = true")));
        effects.extend((!self.writer.holders.is_empty()).then(|| format!("disown({me})")));
        Step { guards: Vec::new(), effects, next: Next::BranchEnds }
    }
}

/// Whether the instance has room for one more child of this thread.
const HAS_ROOM: &str = "depth < DEPTH && threads < THREADS";

/// A lane that is not running has the counter 0.
pub(super) fn to_counter(place: Option<usize>) -> usize {
    place.map_or(0, |number| number + 1)
}
