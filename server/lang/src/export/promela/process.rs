//! One `proctype`. The thread's own lane moves by `goto`. The branches of a `parallel` each have a
//! program counter, and take turns in one loop.

use dynpar_model::{
    Action, Argument, Branch, Edge, Expr, Model, Name, Origin, Place, Reach, Routine, Slot, Value,
};

use super::capacity::{MOST_PLAIN_SLOTS, sequence};
use super::layout::{FrameId, Layout, Point, callee};
use super::terms::{Terms, for_each_cell, plain, slot, too_wide};
use super::{Kind, Writer};
use crate::export::{Refusal, joined};

/// One way for a step to go.
struct Step {
    guards: Vec<String>,
    effects: Vec<String>,
    next: Next,
}

#[derive(Clone, Copy)]
enum Next {
    At(Point),
    /// Waits for the branches of a `parallel`, by its position in the layout's forks.
    Join(usize),
    BranchEnds,
    ThreadStops,
}

struct Process<'w, 'a> {
    writer: &'w mut Writer<'a>,
    kind: &'w Kind,
    layout: &'w Layout<'a>,
    /// For each frame.
    is_indexed: Vec<bool>,
}

pub(super) fn write<'a>(
    writer: &mut Writer<'a>,
    kind: &Kind,
    layout: &Layout<'a>,
) -> Result<String, Refusal> {
    let source_map = &writer.source.analysis.source_map;
    let needs_array = |routine: &Routine| {
        routine.slots > MOST_PLAIN_SLOTS
            || source_map.privates(&routine.name).iter().any(|it| it.length.is_some())
    };
    let is_indexed = layout.frames.values().map(|frame| needs_array(frame.routine)).collect();
    let mut process = Process { writer, kind, layout, is_indexed };
    Ok(format!("{}{}end: false\n}}\n", process.header(), process.body()?))
}

impl Process<'_, '_> {
    fn slot(&self, frame: FrameId, at: Slot) -> String {
        slot(frame, at, self.is_indexed[frame])
    }

    fn header(&mut self) -> String {
        let name = self.writer.proctype(self.kind.clone());
        let arguments = 0..self.layout.frames[0].routine.signature.parameters.len() as Slot;
        let mut text = if self.kind.is_first {
            format!("active proctype {name}() {{\n  byte me, depth, started;\n")
        } else {
            let arguments = joined(arguments.clone().map(|at| format!("; int argument{at}")), "");
            format!(
                "proctype {name}(byte me; byte up; byte depth{arguments}) {{\n  byte started;\n"
            )
        };
        for (id, frame) in self.layout.frames.values().enumerate() {
            let mut names: Vec<String> = match self.is_indexed[id] {
                true => vec![self.slot(id, frame.routine.slots)],
                false => (0..frame.routine.slots).map(|at| self.slot(id, at)).collect(),
            };
            names.extend((frame.callers.len() > 1).then(|| format!("caller{id}")));
            if !names.is_empty() {
                text +=
                    &format!("  int {}; /* {} */\n", names.join(", "), plain(&frame.routine.name));
            }
        }
        if self.is_indexed.contains(&true) {
            text += "  int cursor;\n";
        }
        if !self.layout.outermost.is_empty() {
            text += &format!("  int lane[{}];\n", self.layout.outermost.len() + 1);
        }
        let copies: Vec<_> =
            arguments.map(|at| format!("{} = argument{at}", self.slot(0, at))).collect();
        if !copies.is_empty() {
            text += &format!("  {};\n", sequence(&copies));
        }
        text
    }

    /// Every label begins with `end`, since a thread may wait for ever anywhere.
    fn body(&mut self) -> Result<String, Refusal> {
        let (layout, source) = (self.layout, self.writer.source);
        let mut blocks = vec![Vec::new(); layout.points.len() + layout.forks.len()];
        for (number, &(frame, node)) in layout.points.iter().enumerate() {
            let routine = layout.frames[frame].routine;
            for (position, edge) in routine.edges_from(node) {
                for step in self.steps(frame, position, edge)? {
                    let line = source.line(routine, edge.site);
                    self.add(&mut blocks, (frame, number), step, line)?;
                }
            }
        }
        for (fork, (&(frame, position), branches)) in layout.forks.iter().enumerate() {
            let routine = layout.frames[frame].routine;
            let edge = &routine.edges[position as usize];
            let guards =
                branches.iter().map(|it| format!("lane[{}] == 0", layout.frames[*it].lane));
            let step = Step {
                guards: guards.collect(),
                effects: Vec::new(),
                next: Next::At((frame, edge.to)),
            };
            self.add(
                &mut blocks,
                (frame, layout.points.len() + fork),
                step,
                source.line(routine, edge.site),
            )?;
        }
        let owners = layout.points.iter().map(|it| it.0).chain(layout.forks.keys().map(|it| it.0));
        let own = blocks.iter().enumerate().zip(owners).filter(|it| layout.frames[it.1].lane == 0);
        let spelled = own.map(|((number, options), _)| match options.is_empty() {
            true => format!("end{number}: false;\n"),
            false => format!("end{number}:\n  if\n{}  fi;\n", options.concat()),
        });
        Ok(spelled.collect())
    }

