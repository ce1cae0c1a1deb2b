//! Proves checks by small parts of the model, and adds more on a false alarm.
//!
//! The *outline* has all that threads can do if every read may give anything. The search of a
//! slice shows that some of those moves are *dead*, and that some points are *restless*: no thread
//! is there in a standstill. These are facts about the real model, so each later search may use
//! them, and no argument goes in a circle. A check is safe once the outline without the dead moves
//! leaves no doubt about it.

mod cone;
mod cuts;
mod doubts;
mod lock_order;
mod outline;
mod plan;
mod thread_modular;

use std::collections::{BTreeSet, VecDeque};

use dynpar_model::{Answer, Budget, Check, Program, Stop};
use dynpar_runs::threads::{MoveId, Profile};
use rustc_hash::{FxHashMap, FxHashSet};

use self::cuts::{Cut, Cuts};
use self::doubts::{Doubt, doubts};
use self::outline::Outline;
use self::plan::{Task, plan};
use self::thread_modular::thread_modular;
use crate::family::Family;
use crate::laws::Laws;
use crate::rung::Rung;
use crate::slice::{Extent, Slice};
use crate::system::System;
use crate::widening::Precision;

/// The work of a first attempt at anything. One that does not end gets `GROWTH` times as much.
pub(crate) const FIRST_WORK: u64 = 30_000;
pub(crate) const GROWTH: u64 = 3;
/// No slice counts further than this. The ladder on the whole model does.
pub(crate) const LAST_LIMIT: u32 = 8;

pub struct Slicer<'p> {
    program: &'p dyn Program,
    system: System<'p>,
    outline: Outline,
    /// How many moves were dead when the outline was made. `None` before the first.
    outlined: Option<usize>,
    outline_work: u64,
    round: usize,
    /// What is left of this round.
    tasks: VecDeque<Task>,
    efforts: FxHashMap<Slice, Effort>,
    cuts: Cuts,
    /// The invariants that hold.
    invariants: BTreeSet<Check>,
    is_exhausted: bool,
}

/// How far the search of one slice has come.
#[derive(Clone, Copy)]
struct Effort {
    work: u64,
    is_modular_pending: bool,
    /// Of its next rung, if there is one.
    precision: Option<Precision>,
}

impl<'p> Slicer<'p> {
    pub fn new(program: &'p dyn Program, profile: Profile) -> Self {
        let system = System::new(program, profile).stowing_frames();
        let (outline, outlined, round, tasks, efforts, cuts, invariants, is_exhausted) =
            Default::default();
        Slicer {
            program,
            system,
            outline,
            outlined,
            outline_work: FIRST_WORK,
            round,
            tasks,
            efforts,
            cuts,
            invariants,
            is_exhausted,
        }
    }

    /// Whether every slice has been searched as precisely as it ever will be.
    pub fn is_exhausted(&self) -> bool {
        self.is_exhausted
    }

    /// Makes one attempt, and gives the goals that are then proved. The goals may be fewer than in
    /// the call before, never more.
    pub fn advance(&mut self, goals: &BTreeSet<Check>, budget: &Budget) -> Answer<BTreeSet<Check>> {
        let Some(task) = self.tasks.pop_front() else { return self.begin_round(goals, budget) };
        self.attempt(&task, budget)?;
        if task.slice.is_cut() && self.tasks.front().is_none_or(|next| !next.slice.is_cut()) {
            cuts::conclude(&mut self.system, &self.outline, &mut self.cuts, budget)?;
        }
        Ok(BTreeSet::new())
    }

    fn begin_round(&mut self, goals: &BTreeSet<Check>, budget: &Budget) -> Answer<BTreeSet<Check>> {
        let System { threads, dead, .. } = &mut self.system;
        if self.outlined != Some(dead.len()) {
            let outline =
                budget.attempt(self.outline_work, |it| Outline::new(threads, dead, it))?;
            let Some(outline) = outline else {
                self.outline_work = self.outline_work.saturating_mul(GROWTH);
                return Ok(BTreeSet::new());
            };
            (self.outline, self.outlined) = (outline, Some(dead.len()));
        }
        budget.spend(self.outline.exits.len())?;
        let (doubted, doubts): (BTreeSet<_>, _) =
            doubts(&self.outline, &self.system, &(goals - &self.invariants)).into_iter().unzip();
        self.round += 1;
        let model = (&self.outline, &mut self.system.threads, self.program);
        let mut plan = plan(&doubts, self.round, model, budget)?;
        plan.tasks.retain(|task| {
            let effort = self.effort(task);
            effort.is_modular_pending || effort.precision.is_some()
        });
        self.is_exhausted = plan.is_complete && plan.tasks.is_empty();
        self.tasks = plan.tasks.into();
        Ok(goals - &doubted)
    }

    fn effort(&self, Task { slice, is_whole, .. }: &Task) -> Effort {
        let memories = &self.system.threads.memories;
        let has_floors = slice.has_standstills
            || slice.extent != Extent::Flat && self.system.threads.profile().has_joins
            || slice.cells.iter().any(|&cell| memories.initial_count(cell).is_some());
        self.efforts.get(slice).copied().unwrap_or(Effort {
            work: FIRST_WORK,
            is_modular_pending: slice.extent == Extent::Flat,
            precision: (!is_whole).then(|| Precision::lowest(has_floors)),
        })
    }

