//! When a thread is waiting, as a condition on the state.
//!
//! Promela cannot try a block and then undo it. So an `atomic` block or an `await` is executed
//! symbolically, and each way through it gives the condition under which it is taken.

use dynpar_model::{Action, Edge, Expr, Node, SyncOp, Value};
use indexmap::{IndexMap, IndexSet};

use super::actions::{ASLEEP, Effect, Meaning};
use super::layout::{FrameId, Point};
use super::steps::Process;
use super::terms::slot;
use super::writes::{Symbolic, Writes};
use crate::export::{Refusal, joined, refuse};

/// The most work on one block, roughly in bytes of Promela that are copied.
const MOST_WORK: usize = 1 << 21;

pub(super) struct Waiting {
    /// No way passes, and some way is stopped.
    pub(super) condition: String,
    /// The line of each deadlock check that may stop a way, and when it does.
    pub(super) checks: Vec<(usize, String)>,
}

/// How far one way through has come.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Progress {
    point: Point,
    /// The calls that it has made, each by its frame and the position of its edge.
    calls: Vec<(FrameId, u32)>,
    /// The `await`s that it is in: the number of calls, and the node at which each has passed.
    awaits: Vec<(usize, Node)>,
    writes: Writes,
}

#[derive(Clone)]
struct Way {
    progress: Progress,
    /// In the order of evaluation, so that each may rely on those before it.
    conditions: Vec<String>,
    /// Its earlier progress, as positions in [`Attempt::seen`].
    history: Vec<usize>,
    /// Whether it has made no free choice, so that no other way is taken in the same state.
    is_forced: bool,
}

impl Way {
    fn condition(&self) -> String {
        if self.conditions.is_empty() { "true".to_owned() } else { self.conditions.join(" && ") }
    }

    /// `None` if the condition never has that truth.
    fn given(&self, condition: &Symbolic, truth: bool) -> Option<Way> {
        let mut way = self.clone();
        match &condition.constant {
            Some(value) => return (*value == Value::Bool(truth)).then_some(way),
            None => {
                way.conditions.push(format!("{}({})", if truth { "" } else { "!" }, condition.text))
            }
        }
        Some(way)
    }
}

struct Attempt<'p, 'w, 'a> {
    process: &'p mut Process<'w, 'a>,
    pending: Vec<Way>,
    seen: IndexSet<Progress>,
    /// When a way passes, fails or is stuck. None of those is waiting.
    escapes: IndexSet<String>,
    /// When a way is stopped, by the line of the check that stops it.
    obstacles: IndexMap<Option<usize>, IndexSet<String>>,
    /// When a way reads a global or a local.
    reads: IndexSet<String>,
    has_choice: bool,
    work: usize,
}

impl Process<'_, '_> {
    /// `None` if a thread at this point never waits.
    pub(super) fn waiting(&mut self, point: Point) -> Result<Option<Waiting>, Refusal> {
        let (source, routine) = (self.writer.source, self.layout.frames[point.0].routine);
        let site = routine.edges_from(point.1).next().and_then(|(_, edge)| edge.site);
        let (calls, awaits, writes, conditions, history) = Default::default();
        let progress = Progress { point, calls, awaits, writes };
        let pending = vec![Way { progress, conditions, history, is_forced: true }];
        let (seen, escapes, obstacles, reads, has_choice, work) = Default::default();
        let mut attempt =
            Attempt { process: self, pending, seen, escapes, obstacles, reads, has_choice, work };
        while let Some(way) = attempt.pending.pop() {
            attempt.extend(way)?;
            if attempt.work > MOST_WORK {
                let message =
                    "Promela cannot express when this waits: it has too many ways through";
                let help = "take loops and choices out of the step that waits";
                return refuse(source.span(routine, site), message, help);
            }
        }
        let Attempt { escapes, mut obstacles, reads, has_choice, .. } = attempt;
        let mut condition = any(obstacles.values().flatten());
        if has_choice && !escapes.is_empty() {
            condition += &format!(" && !{}", any(&escapes));
        }
        let can_wait = !obstacles.is_empty();
        if routine.awaits.iter().any(|it| it.from == point.1) {
            obstacles.clear();
            if !routine.edges.iter().any(|it| it.site == site && it.action.reads().is_some()) {
                condition += &format!(" && {}", any(&reads));
            }
        }
        let checks = obstacles.iter().filter_map(|(line, ways)| Some(((*line)?, any(ways))));
        Ok(can_wait.then(|| Waiting { condition, checks: checks.collect() }))
    }
}

fn any<'s>(conditions: impl IntoIterator<Item = &'s String>) -> String {
    let all = joined(conditions, " || ");
    if all.is_empty() { "false".to_owned() } else { format!("({all})") }
}

impl<'a> Attempt<'_, '_, 'a> {
    fn spend(&mut self, way: &Way) -> Result<(), Refusal> {
        let conditions: usize = way.conditions.iter().map(String::len).sum();
        let work = 8 + conditions + way.progress.writes.weight() + way.history.len() / 8;
        self.work += work;
        Ok(self.process.writer.source.budget.spend(work / 8)?)
    }

