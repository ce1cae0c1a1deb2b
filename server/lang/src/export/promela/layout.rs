//! Where a thread can be. Without recursion, each lane needs one frame for each procedure,
//! and another where it calls that inside `atomic` or `idle`.

use dynpar_model::table::components;
use dynpar_model::{Action, Argument, Callee, Edge, Name, Node, Routine, StoreOp, SyncOp};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::terms::too_wide;
use crate::export::{Refusal, Source, refuse};

/// The thread itself is lane 0, and each branch of each `parallel` is another.
pub(super) type Lane = usize;
pub(super) type FrameId = usize;
pub(super) type Point = (FrameId, Node);

/// How many blocks of each kind a thread is in. Those of its callers count as one.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Nesting {
    pub(super) atomic: u32,
    pub(super) idle: u32,
}

impl Nesting {
    fn after(self, action: &Action) -> Self {
        let is = |mark| u32::from(*action == Action::Sync(mark));
        Nesting {
            atomic: self.atomic + is(SyncOp::EnterAtomic) - is(SyncOp::LeaveAtomic),
            idle: self.idle + is(SyncOp::EnterIdle) - is(SyncOp::LeaveIdle),
        }
    }

    fn in_callee(self) -> Self {
        Nesting { atomic: self.atomic.min(1), idle: self.idle.min(1) }
    }
}

pub(super) struct Frame<'a> {
    pub(super) lane: Lane,
    pub(super) routine: &'a Routine,
    /// The calls of it, each by its frame and the position of its edge.
    pub(super) callers: IndexMap<(FrameId, u32), &'a Edge>,
}

