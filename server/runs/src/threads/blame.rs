//! The checks that a state fails without any step: deadlock checks and invariants.

use std::rc::Rc;

use dynpar_model::table::sort_dedup;
use dynpar_model::{Answer, Budget, Check, OTHER, Reach, Value};
use dynpar_semantics::deadlock::{HeldBy, is_blamed};
use dynpar_semantics::invariant::violation;
use dynpar_semantics::schedule::Lane;
use dynpar_semantics::surroundings::{Question, Surroundings};
use dynpar_semantics::waiting::{Cause, waits};

use super::graph::Threads;
use super::memory::{INITIAL, MemoryId, Undecided, Var, View};
use super::point::{PointId, Stance};
use super::tracked::{Guesses, Tracked};

/// A thread in a list of all the threads of a system.
#[derive(Clone, Copy)]
pub struct Seat {
    /// A position in the list.
    pub parent: Option<usize>,
    pub point: PointId,
    pub view: View,
    pub have_children_ended: bool,
}

impl Seat {
    fn key(&self, strand: usize) -> (PointId, usize, View, bool) {
        (self.point, strand, self.view, self.have_children_ended)
    }

    /// The position of the thread whose local it is, or `None` for a global.
    fn owner(&self, own: usize, var: Var) -> Option<usize> {
        match var.reach {
            Reach::Global => None,
            Reach::Own => Some(own),
            Reach::Parent => self.parent,
        }
    }
}

/// A lane that waits.
pub struct Waiter {
    pub lane: Lane,
    /// Only at a `lock` outside any atomic block.
    pub mutex: Option<Var>,
    /// What it fails if it is blamed.
    pub checks: Vec<Check>,
}

