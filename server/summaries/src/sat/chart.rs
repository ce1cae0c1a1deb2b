//! The root's control as one finite graph, with its calls inlined.
//!
//! Recursion is inlined to a given depth. A deeper call goes back into the call above it, whose
//! returns then lead to both callers. That keeps every run, and adds some which no stack allows, so
//! those links are marked as approximate.

use std::collections::BTreeMap;
use std::rc::Rc;

use dynpar_model::table::{Table, reachable};
use dynpar_model::{Answer, Budget, Reach, Start};
use rustc_hash::{FxHashMap, FxHashSet};

use super::outputs::Outputs;
use crate::alphabet::{CellId, CheckId, ChildId, Effect, Letter, ValueId};
use crate::control::{CallId, Control, Entry, Exit, Label, Leg, Machine, MoveKind};

pub(super) type Node = u32;
pub(super) type LinkId = u32;

pub(super) const START: Node = 0;
/// Where every link leads that fails a check.
pub(super) const END: Node = 1;

/// Past this many links, the general search is the better bet.
pub(super) const MAX_LINKS: usize = 400_000;

#[derive(Clone)]
pub(super) enum Kind {
    Silent,
    Spawn(ChildId),
    Write(Letter),
    /// Reads a cell's initial value or the root's last write, which no child has overwritten.
    Pinned(Letter),
    /// Reads any of these sorted values of one cell, as a child writes it.
    Offered(Rc<[Letter]>),
}

#[derive(Clone)]
pub(super) struct Link {
    pub(super) from: Node,
    pub(super) to: Node,
    pub(super) kind: Kind,
    /// The control, and which of its moves this is.
    pub(super) step: Option<(Control, u32)>,
    /// The entry or the resumption that follows the move.
    pub(super) then: Option<Leg>,
    /// The check that the root fails, or the child that it spawns.
    pub(super) fails: Option<CheckId>,
    pub(super) is_guess: bool,
}

pub(super) struct Chart {
    pub(super) nodes: usize,
    pub(super) links: Vec<Link>,
    /// What each spawned child can write.
    pub(super) writes: FxHashMap<ChildId, Vec<Letter>>,
    /// The initial value of each cell that is read.
    pub(super) initial: FxHashMap<CellId, ValueId>,
}

type FrameId = usize;

/// A move that may lead to several nodes: the node, its control, and the move's number.
type Departure = (Node, Control, u32);

#[derive(Default)]
struct Frame {
    entry: Option<Entry>,
    /// The first is the call that opened it, and the others are guesses.
    callers: Vec<(FrameId, CallId)>,
    exits: Vec<(Departure, Exit)>,
}

pub(super) struct Charting<'c, 'a> {
    machine: &'c mut Machine<'a>,
    outputs: &'c Outputs,

    budget: &'c Budget<'a>,
    chart: Chart,
    /// `None` is the start or the end.
    nodes: Table<(Option<FrameId>, Control)>,
    frames: Vec<Frame>,
    /// The frame that each call leads into.
    calls: FxHashMap<(FrameId, CallId), FrameId>,
    opened: FxHashMap<Entry, usize>,
    failures: FxHashMap<ChildId, Vec<CheckId>>,
}

impl<'c, 'a> Charting<'c, 'a> {
    pub(super) fn new(
        machine: &'c mut Machine<'a>,
        outputs: &'c Outputs,

        budget: &'c Budget<'a>,
    ) -> Self {
        let (calls, opened, failures, writes, initial) = Default::default();
        let chart = Chart { nodes: 0, links: Vec::new(), writes, initial };
        let (nodes, frames) =
            (Table::starting_with([(None, START), (None, END)]), vec![Frame::default()]);
        Charting { machine, outputs, budget, chart, nodes, frames, calls, opened, failures }
    }

    /// The chart in which a call is nested in its like up to `depth` deep. `None` if it is too large.
    pub(super) fn finish(mut self, depth: usize) -> Answer<Option<Chart>> {
        let entry = self.machine.start(&Start::default())?;
        let to = self.nodes.id((Some(0), self.machine.enter(entry)?));
        let first = Link { step: None, then: Some(Leg::Enter(entry)), ..link((START, 0, 0), to) };
        self.chart.links.push(first);
        while self.chart.nodes < self.nodes.len() {
            if self.chart.links.len() > MAX_LINKS {
                return Ok(None);
            }
            self.expand(self.chart.nodes as Node, depth)?;
            self.chart.nodes += 1;
        }
        if depth >= self.depth_needed() {
            self.chart.links.retain(|link| !link.is_guess);
        }
        Ok(Some(self.chart))
    }

