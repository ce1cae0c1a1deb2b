//! Looks ahead in a thread's control: which values it may still read or write, and which children
//! it may still spawn. [`crate::crowd`] uses this to find harmless releases and spent members.
//!
//! Soundness: the graph is an [`Unfolding`] in which any read is possible, so it holds every future
//! of the thread. If it is too large to build, no value is called dead.

use std::rc::Rc;

use dynpar_model::table::{components, reachable, sort_dedup};
use dynpar_model::{Answer, Budget};
use rustc_hash::FxHashMap;

use super::{Branches, Control, Label, Machine, Unfolding};
use crate::alphabet::{ChildId, Letter};
use crate::plan::{ClassName, Process};

pub(super) struct Lookahead {
    before: Vec<Vec<(Control, Label)>>,
    known: Vec<bool>,
    /// The states with a step that reads an owned letter, or spawns a child.
    sources: FxHashMap<FutureStep, Vec<Control>>,
    children: Vec<ChildId>,
    /// The states from which such a step can follow.
    ahead: FxHashMap<FutureStep, Vec<bool>>,
    /// For each state, a number that no step raises.
    stages: Vec<u32>,
    /// For each owned letter that the thread writes, the lowest stage at which it does.
    last_writes: Rc<FxHashMap<Letter, u32>>,
}

/// The writes to owned cells that a thread may still make, and perhaps more.
pub(crate) struct LaterWrites {
    stage: u32,
    last_writes: Rc<FxHashMap<Letter, u32>>,
}

impl LaterWrites {
    pub(crate) fn may_have(&self, letter: Letter) -> bool {
        self.last_writes.get(&letter).is_some_and(|&last| last <= self.stage)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum FutureStep {
    Read(Letter),
    Spawn(ChildId),
}

/// Pinned values that a thread will not read before it next writes their cells.
#[derive(Default)]
pub(crate) struct DeadValues {
    pub(crate) letters: Vec<Letter>,
    /// The children that it may still spawn, who may want those values.
    pub(crate) later_children: Vec<ChildId>,
}

impl Machine<'_> {
    /// Those of the pinned values that the thread is sure to have no more use for.
    pub(crate) fn dead_values(
        &mut self,
        control: Control,
        pinned: Vec<Letter>,
    ) -> Answer<DeadValues> {
        let (mut dead_values, budget) = (DeadValues::default(), self.budget.clone());
        let lookahead = if pinned.is_empty() { None } else { self.lookahead()? };
        let Some(lookahead) = lookahead.filter(|it| it.known.get(control as usize) == Some(&true))
        else {
            return Ok(dead_values);
        };
        for letter in pinned {
            dead_values.letters.extend(
                (!lookahead.is_ahead(control, FutureStep::Read(letter), &budget)?)
                    .then_some(letter),
            );
        }
        for child in
            if dead_values.letters.is_empty() { Vec::new() } else { lookahead.children.clone() }
        {
            dead_values.later_children.extend(
                lookahead.is_ahead(control, FutureStep::Spawn(child), &budget)?.then_some(child),
            );
        }
        Ok(dead_values)
    }

    /// `None` if they are not known.
    pub(crate) fn later_writes(&mut self, control: Control) -> Answer<Option<LaterWrites>> {
        let known = self.lookahead()?.filter(|it| it.known.get(control as usize) == Some(&true));
        Ok(known.map(|it| LaterWrites {
            stage: it.stages[control as usize],
            last_writes: it.last_writes.clone(),
        }))
    }

    /// `None` if the thread's control is too large to unfold.
    fn lookahead(&mut self) -> Answer<Option<&mut Lookahead>> {
        if self.lookahead.is_none() {
            let process = self.process().clone();
            let graph = match &process.starts {
                Some(starts) if process.class != ClassName::HigherOrder => {
                    self.within(process.effort.work.saturating_add(process.floor()), |machine| {
                        Unfolding::new(machine, starts, Branches::Interleaved, &|_, _, _| true)
                    })?
                }
                _ => None,
            };
            self.lookahead =
                Some(graph.map(|graph| Lookahead::new(&graph, self.states.len(), &process)));
        }
        Ok(self.lookahead.as_mut().and_then(Option::as_mut))
    }

    fn within<T>(
        &mut self,
        work: u64,
        task: impl FnOnce(&mut Self) -> Answer<T>,
    ) -> Answer<Option<T>> {
        let whole = self.budget.clone();
        let answer = whole.attempt(work, |part| {
            self.budget = part.clone();
            task(self)
        });
        self.budget = whole;
        answer
    }
}

impl Lookahead {
    fn new(graph: &Unfolding, controls: usize, process: &Process) -> Lookahead {
        let mut stages = vec![0; controls];
        let arcs = graph.edges.iter().map(|&(from, _, to)| (from, to));
        for (stage, group) in (0..).zip(components(controls, arcs)) {
            group.into_iter().for_each(|control| stages[control as usize] = stage);
        }
        let mut last_writes = FxHashMap::default();
        let mut lookahead = Lookahead {
            stages,
            last_writes: Rc::default(),
            before: vec![Vec::new(); controls],
            known: vec![false; controls],
            sources: FxHashMap::default(),
            children: Vec::new(),
            ahead: FxHashMap::default(),
        };
        graph.controls().for_each(|control| lookahead.known[control as usize] = true);
        for &(from, label, to) in &graph.edges {
            let label = match label {
                Label::Expect(reach, _) | Label::Write(reach, _) if !process.owns(reach) => {
                    Label::Silent
                }
                Label::Expect(..) | Label::Write(..) | Label::Spawn(_) | Label::Silent => label,
            };
            lookahead.before[to as usize].push((from, label));
            match label {
                Label::Expect(_, letter) => {
                    lookahead.sources.entry(FutureStep::Read(letter)).or_default().push(from)
                }
                Label::Spawn(child) => {
                    lookahead.sources.entry(FutureStep::Spawn(child)).or_default().push(from);
                    lookahead.children.push(child);
                }
                Label::Write(_, letter) => {
                    let last = last_writes.entry(letter).or_insert(u32::MAX);
                    *last = lookahead.stages[from as usize].min(*last);
                }
                Label::Silent => {}
            }
        }
        lookahead.last_writes = Rc::new(last_writes);
        sort_dedup(&mut lookahead.children);
        lookahead
    }

    fn is_ahead(&mut self, control: Control, step: FutureStep, budget: &Budget) -> Answer<bool> {
        let Some(sources) = self.sources.get(&step) else { return Ok(false) };
        budget.spend(if self.ahead.contains_key(&step) { 1 } else { self.before.len() / 4 })?;
        let overwrites = |label| match (label, step) {
            (Label::Write(_, new), FutureStep::Read(old)) => new.cell == old.cell,
            _ => false,
        };
        let ahead = self.ahead.entry(step).or_insert_with(|| {
            reachable(self.before.len(), sources.iter().copied(), |to| {
                self.before[to as usize]
                    .iter()
                    .filter(|(_, label)| !overwrites(*label))
                    .map(|(from, _)| *from)
            })
        });
        Ok(ahead[control as usize])
    }
}
