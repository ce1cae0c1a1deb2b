//! A thread's whole control graph, as if memory could hold any of the given values at any time.
//! Each call is explored once for each entry.

use dynpar_model::{Answer, Reach, Start};
use rustc_hash::{FxHashMap, FxHashSet};

use super::fork::JOINED;
use super::{CallId, Control, Entry, Exit, Label, Machine, MoveKind, State};
use crate::alphabet::{CheckId, Letter};

/// How the branches of a `parallel` are unfolded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Branches {
    /// In every order, so that the graph has each control state that a search can meet.
    Interleaved,
    /// Each alone, and the thread goes on if each can end. That gives the same labels and failures,
    /// since the branches share nothing but memory.
    Apart,
}

/// What a control state is met in.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Frame {
    Thread,
    Call(Entry),
    /// A branch that began at this state.
    Branch(Control),
}

/// Every step of every run is among these, and perhaps more. Counters and channels are left out.
#[derive(Default)]
pub(crate) struct Unfolding {
    pub(crate) starts: Vec<Control>,
    /// A read is a [`Label::Expect`]. A call leads to its callee, and a return to its callers.
    pub(crate) edges: Vec<(Control, Label, Control)>,
    pub(crate) failures: FxHashSet<CheckId>,
    seen: FxHashSet<(Frame, Control)>,
    pending: Vec<(Frame, Control)>,
    callers: FxHashMap<Entry, Vec<(Frame, CallId)>>,
    exits: FxHashMap<Entry, Vec<(Control, Exit)>>,
    /// For each branch, the forks that wait for it to end.
    forks: FxHashMap<Control, Vec<(Frame, Control)>>,
}

impl Unfolding {
    /// The thread must not pass procedures as values.
    pub(crate) fn new(
        machine: &mut Machine,
        starts: &[Start],
        branches: Branches,
        may_hold: &dyn Fn(Control, Reach, Letter) -> bool,
    ) -> Answer<Unfolding> {
        let mut graph = Unfolding::default();
        for start in starts {
            let entry = machine.start(start)?;
            let first = machine.enter(entry)?;
            graph.starts.push(first);
            graph.visit(Frame::Thread, first);
        }
        while let Some((frame, from)) = graph.pending.pop() {
            if let (Frame::Branch(branch), JOINED) = (frame, from) {
                for (outer, fork) in graph.forks.remove(&branch).unwrap_or_default() {
                    graph.fork(machine, outer, fork)?;
                }
            }
            if branches == Branches::Apart && graph.fork(machine, frame, from)? {
                continue;
            }
            for (index, step) in (0..).zip(machine.moves(from)?.iter()) {
                machine.budget.spend(2)?;
                match step.kind {
                    MoveKind::Step(Label::Expect(reach, letter), _)
                        if !may_hold(from, reach, letter) => {}
                    MoveKind::Step(label, to) => graph.link(from, label, frame, to),
                    MoveKind::Read(reach, cell) => {
                        let letters = machine.letters(reach, cell);
                        machine.budget.spend(2 * letters.len())?;
                        for letter in letters.into_iter().filter(|it| may_hold(from, reach, *it)) {
                            if let Some(to) = machine.after_read(from, index, letter)? {
                                graph.link(from, Label::Expect(reach, letter), frame, to);
                            }
                        }
                    }
                    MoveKind::Fail(check) => _ = graph.failures.insert(check),
                    MoveKind::Call(call) => graph.call(machine, frame, from, call)?,
                    MoveKind::Return(exit) => {
                        if let Frame::Call(entry) = frame {
                            graph.leave(machine, entry, from, exit)?;
                        }
                    }
                }
            }
        }
        Ok(graph)
    }

    pub(crate) fn controls(&self) -> impl Iterator<Item = Control> + '_ {
        self.seen.iter().map(|(_, control)| *control)
    }

    /// Whether it has unfolded branches apart.
    pub(crate) fn has_branches(&self) -> bool {
        self.seen.iter().any(|(frame, _)| matches!(frame, Frame::Branch(_)))
    }

    fn visit(&mut self, frame: Frame, control: Control) {
        if self.seen.insert((frame, control)) {
            self.pending.push((frame, control));
        }
    }

    fn link(&mut self, from: Control, label: Label, frame: Frame, to: Control) {
        self.edges.push((from, label, to));
        self.visit(frame, to);
    }

    /// Begins the branches of a fork, and goes past it if they can all end. False for any other state.
    fn fork(&mut self, machine: &mut Machine, frame: Frame, at: Control) -> Answer<bool> {
        let State::Fork(fork) = &machine.states[at] else { return Ok(false) };
        let fork = fork.clone();
        machine.budget.spend(fork.lanes.len())?;
        fork.lanes.iter().for_each(|&lane| self.visit(Frame::Branch(lane), lane));
        match fork.lanes.iter().find(|&&lane| !self.seen.contains(&(Frame::Branch(lane), JOINED))) {
            Some(&lane) => self.forks.entry(lane).or_default().push((frame, at)),
            None => self.link(at, Label::Silent, frame, machine.join(&fork, None)?),
        }
        Ok(true)
    }

    fn call(
        &mut self,
        machine: &mut Machine,
        frame: Frame,
        from: Control,
        call: CallId,
    ) -> Answer<()> {
        let entry = machine.callee(call)?;
        self.link(from, Label::Silent, Frame::Call(entry), machine.enter(entry)?);
        self.callers.entry(entry).or_default().push((frame, call));
        for (from, exit) in self.exits.get(&entry).cloned().unwrap_or_default() {
            self.link(from, Label::Silent, frame, machine.resume(call, exit)?);
        }
        Ok(())
    }

    fn leave(
        &mut self,
        machine: &mut Machine,
        entry: Entry,
        from: Control,
        exit: Exit,
    ) -> Answer<()> {
        self.exits.entry(entry).or_default().push((from, exit));
        for (frame, call) in self.callers.get(&entry).cloned().unwrap_or_default() {
            self.link(from, Label::Silent, frame, machine.resume(call, exit)?);
        }
        Ok(())
    }
}