    /// A depth of recursion that no shortest run passes, so that the approximate links can go.
    ///
    /// Soundness: take two nested calls with the same entry and the same exit, between which no new
    /// kind of child is spawned. The inner can replace the outer, as that only removes reads. This
    /// fails if the calls write, and then there is no such depth.
    fn depth_needed(&self) -> usize {
        let is_called = |link: &&Link| self.nodes[link.from].0 > Some(0);
        if self.chart.links.iter().filter(is_called).any(|link| link.written().is_some()) {
            return usize::MAX;
        }
        let spawned = self.chart.links.iter().filter(is_called).filter_map(Link::child);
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
                    self.chart.links.push(Link { fails: Some(check), ..link(from, END) })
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

    fn step(&mut self, from: Departure, label: Label, to: (FrameId, Control)) -> Answer<()> {
        let to = self.nodes.id((Some(to.0), to.1));
        match label {
            Label::Expect(_, letter) => self.reads(from, to, vec![letter]),
            Label::Spawn(child) => {
                self.meet(child)?;
                let spawn = Link { kind: Kind::Spawn(child), ..link(from, to) };
                let failing = |&check| Link { to: END, fails: Some(check), ..spawn.clone() };
                self.chart.links.extend(self.failures[&child].iter().map(failing));
                self.chart.links.push(spawn);
            }
            Label::Write(_, letter) => {
                self.chart.links.push(Link { kind: Kind::Write(letter), ..link(from, to) })
            }
            Label::Silent => self.chart.links.push(link(from, to)),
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
            self.chart.writes.insert(child, writes);
            self.failures.insert(child, failures);
        }
        Ok(())
    }

    fn read(&mut self, from: Departure, frame: FrameId, reach: Reach, cell: CellId) -> Answer<()> {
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

    fn reads(&mut self, from: Departure, to: Node, mut letters: Vec<Letter>) {
        letters.sort_unstable();
        let cell = letters[0].cell;
        let (initial, is_written) = (self.outputs.initial(cell), self.outputs.root_may_write(cell));
        self.chart.initial.insert(cell, initial);
        let pinned = letters.iter().filter(|it| is_written || it.value == initial);
        let kinds = pinned.map(|it| Kind::Pinned(*it)).chain([Kind::Offered(letters[..].into())]);
        self.chart.links.extend(kinds.map(|kind| Link { kind, ..link(from, to) }));
    }

    fn call(&mut self, from: Departure, caller: (FrameId, CallId), depth: usize) -> Answer<()> {
        let entry = self.machine.callee(caller.1)?;
        let frame = match self.calls.get(&caller) {
            Some(&frame) => frame,
            None => self.open(caller, entry, depth)?,
        };
        let to = self.nodes.id((Some(frame), self.machine.enter(entry)?));
        let is_guess = self.frames[frame].callers[0] != caller;
        self.chart.links.push(Link { then: Some(Leg::Enter(entry)), is_guess, ..link(from, to) });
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

    fn resume(&mut self, frame: FrameId, caller: usize, exit: (Departure, Exit)) -> Answer<()> {
        let (outer, call) = self.frames[frame].callers[caller];
        let to = self.nodes.id((Some(outer), self.machine.resume(call, exit.1)?));
        let then = Some(Leg::Resume(call, exit.1));
        self.chart.links.push(Link { then, is_guess: caller > 0, ..link(exit.0, to) });
        self.budget.spend(2)
    }
}

fn link((from, control, index): Departure, to: Node) -> Link {
    let step = Some((control, index));
    Link { from, to, kind: Kind::Silent, step, then: None, fails: None, is_guess: false }
}

impl Link {
    pub(super) fn child(&self) -> Option<ChildId> {
        if let Kind::Spawn(child) = self.kind { Some(child) } else { None }
    }

    pub(super) fn pinned_cell(&self) -> Option<CellId> {
        if let Kind::Pinned(letter) = self.kind { Some(letter.cell) } else { None }
    }

    pub(super) fn written(&self) -> Option<Letter> {
        if let Kind::Write(letter) = self.kind { Some(letter) } else { None }
    }
}

impl Chart {
    pub(super) fn link(&self, id: LinkId) -> &Link {
        &self.links[id as usize]
    }

    /// Drops the links that no run takes on its way to one of these checks.
    pub(super) fn keep_for(&mut self, wanted: &FxHashSet<CheckId>) {
        let written: FxHashSet<Letter> = self.writes.values().flatten().copied().collect();
        let own: FxHashSet<Letter> = self.links.iter().filter_map(Link::written).collect();
        self.links.retain(|link| {
            // A link from a node to itself is of use only if it changes something.
            let moves_on = link.from != link.to;
            match &link.kind {
                _ if link.to == END => link.fails.is_some_and(|check| wanted.contains(&check)),
                Kind::Spawn(_) | Kind::Write(_) => true,
                Kind::Silent => moves_on,
                Kind::Pinned(it) => {
                    moves_on && (it.value == self.initial[&it.cell] || own.contains(it))
                }
                Kind::Offered(letters) => moves_on && letters.iter().any(|it| written.contains(it)),
            }
        });
        let is_kept = between(self.nodes, self.links.iter().map(|it| (it.from, it.to)), START, END);
        self.links.retain(|link| is_kept[link.from as usize] && is_kept[link.to as usize]);
    }
}

/// Which nodes lie on a path from `first` to `last`.
pub(super) fn between(
    nodes: usize,
    edges: impl Iterator<Item = (Node, Node)>,
    first: Node,
    last: Node,
) -> Vec<bool> {
    let (mut after, mut before) = (vec![Vec::new(); nodes], vec![Vec::new(); nodes]);
    for (from, to) in edges {
        after[from as usize].push(to);
        before[to as usize].push(from);
    }
    let reached = reachable(nodes, [first], |node| after[node as usize].iter().copied());
    let leading = reachable(nodes, [last], |node| before[node as usize].iter().copied());
    reached.iter().zip(leading).map(|(reached, leading)| *reached && leading).collect()
}
