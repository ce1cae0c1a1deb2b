//! Builds the root's [`InlinedCfg`].
//!
//! Recursion is inlined to a given depth. A deeper call goes back into the call above it, whose
//! returns then lead to both callers. That keeps every run, and adds some which no stack allows, so
//! those links are marked as approximate.

use std::collections::BTreeMap;

use dynpar_model::table::Table;
use dynpar_model::{Answer, Budget, Reach, Start};
use rustc_hash::{FxHashMap, FxHashSet};

use super::cfg::{END, InlinedCfg, Kind, Link, MAX_LINKS, Node, START};
use super::outputs::Outputs;
use crate::alphabet::{CellId, CheckId, ChildId, Effect, Letter};
use crate::control::{CallId, Control, Entry, Exit, Label, Machine, MoveKind, Segment};

type FrameId = usize;

/// A move that may lead to several nodes: the node, its control, and the move's number.
type Source = (Node, Control, u32);

#[derive(Default)]
struct Frame {
    entry: Option<Entry>,
    /// The first is the call that opened it, and the others are approximations.
    callers: Vec<(FrameId, CallId)>,
    exits: Vec<(Source, Exit)>,
}

pub(super) struct Inliner<'c, 'a> {
    machine: &'c mut Machine<'a>,
    outputs: &'c Outputs,

    budget: &'c Budget<'a>,
    cfg: InlinedCfg,
    /// `None` is the start or the end.
    nodes: Table<(Option<FrameId>, Control)>,
    frames: Vec<Frame>,
    /// The frame that each call leads into.
    calls: FxHashMap<(FrameId, CallId), FrameId>,
    opened: FxHashMap<Entry, usize>,
    failures: FxHashMap<ChildId, Vec<CheckId>>,
}

impl<'c, 'a> Inliner<'c, 'a> {
    pub(super) fn new(
        machine: &'c mut Machine<'a>,
        outputs: &'c Outputs,

        budget: &'c Budget<'a>,
    ) -> Self {
        let (calls, opened, failures, writes, initial) = Default::default();
        let cfg = InlinedCfg { nodes: 0, links: Vec::new(), writes, initial };
        let (nodes, frames) =
            (Table::starting_with([(None, START), (None, END)]), vec![Frame::default()]);
        Inliner { machine, outputs, budget, cfg, nodes, frames, calls, opened, failures }
    }

    /// The graph in which calls with one entry nest up to `depth` deep. `None` if it is too large.
    pub(super) fn finish(mut self, depth: usize) -> Answer<Option<InlinedCfg>> {
        let entry = self.machine.start(&Start::default())?;
        let to = self.nodes.id((Some(0), self.machine.enter(entry)?));
        let first =
            Link { step: None, then: Some(Segment::Enter(entry)), ..link((START, 0, 0), to) };
        self.cfg.links.push(first);
        while self.cfg.nodes < self.nodes.len() {
            if self.cfg.links.len() > MAX_LINKS {
                return Ok(None);
            }
            self.expand(self.cfg.nodes as Node, depth)?;
            self.cfg.nodes += 1;
        }
        if depth >= self.depth_needed() {
            self.cfg.links.retain(|link| !link.is_approximate);
        }
        Ok(Some(self.cfg))
    }

    /// A depth of recursion that no shortest run passes, so that the approximate links can go.
    ///
    /// Soundness: take two nested calls with the same entry and the same exit, between which no new
    /// kind of child is spawned. The inner can replace the outer, as that only removes reads. This
    /// fails if the calls write, and then there is no such depth.
    fn depth_needed(&self) -> usize {
        let is_called = |link: &&Link| self.nodes[link.from].0 > Some(0);
        if self.cfg.links.iter().filter(is_called).any(|link| link.written().is_some()) {
            return usize::MAX;
        }
        let spawned = self.cfg.links.iter().filter(is_called).filter_map(Link::child);
        let exits = self.frames.iter().flat_map(|frame| frame.exits.iter().map(|it| it.1));
        (FxHashSet::from_iter(spawned).len() + 1) * (FxHashSet::from_iter(exits).len() + 1)
    }

    fn expand(&mut self, node: Node, depth: usize) -> Answer<()> {
        let (Some(frame), control) = self.nodes[node] else { return Ok(()) };
        for (index, step) in (0..).zip(self.machine.moves(control)?.iter()) {
            let from = (node, control, index);
            self.budget.spend(4)?;
            match step.kind {
                MoveKind::Step(label, to) => self.step(from, label, (frame, to))?,
                MoveKind::Read(reach, cell) => self.read(from, frame, reach, cell)?,
                MoveKind::Fail(check) => {
                    self.cfg.links.push(Link { fails: Some(check), ..link(from, END) })
                }
                MoveKind::Call(call) => self.call(from, (frame, call), depth)?,
                MoveKind::Return(exit) => {
                    self.frames[frame].exits.push((from, exit));
                    (0..self.frames[frame].callers.len())
                        .try_for_each(|caller| self.resume(frame, caller, (from, exit)))?;
                }
            }
        }
        Ok(())
    }

