//! Brute force: every run with one thread, then with two, and so on, each breadth first.
//!
//! Three reductions keep every failure, and its fewest threads. A child starts only when it first
//! moves, siblings are sorted, and a thread's private steps go together with its next access.

mod graph;
mod memory;
mod outlook;
mod search;
mod state;
mod walk;

use std::collections::BTreeMap;

use dynpar_model::{Answer, Budget, Check, Program};
use dynpar_semantics::interpreter::Interpreter;
use dynpar_semantics::replay::replay;
use dynpar_semantics::witness::Witness;

pub(crate) use outlook::Outlook;
pub(crate) use search::Search;

/// Which runs are tried.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    /// How many threads may start, the root included.
    pub threads: u8,
    /// How far below the root a thread may be.
    pub depth: u8,
    /// How many children a thread may have at a time.
    pub children: usize,
    /// How deeply calls may nest.
    pub calls: usize,
    /// How much a stack, a counter or a channel may hold.
    pub stores: usize,
    /// The work allowed for each number of threads.
    pub work: u64,
}

impl Default for Bounds {
    fn default() -> Self {
        Bounds {
            threads: 4,
            depth: u8::MAX,
            children: usize::MAX,
            calls: 6,
            stores: 6,
            work: 100_000,
        }
    }
}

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
    let interpreter = &mut Interpreter::new(program);
    let mut search = Search::new(interpreter, bounds, None);
    let (mut exhausted, mut covered_threads) = (true, 0);
    for threads in 1..=bounds.threads {
        exhausted &= budget.attempt(bounds.work, |budget| search.add_thread(budget))?.is_some();
        if exhausted && !search.was_cut() {
            covered_threads = if search.is_saturated() { usize::MAX } else { threads.into() };
        }
    }
    let replayed = |schedule: dynpar_semantics::schedule::Schedule| {
        Ok((schedule.check.clone(), replay(program, &schedule, budget)?))
    };
    let failures = search.failures().map(replayed).collect::<Answer<_>>()?;
    Ok(Exploration { failures, exhausted, covered_threads })
}
