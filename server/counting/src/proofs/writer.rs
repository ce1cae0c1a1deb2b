//! Writes a search that has ended in the format of certificates.

use std::collections::BTreeSet;

use dynpar_certificate::format::{self, Invariant, Proof, SOMEBODY};
use dynpar_model::table::Table;
use dynpar_model::{Answer, Budget, Check, Name, Reach, Stop, routines_in_use};
use dynpar_runs::threads::{CellId, Content, FORCED_STEPS, MemoryId, PointId, Threads, Var};
use dynpar_semantics::control::{Frame, Private, Strand};

use crate::laws::{Basis, Quantity};
use crate::rung::Rung;
use crate::slice::Extent;
use crate::system::System;
use crate::tree::{Count, Forest, NodeId};

/// The reader of JSON has a limit on nesting.
const DEEPEST_CLOSURE: usize = 32;

/// The states of all the rungs, as a proof of these checks.
pub(crate) fn write(
    system: &mut System,
    rungs: &mut [Rung],
    checks: &BTreeSet<Check>,
    budget: &Budget,
) -> Answer<Proof> {
    let mut states = Vec::new();
    for rung in rungs {
        states.extend(rung.maximal(system, budget)?);
    }
    let System { threads, forest, laws, slice, .. } = &*system;
    let mut writer = Writer { threads, forest, points: Table::default(), budget };
    let mut proof = format::Counting { head_start: FORCED_STEPS as u32, ..Default::default() };
    for state in states {
        let root = writer.class(state.root, Count::ONE)?;
        proof.states.push(format::State { globals: writer.memory(state.globals), root });
    }
    [proof.global_laws, proof.local_laws] = laws.bases().map(|basis| writer.laws(basis));
    proof.threads = writer.points.iter().map(|&it| writer.thread(it)).collect::<Answer<_>>()?;
    let detached = threads.children().filter(|child| child.is_detached);
    proof.detached = detached.map(|child| child.process().to_string()).collect();
    let tracked: BTreeSet<Name> = if let Some(slice) = slice {
        proof.shape = match slice.extent {
            Extent::Tree => format::Shape::Tree,
            Extent::Flat => format::Shape::Flat,
            Extent::Cut(_) => format::Shape::Cuts,
        };
        let dropped = slice.dropped.iter().map(|&kind| threads.child(kind).process().to_string());
        proof.dropped = dropped.collect();
        slice.cells.iter().map(|&cell| threads.memories.name(cell).variable.clone()).collect()
    } else {
        let routines = routines_in_use(threads.program());
        let places = routines.iter().flat_map(|it| &it.edges).filter_map(|it| it.action.place());
        places.map(|place| place.variable.clone()).collect()
    };
    let tracked = tracked.iter().map(Name::to_string).collect();
    let mut proof = Proof::new(tracked, Invariant::Counting(proof));
    proof.claim(checks);
    Ok(proof)
}

struct Writer<'a, 'p> {
    threads: &'a Threads<'p>,
    forest: &'a Forest,
    /// Those that the proof names so far.
    points: Table<PointId>,
    budget: &'a Budget<'a>,
}

impl Writer<'_, '_> {
    fn class(&mut self, node: NodeId, count: Count) -> Answer<format::Class> {
        self.budget.spend(2)?;
        let node = &self.forest.nodes[node];
        let children = node.children.iter().map(|&(child, count)| self.class(child, count));
        Ok(format::Class {
            children: children.collect::<Answer<_>>()?,
            thread: self.points.id(node.head.point),
            count: count.floor,
            or_more: count.is_open,
            detached: node.head.is_detached,
            locals: self.memory(node.head.locals),
        })
    }

    fn memory(&self, memory: MemoryId) -> format::Memory {
        let changed = self.threads.memories.changed(memory).iter();
        changed.filter_map(|&(cell, it)| Some((self.cell(cell), self.content(cell, it)?))).collect()
    }

    fn cell(&self, cell: CellId) -> format::Cell {
        self.var(Var { reach: Reach::Own, cell })
    }

    fn var(&self, var: Var) -> format::Cell {
        format::Cell::new(var.reach, self.threads.memories.name(var.cell))
    }