    fn extend(&mut self, mut way: Way) -> Result<(), Refusal> {
        self.spend(&way)?;
        // A way that has come back to where it was can do nothing that it could not do then.
        let id = self.seen.insert_full(way.progress.clone()).0;
        if way.history.contains(&id) {
            return Ok(());
        }
        way.history.push(id);
        let (layout, (frame, node)) = (self.process.layout, way.progress.point);
        let routine = layout.frames[frame].routine;
        let begun = routine.awaits.iter().filter(|it| it.from == node);
        let depth = way.progress.calls.len();
        way.progress.awaits.extend(begun.map(|it| (depth, it.to)));
        if way.is_forced && way.progress.awaits.is_empty() && !layout.may_block((frame, node)) {
            self.escapes.insert(way.condition());
            return Ok(());
        }
        let edges = Vec::from_iter(routine.edges_from(node));
        let are_tests = edges.iter().all(|(_, edge)| matches!(edge.action, Action::Assume(_)));
        way.is_forced &= are_tests || edges.len() == 1;
        self.has_choice |= !way.is_forced;
        let mut stuck = (are_tests && !is_if(&edges)).then(|| way.clone());
        for (position, edge) in edges {
            let (meaning, fault) = self.process.meaning(frame, edge, &way.progress.writes)?;
            for condition in fault.iter().chain(&meaning.condition) {
                stuck = stuck.and_then(|stuck| stuck.given(condition, false));
            }
            let mut way = way.clone();
            if let Some(fault) = fault {
                self.escapes.extend(way.given(&fault, true).map(|it| it.condition()));
                way.conditions.push(format!("!{}", fault.text));
            }
            self.take(way, position, edge, meaning)?;
        }
        match stuck {
            Some(way) if way.progress.awaits.is_empty() && routine.automaton.is_none() => {
                self.escapes.insert(way.condition());
            }
            stuck => self.stop(stuck, None),
        }
        Ok(())
    }

    fn stop(&mut self, way: Option<Way>, line: Option<usize>) {
        if let Some(way) = way {
            self.obstacles.entry(line).or_default().insert(way.condition());
        }
    }

    fn take(
        &mut self,
        mut way: Way,
        position: u32,
        edge: &Edge,
        Meaning { condition, operands, effects }: Meaning<'a>,
    ) -> Result<(), Refusal> {
        let frame = way.progress.point.0;
        let action = &edge.action;
        let is_read = *action == Action::Sync(SyncOp::Join)
            || action.reads().is_some()
                && !matches!(action, Action::Sync(SyncOp::Sleep { .. } | SyncOp::Notify { .. }));
        self.reads.extend(is_read.then(|| way.condition()));
        if let Some(condition) = condition {
            let refused = way.given(&condition, false);
            if matches!(action, Action::Assert { .. }) {
                self.escapes.extend(refused.map(|it| it.condition()));
            } else if !matches!(action, Action::Assume(_)) {
                self.stop(refused, action.check().map(|_| self.process.line(frame, edge)));
            }
            let Some(passed) = way.given(&condition, true) else { return Ok(()) };
            way = passed;
        }
        let mut choice = None;
        for effect in effects {
            match effect {
                Effect::Set(location, value) => way.progress.writes.add(location, value),
                Effect::Choose(at, domain) => choice = Some((at, domain)),
                Effect::Fill { first, count, value } => {
                    for at in first..first + count {
                        if self.work <= MOST_WORK {
                            self.spend(&way)?;
                            self.set(&mut way, frame, at, value.clone());
                        }
                    }
                }
                Effect::Other(_) => {}
            }
        }
        let Some((at, domain)) = choice else {
            self.go_on(way, position, edge, operands);
            return Ok(());
        };
        (way.is_forced, self.has_choice) = (false, true);
        for value in domain.values() {
            if self.work <= MOST_WORK {
                self.spend(&way)?;
                let (mut way, text) = (way.clone(), self.process.writer.names.value(&value));
                self.set(&mut way, frame, at, Symbolic { text, constant: Some(value) });
                self.go_on(way, position, edge, Vec::new());
            }
        }
        Ok(())
    }

    fn set(&self, way: &mut Way, frame: FrameId, at: u32, value: Symbolic) {
        way.progress.writes.add(slot(frame, at, self.process.is_indexed[frame]), value);
    }

    /// Moves past the edge. The attempt goes on for as long as the way is in a block or an `await`.
    fn go_on(&mut self, mut way: Way, position: u32, edge: &Edge, operands: Vec<Symbolic>) {
        let (layout, frame) = (self.process.layout, way.progress.point.0);
        let next = match &edge.action {
            Action::Call { .. } => {
                let callee = layout.callees[&(frame, position)];
                (0..).zip(operands).for_each(|(at, it)| self.set(&mut way, callee, at, it));
                way.progress.calls.push((frame, position));
                Some((callee, layout.frames[callee].routine.entry))
            }
            Action::Return(_) => way.progress.calls.pop().map(|call| {
                let edge = layout.frames[frame].callers[&call];
                for (at, value) in edge.action.assigns().zip(operands) {
                    self.set(&mut way, call.0, at, value);
                }
                (call.0, edge.to)
            }),
            Action::Parallel(_) | Action::EndBranch => None,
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
            | Action::Sync(_) => Some((frame, edge.to)),
        };
        if let Some(point) = next {
            let progress = &mut way.progress;
            let here = (progress.calls.len(), point.1);
            progress.point = point;
            progress.awaits.retain(|&passed| passed != here && passed.0 <= here.0);
            let awaits = !progress.awaits.is_empty() && !progress.writes.touches(ASLEEP);
            if awaits || layout.nesting(point).atomic > 0 {
                return self.pending.push(way);
            }
        }
        self.escapes.insert(way.condition());
    }
}

/// Whether the edges are a test and its negation, of which one is always possible.
fn is_if(edges: &[(u32, &Edge)]) -> bool {
    let [(_, yes), (_, no)] = edges else { return false };
    matches!((&yes.action, &no.action), (Action::Assume(test), Action::Assume(Expr::Not(negated)))
        if *test == **negated)
}
