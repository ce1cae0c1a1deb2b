//! The invariants and the deadlock checks that some real state within an abstract one may fail.

use std::collections::BTreeSet;

use dynpar_model::{Answer, Budget, Check};
use dynpar_runs::threads::{MemoryId, PointId, Seat, Undecided};

use crate::family::Family;
use crate::system::System;

impl System<'_> {
    /// Takes out of `hopeful` the invariants that may not hold.
    pub(crate) fn judge_invariants(
        &mut self,
        family: &Family,
        hopeful: &mut BTreeSet<Check>,
        budget: &Budget,
    ) -> Answer<()> {
        for routine in self.threads.profile().invariants.clone() {
            let (check, mut cases) = (Check { routine, ordinal: 0 }, vec![family.clone()]);
            while let Some(mut case) = cases.pop().filter(|_| hopeful.contains(&check)) {
                let breaks = self.may_break(&check, case.globals, budget)?;
                if matches!(breaks, Ok(false))
                    || !self.laws.tighten(&mut case, &mut self.threads, budget)?
                {
                    continue;
                }
                match self.may_break(&check, case.globals, budget)? {
                    Ok(false) => {}
                    Ok(true) => drop(hopeful.remove(&check)),
                    Err(Undecided(var)) => {
                        cases.extend(case.split(None, var.cell, &mut self.threads.memories))
                    }
                }
            }
        }
        Ok(())
    }

    fn may_break(
        &mut self,
        invariant: &Check,
        globals: MemoryId,
        budget: &Budget,
    ) -> Answer<Result<bool, Undecided>> {
        let tracked = self.slice.as_ref().map(|slice| slice.tracked(true, &self.dead));
        self.threads.may_break(invariant, globals, tracked.as_ref(), budget)
    }

    /// Takes out of `hopeful` the deadlock checks that may fail.
    ///
    /// A circle, or a holder that has ended, needs only that some threads are there, so it is looked
    /// for with every class present.
    pub(crate) fn judge_deadlocks(
        &mut self,
        family: &Family,
        hopeful: &mut BTreeSet<Check>,
        budget: &Budget,
    ) -> Answer<()> {
        self.blame(family, hopeful, budget)?;
        for standstill in self.standstills(family, &|_| false, budget)? {
            self.blame(&standstill, hopeful, budget)?;
        }
        Ok(())
    }

    /// Together, these stand for every standstill within the family in which no thread but the
    /// first is at a point that is ruled out. Each class that cannot be at rest must be empty, which
    /// its floor or a law may forbid.
    pub(crate) fn standstills(
        &mut self,
        family: &Family,
        is_ruled_out: &dyn Fn(PointId) -> bool,
        budget: &Budget,
    ) -> Answer<Vec<Family>> {
        let (mut cases, mut standstills) = (vec![family.clone()], Vec::new());
        while let Some(mut case) = cases.pop() {
            budget.spend(case.classes.len())?;
            match self.exclude_the_busy(&mut case, is_ruled_out, budget)? {
                Rest::Impossible => {}
                Rest::Already => standstills.push(case),
                Rest::WithFewer => cases.push(case),
                Rest::Undecided(at, Undecided(var)) => {
                    let owner = case.owner(at, var.reach);
                    cases.extend(case.split(owner, var.cell, &mut self.threads.memories));
                }
            }
        }
        Ok(standstills)
    }

    /// Whether some real state within the family has a member of the class.
    pub(crate) fn may_have(&mut self, family: &Family, at: usize, budget: &Budget) -> Answer<bool> {
        if !family.may_exist(at) {
            return Ok(false);
        }
        let mut with_it = family.clone();
        with_it.single_out(at);
        self.laws.tighten(&mut with_it, &mut self.threads, budget)
    }

    fn exclude_the_busy(
        &mut self,
        family: &mut Family,
        is_ruled_out: &dyn Fn(PointId) -> bool,
        budget: &Budget,
    ) -> Answer<Rest> {
        let mut rest = Rest::Already;
        for at in 0..family.classes.len() {
            if !family.may_exist(at) {
                continue;
            }
            let seat = family.seat(at, &self.threads);
            let is_at_rest = match &self.slice {
                None => self.threads.is_at_rest(&seat, budget)?,
                Some(_)
                    if self.restless.contains(&seat.point)
                        || at > 0 && is_ruled_out(seat.point) =>
                {
                    Ok(false)
                }
                Some(slice) => self.threads.may_be_at_rest(
                    &seat,
                    &slice.tracked(at == 0, &self.dead),
                    budget,
                )?,
            };
            match is_at_rest {
                Ok(true) => {}
                Ok(false) if !family.exclude(at) => return Ok(Rest::Impossible),
                Ok(false) => rest = Rest::WithFewer,
                Err(undecided) if matches!(rest, Rest::Already) => {
                    rest = Rest::Undecided(at, undecided)
                }
                Err(_) => {}
            }
        }
        let before = family.clone();
        Ok(match self.laws.tighten(family, &mut self.threads, budget)? {
            false => Rest::Impossible,
            true if before != *family => Rest::WithFewer,
            true => rest,
        })
    }

    fn blame(
        &mut self,
        family: &Family,
        hopeful: &mut BTreeSet<Check>,
        budget: &Budget,
    ) -> Answer<()> {
        let present = Vec::from_iter((0..family.classes.len()).filter(|&at| family.may_exist(at)));
        let seat = |&at: &usize| {
            let seat = family.seat(at, &self.threads);
            Seat {
                parent: seat.parent.and_then(|parent| present.binary_search(&parent).ok()),
                ..seat
            }
        };
        let seats: Vec<Seat> = present.iter().map(seat).collect();
        for (seat, check) in self.threads.deadlocks(&seats, budget)? {
            if hopeful.contains(&check) && self.may_have(family, present[seat], budget)? {
                hopeful.remove(&check);
            }
        }
        Ok(())
    }
}

/// Whether all the threads of a family can be at rest.
enum Rest {
    Impossible,
    Already,
    /// The family has been made smaller, and must be looked at again.
    WithFewer,
    /// It depends on a `nat` that this class reads.
    Undecided(usize, Undecided),
}
