//! The search of real runs as a method that takes turns: with no bound on threads, and with limits
//! on each thread that grow.

use std::collections::BTreeSet;

use dynpar_model::{Answer, Budget, Check, Name, Program};
use dynpar_semantics::schedule::Schedule;

use super::relevance::relevant;
use super::search::{Scope, Search};
use crate::threads::{Limits, Outlook, Profile, Threads};

const FIRST_LIMITS: Limits = Limits { calls: 16, stores: 32, values: 256, accesses: 256 };
/// The limits grow once the search has been cut, and has spent this much. The amount grows too.
const FIRST_PATIENCE: u64 = 60_000;
/// How many numbers of threads are searched side by side.
const LEVELS: u64 = 6;

pub struct RealRuns<'p> {
    program: &'p dyn Program,
    profile: Profile,
    limits: Limits,
    patience: u64,
    /// Whether the last turn found a failure, and so left fewer goals.
    has_found: bool,
    /// With the processes that it spawns, and the work that it has had.
    search: Option<(Search<'p>, Option<BTreeSet<Name>>, u64)>,
}

/// What one turn has found.
pub struct Progress {
    pub failures: Vec<Schedule>,
    /// No run with this many threads or fewer fails another goal. `usize::MAX` is no run at all.
    pub covered_threads: usize,
}

impl<'p> RealRuns<'p> {
    pub fn new(program: &'p dyn Program, profile: Profile) -> Self {
        RealRuns {
            program,
            profile,
            limits: FIRST_LIMITS,
            patience: FIRST_PATIENCE,
            has_found: false,
            search: None,
        }
    }

    /// Goes on for about this much work. The goals may be fewer than in the turn before, never more.
    ///
    /// The fewest threads that are not yet covered get half of the work, and the next few numbers
    /// share the rest. So a short run with three threads is found even if two have no end of runs.
    pub fn resume(
        &mut self,
        goals: &BTreeSet<Check>,
        work: u64,
        budget: &Budget,
    ) -> Answer<Progress> {
        let (mut search, relevant, spent) = self.search_for(goals, budget)?;
        let end = budget.spent().saturating_add(work);
        while let Some(left) = end.checked_sub(budget.spent()).filter(|_| !search.goals.is_empty())
            && let Some(mut lowest) = search.unfinished()
        {
            for rank in 0..LEVELS {
                let share = (left / ((rank + 1) * (rank + 2))).max(work / 64);
                let threads = lowest + rank as usize;
                let has_ended =
                    budget.attempt(share, |budget| search.explore(threads, budget))?.is_some();
                if rank == 0 && has_ended || search.goals.is_empty() {
                    break;
                }
                lowest = search.unfinished().unwrap_or(lowest);
            }
        }
        let progress =
            Progress { failures: search.take_failures()?, covered_threads: search.covered() };
        self.has_found = !progress.failures.is_empty();
        self.search = Some((search, relevant, spent + work));
        Ok(progress)
    }

    /// The search so far, or a new one if that would see more runs or fewer needless ones.
    fn search_for(
        &mut self,
        goals: &BTreeSet<Check>,
        budget: &Budget,
    ) -> Answer<(Search<'p>, Option<BTreeSet<Name>>, u64)> {
        let kept = self.search.take();
        let relevant = match &kept {
            Some((search, known, _)) if search.goals == *goals && !self.has_found => known.clone(),
            _ => relevant(self.program, goals, budget)?,
        };
        if let Some((mut search, known, spent)) = kept {
            if search.was_cut() && (spent >= self.patience || search.unfinished().is_none()) {
                let Limits { calls, stores, values, accesses } = &mut self.limits;
                [calls, stores, accesses].into_iter().for_each(|it| *it = it.saturating_mul(4));
                (*values, self.patience) =
                    (values.saturating_mul(16), self.patience.saturating_mul(4));
            } else if known == relevant {
                search.goals.clone_from(goals);
                return Ok((search, known, spent));
            }
        }
        let mut threads = Threads::new(self.program, self.profile.clone(), self.limits);
        if !self.profile.synchronises {
            let (interpreter, any_size) =
                (&mut threads.walker.interpreter, (usize::MAX, usize::MAX));
            threads.walker.outlook = Outlook::new(interpreter, goals, any_size, budget)?;
        }
        let scope = Scope { relevant: relevant.clone(), ..Scope::up_to(usize::MAX) };
        Ok((Search::new(threads, scope, goals.clone()), relevant, 0))
    }
}
