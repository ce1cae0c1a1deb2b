//! Finds failures that need many threads, by many random runs that are each set up differently, as
//! in Holzmann's swarm verification. It then runs the same setup with fewer threads.
//!
//! It sees only real runs, and proves nothing.

use std::collections::{BTreeMap, BTreeSet};

use dynpar_model::{Answer, Budget, Check, Program};
use dynpar_semantics::schedule::Schedule;
use fastrand::Rng;

use super::retrace::retrace;
use super::simulation::{Failure, Rank, Setup, Simulation};
use super::system::System;
use crate::threads::{Limits, Profile, Threads};

const LIMITS: Limits = Limits { calls: 256, stores: 1024, values: 256, accesses: 1024 };
/// Runs come in sizes, each with twice the children of the last, and the sizes share the work.
const SIZES: usize = 10;
/// A size joins in once the swarm has had this much work, times the square of its scale.
const ENTRY: u64 = 64;
/// How often a setup with fewer threads is tried, before it counts as too few.
const TRIES: usize = 6;
/// Finding fewer threads may take the work of this many runs like the one that failed.
const REDUCING_RUNS: u64 = 120;

pub struct Swarm<'p> {
    system: System<'p>,
    dice: Rng,
    /// The work that each size has had.
    work: [u64; SIZES],
}

impl<'p> Swarm<'p> {
    pub fn new(program: &'p dyn Program, profile: Profile) -> Self {
        let system = System::new(Threads::new(program, profile, LIMITS));
        Swarm { system, dice: Rng::with_seed(0), work: [0; SIZES] }
    }

    /// Makes one more run. Gives a schedule for each goal that it fails.
    pub fn try_a_run(&mut self, goals: &BTreeSet<Check>, budget: &Budget) -> Answer<Vec<Schedule>> {
        let total: u64 = self.work.iter().sum();
        let sizes = (0..SIZES).filter(|size| ENTRY << (2 * size + 2) <= total);
        let size = sizes.min_by_key(|&size| self.work[size]).unwrap_or(0);
        let (setup, begun) = (self.setup(2 << size), budget.spent());
        // One step may take any amount of work.
        let run = budget.attempt(total.max(ENTRY << 10), |it| self.run(setup, goals, it))?;
        let cost = budget.spent() - begun;
        self.work[size] += cost;
        let Some((setup, failures)) = run else { return Ok(Vec::new()) };
        let (mut schedules, share) =
            (Vec::new(), cost * REDUCING_RUNS / failures.len().max(1) as u64);
        for (check, mut best) in failures {
            budget.attempt(share, |it| self.reduce(setup.clone(), &check, &mut best, it))?;
            let turns = retrace(&mut self.system, &best.hops)?;
            schedules.push(Schedule { check, turns });
        }
        Ok(schedules)
    }

    fn setup(&mut self, scale: u32) -> Setup {
        let ranks = [
            (Rank::Location, false),
            (Rank::Location, false),
            (Rank::Process, true),
            (Rank::Process, false),
            (Rank::Thread, true),
            (Rank::Thread, false),
        ];
        let (rank, is_sticky) = ranks[self.dice.usize(..ranks.len())];
        Setup {
            seed: self.dice.u64(..),
            rank,
            is_sticky,
            is_greedy: self.dice.bool(),
            noise: [0, 0, 0, 4, 32, u8::MAX][self.dice.usize(..6)],
            wakes_for_no_reason: self.dice.u8(..8) == 0,
            scale,
            quotas: BTreeMap::new(),
        }
    }

    /// Also gives the setup back, with the quota of every process that was spawned.
    fn run(
        &mut self,
        setup: Setup,
        goals: &BTreeSet<Check>,
        budget: &Budget,
    ) -> Answer<(Setup, BTreeMap<Check, Failure>)> {
        let mut simulation = Simulation::new(&mut self.system, setup, self.dice.fork());
        simulation.run(goals, budget)?;
        Ok((simulation.setup, simulation.failures))
    }

    /// Lowers the quota of each process by bisection, and keeps the smallest failure in `best`.
    fn reduce(
        &mut self,
        mut setup: Setup,
        check: &Check,
        best: &mut Failure,
        budget: &Budget,
    ) -> Answer<()> {
        let (goals, size) =
            (BTreeSet::from([check.clone()]), |it: &Failure| (it.threads, it.hops.len()));
        let mut quotas = Vec::from_iter(setup.quotas.clone());
        quotas.sort_by_key(|it| std::cmp::Reverse(it.1));
        for (process, mut enough) in quotas {
            let mut least = 0;
            while least < enough {
                let (quota, mut found) = (least.midpoint(enough), None);
                setup.quotas.insert(process.clone(), quota);
                for _ in 0..TRIES {
                    if found.is_none() {
                        found = self.run(setup.clone(), &goals, budget)?.1.into_values().next();
                    }
                }
                (least, enough) =
                    if found.is_some() { (least, quota) } else { (quota + 1, enough) };
                found.filter(|it| size(it) < size(best)).into_iter().for_each(|it| *best = it);
            }
            setup.quotas.insert(process, enough);
        }
        Ok(())
    }
}
