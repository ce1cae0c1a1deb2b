//! A thread's whole control graph, as if memory could hold any of the given values at any time.
//! Each call is explored once for each entry.

use dynpar_model::{Answer, Start};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{CallId, Control, Entry, Exit, Label, Machine, MoveKind};
use crate::alphabet::{CheckId, Letter};

/// Every step of every run is among these, and perhaps more. Counters and channels are left out.
#[derive(Default)]
pub(crate) struct Unfolding {
    /// A read is a [`Label::Expect`]. A call leads to its callee, and a return to its callers.
    pub(crate) edges: Vec<(Control, Label, Control)>,
    pub(crate) failures: FxHashSet<CheckId>,
    /// With the call in which each is met. `None` is the thread itself.
    seen: FxHashSet<(Option<Entry>, Control)>,
    pending: Vec<(Option<Entry>, Control)>,
    callers: FxHashMap<Entry, Vec<(Option<Entry>, CallId)>>,
    exits: FxHashMap<Entry, Vec<(Control, Exit)>>,
}

impl Unfolding {
    /// The thread must not pass procedures as values.
    pub(crate) fn new(
        machine: &mut Machine,
        starts: &[Start],
        may_hold: &dyn Fn(Letter) -> bool,
    ) -> Answer<Unfolding> {
        let mut graph = Unfolding::default();
        for start in starts {
            let entry = machine.start(start)?;
            graph.visit(None, machine.enter(entry)?);
        }
        while let Some((frame, from)) = graph.pending.pop() {
            for (index, step) in (0..).zip(machine.moves(from)?.iter()) {
                machine.budget.spend(2)?;
                match step.kind {
                    MoveKind::Step(Label::Expect(_, letter), _) if !may_hold(letter) => {}
                    MoveKind::Step(label, to) => graph.link(from, label, frame, to),
                    MoveKind::Read(reach, cell) => {
                        let letters = machine.letters(reach, cell);
                        machine.budget.spend(2 * letters.len())?;
                        for letter in letters.into_iter().filter(|it| may_hold(*it)) {
                            if let Some(to) = machine.after_read(from, index, letter)? {
                                graph.link(from, Label::Expect(reach, letter), frame, to);
                            }
                        }
                    }
                    MoveKind::Fail(check) => _ = graph.failures.insert(check),
                    MoveKind::Call(call) => graph.call(machine, frame, from, call)?,
                    MoveKind::Return(exit) => {
                        frame.map_or(Ok(()), |entry| graph.leave(machine, entry, from, exit))?
                    }
                }
            }
        }
        Ok(graph)
    }

    pub(crate) fn controls(&self) -> impl Iterator<Item = Control> + '_ {
        self.seen.iter().map(|(_, control)| *control)
    }

    fn visit(&mut self, frame: Option<Entry>, control: Control) {
        if self.seen.insert((frame, control)) {
            self.pending.push((frame, control));
        }
    }

    fn link(&mut self, from: Control, label: Label, frame: Option<Entry>, to: Control) {
        self.edges.push((from, label, to));
        self.visit(frame, to);
    }

    fn call(
        &mut self,
        machine: &mut Machine,
        frame: Option<Entry>,
        from: Control,
        call: CallId,
    ) -> Answer<()> {
        let entry = machine.callee(call)?;
        self.link(from, Label::Silent, Some(entry), machine.enter(entry)?);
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