    /// Adds a step from the numbered place. A branch's steps go to the loop that it runs in.
    fn add(
        &self,
        blocks: &mut [Vec<String>],
        (frame, number): (FrameId, usize),
        Step { mut guards, mut effects, next }: Step,
        line: usize,
    ) -> Result<(), Refusal> {
        let (layout, lane) = (self.layout, self.layout.frames[frame].lane);
        let to = match next {
            Next::At(point) => layout.points.get_index_of(&point),
            Next::Join(fork) => Some(layout.points.len() + fork),
            Next::BranchEnds | Next::ThreadStops => None,
        };
        // Spin refuses a loop of one step that does nothing.
        if to == Some(number) && effects.is_empty() {
            return Ok(());
        }
        let (mut block, mut goto) = (number, to);
        if lane > 0 {
            block = layout.points.len() + layout.outermost[lane - 1];
            goto = (!matches!(next, Next::ThreadStops)).then_some(block);
            guards.insert(0, format!("lane[{lane}] == {}", to_counter(Some(number))));
            effects.push(format!("lane[{lane}] = {}", to_counter(to)));
        }
        let guard = (!guards.is_empty()).then(|| guards.join(" && "));
        let statements: Vec<String> = guard.into_iter().chain(effects).collect();
        let step = if statements.is_empty() { "skip".to_owned() } else { sequence(&statements) };
        self.writer.source.budget.spend(step.len() / 8)?;
        let goto = joined(goto, "");
        blocks[block].push(format!("  :: atomic {{ {step} }}; goto end{goto} /* line {line} */\n"));
        Ok(())
    }

