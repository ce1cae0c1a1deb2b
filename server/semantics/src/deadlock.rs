//! Which of the waiting threads fail a deadlock check.
//!
//! A *standstill* is a state in which every thread has ended or is waiting.

use dynpar_model::{Answer, Budget, Check, Stop};

use crate::interpreter::Interpreter;
use crate::machine::Machine;
use crate::schedule::Actor;
use crate::surroundings::{Asked, Question, Surroundings};
use crate::waiting::{Cause, Obstacle, Wait, waits};
use crate::witness::{Waiter, WaitsFor};

/// An edge of the wait-for graph: who holds the mutex of a thread that waits at a plain `lock`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeldBy {
    Ended,
    /// The waiter at this position, who waits at a plain `lock` too.
    Queued(usize),
    /// It runs, has failed, or waits at something else.
    Other,
}

/// Whether the waiter at this position fails its checks, unless it is idle. `held_by` is `None` for
/// a waiter who is not at a plain `lock`.
pub fn is_blamed(held_by: &[Option<HeldBy>], waiter: usize, is_standstill: bool) -> bool {
    let next =
        |at: &usize| if let Some(HeldBy::Queued(it)) = held_by[*at] { Some(it) } else { None };
    match held_by[waiter] {
        None | Some(HeldBy::Other) => is_standstill,
        Some(HeldBy::Ended) => true,
        Some(HeldBy::Queued(first)) => {
            std::iter::successors(Some(first), next).take(held_by.len()).any(|at| at == waiter)
        }
    }
}

impl Wait {
    /// The checks that it fails if it is blamed.
    pub fn checks(&self, interpreter: &Interpreter<'_>) -> Vec<Check> {
        let obstacles = self.obstacles.iter().filter(|_| !self.is_idle);
        obstacles.filter_map(|obstacle| obstacle.own_check(interpreter)).collect()
    }
}

impl Obstacle {
    fn own_check(&self, interpreter: &Interpreter<'_>) -> Option<Check> {
        Some(interpreter.code(self.code).routine.check(self.check?))
    }
}

/// Who waits, why, and the cells that it looked at to find that out.
type Waiting = (Actor, Wait, Asked);

impl Machine {
    /// Every thread that waits. One that several things stop is shown at `check`, if that is one.
    pub fn waiters(
        &self,
        interpreter: &mut Interpreter<'_>,
        check: Option<&Check>,
        budget: &Budget,
    ) -> Answer<Vec<Waiter>> {
        let (all, is_standstill) = self.waits(interpreter, budget)?;
        let mut waiters = Vec::new();
        for (actor, wait, asked) in &all {
            let mut obstacles = wait.obstacles.iter();
            let wanted =
                obstacles.find(|it| check.is_some() && it.own_check(interpreter).as_ref() == check);
            let Obstacle { code, site, cause, .. } = wanted.unwrap_or(&wait.obstacles[0]);
            waiters.push(Waiter {
                thread: actor.0,
                lane: actor.1.clone(),
                routine: interpreter.code(*code).routine.name.clone(),
                site: *site,
                waits_for: self.waits_for(interpreter, actor, cause),
                is_idle: wait.is_idle,
                fails: wait.checks(interpreter),
                reads: asked.cells(),
            });
        }
        let held_by = waiters.iter().zip(&all).map(|(waiter, (_, wait, _))| {
            let WaitsFor::Mutex { holder, holder_has_ended, .. } = &waiter.waits_for else {
                return None;
            };
            let queued = all.iter().position(|(it, wait, _)| it == holder && wait.is_plain_lock);
            let held_by = queued.map_or(HeldBy::Other, HeldBy::Queued);
            wait.is_plain_lock.then_some(if *holder_has_ended { HeldBy::Ended } else { held_by })
        });
        let held_by: Vec<_> = held_by.collect();
        for (at, waiter) in waiters.iter_mut().enumerate() {
            waiter.fails.retain(|_| is_blamed(&held_by, at, is_standstill));
        }
        Ok(waiters)
    }

    /// Those who wait, and whether this is a standstill.
    fn waits(
        &self,
        interpreter: &mut Interpreter<'_>,
        budget: &Budget,
    ) -> Answer<(Vec<Waiting>, bool)> {
        if self.in_atomic.is_some() {
            return Err(Stop::Internal("the run ends inside an atomic step".to_owned()));
        }
        let (mut all, mut is_standstill) = (Vec::new(), true);
        for (&thread, running) in &self.threads {
            if interpreter.has_ended(&running.control) {
                continue;
            }
            is_standstill &= !running.control.has_stopped;
            budget.spend(self.threads.len())?;
            let busy = self.has_running_child(interpreter, thread);
            for strand in &running.control.strands {
                let actor = (thread, strand.lane.clone());
                let mut asked = Asked::default();
                let ask = &mut |it: Question<'_>| self.answer(&actor, busy, asked.note(it));
                let around = Surroundings { is_root: running.parent.is_none(), ask };
                let wait = waits(interpreter, &running.control, strand, around, budget)?;
                is_standstill &= wait.is_some();
                all.extend(wait.map(|wait| (actor, wait, asked)));
            }
        }
        Ok((all, is_standstill))
    }

    fn waits_for(&self, interpreter: &Interpreter<'_>, actor: &Actor, cause: &Cause) -> WaitsFor {
        match cause {
            Cause::Mutex(mutex) => {
                let location = self.locate(actor.0, mutex.reach, &mutex.cell);
                let holder = location.and_then(|location| self.holders.get(&location));
                let holder_has_ended = holder.is_some_and(|it| {
                    it.is_former || interpreter.has_ended(&self.threads[&it.actor.0].control)
                });
                // With no holder yet, the atomic block has taken the mutex itself on the way.
                let holder = holder.map_or(actor, |holder| &holder.actor).clone();
                WaitsFor::Mutex {
                    reach: mutex.reach,
                    cell: mutex.cell.clone(),
                    holder,
                    holder_has_ended,
                }
            }
            Cause::Asleep(on) => WaitsFor::Notify { reach: on.reach, cell: on.cell.clone() },
            Cause::Value => WaitsFor::Value,
            Cause::Children => WaitsFor::Children,
            Cause::Branches => WaitsFor::Branches,
        }
    }
}
