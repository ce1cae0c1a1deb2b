//! Proofs of single slices, small ones first. Each must prove a check by itself.

use std::collections::{BTreeSet, VecDeque};

use dynpar_certificate::format::Proof;
use dynpar_model::table::Table;
use dynpar_model::{Answer, Budget, Check, Name, Program, Reach, Stop, named_in};
use dynpar_runs::threads::{KindId, Profile};
use rustc_hash::FxHashMap;

use super::write;
use crate::rung::Rung;
use crate::slice::{Extent, Slice};
use crate::slicing::{FIRST_WORK, GROWTH, LAST_LIMIT, candidates};
use crate::system::System;
use crate::widening::Precision;

pub struct SliceProver<'p> {
    system: System<'p>,
    round: usize,
    /// What is left of this round.
    slices: VecDeque<Slice>,
    /// The work of each slice's next attempt, and its precision if there is to be one.
    efforts: FxHashMap<Slice, (u64, Option<Precision>)>,
    planning_work: u64,
    is_exhausted: bool,
}

impl<'p> SliceProver<'p> {
    pub fn new(program: &'p dyn Program, profile: Profile) -> Self {
        let (system, planning_work) = (System::new(program, profile), FIRST_WORK);
        let (round, slices, efforts, is_exhausted) = Default::default();
        SliceProver { system, round, slices, efforts, planning_work, is_exhausted }
    }

    pub fn is_exhausted(&self) -> bool {
        self.is_exhausted
    }

    /// Makes one attempt. A proof claims the goals that it may prove. Which of them it does is
    /// for the checker to say.
    pub fn advance(&mut self, goals: &BTreeSet<Check>, budget: &Budget) -> Answer<Option<Proof>> {
        let Some(slice) = self.slices.pop_front() else {
            if budget.attempt(self.planning_work, |it| self.plan(goals, it))?.is_none() {
                self.planning_work = self.planning_work.saturating_mul(GROWTH);
            }
            return Ok(None);
        };
        let (mut work, Some(mut precision)) = self.efforts[&slice] else { return Ok(None) };
        let mut proof = None;
        match budget.attempt(work, |it| self.count(&slice, precision, goals, it)) {
            Ok(None) => work = work.saturating_mul(GROWTH),
            Ok(Some(found)) => {
                precision.raise();
                proof = Some(found).filter(|it| !it.checks.is_empty());
            }
            Err(Stop::Beyond { .. }) => precision.limit = u32::MAX,
            Err(stop) => return Err(stop),
        }
        self.efforts.insert(slice, (work, Some(precision).filter(|it| it.limit <= LAST_LIMIT)));
        Ok(proof)
    }

    fn plan(&mut self, goals: &BTreeSet<Check>, budget: &Budget) -> Answer<()> {
        let (found, is_complete) = candidates(&mut self.system, goals, self.round + 1, budget)?;
        // With nothing tracked, a slice still has the order of the locks.
        let (cells, dropped) = Default::default();
        let nothing = Slice { extent: Extent::Flat, cells, dropped, has_standstills: false };
        let mut slices = Table::starting_with([nothing]);
        for slice in found {
            slices.id(self.by_names(slice, budget)?);
        }
        let profile = self.system.threads.profile();
        let has_floors = profile.has_joins || profile.has_deadlock_checks || profile.has_nats;
        for slice in slices.iter() {
            let first = (FIRST_WORK, Some(Precision::lowest(has_floors)));
            if self.efforts.entry(slice.clone()).or_insert(first).1.is_some() {
                self.slices.push_back(slice.clone());
            }
        }
        self.round += 1;
        self.is_exhausted = is_complete && self.slices.is_empty();
        Ok(())
    }

    /// A certificate tracks whole variables, and leaves out whole processes, of which it must be
    /// plain from the text that they change none of those.
    fn by_names(&mut self, slice: Slice, budget: &Budget) -> Answer<Slice> {
        let threads = &mut self.system.threads;
        let names = slice.cells.iter().map(|&cell| threads.memories.name(cell).variable.clone());
        let (names, mut cells) = (BTreeSet::from_iter(names), Vec::new());
        let program = threads.program();
        for variable in names.iter().filter_map(|name| program.variable(name)) {
            for cell in variable.cells() {
                budget.spend(1)?;
                cells.push(threads.var(Reach::Own, &cell)?.cell);
            }
        }
        cells.sort_unstable();
        let kinds = || (0..).zip(threads.children());
        let is_dropped = |kind: &KindId| slice.dropped.binary_search(kind).is_ok();
        let mut kept =
            BTreeSet::from_iter(kinds().filter(|it| !is_dropped(&it.0)).map(|it| it.1.process()));
        for process in BTreeSet::from_iter(threads.children().map(|child| child.process())) {
            if !kept.contains(process) && may_change(program, process, &names, budget)? {
                kept.insert(process);
            }
        }
        let dropped = kinds().filter(|it| !kept.contains(it.1.process())).map(|it| it.0).collect();
        let extent = if slice.is_cut() { Extent::Cut(None) } else { slice.extent };
        Ok(Slice { extent, cells, dropped, has_standstills: false })
    }

    fn count(
        &mut self,
        slice: &Slice,
        precision: Precision,
        goals: &BTreeSet<Check>,
        budget: &Budget,
    ) -> Answer<Proof> {
        // One cut stands for those of all kinds, which then share their laws.
        let kinds = (0..).zip(self.system.threads.children()).filter(|_| slice.is_cut());
        let extents =
            Vec::from_iter(kinds.map(|(kind, _)| Extent::Cut(Some(kind))).chain([slice.extent]));
        self.system.focus(slice);
        loop {
            let mut rungs = Vec::new();
            for &extent in &extents {
                self.system.slice = Some(Slice { extent, ..slice.clone() });
                rungs
                    .push_mut(Rung::new(precision, goals.clone()))
                    .search(&mut self.system, budget)?;
            }
            if !self.system.laws.take_was_broken() {
                let hopeful = if slice.is_cut() { goals } else { &rungs[0].hopeful }.clone();
                return write(&mut self.system, &mut rungs, &hopeful, budget);
            }
        }
    }
}

/// Whether the text of the process, or of one below it, changes or waits on one of the variables.
fn may_change(
    program: &dyn Program,
    process: &Name,
    variables: &BTreeSet<Name>,
    budget: &Budget,
) -> Answer<bool> {
    let (mut names, mut next) = (Table::starting_with([process.clone()]), 0);
    while next < names.len() {
        for edge in program.routine(&names[next as u32]).iter().flat_map(|it| &it.edges) {
            budget.spend(1)?;
            if edge.action.writes().is_some_and(|place| variables.contains(&place.variable)) {
                return Ok(true);
            }
            let mut add = |name: &Name| _ = names.id(name.clone());
            edge.action.children().into_iter().for_each(|children| add(children.process));
            edge.action.call().into_iter().for_each(|term| named_in(term, &mut add));
        }
        next += 1;
    }
    Ok(false)
}
