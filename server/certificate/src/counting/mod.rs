//! Confirms a proof by counting.
//!
//! The proof lists states, each of which stands for many real ones (`state`), and laws that rule
//! some of those out (`laws`). The checker sees that:
//!
//! 1. a listed state includes the first state, in which the laws hold;
//! 2. each step of each thread in a listed state keeps the laws, and ends in a state that a listed
//!    one includes (`steps`, `inclusion`);
//! 3. no such step fails a check, and no listed state breaks an invariant or is a deadlock
//!    (`failures`).
//!
//! A proof may be of a slice. A variable that it does not track gives any answer, which only adds
//! runs: the real answer is among them, and any sleeper may wake for no reason. Or it may be made
//! of `cuts`.

mod cuts;
mod effects;
mod failures;
mod guesses;
mod inclusion;
mod laws;
mod linear;
mod reading;
mod state;
mod steps;

use dynpar_model::{Budget, CheckKind, Name, routines_in_use};
use dynpar_semantics::outcome::Kind;
use rustc_hash::FxHashSet;

use crate::processes::routines_below;
use crate::rejection::{Rejection, Result};
use crate::threads::{ThreadId, Threads};
use crate::variables::Variables;
use crate::{Claims, format};
use cuts::Cuts;
use format::Shape;
use inclusion::Listed;
use laws::Laws;
use state::{Class, Count, Memory, State};

struct Checker<'a, 'm> {
    threads: Threads<'m>,
    claims: &'a mut Claims,
    /// The threads that the proof names.
    named: FxHashSet<ThreadId>,
    proof: &'a format::Counting,
    global_laws: Laws,
    local_laws: Laws,
    listed: Listed,
    cuts: Cuts,
}

pub(crate) fn confirm<'m>(
    mut variables: Variables<'m>,
    proof: &format::Counting,
    claims: &mut Claims,
    budget: &Budget<'m>,
) -> Result<()> {
    variables.is_cut = proof.shape == Shape::Cuts;
    claims.retain(|_, kind| *kind != CheckKind::Deadlock || !variables.is_cut);
    for process in &proof.dropped {
        check_dropped(&process.as_str().into(), &variables, claims, budget)?;
    }
    let routines = routines_in_use(variables.model);
    let has_deadlock_checks = routines.iter().any(|it| it.checks.contains(&CheckKind::Deadlock));
    let mut threads = Threads::new(variables, has_deadlock_checks, budget);
    let reader = &mut reading::Reader::new(&mut threads, &proof.threads)?;
    let (global_laws, local_laws) =
        (reader.laws(&proof.global_laws)?, reader.laws(&proof.local_laws)?);
    let states = proof.states.iter().map(|it| reader.state(it)).collect::<Result<Vec<_>>>()?;
    let named = reader.named.iter().copied().collect();
    let listed = Listed::new(&states, &threads.variables);
    let mut checker = Checker {
        threads,
        claims,
        named,
        proof,
        global_laws,
        local_laws,
        listed,
        cuts: Cuts::default(),
    };

    checker.check_first(&Kind::root(), true)?;
    for state in &states {
        state.paths().iter().try_for_each(|path| checker.check_steps(state, path))?;
    }
    for kind in Vec::from_iter(checker.cuts.kinds.iter().cloned()) {
        checker.check_first(&kind, false)?;
    }
    std::mem::take(&mut checker.cuts).conclude(checker.claims, &checker.threads)?;
    // Only now is it known which mutexes a thread may leave behind.
    for state in &states {
        checker.judge_invariants(state)?;
        if checker.claims.values().any(|kind| *kind == CheckKind::Deadlock) {
            checker.judge_deadlocks(state)?;
        }
    }
    Ok(())
}

/// Threads may be left out if no other can tell by a tracked variable that they are there. A
/// standstill of all threads is then one of the rest. Their own checks are not proved.
fn check_dropped(
    process: &Name,
    variables: &Variables,
    claims: &mut Claims,
    budget: &Budget,
) -> Result<()> {
    for routine in routines_below(variables.model, process) {
        budget.spend(routine.edges.len())?;
        // A `wait` counts too, since a sleeper may take the `notify` that was meant for another.
        let mut changed = routine.edges.iter().filter_map(|edge| edge.action.writes());
        if let Some(place) = changed.find(|place| variables.is_spoken_of(&place.variable)) {
            let name = &place.variable;
            return Err(Rejection::unfit(format!(
                "it leaves out `{process}`, which may change `{name}`"
            )));
        }
        (0..routine.checks.len() as u32).for_each(|it| _ = claims.remove(&routine.check(it)));
    }
    Ok(())
}

impl Checker<'_, '_> {
    fn check_first(&mut self, kind: &Kind, is_root: bool) -> Result<()> {
        let thread = self.threads.begin(kind, is_root)?;
        let thread = self.arrive(thread)?;
        let first =
            State { globals: Memory::default(), root: Class::new(thread, Count::ONE, false) };
        if self.is_lawful_birth(&first.root, true, true) && self.is_covered(first)? {
            return Ok(());
        }
        Err(Rejection::unfit(format!("it does not hold when `{}` begins", kind.process)))
    }

    /// Whether a listed state includes all that this one stands for, as far as the laws allow it.
    fn is_covered(&mut self, mut state: State) -> Result<bool> {
        state.root.prune(&self.threads);
        if self.listed.includes(&state, &self.threads)? || !self.tighten(&mut state)? {
            return Ok(true);
        }
        state.root.prune(&self.threads);
        self.listed.includes(&state, &self.threads)
    }
}
