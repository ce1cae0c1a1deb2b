//! One `proctype`. The thread's own lane moves by `goto`. The branches of a `parallel` each have a
//! program counter, and take turns in one loop.
//!
//! The places at which a lane can be are numbered: the layout's points, its forks, and its beds.

use dynpar_model::{Routine, Slot};

use super::actions::{ASLEEP, actor};
use super::capacity::{MOST_PLAIN_SLOTS, sequence};
use super::deadlock::reports;
use super::layout::{FrameId, Layout};
use super::steps::{MAY_MOVE, Next, Process, Step, to_counter};
use super::terms::{for_each_cell, plain};
use super::{Kind, Role, Writer};
use crate::export::{Refusal, joined};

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
    let (header, body) = (process.header(), process.body()?);
    Ok(match kind.role {
        Role::Root | Role::Child => format!("{header}{body}end: false\n}}\n"),
        Role::Watcher => format!(
            "{header}end_watch:\n  atomic {{\n  {MAY_MOVE};\n{body}end: {}\n  }};\n  goto end_watch\n}}\n",
            sequence(&process.clearing())
        ),
    })
}

/// The steps from one place, each with its line in the model.
struct Place {
    frame: FrameId,
    steps: Vec<(Step, Option<usize>)>,
}

impl Place {
    fn add(&mut self, steps: impl IntoIterator<Item = Step>, line: Option<usize>) {
        self.steps.extend(steps.into_iter().map(|step| (step, line)));
    }
}