    fn step(&mut self, from: Source, label: Label, to: (FrameId, Control)) -> Answer<()> {
        let to = self.nodes.id((Some(to.0), to.1));
        match label {
            Label::Expect(_, letter) => self.reads(from, to, vec![letter]),
            Label::Spawn(child) => {
                self.meet(child)?;
                let spawn = Link { kind: Kind::Spawn(child), ..link(from, to) };
                let failing = |&check| Link { to: END, fails: Some(check), ..spawn.clone() };
                self.cfg.links.extend(self.failures[&child].iter().map(failing));
                self.cfg.links.push(spawn);
            }
            Label::Write(_, letter) => {
                self.cfg.links.push(Link { kind: Kind::Write(letter), ..link(from, to) })
            }
            Label::Silent => self.cfg.links.push(link(from, to)),
        }
        Ok(())
    }

    fn meet(&mut self, child: ChildId) -> Answer<()> {
        if !self.failures.contains_key(&child) {
            let (mut writes, mut failures) = (Vec::new(), Vec::new());
            for output in self.outputs.of(child, &[], self.budget)? {
                match output.effect {
                    Effect::Write(letter) => writes.push(letter),
                    Effect::Fail(check) => failures.push(check),
                    Effect::Spawn(_) => {}
                }
            }
            self.cfg.writes.insert(child, writes);
            self.failures.insert(child, failures);
        }
        Ok(())
    }

    fn read(&mut self, from: Source, frame: FrameId, reach: Reach, cell: CellId) -> Answer<()> {
        let mut ways: BTreeMap<Control, Vec<Letter>> = BTreeMap::new();
        for letter in self.machine.letters(reach, cell) {
            self.budget.spend(1)?;
            if let Some(to) = self.machine.after_read(from.1, from.2, letter)? {
                ways.entry(to).or_default().push(letter);
            }
        }
        for (to, letters) in ways {
            let to = self.nodes.id((Some(frame), to));
            self.reads(from, to, letters);
        }
        Ok(())
    }

    fn reads(&mut self, from: Source, to: Node, mut letters: Vec<Letter>) {
        letters.sort_unstable();
        let cell = letters[0].cell;
        let (initial, is_written) = (self.outputs.initial(cell), self.outputs.root_may_write(cell));
        self.cfg.initial.insert(cell, initial);
        let pinned = letters.iter().filter(|it| is_written || it.value == initial);
        let kinds = pinned.map(|it| Kind::Pinned(*it)).chain([Kind::Offered(letters[..].into())]);
        self.cfg.links.extend(kinds.map(|kind| Link { kind, ..link(from, to) }));
    }

    fn call(&mut self, from: Source, caller: (FrameId, CallId), depth: usize) -> Answer<()> {
        let entry = self.machine.callee(caller.1)?;
        let frame = match self.calls.get(&caller) {
            Some(&frame) => frame,
            None => self.open(caller, entry, depth)?,
        };
        let to = self.nodes.id((Some(frame), self.machine.enter(entry)?));
        let is_approximate = self.frames[frame].callers[0] != caller;
        self.cfg.links.push(Link {
            then: Some(Segment::Enter(entry)),
            is_approximate,
            ..link(from, to)
        });
        Ok(())
    }

    fn open(&mut self, caller: (FrameId, CallId), entry: Entry, depth: usize) -> Answer<FrameId> {
        let frame = self.too_deep(caller.0, entry, depth)?.unwrap_or_else(|| {
            *self.opened.entry(entry).or_default() += 1;
            self.frames.push(Frame { entry: Some(entry), ..Frame::default() });
            self.frames.len() - 1
        });
        self.calls.insert(caller, frame);
        self.frames[frame].callers.push(caller);
        let last = self.frames[frame].callers.len() - 1;
        for exit in self.frames[frame].exits.clone() {
            self.resume(frame, last, exit)?;
        }
        Ok(frame)
    }

    /// The innermost open call with this entry, if there are `depth` of them.
    fn too_deep(&self, frame: FrameId, entry: Entry, depth: usize) -> Answer<Option<FrameId>> {
        if self.opened.get(&entry).is_none_or(|&count| count < depth) {
            return Ok(None);
        }
        let outer = |&frame: &FrameId| self.frames[frame].callers.first().map(|it| it.0);
        let mut open: Vec<FrameId> = std::iter::successors(Some(frame), outer).collect();
        self.budget.spend(open.len() / 4)?;
        open.retain(|&frame| self.frames[frame].entry == Some(entry));
        Ok(open.first().copied().filter(|_| open.len() >= depth))
    }

    fn resume(&mut self, frame: FrameId, caller: usize, exit: (Source, Exit)) -> Answer<()> {
        let (outer, call) = self.frames[frame].callers[caller];
        let to = self.nodes.id((Some(outer), self.machine.resume(call, exit.1)?));
        let then = Some(Segment::Resume(call, exit.1));
        self.cfg.links.push(Link { then, is_approximate: caller > 0, ..link(exit.0, to) });
        self.budget.spend(2)
    }
}

fn link((from, control, index): Source, to: Node) -> Link {
    let step = Some((control, index));
    Link { from, to, kind: Kind::Silent, step, then: None, fails: None, is_approximate: false }
}