    /// `None` is the initial value.
    fn content(&self, cell: CellId, content: u32) -> Option<format::Content> {
        Some(match self.threads.memories.content(content) {
            Content::Initial => return None,
            Content::Value(_) if self.threads.memories.names_a_thread(cell) => {
                format::Content::Is(format::Value::Symbol(SOMEBODY.to_owned()))
            }
            Content::Value(value) => format::Content::Is(value.into()),
            Content::AtLeast(floor) => format::Content::AtLeast { at_least: *floor },
        })
    }

    fn laws(&mut self, basis: Option<&Basis>) -> Vec<format::Law> {
        let Some(Basis { quantities, laws, .. }) = basis else { return Vec::new() };
        let law = |weights: &Vec<i64>| {
            let terms = quantities.iter().zip(weights).filter(|(_, weight)| **weight != 0);
            terms.filter_map(|(&it, &weight)| Some((self.quantity(it)?, weight))).collect()
        };
        laws.iter().map(law).collect()
    }

    fn quantity(&mut self, quantity: Quantity) -> Option<format::Quantity> {
        Some(match quantity {
            Quantity::Threads(point) => format::Quantity::Threads(self.points.id(point)),
            Quantity::Ended(point) => format::Quantity::Ended(self.points.id(point)),
            Quantity::Own(point) => format::Quantity::Own(self.points.id(point)),
            Quantity::Nat(cell) => format::Quantity::Nat(self.cell(cell)),
            Quantity::Holds(cell, content) => {
                let format::Content::Is(value) = self.content(cell, content)? else { return None };
                format::Quantity::Holds(self.cell(cell), value)
            }
        })
    }

    fn thread(&self, point: PointId) -> Answer<format::Thread> {
        let (control, info) = (self.threads.control(point), self.threads.info(point));
        Ok(format::Thread {
            root: info.is_root,
            strands: control.strands.iter().map(|it| self.strand(it)).collect::<Answer<_>>()?,
            stuck: control.has_stopped,
            marks: info.marks.iter().map(|(var, lane)| (self.var(*var), lane.to_vec())).collect(),
            stack: control.stores.stack.iter().map(Name::to_string).collect(),
            counters: control.stores.counters.clone(),
            channels: (control.stores.channels.iter())
                .map(|queue| queue.iter().map(Name::to_string).collect())
                .collect(),
        })
    }

    fn strand(&self, strand: &Strand) -> Answer<format::Strand> {
        let frames = strand.callers.iter().chain([&strand.top]).map(|frame| self.frame(frame));
        let asleep = strand.sleep.as_ref().map(|sleep| {
            let condition = format::Cell::new(sleep.condition.reach, &sleep.condition.cell);
            (condition, self.threads.routine_name(sleep.at.0).to_string(), sleep.at.1)
        });
        let (lane, idle) = (strand.lane.to_vec(), strand.idle);
        Ok(format::Strand { lane, frames: frames.collect::<Answer<_>>()?, idle, asleep })
    }

    fn frame(&self, frame: &Frame) -> Answer<format::Frame> {
        let mut slots = Vec::new();
        for (slot, private) in (0..).zip(&frame.slots).filter(|it| *it.1 != Private::Unset) {
            slots.push((slot, self.private(private, DEEPEST_CLOSURE)?));
        }
        let routine = self.threads.routine_name(frame.code).to_string();
        Ok(format::Frame { routine, node: frame.node, slots, inside: frame.inside })
    }

    /// `room` is how deeply procedure values may still nest in it.
    fn private(&self, private: &Private, room: usize) -> Answer<format::Private> {
        self.budget.spend(1)?;
        match private {
            Private::Value(value) => Ok(format::Private::Value(value.into())),
            Private::Procedure(number) if room > 0 => {
                let (procedure, arguments) = self.threads.closure(*number);
                let arguments = arguments.iter().map(|it| self.private(it, room - 1));
                let arguments = arguments.collect::<Answer<_>>()?;
                Ok(format::Private::Closure { procedure: procedure.to_string(), arguments })
            }
            Private::Procedure(_) | Private::Unset => {
                Err(Stop::Limit("procedure values nest too deeply for a certificate".to_owned()))
            }
        }
    }
}