impl Process<'_, '_> {
    fn header(&mut self) -> String {
        let arguments = 0..self.layout.frames[0].routine.signature.parameters.len() as Slot;
        let mut name = || self.writer.proctype(self.kind.clone());
        let mut text = match self.kind.role {
            Role::Root => format!("active proctype {}() {{\n  byte me, depth, started;\n", name()),
            Role::Child => format!(
                "proctype {}(byte me; byte up; byte depth{}) {{\n  byte started;\n",
                name(),
                joined(arguments.clone().map(|at| format!("; int argument{at}")), "")
            ),
            Role::Watcher => "active proctype invariants() {\n  byte me;\n".to_owned(),
        };
        for (id, frame) in self.layout.frames.values().enumerate() {
            let mut names: Vec<String> = match self.is_indexed[id] {
                true => vec![self.slot(id, frame.routine.slots).to_string()],
                false => (0..frame.routine.slots).map(|at| self.slot(id, at).to_string()).collect(),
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
        if self.layout.lanes() > 1 {
            text += &format!("  int lane[{}];\n", self.layout.lanes());
        }
        if !self.layout.beds.is_empty() {
            text += &format!("  int slept_at[{}];\n", self.layout.lanes());
        }
        if self.writer.synchronises {
            text += "  int other, chosen;\n";
        }
        let mut start: Vec<_> =
            arguments.map(|at| format!("{} = argument{at}", self.slot(0, at))).collect();
        match self.kind.role {
            Role::Root if self.writer.synchronises => {
                start.push(format!("gone[{}] = false", actor(0)))
            }
            // The atomic block that started it may yet turn out to be no step.
            Role::Child if self.writer.synchronises => text += &format!("end_start: {MAY_MOVE};\n"),
            Role::Root | Role::Child | Role::Watcher => {}
        }
        if !start.is_empty() {
            text += &format!("  {};\n", sequence(&start));
        }
        text
    }

    /// The statements that set every slot to 0, so that the watcher adds no states.
    fn clearing(&self) -> Vec<String> {
        let mut statements = vec!["skip".to_owned()];
        for (id, frame) in self.layout.frames.values().enumerate() {
            let slots = frame.routine.slots;
            if self.is_indexed[id] {
                statements.push(for_each_cell(slots, &format!("f{id}[cursor] = 0")));
            } else {
                statements.extend((0..slots).map(|at| format!("{} = 0", self.slot(id, at))));
            }
        }
        statements
    }

    /// Every label begins with `end`, since a thread may wait for ever anywhere.
    fn body(&mut self) -> Result<String, Refusal> {
        let mut places = self.points()?;
        places.extend(self.forks().chain(self.beds()));
        let owners = Vec::from_iter(places.iter().map(|it| self.layout.frames[it.frame].lane));
        let mut blocks = vec![Vec::new(); places.len()];
        for (number, Place { frame, steps }) in places.into_iter().enumerate() {
            for (step, line) in steps {
                self.add(&mut blocks, (frame, number), step, line)?;
            }
        }
        let own = blocks.iter().enumerate().filter(|(number, _)| owners[*number] == 0);
        let spelled = own.map(|(number, options)| match options.is_empty() {
            true => format!("end{number}: false;\n"),
            false => format!("end{number}:\n  if\n{}  fi;\n", options.concat()),
        });
        Ok(spelled.collect())
    }

    fn points(&mut self) -> Result<Vec<Place>, Refusal> {
        let (layout, mut places) = (self.layout, Vec::new());
        for &(frame, node) in layout.points.keys() {
            let routine = layout.frames[frame].routine;
            let is_users = self.kind.role != Role::Watcher || frame > 0;
            let place = places.push_mut(Place { frame, steps: Vec::new() });
            for (position, edge) in routine.edges_from(node) {
                let line = is_users.then(|| self.line(frame, edge));
                place.add(self.steps(frame, position, edge)?, line);
            }
            let has_ended = routine.automaton.is_some() && place.steps.is_empty();
            if self.writer.synchronises && has_ended {
                place.add([Step { guards: vec![MAY_MOVE.to_owned()], ..self.end_thread() }], None);
            } else if self.writer.can_deadlock && layout.may_wait((frame, node)) {
                let line = place.steps.first().and_then(|(_, line)| *line);
                place.add(self.while_blocked((frame, node))?, line);
            }
        }
        Ok(places)
    }

    fn forks(&self) -> impl Iterator<Item = Place> {
        let layout = self.layout;
        layout.forks.iter().enumerate().map(|(fork, (&(frame, position), branches))| {
            let edge = &layout.frames[frame].routine.edges[position as usize];
            let (line, mut place) = (self.line(frame, edge), Place { frame, steps: Vec::new() });
            let ended = branches.iter().map(|it| format!("lane[{}] == 0", layout.frames[*it].lane));
            let guards = Vec::from_iter(ended);
            let waits = format!("!({})", guards.join(" && "));
            let next = Next::At((frame, edge.to));
            place.add([Step { guards, effects: Vec::new(), next }], Some(line));
            if self.writer.can_deadlock {
                let me = actor(layout.frames[frame].lane);
                place.add(reports(&me, waits, [], Next::Join(fork)), Some(line));
            }
            place
        })
    }

    /// A sleeper may go on at any time. All that a notify changes is that it no longer waits.
    fn beds(&self) -> impl Iterator<Item = Place> {
        self.layout.beds.keys().enumerate().map(|(bed, &point)| {
            let lane = self.layout.frames[point.0].lane;
            let effects =
                vec![format!("{ASLEEP}[{}] = 0", actor(lane)), format!("slept_at[{lane}] = 0")];
            let mut place = Place { frame: point.0, steps: Vec::new() };
            place.add(
                [Step { guards: vec![MAY_MOVE.to_owned()], effects, next: Next::At(point) }],
                None,
            );
            place.add(self.while_asleep(bed), None);
            place
        })
    }

    /// Adds a step from the numbered place. A branch's steps go to the loop that it runs in.
    fn add(
        &self,
        blocks: &mut [Vec<String>],
        (frame, number): (FrameId, usize),
        Step { mut guards, mut effects, next }: Step,
        line: Option<usize>,
    ) -> Result<(), Refusal> {
        let (layout, lane) = (self.layout, self.layout.frames[frame].lane);
        let to = match next {
            Next::At(point) => layout.points.get_index_of(&point),
            Next::Join(fork) => Some(layout.points.len() + fork),
            Next::Asleep(bed) => Some(layout.points.len() + layout.forks.len() + bed),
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
        let mut step =
            if statements.is_empty() { "skip".to_owned() } else { sequence(&statements) };
        // The watcher is all one `atomic`, and those do not nest.
        if self.kind.role != Role::Watcher {
            step = format!("atomic {{ {step} }}");
        }
        self.writer.source.budget.spend(step.len() / 8)?;
        let comment = joined(line.map(|line| format!(" /* line {line} */")), "");
        blocks[block].push(format!("  :: {step}; goto end{}{comment}\n", joined(goto, "")));
        Ok(())
    }
}
