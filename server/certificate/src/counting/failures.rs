//! The checks that a state fails with no step: invariants, and deadlock checks.

use std::collections::BTreeSet;

use dynpar_model::{Check, CheckKind, Reach, invariants};
use dynpar_semantics::control::Control;
use dynpar_semantics::interpreter::Interpreter;
use dynpar_semantics::invariant::violation;
use dynpar_semantics::schedule::Lane;
use dynpar_semantics::surroundings::{Ask, Surroundings};
use dynpar_semantics::waiting::{Cause, waits};

use super::Checker;
use super::guesses::Outcomes;
use super::state::{Path, State, locate};
use crate::rejection::Result;
use crate::threads::Thread;
use crate::variables::Var;

/// One way in which a lane of the members of a class may be waiting.
struct Waiter {
    path: Path,
    lane: Lane,
    /// Only at a `lock` outside any atomic block.
    mutex: Option<Var>,
    /// The checks that it fails if it is blamed.
    checks: Vec<Check>,
}

impl<'m> Checker<'_, 'm> {
    pub(super) fn judge_invariants(&mut self, state: &State) -> Result<()> {
        let nobody = Thread { control: Control::default(), marks: [].into(), is_root: false };
        for routine in invariants(self.threads.variables.model) {
            let (check, budget) = (routine.check(0), self.threads.budget.clone());
            let mut cases = vec![state.clone()];
            while let Some(mut case) = cases.pop().filter(|_| self.claims.contains_key(&check)) {
                if !self.tighten(&mut case)? {
                    continue;
                }
                let evaluate =
                    |it: &mut Interpreter<'m>, ask: Ask| violation(it, &routine.name, ask, &budget);
                let Outcomes { all, undecided } =
                    self.outcomes((&case, &[]), (&nobody, &Lane::new()), evaluate)?;
                match undecided {
                    _ if all.iter().all(Option::is_none) => {}
                    Some(var) => {
                        cases.extend(case.split(locate(&[], var), &self.threads.variables))
                    }
                    None => drop(self.claims.remove(&check)),
                }
            }
        }
        Ok(())
    }

    /// The rules are those of `dynpar_semantics::deadlock`.
    pub(super) fn judge_deadlocks(&mut self, state: &State) -> Result<()> {
        // A circle, or a holder that has ended, needs only that some threads are there.
        let mut waiters = Vec::new();
        for path in state.paths() {
            waiters.extend(self.waiters(state, &path)?.0.all);
        }
        waiters.retain(|waiter| waiter.mutex.is_some());
        for (at, waiter) in waiters.iter().enumerate() {
            if self.may_be_abandoned(state, waiter) || self.is_in_circle(state, &waiters, at)? {
                self.blame(state, waiter)?;
            }
        }
        let mut cases = vec![state.clone()];
        while let Some(case) = cases.pop() {
            cases.extend(self.judge_standstill(case)?);
        }
        Ok(())
    }

    /// Blames the waiters if every class may be at rest. Otherwise it gives smaller states, which
    /// have all the standstills of this one.
    fn judge_standstill(&mut self, mut state: State) -> Result<Vec<State>> {
        self.threads.budget.spend(4 + state.root.children.len())?;
        let (before, mut waiters, mut undecided) = (state.clone(), Vec::new(), None);
        for path in before.paths() {
            let (found, may_rest) = self.waiters(&before, &path)?;
            if !may_rest && !state.exclude(&path) {
                return Ok(Vec::new());
            }
            undecided = undecided.or(found.undecided.map(|var| (path, var)));
            waiters.extend(found.all);
        }
        if !self.tighten(&mut state)? {
            return Ok(Vec::new());
        }
        if state != before {
            return Ok(vec![state]);
        }
        if let Some((path, var)) = undecided {
            return Ok(state.split(locate(&path, var), &self.threads.variables));
        }
        for waiter in &waiters {
            let holds_it_up =
                |it: &Waiter| it.mutex.is_none() && !self.held_as(&state, it, waiter).is_empty();
            if waiter.mutex.is_none() || waiters.iter().any(holds_it_up) {
                self.blame(&state, waiter)?;
            }
        }
        Ok(Vec::new())
    }

    fn blame(&mut self, state: &State, waiter: &Waiter) -> Result<()> {
        if waiter.checks.iter().any(|check| self.claims.get(check) == Some(&CheckKind::Deadlock)) {
            let mut with_it = state.clone();
            with_it.single_out(&waiter.path);
            if self.tighten(&mut with_it)? {
                self.claims.retain(|check, _| !waiter.checks.contains(check));
            }
        }
        Ok(())
    }

    /// How the one may name the mutex that the other waits for, if it may hold it.
    fn held_as(&self, state: &State, holder: &Waiter, waiter: &Waiter) -> Vec<Reach> {
        let Some(mutex) = waiter.mutex else { return Vec::new() };
        let is_tracked = self.threads.variables.is_tracked(mutex);
        if !is_tracked && !self.proof.dropped.is_empty() {
            // Threads that are left out may stand between the two.
            return vec![Reach::Global];
        }
        let is_it = |var: Var| match is_tracked {
            true => locate(&holder.path, var) == locate(&waiter.path, mutex),
            false => var.cell == mutex.cell,
        };
        let marks = self.threads.all[state.at(&holder.path).thread].marks.iter();
        marks
            .filter(|(var, lane)| *lane == holder.lane && is_it(*var))
            .map(|it| it.0.reach)
            .collect()
    }

    /// Whether the holder of the waiter's mutex may have ended, or be left out. It has not ended if
    /// no step lets a holder end, or if the mutex has a holder for certain.
    fn may_be_abandoned(&self, state: &State, waiter: &Waiter) -> bool {
        let Some(mutex) = waiter.mutex else { return false };
        let may_be = self.threads.abandoned.contains(&mutex.cell);
        if !self.threads.variables.is_tracked(mutex) {
            return may_be || !self.proof.dropped.is_empty();
        }
        let location = locate(&waiter.path, mutex);
        let is_holder = |path: &Path| {
            let (thread, owner) = (state.at(path).thread, location.0.map_or(0, <[_]>::len));
            self.threads.all[thread].marks.iter().any(|mark| locate(path, mark.0) == location)
                && (owner + 1..=path.len()).all(|depth| state.at(&path[..depth]).count.floor > 0)
        };
        may_be && !state.paths().iter().any(is_holder)
    }

    /// Whether a chain of waiters, each for the next one's mutex, may lead back to this one.
    ///
    /// This is an order of locks. A chain of local mutexes ends at the depth at which it began, so
    /// it goes both up and down the tree, or neither.
    fn is_in_circle(&self, state: &State, waiters: &[Waiter], first: usize) -> Result<bool> {
        let (mut pending, mut seen) = (vec![(first, false, false)], BTreeSet::new());
        while let Some((at, went_up, went_down)) = pending.pop() {
            self.threads.budget.spend(waiters.len())?;
            let wanted = waiters[at].mutex.map(|it| it.reach);
            for (next, holder) in waiters.iter().enumerate() {
                for held in self.held_as(state, holder, &waiters[at]) {
                    let is_level = held != Reach::Global && wanted == Some(held);
                    let (up, down) =
                        (!is_level && held != Reach::Parent, !is_level && held != Reach::Own);
                    let chain = (next, went_up || up, went_down || down);
                    pending.extend(seen.insert(chain).then_some(chain));
                }
            }
        }
        Ok(seen.contains(&(first, false, false)) || seen.contains(&(first, true, true)))
    }

    /// Each way in which the members of a class may be waiting, and whether they may be at rest:
    /// ended, or waiting in every lane.
    fn waiters(&mut self, state: &State, path: &[usize]) -> Result<(Outcomes<Waiter>, bool)> {
        let id = state.at(path).thread;
        let mut found = Outcomes { all: Vec::new(), undecided: None };
        if self.threads.has_ended(id) {
            return Ok((found, true));
        }
        let (thread, budget) = (self.threads.all[id].clone(), self.threads.budget.clone());
        let mut may_rest = !thread.control.has_stopped;
        for strand in &thread.control.strands {
            let attempt = |interpreter: &mut Interpreter<'m>, ask: Ask| {
                let around = Surroundings { is_root: thread.is_root, ask };
                waits(interpreter, &thread.control, strand, around, &budget)
            };
            let Outcomes { all, undecided } =
                self.outcomes((state, path), (&thread, &strand.lane), attempt)?;
            may_rest &= all.iter().any(Option::is_some);
            found.undecided = found.undecided.or(undecided);
            for wait in all.iter().flatten() {
                let mutex = match &wait.obstacles[0].cause {
                    Cause::Mutex(it) if wait.is_plain_lock => {
                        Some(self.threads.variables.var(it.reach, &it.cell)?)
                    }
                    Cause::Mutex(_)
                    | Cause::Asleep(_)
                    | Cause::Value
                    | Cause::Children
                    | Cause::Branches => None,
                };
                let checks = wait.checks(&self.threads.interpreter);
                found.all.push(Waiter {
                    path: path.to_vec(),
                    lane: strand.lane.clone(),
                    mutex,
                    checks,
                });
            }
        }
        Ok((found, may_rest))
    }
}