    fn terms(&mut self, frame: FrameId) -> Terms<'_> {
        let (names, is_indexed) = (&mut self.writer.names, self.is_indexed[frame]);
        Terms { names, frame, is_indexed, faults: Vec::new(), is_too_wide: false }
    }

    fn steps(&mut self, frame: FrameId, position: u32, edge: &Edge) -> Result<Vec<Step>, Refusal> {
        let (source, routine) = (self.writer.source, self.layout.frames[frame].routine);
        let (fail, is_first) =
            (format!("FAIL({})", source.line(routine, edge.site)), self.kind.is_first);
        let mut terms = self.terms(frame);
        let (operands, effects) = evaluate(&mut terms, &edge.action, is_first, &fail, source.model);
        let Terms { faults, is_too_wide, .. } = terms;
        if is_too_wide {
            return too_wide(source.span(routine, edge.site));
        }
        let onward = |guards, effects| Step { guards, effects, next: Next::At((frame, edge.to)) };
        let stop = |guard| Step {
            guards: vec![guard],
            effects: vec![fail.clone()],
            next: Next::ThreadStops,
        };
        let mut steps = match &edge.action {
            Action::Assume(_) | Action::Expect(..) => vec![onward(operands, effects)],
            Action::Assert { .. } => {
                vec![stop(format!("!{}", operands[0])), onward(operands, effects)]
            }
            Action::Spawn { process, origin, .. } => {
                vec![onward(Vec::new(), self.spawn(process, origin.as_ref(), &operands)?)]
            }
            Action::Call { .. } => {
                self.call(frame, position, edge, &operands).into_iter().collect()
            }
            Action::Return(_) => self.returns(frame, operands.first()),
            Action::Parallel(branches) => {
                self.fork(frame, position, branches).into_iter().collect()
            }
            Action::EndBranch => vec![Step { guards: Vec::new(), effects, next: Next::BranchEnds }],
            Action::Skip
            | Action::Hash { .. }
            | Action::Assign(..)
            | Action::Fill { .. }
            | Action::Choose(..)
            | Action::Read(..)
            | Action::Write { .. }
            | Action::Sync(_) => vec![onward(Vec::new(), effects)],
        };
        if edge.fault.is_some() && !faults.is_empty() {
            let faults = format!("(({}))", faults.join(") || ("));
            steps.iter_mut().for_each(|step| step.guards.insert(0, format!("!{faults}")));
            steps.push(stop(faults));
        }
        Ok(steps)
    }

    fn spawn(
        &mut self,
        process: &Name,
        origin: Option<&Origin>,
        arguments: &[String],
    ) -> Result<Vec<String>, Refusal> {
        let routine = self.writer.source.routine(process)?;
        let mut states = routine.automaton.iter().flat_map(|it| &it.states);
        let state = origin.and_then(|origin| states.position(|state| *state == origin.state));
        let entry = state.map_or(routine.entry, |it| it as u32);
        let child = self.writer.proctype(Kind { process: process.clone(), entry, is_first: false });
        let arguments = joined(arguments.iter().map(|it| format!(", {it}")), "");
        let start = format!(
            "do\n     :: started < CHILDREN && depth < DEPTH && threads < THREADS ->\n        \
             run {child}(threads, me, depth + 1{arguments}); threads++; started++\n     :: break\n     od"
        );
        Ok(vec!["started = 0".to_owned(), start, "started = 0".to_owned()])
    }

    fn call(
        &self,
        frame: FrameId,
        position: u32,
        edge: &Edge,
        arguments: &[String],
    ) -> Option<Step> {
        let (id, _, callee) = self
            .layout
            .frames
            .get_full(&(self.layout.frames[frame].lane, callee(edge)?.clone()))?;
        let mut effects: Vec<String> =
            (0..).zip(arguments).map(|(at, it)| format!("{} = {it}", self.slot(id, at))).collect();
        if callee.callers.len() > 1 {
            let number = callee.callers.get_index_of(&(frame, position))?;
            effects.push(format!("caller{id} = {number}"));
        }
        Some(Step { guards: Vec::new(), effects, next: Next::At((id, callee.routine.entry)) })
    }

    fn returns(&self, frame: FrameId, value: Option<&String>) -> Vec<Step> {
        let callers = &self.layout.frames[frame].callers;
        if callers.is_empty() {
            return vec![Step { guards: Vec::new(), effects: Vec::new(), next: Next::ThreadStops }];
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

    /// Each branch gets its own copy of the slots.
    fn fork(&mut self, frame: FrameId, position: u32, branches: &[Branch]) -> Option<Step> {
        let (layout, mut effects) = (self.layout, Vec::new());
        let (fork, _, copies) = layout.forks.get_full(&(frame, position))?;
        for (branch, &copy) in branches.iter().zip(copies) {
            let slots = layout.frames[frame].routine.slots;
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
            effects.push(format!("lane[{}] = {entry}", layout.frames[copy].lane));
        }
        Some(Step { guards: Vec::new(), effects, next: Next::Join(fork) })
    }
}

/// A lane that is not running has the counter 0.
fn to_counter(place: Option<usize>) -> usize {
    place.map_or(0, |number| number + 1)
}

/// The conditions or values that an action hands on, and what it does to memory.
fn evaluate(
    terms: &mut Terms,
    action: &Action,
    is_first: bool,
    fail: &str,
    model: &Model,
) -> (Vec<String>, Vec<String>) {
    let (mut operands, mut effects) = (Vec::new(), Vec::new());
    match action {
        Action::Skip | Action::Parallel(_) | Action::EndBranch | Action::Sync(_) => {}
        Action::Assume(condition) | Action::Assert { condition, .. } => {
            operands.push(terms.expr(condition))
        }
        Action::Return(value) => operands.extend(value.iter().map(|it| terms.expr(it))),
        Action::Spawn { arguments, .. } => {
            operands.extend(arguments.iter().map(|it| terms.expr(it)))
        }
        Action::Call { term, .. } => {
            operands.extend(term.arguments.iter().filter_map(|it| match it {
                Argument::Value(value) => Some(terms.expr(value)),
                Argument::Procedure(_) => None,
            }))
        }
        Action::Hash { .. } => effects.push(fail.to_owned()),
        Action::Assign(target, value) => {
            let target = match &target.index {
                Some(index) => terms.element(target.slot, index),
                None => terms.slot(target.slot),
            };
            effects.push(format!("{target} = {}", terms.expr(value)));
        }
        Action::Fill { first, count, value } => {
            effects.push(format!("{} = {}", terms.slot(*first), terms.expr(value)));
            if *count > 1 {
                let assignment =
                    format!("f{}[{first} + cursor] = {}", terms.frame, terms.slot(*first));
                effects.push(for_each_cell(*count, &assignment));
            }
        }
        Action::Choose(at, domain) => effects.push(terms.choose(&terms.slot(*at), domain)),
        Action::Read(at, place) => effects.push(match cell(terms, place, is_first) {
            Some(cell) => format!("{} = {cell}", terms.slot(*at)),
            None => terms.choose(&terms.slot(*at), &model.variables[&place.variable].domain),
        }),
        Action::Expect(place, value) => {
            operands.extend(
                cell(terms, place, is_first).map(|it| format!("{it} == {}", terms.value(value))),
            );
        }
        Action::Write { place, value: written, hash } => {
            let (cell, value) = (cell(terms, place, is_first), terms.expr(written));
            if hash.is_some() && (place.reach == Reach::Global || cell.is_none()) {
                effects.push(if *written == Expr::Constant(Value::Hash) {
                    fail.to_owned()
                } else {
                    format!("if :: {value} == {} -> {fail} :: else fi", terms.value(&Value::Hash))
                });
            }
            effects.extend(cell.map(|cell| format!("{cell} = {value}")));
        }
    }
    (operands, effects)
}

/// `None` for a local of the root's missing parent.
fn cell(terms: &mut Terms, place: &Place, is_first: bool) -> Option<String> {
    let index = place.index.as_ref().map(|index| (terms.index(index), index.length));
    let name = terms.names.variable(&place.variable);
    let owner = match place.reach {
        Reach::Global => return Some(index.map(|(at, _)| format!("{name}[{at}]")).unwrap_or(name)),
        Reach::Parent if is_first => return None,
        Reach::Parent => "up",
        Reach::Own => "me",
    };
    let within = index.map(|(at, length)| format!(" * {length} + {at}"));
    Some(format!("{name}[{owner}{}]", within.unwrap_or_default()))
}