#[derive(Default)]
pub(super) struct Layout<'a> {
    pub(super) frames: IndexMap<(Lane, Name, Nesting), Frame<'a>>,
    /// The thread's entry comes first.
    pub(super) points: IndexMap<Point, Nesting>,
    /// The frame that each call enters, by its own frame and the position of its edge.
    pub(super) callees: FxHashMap<(FrameId, u32), FrameId>,
    /// The points to which a thread may come asleep, each with the `wait`s that can be the cause.
    pub(super) beds: IndexMap<Point, Vec<(FrameId, &'a Edge)>>,
    /// The points from which one step may come to something that stops it.
    blocking: FxHashSet<Point>,
    /// The frames of the branches of each `parallel`, by its frame and the position of its edge.
    pub(super) forks: IndexMap<(FrameId, u32), Vec<FrameId>>,
    /// For each branch, the outermost `parallel` that it is in, as a position in `forks`.
    pub(super) outermost: Vec<usize>,
    /// For each routine: how often it is called apart from loops, and whether it is from a loop.
    calls: FxHashMap<Name, (u64, bool)>,
    /// How many lanes come to each node of each routine.
    lanes_at: FxHashMap<(&'a str, Node), u64>,
    /// For each routine, the component of each node. An edge within one is in a loop.
    cycles: FxHashMap<Name, Vec<usize>>,
}

impl<'a> Layout<'a> {
    pub(super) fn new(
        source: &Source<'a>,
        process: &'a Routine,
        entry: Node,
        nesting: Nesting,
    ) -> Result<Self, Refusal> {
        let routines = source.with_callees(process)?;
        routines.iter().try_for_each(|routine| require_finite(source, routine))?;
        let mut layout = Layout::default();
        layout.count_calls(source, &routines)?;
        let first = layout.frame(0, process, nesting);
        layout.points.insert((first, entry), nesting);
        let mut next = 0;
        while let Some((&(frame, node), _)) = layout.points.get_index(next) {
            next += 1;
            let routine = layout.frames[frame].routine;
            *layout.lanes_at.entry((&routine.name, node)).or_default() += 1;
            for (position, edge) in routine.edges_from(node) {
                source.budget.spend(4)?;
                layout.follow(source, frame, position, edge)?;
            }
        }
        if source.synchronises() {
            layout.find_beds(source)?;
            layout.find_blocking();
        }
        Ok(layout)
    }

    pub(super) fn lanes(&self) -> usize {
        1 + self.outermost.len()
    }

    pub(super) fn nesting(&self, point: Point) -> Nesting {
        self.points[&point]
    }

    pub(super) fn may_block(&self, point: Point) -> bool {
        self.blocking.contains(&point)
    }

    /// Whether a thread may be waiting here, between two steps.
    pub(super) fn may_wait(&self, point: Point) -> bool {
        self.may_block(point) && self.nesting(point).atomic == 0
    }

    /// Within one lane. A return leads to every caller.
    fn successors(&self, (frame, node): Point) -> Vec<Point> {
        let Frame { routine, callers, .. } = &self.frames[frame];
        let mut next = Vec::new();
        for (position, edge) in routine.edges_from(node) {
            match (self.callees.get(&(frame, position)), &edge.action) {
                (Some(&callee), _) => next.push((callee, self.frames[callee].routine.entry)),
                (_, Action::Return(_)) => {
                    next.extend(callers.iter().map(|(&(caller, _), call)| (caller, call.to)))
                }
                (_, Action::EndBranch) => {}
                _ => next.push((frame, edge.to)),
            }
        }
        next
    }

    fn find_beds(&mut self, source: &Source) -> Result<(), Refusal> {
        for &(frame, node) in self.points.keys() {
            let edges = self.frames[frame].routine.edges_from(node).map(|(_, edge)| edge);
            for sleep in edges.filter(|it| matches!(it.action, Action::Sync(SyncOp::Sleep { .. })))
            {
                let (mut reached, mut next) = (IndexSet::from([(frame, sleep.to)]), 0);
                while let Some(&point) = reached.get_index(next) {
                    source.budget.spend(4)?;
                    next += 1;
                    match self.nesting(point).atomic {
                        0 => self.beds.entry(point).or_default().push((frame, sleep)),
                        _ => reached.extend(self.successors(point)),
                    }
                }
            }
        }
        Ok(())
    }

    fn find_blocking(&mut self) {
        let (mut pending, mut predecessors) = (Vec::new(), FxHashMap::<_, Vec<_>>::default());
        for (id, Frame { routine, .. }) in self.frames.values().enumerate() {
            pending.extend(routine.awaits.iter().map(|it| (id, it.from)));
        }
        pending.retain(|point| self.points.contains_key(point));
        for &point in self.points.keys() {
            let routine = self.frames[point.0].routine;
            let blocks = |(_, Edge { action, .. }): (u32, &Edge)| {
                routine.automaton.is_some()
                    && matches!(action, Action::Assume(_) | Action::Expect(..))
                    || matches!(
                        action,
                        Action::Sync(SyncOp::Lock { .. } | SyncOp::Guard { .. } | SyncOp::Join)
                    )
            };
            pending.extend(routine.edges_from(point.1).any(blocks).then_some(point));
            for next in self.successors(point).into_iter().filter(|it| self.nesting(*it).atomic > 0)
            {
                predecessors.entry(next).or_default().push(point);
            }
        }
        while let Some(point) = pending.pop() {
            self.blocking.insert(point);
            pending.extend(predecessors.remove(&point).into_iter().flatten());
        }
    }

    fn frame(&mut self, lane: Lane, routine: &'a Routine, nesting: Nesting) -> FrameId {
        let entry = self.frames.entry((lane, routine.name.clone(), nesting));
        let id = entry.index();
        entry.or_insert(Frame { lane, routine, callers: IndexMap::new() });
        id
    }

    fn follow(
        &mut self,
        source: &Source<'a>,
        from: FrameId,
        position: u32,
        edge: &'a Edge,
    ) -> Result<(), Refusal> {
        let Frame { lane, routine, .. } = self.frames[from];
        let nesting = self.nesting((from, edge.from));
        match &edge.action {
            Action::Return(_) | Action::EndBranch => return Ok(()),
            Action::Call { .. } => {
                let callee = source.routine(callee(edge).map_or("", |it| it))?;
                let frame = self.frame(lane, callee, nesting.in_callee());
                self.callees.insert((from, position), frame);
                self.frames[frame].callers.insert((from, position), edge);
                self.points.insert((frame, callee.entry), nesting.in_callee());
            }
            Action::Parallel(branches) => {
                source.budget.spend(4 * branches.len())?;
                let outermost =
                    lane.checked_sub(1).map_or(self.forks.len(), |it| self.outermost[it]);
                let frames = branches.iter().map(|branch| {
                    self.outermost.push(outermost);
                    let frame = self.frame(self.outermost.len(), routine, nesting);
                    self.points.insert((frame, branch.entry), nesting);
                    frame
                });
                let frames = frames.collect();
                self.forks.insert((from, position), frames);
            }
            Action::Skip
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
            | Action::Sync(_) => {}
        }
        self.points.insert((from, edge.to), nesting.after(&edge.action));
        Ok(())
    }

    /// Refuses recursion on the way.
    fn count_calls(&mut self, source: &Source, routines: &[&Routine]) -> Result<(), Refusal> {
        let numbers: FxHashMap<&Name, u32> = routines.iter().map(|it| &it.name).zip(0..).collect();
        let calls = (0..).zip(routines).flat_map(|(from, routine)| {
            let numbers = &numbers;
            routine.edges.iter().filter_map(move |edge| Some((from, numbers[callee(edge)?])))
        });
        self.calls.insert(routines[0].name.clone(), (1, false));
        for group in components(routines.len(), calls).iter().rev() {
            for routine in group.iter().map(|it| routines[*it as usize]) {
                self.cycles.insert(routine.name.clone(), cycles(routine));
                for (edge, name) in routine.edges.iter().filter_map(|it| Some((it, callee(it)?))) {
                    if group.contains(&numbers[name]) {
                        let message = format!(
                            "Promela cannot express recursion, and this call of `{name}` is recursive"
                        );
                        return refuse(
                            source.span(routine, edge.site),
                            message,
                            "write it as a loop",
                        );
                    }
                    let (count, is_looped) = self.count(routine, edge);
                    let calls = self.calls.entry(name.clone()).or_default();
                    *calls = (calls.0.saturating_add(count), calls.1 || is_looped);
                }
            }
        }
        Ok(())
    }

    fn count(&self, routine: &Routine, edge: &Edge) -> (u64, bool) {
        let (count, is_looped) = self.calls.get(&routine.name).copied().unwrap_or_default();
        let cycles = &self.cycles[&routine.name];
        (count, is_looped || cycles[edge.from as usize] == cycles[edge.to as usize])
    }

    /// How often one thread may take the edge, if loops around it go `repeats` times in all.
    pub(super) fn runs(&self, routine: &Routine, edge: &Edge, repeats: u64) -> u64 {
        let (count, is_looped) = self.count(routine, edge);
        let lanes = self.lanes_at.get(&(&*routine.name, edge.from)).copied().unwrap_or(0);
        count.max(lanes).saturating_mul(if is_looped { repeats } else { 1 })
    }
}

fn callee(edge: &Edge) -> Option<&Name> {
    let Action::Call { term, .. } = &edge.action else { return None };
    if let Callee::Named(name) = &term.callee { Some(name) } else { None }
}

fn cycles(routine: &Routine) -> Vec<usize> {
    let arcs =
        routine.edges.iter().filter(|edge| !edge.action.is_last()).map(|edge| (edge.from, edge.to));
    let mut numbers = vec![0; routine.nodes as usize];
    for (number, group) in components(numbers.len(), arcs).iter().enumerate() {
        group.iter().for_each(|node| numbers[*node as usize] = number);
    }
    numbers
}

fn require_finite(source: &Source, routine: &Routine) -> Result<(), Refusal> {
    if let Some(span) = source.analysis.source_map.wide_arithmetic(&routine.name) {
        return too_wide(span);
    }
    if let Some(span) = source.analysis.source_map.risky_shift(&routine.name) {
        let help = "keep the right side of the shift within 0..30 by its type";
        return refuse(span, "Promela cannot shift by less than 0 or more than 30", help);
    }
    for edge in &routine.edges {
        let passes = matches!(&edge.action, Action::Call { term, .. }
            if term.arguments.iter().any(|it| matches!(it, Argument::Procedure(_))));
        let (what, help) = match edge.stores.first() {
            Some(StoreOp::Stack { .. }) => {
                ("an unbounded stack", "keep a bounded stack in the states")
            }
            Some(StoreOp::Add { .. } | StoreOp::Take { .. }) => {
                ("an unbounded counter", "count in a variable with a range")
            }
            Some(_) => ("an unbounded lossy channel", "keep a bounded queue in an array"),
            None if passes => ("a procedure as a value", "pass a symbol, and `switch` on it"),
            None => continue,
        };
        return refuse(
            source.span(routine, edge.site),
            format!("Promela cannot express {what}"),
            help,
        );
    }
    Ok(())
}
