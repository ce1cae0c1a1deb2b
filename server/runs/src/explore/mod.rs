//! Explicit-state search of real runs: with one thread, then with two, and so on.
//!
//! Three reductions keep every failure, and its fewest threads. A spawned child starts only when it
//! first matters, siblings are sorted, and a thread's private steps go together with its next
//! access. [`brute_force`] searches within fixed bounds, and [`RealRuns`] for as long as it is let.
//! [`Swarm`] tries random runs with more threads than those ever come to.

mod dovetail;
mod relevance;
mod retrace;
mod search;
mod simulation;
mod state;
mod swarm;
mod system;

use std::collections::BTreeMap;

pub use dovetail::{Progress, RealRuns};
use dynpar_model::{Answer, Budget, Check, Program, routines_in_use};
use dynpar_semantics::replay::replay;
use dynpar_semantics::schedule::Schedule;
use dynpar_semantics::witness::Witness;
pub(crate) use search::{Scope, Search};
pub use swarm::Swarm;

use crate::bounds::Bounds;
use crate::threads::{Limits, Profile, Threads};

#[derive(Clone, Debug)]
pub struct Exploration {
    /// The checks that were seen to fail, each with the fewest threads found.
    pub failures: BTreeMap<Check, Witness>,
    /// Whether the work sufficed for every run within the other bounds.
    pub exhausted: bool,
    /// Every run with at most this many threads was covered, as no bound cut one short.
    /// It is `usize::MAX` if more threads reach nothing new.
    pub covered_threads: usize,
}

impl Exploration {
    /// Whether `failures` is the answer for any number of threads.
    pub fn is_exact(&self) -> bool {
        self.covered_threads == usize::MAX
    }
}

/// Tries every run within the bounds.
pub fn brute_force(program: &dyn Program, bounds: Bounds, budget: &Budget) -> Answer<Exploration> {
    let limits = Limits { calls: bounds.calls, stores: bounds.stores, values: 256, accesses: 256 };
    let scope = Scope {
        depth: bounds.depth.into(),
        children: bounds.children,
        ..Scope::up_to(bounds.threads.into())
    };
    let routines = routines_in_use(program);
    // One more than there are, which never fails, so that the search does not end with the last.
    let checks = routines.iter().flat_map(|it| (0..=it.checks.len() as u32).map(|at| it.check(at)));
    let mut search =
        Search::new(Threads::new(program, Profile::of(program), limits), scope, checks.collect());
    let mut exhausted = true;
    for threads in 1..=bounds.threads.into() {
        exhausted &=
            budget.attempt(bounds.work, |budget| search.explore(threads, budget))?.is_some();
    }
    let covered_threads = match search.covered() {
        usize::MAX => usize::MAX,
        covered => covered.min(bounds.threads.into()),
    };
    let replayed = |run: Schedule| Ok((run.check.clone(), replay(program, &run, budget)?));
    let failures = search.take_failures()?.into_iter().map(replayed).collect::<Answer<_>>()?;
    Ok(Exploration { failures, exhausted, covered_threads })
}
