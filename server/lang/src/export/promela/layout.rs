//! Where a thread can be. Without recursion, each lane needs one frame for each procedure.

use dynpar_model::table::components;
use dynpar_model::{Action, Argument, Callee, Edge, Name, Node, Routine, StoreOp};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::Kind;
use super::terms::too_wide;
use crate::export::{Refusal, Source, refuse};

/// The thread itself is lane 0, and each branch of each `parallel` is another.
pub(super) type Lane = usize;
pub(super) type FrameId = usize;
pub(super) type Point = (FrameId, Node);

pub(super) struct Frame<'a> {
    pub(super) lane: Lane,
    pub(super) routine: &'a Routine,
    /// The calls of it, each by its frame and the position of its edge.
    pub(super) callers: IndexMap<(FrameId, u32), &'a Edge>,
}

#[derive(Default)]
pub(super) struct Layout<'a> {
    pub(super) frames: IndexMap<(Lane, Name), Frame<'a>>,
    /// The thread's entry comes first.
    pub(super) points: IndexSet<Point>,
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
    pub(super) fn new(source: &Source<'a>, kind: &Kind) -> Result<Self, Refusal> {
        let routines = source.routines_of(&kind.process)?;
        routines.iter().try_for_each(|routine| require_finite(source, routine))?;
        let mut layout = Layout::default();
        layout.count_calls(source, &routines)?;
        let first = layout.frame(0, routines[0]);
        layout.points.insert((first, kind.entry));
        let mut next = 0;
        while let Some(&(frame, node)) = layout.points.get_index(next) {
            next += 1;
            let routine = layout.frames[frame].routine;
            *layout.lanes_at.entry((&routine.name, node)).or_default() += 1;
            for (position, edge) in routine.edges_from(node) {
                source.budget.spend(4)?;
                layout.follow(source, frame, position, edge)?;
            }
        }
        Ok(layout)
    }

    fn frame(&mut self, lane: Lane, routine: &'a Routine) -> FrameId {
        let entry = self.frames.entry((lane, routine.name.clone()));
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
        match &edge.action {
            Action::Return(_) | Action::EndBranch => return Ok(()),
            Action::Call { .. } => {
                let callee = source.routine(callee(edge).map_or("", |it| it))?;
                let frame = self.frame(lane, callee);
                self.frames[frame].callers.insert((from, position), edge);
                self.points.insert((frame, callee.entry));
            }
            Action::Parallel(branches) => {
                source.budget.spend(4 * branches.len())?;
                let outermost =
                    lane.checked_sub(1).map_or(self.forks.len(), |it| self.outermost[it]);
                let frames = branches.iter().map(|branch| {
                    self.outermost.push(outermost);
                    let frame = self.frame(self.outermost.len(), routine);
                    self.points.insert((frame, branch.entry));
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
        self.points.insert((from, edge.to));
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

pub(super) fn callee(edge: &Edge) -> Option<&Name> {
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