impl Threads<'_> {
    /// The deadlock checks that these threads fail, each with the position of one who fails it.
    /// Every `nat` that matters must be decided, as [`Self::is_at_rest`] tells.
    pub fn deadlocks(&mut self, seats: &[Seat], budget: &Budget) -> Answer<Vec<(usize, Check)>> {
        budget.spend(seats.len())?;
        let mut is_standstill = true;
        for seat in seats {
            is_standstill = is_standstill && self.may_rest(seat.point, budget)?;
        }
        for seat in seats {
            is_standstill = is_standstill && matches!(self.is_at_rest(seat, budget)?, Ok(true));
        }
        let mut waiters = Vec::new();
        for (at, seat) in seats.iter().enumerate() {
            for (strand, (lane, stance)) in self.stances(seat.point, budget)?.iter().enumerate() {
                let (mutex, checks) = match stance {
                    Stance::Lock(var, checks) if self.is_taken(seat, *var) => (Some(*var), checks),
                    Stance::Always(checks) if is_standstill => (None, checks),
                    Stance::Depends if is_standstill => match self.waits.get(&seat.key(strand)) {
                        Some(Some(checks)) => (None, checks),
                        _ => continue,
                    },
                    Stance::Never | Stance::Always(_) | Stance::Lock(..) | Stance::Depends => {
                        continue;
                    }
                };
                waiters.push((at, Waiter { lane: lane.clone(), mutex, checks: checks.clone() }));
            }
        }
        budget.spend(waiters.len() * seats.len() / 4)?;
        let held_by = |(seat, waiter): &(usize, Waiter)| {
            let mutex = waiter.mutex?;
            let wanted = (seats[*seat].owner(*seat, mutex), mutex.cell);
            let holder = seats.iter().enumerate().find_map(|(at, seat)| {
                let mut marks = self.info(seat.point).marks.iter();
                Some((at, &marks.find(|(var, _)| (seat.owner(at, *var), var.cell) == wanted)?.1))
            });
            let Some(holder) = holder else { return Some(HeldBy::Ended) };
            let queued = waiters
                .iter()
                .position(|(seat, it)| (*seat, &it.lane) == holder && it.mutex.is_some());
            Some(queued.map_or(HeldBy::Other, HeldBy::Queued))
        };
        let held_by: Vec<_> = waiters.iter().map(held_by).collect();
        let blamed = (0..).zip(waiters).filter(|(at, _)| is_blamed(&held_by, *at, is_standstill));
        Ok(blamed
            .flat_map(|(_, (seat, it))| it.checks.into_iter().map(move |check| (seat, check)))
            .collect())
    }

    /// Whether in some memory a thread at this point has ended, or waits in all its lanes.
    pub fn may_rest(&mut self, point: PointId, budget: &Budget) -> Answer<bool> {
        let stances = self.stances(point, budget)?;
        let may_wait =
            !stances.is_empty() && !stances.iter().any(|it| matches!(it.1, Stance::Never));
        Ok(may_wait || self.info(point).has_ended)
    }

    /// Whether the thread has ended, or waits in all its lanes.
    pub fn is_at_rest(&mut self, seat: &Seat, budget: &Budget) -> Answer<Result<bool, Undecided>> {
        if !self.may_rest(seat.point, budget)? {
            return Ok(Ok(false));
        }
        for (strand, (_, stance)) in self.stances(seat.point, budget)?.iter().enumerate() {
            let waits = match stance {
                Stance::Never => Ok(false),
                Stance::Always(_) => Ok(true),
                Stance::Lock(var, _) => Ok(self.is_taken(seat, *var)),
                Stance::Depends => self.waits_in(seat, strand, budget)?,
            };
            if !matches!(waits, Ok(true)) {
                return Ok(waits);
            }
        }
        Ok(Ok(true))
    }

    fn is_taken(&self, seat: &Seat, mutex: Var) -> bool {
        self.memories.read(seat.view.of(mutex.reach), mutex.cell) != INITIAL
    }

    fn waits_in(
        &mut self,
        seat: &Seat,
        strand: usize,
        budget: &Budget,
    ) -> Answer<Result<bool, Undecided>> {
        if let Some(known) = self.waits.get(&seat.key(strand)) {
            return Ok(Ok(known.is_some()));
        }
        let checks = match self.wait_checks(seat, strand, None, budget)? {
            Ok(checks) => checks,
            Err(undecided) => return Ok(Err(undecided)),
        };
        let waits = checks.is_some();
        self.waits.insert(seat.key(strand), checks);
        Ok(Ok(waits))
    }

    /// The checks that a lane may fail if it is blamed, or `None` if it cannot be waiting.
    fn wait_checks(
        &mut self,
        seat: &Seat,
        strand: usize,
        tracked: Option<&Tracked<'_>>,
        budget: &Budget,
    ) -> Answer<Result<Option<Vec<Check>>, Undecided>> {
        let (point, interpreter) = (&self.points[seat.point], &mut self.walker.interpreter);
        let mut guesses = Guesses::new(interpreter.program(), &self.memories, seat.view, tracked);
        let (strand, mut checks) = (&point.control.strands[strand], None::<Vec<Check>>);
        loop {
            let ask = &mut |question: Question<'_>| {
                guesses.answer_thread(question, (point, &strand.lane), seat.have_children_ended)
            };
            let around = Surroundings { is_root: point.is_root, ask };
            let wait = waits(interpreter, &point.control, strand, around, budget)?;
            if let Some(undecided) = guesses.undecided {
                return Ok(Err(undecided));
            }
            if let Some(wait) = wait {
                let checks = checks.get_or_insert_default();
                checks.extend(wait.checks(interpreter));
                sort_dedup(checks);
            }
            if !guesses.advance() {
                return Ok(Ok(checks));
            }
        }
    }

    /// Each lane that may be waiting, for some values of the cells that are not tracked.
    pub fn waiters(
        &mut self,
        seat: &Seat,
        tracked: &Tracked<'_>,
        budget: &Budget,
    ) -> Answer<Result<Vec<Waiter>, Undecided>> {
        let mut waiters = Vec::new();
        for (strand, (lane, stance)) in self.stances(seat.point, budget)?.iter().enumerate() {
            let (mutex, checks) = match stance {
                Stance::Never => continue,
                Stance::Always(checks) => (None, checks.clone()),
                Stance::Lock(var, _) if tracked.has(*var) && !self.is_taken(seat, *var) => continue,
                Stance::Lock(var, checks) => (Some(*var), checks.clone()),
                Stance::Depends => match self.wait_checks(seat, strand, Some(tracked), budget)? {
                    Ok(Some(checks)) => (None, checks),
                    Ok(None) => continue,
                    Err(undecided) => return Ok(Err(undecided)),
                },
            };
            waiters.push(Waiter { lane: lane.clone(), mutex, checks });
        }
        Ok(Ok(waiters))
    }

    /// As [`Self::is_at_rest`], for some values of the cells that are not tracked.
    pub fn may_be_at_rest(
        &mut self,
        seat: &Seat,
        tracked: &Tracked<'_>,
        budget: &Budget,
    ) -> Answer<Result<bool, Undecided>> {
        let has_ended = self.info(seat.point).has_ended;
        if has_ended || !self.may_rest(seat.point, budget)? {
            return Ok(Ok(has_ended));
        }
        let lanes = self.points[seat.point].control.strands.len();
        Ok(self.waiters(seat, tracked, budget)?.map(|waiters| waiters.len() == lanes))
    }

    fn stances(&mut self, id: PointId, budget: &Budget) -> Answer<Rc<[(Lane, Stance)]>> {
        if let Some(known) = &self.info(id).stances {
            return Ok(known.clone());
        }
        let (point, mut stances) = (self.points[id].clone(), Vec::new());
        for strand in &point.control.strands {
            let mut has_asked = false;
            let ask = &mut |question: Question<'_>| {
                has_asked = true;
                matches!(question, Question::Holder(..)).then_some(Value::Number(OTHER))
            };
            let (interpreter, around) =
                (&mut self.walker.interpreter, Surroundings { is_root: point.is_root, ask });
            let wait = waits(interpreter, &point.control, strand, around, budget)?;
            let checks = wait.as_ref().map(|wait| wait.checks(interpreter)).unwrap_or_default();
            let stance =
                match wait.as_ref().map(|wait| (wait.is_plain_lock, &wait.obstacles[0].cause)) {
                    Some((true, Cause::Mutex(it))) => {
                        Stance::Lock(self.var(it.reach, &it.cell)?, checks)
                    }
                    _ if has_asked => Stance::Depends,
                    Some(_) => Stance::Always(checks),
                    None => Stance::Never,
                };
            stances.push((strand.lane.clone(), stance));
        }
        Ok(self.infos[id as usize].stances.insert(stances.into()).clone())
    }

    /// Whether the globals break the invariant with this check.
    pub fn breaks(
        &mut self,
        invariant: &Check,
        globals: MemoryId,
        budget: &Budget,
    ) -> Answer<Result<bool, Undecided>> {
        self.may_break(invariant, globals, None, budget)
    }

    /// The same, for some values of the cells that are not tracked.
    pub fn may_break(
        &mut self,
        invariant: &Check,
        globals: MemoryId,
        tracked: Option<&Tracked<'_>>,
        budget: &Budget,
    ) -> Answer<Result<bool, Undecided>> {
        let (view, interpreter) =
            (View { globals, own: INITIAL, parent: INITIAL }, &mut self.walker.interpreter);
        let mut guesses = Guesses::new(interpreter.program(), &self.memories, view, tracked);
        loop {
            let ask = &mut |question: Question<'_>| guesses.answer(question);
            let fails = violation(interpreter, &invariant.routine, ask, budget)?.is_some();
            if let Some(undecided) = guesses.undecided {
                return Ok(Err(undecided));
            }
            if fails || !guesses.advance() {
                return Ok(Ok(fails));
            }
        }
    }
}