    fn is_open(&self, doubt: &Doubt) -> bool {
        match doubt {
            Doubt::Move(_, made) => !self.system.dead.contains(made),
            Doubt::Standstill(at) => !self.system.restless.contains(&self.outline.points[*at]),
            Doubt::Lock(_) => true,
            Doubt::Invariant(check) => !self.invariants.contains(check),
        }
    }

    fn attempt(&mut self, task: &Task, budget: &Budget) -> Answer<()> {
        let (mut effort, mut has_ended) = (self.effort(task), true);
        let is_wanted =
            |this: &Self| task.slice.is_cut() || task.doubts.iter().any(|it| this.is_open(it));
        if effort.is_modular_pending && is_wanted(self) {
            has_ended = budget.attempt(effort.work, |it| self.analyse(task, it))?.is_some();
            effort.is_modular_pending = !has_ended;
        }
        if let Some(precision) = effort.precision.as_mut().filter(|_| is_wanted(self)) {
            match budget.attempt(effort.work, |it| self.count(task, *precision, it)) {
                Ok(Some(())) => precision.raise(),
                Ok(None) => has_ended = false,
                // Its tree has no bound.
                Err(Stop::Beyond { .. }) => effort.precision = None,
                Err(stop) => return Err(stop),
            }
        }
        effort.precision.take_if(|it| it.limit > LAST_LIMIT);
        if !has_ended {
            effort.work = effort.work.saturating_mul(GROWTH);
        }
        self.efforts.insert(task.slice.clone(), effort);
        Ok(())
    }

    fn analyse(&mut self, task: &Task, budget: &Budget) -> Answer<()> {
        let (System { threads, dead, .. }, mut invariants) = (&mut self.system, invariants(task));
        let tried = thread_modular(threads, (&task.slice, dead), &mut invariants, budget)?;
        self.learn(&task.slice, &[tried], invariants);
        Ok(())
    }

    fn count(&mut self, task: &Task, precision: Precision, budget: &Budget) -> Answer<()> {
        let (system, slice) = (&mut self.system, &task.slice);
        system.focus(slice);
        let rung = loop {
            let mut rung = Rung::new(precision, invariants(task));
            rung.search(system, budget)?;
            // The search may have dropped real states by a law that then turned out to be false.
            if !system.laws.take_was_broken() {
                break rung;
            }
            system.tried = Default::default();
        };
        let mut standstills = Vec::new();
        for &state in rung.expanded.iter().filter(|_| slice.has_standstills) {
            standstills.extend(system.standstills(
                &Family::of(state, &system.forest),
                &|_| false,
                budget,
            )?);
        }
        let tried = std::mem::take(&mut system.tried);
        if slice.is_cut() {
            let laws = std::mem::replace(&mut system.laws, Laws::of_cut(false));
            self.cuts.insert(slice.top(), Cut { slice: slice.clone(), laws, tried, standstills });
            return Ok(());
        }
        if slice.has_standstills {
            self.learn_restless(slice, &standstills, budget)?;
        }
        self.learn(slice, &tried, rung.hopeful);
        Ok(())
    }

    /// A slice says nothing of the points that a thread which it leaves out may come to.
    fn learn(&mut self, slice: &Slice, tried: &[FxHashSet<MoveId>], invariants: BTreeSet<Check>) {
        let seen = self.outline.moves_apart_from(&self.outline.reached_below(&slice.dropped));
        let dead = seen.into_iter().filter(|made| tried.iter().all(|it| !it.contains(made)));
        self.system.dead.extend(dead);
        self.invariants.extend(invariants);
    }

    fn learn_restless(
        &mut self,
        slice: &Slice,
        standstills: &[Family],
        budget: &Budget,
    ) -> Answer<()> {
        let (outline, unseen) = (&self.outline, self.outline.reached_below(&slice.dropped));
        let waiting = outline
            .vertices()
            .filter(|&at| !unseen[at as usize] && !outline.exits[at as usize].waiters.is_empty());
        let mut restless: FxHashSet<_> = waiting.map(|at| outline.points[at]).collect();
        for standstill in standstills {
            for (at, class) in standstill.classes.iter().enumerate() {
                if restless.contains(&class.head.point)
                    && self.system.may_have(standstill, at, budget)?
                {
                    restless.remove(&class.head.point);
                }
            }
        }
        self.system.restless.extend(restless);
        Ok(())
    }
}

/// The slices of a round, with no move known to be dead, and whether no later round has others.
pub(crate) fn candidates(
    system: &mut System,
    goals: &BTreeSet<Check>,
    round: usize,
    budget: &Budget,
) -> Answer<(Vec<Slice>, bool)> {
    let outline = Outline::new(&mut system.threads, &FxHashSet::default(), budget)?;
    let doubts = doubts(&outline, system, goals).into_iter().map(|it| it.1).collect();
    let program = system.threads.program();
    let plan = plan(&doubts, round, (&outline, &mut system.threads, program), budget)?;
    let tasks = plan.tasks.into_iter().filter(|task| !task.is_whole);
    Ok((tasks.map(|task| task.slice).collect(), plan.is_complete))
}

fn invariants(task: &Task) -> BTreeSet<Check> {
    let checks = task
        .doubts
        .iter()
        .filter_map(|it| if let Doubt::Invariant(it) = it { Some(it) } else { None });
    checks.cloned().collect()
}
