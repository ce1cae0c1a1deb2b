//! Looks outright for a run with fewer threads, or else with as many and fewer steps.

use std::collections::BTreeSet;

use dynpar_model::{Answer, Budget, Check, Program};
use dynpar_semantics::schedule::Schedule;

use crate::explore::{Scope, Search};
use crate::threads::{Limits, Outlook, Profile, Threads};

/// The outright searches of one model share this much work, but each gets at least a part.
const SEARCHES: u64 = 400_000;
const SEARCH_SHARES: std::ops::RangeInclusive<usize> = 4..=24;
/// A search for fewer steps alone gets this fraction of the work.
const FOR_STEPS: u64 = 8;
/// One for under half as many threads as the edits have left gets this, as it seldom finds a run.
const FOR_A_LONG_SHOT: u64 = 4;
/// No outright search is made for more threads than this.
const THREADS: usize = 8;
/// A model with more routines or more edges than this is not searched.
const SMALL: (usize, usize) = (48, 4000);
const LIMITS: Limits = Limits { calls: 32, stores: 64, values: 256, accesses: 256 };

/// The run to improve on.
pub(super) struct Goal<'a> {
    pub(super) check: &'a Check,
    pub(super) threads: usize,
    /// Whether a run with as many threads may be shorter.
    pub(super) has_accesses: bool,
}

pub(super) fn search(
    program: &dyn Program,
    profile: Profile,
    goal: &Goal,
    budget: &Budget,
) -> Answer<Option<Schedule>> {
    let (goals, mut threads) =
        (BTreeSet::from([goal.check.clone()]), Threads::new(program, profile, LIMITS));
    let (mut checks, mut fewest) = (0, 1);
    if !threads.profile().synchronises {
        let outlook = Outlook::new(&mut threads.walker.interpreter, &goals, SMALL, budget)?;
        let Some(outlook) = outlook else { return Ok(None) };
        (checks, fewest) = (outlook.checks, outlook.fewest_threads());
        threads.walker.outlook = Some(outlook);
    }
    let work = SEARCHES / checks.clamp(*SEARCH_SHARES.start(), *SEARCH_SHARES.end()) as u64;
    let mut search = Search::new(threads, Scope::up_to(0), goals);
    let fewer = (goal.threads - 1).min(THREADS);
    if fewest <= fewer {
        let share = if goal.threads > 2 * THREADS { work / FOR_A_LONG_SHOT } else { work };
        search_up_to(&mut search, fewer, share, budget)?;
    }
    if !search.goals.is_empty() && goal.threads <= THREADS && goal.has_accesses {
        search_up_to(&mut search, goal.threads, work / FOR_STEPS, budget)?;
    }
    Ok(search.take_failures()?.pop())
}

fn search_up_to(search: &mut Search, threads: usize, work: u64, budget: &Budget) -> Answer<()> {
    search.restart(threads);
    let end = budget.spent() + work;
    for count in 1..=threads {
        let left = end.saturating_sub(budget.spent());
        if search.goals.is_empty() || left == 0 {
            break;
        }
        // A few threads may have no end of states, and must leave work for more of them.
        let share = if count == threads { left } else { left / 2 };
        budget.attempt(share, |budget| search.explore(count, budget))?;
    }
    Ok(())
}
