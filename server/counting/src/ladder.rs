//! Abstraction refinement by a fixed ladder: each rung counts more precisely than the one before,
//! and need only answer the checks that are still open.

use std::collections::BTreeSet;

use dynpar_certificate::format::Proof;
use dynpar_model::{Answer, Budget, Check, Program};
use dynpar_runs::threads::Profile;

use crate::proofs;
use crate::rung::Rung;
use crate::system::System;
use crate::widening::Precision;

pub struct Ladder<'p> {
    system: System<'p>,
    precision: Precision,
    rung: Option<Rung>,
}

impl<'p> Ladder<'p> {
    pub fn new(program: &'p dyn Program, profile: Profile) -> Self {
        let has_floors = profile.has_joins || profile.has_deadlock_checks || profile.has_nats;
        let precision = Precision::lowest(has_floors);
        Ladder { system: System::new(program, profile), precision, rung: None }
    }

    /// Counts the frames of recursive calls too, so that a recursive thread has an end of states.
    pub fn stowing_frames(self) -> Self {
        Ladder { system: self.system.stowing_frames(), ..self }
    }

    /// Searches to the end of the present rung, and gives the goals that it proves. If it is
    /// stopped, a later call goes on from there. The goals may then be fewer, never more.
    ///
    /// It gives `Stop::Beyond` if a thread or the tree has no bound, which no rung can mend.
    pub fn climb(&mut self, goals: &BTreeSet<Check>, budget: &Budget) -> Answer<BTreeSet<Check>> {
        Ok(self.finish_rung(goals, budget)?.hopeful)
    }

    /// Climbs for so much work, and gives the proof of a rung that ends and proves some goals. The
    /// ladder must stow no frames.
    pub fn prove(
        &mut self,
        goals: &BTreeSet<Check>,
        work: u64,
        budget: &Budget,
    ) -> Answer<Option<Proof>> {
        let rung = budget.attempt(work, |budget| self.finish_rung(goals, budget))?;
        let rung = rung.filter(|rung| !rung.hopeful.is_empty());
        let Some(rung) = rung else { return Ok(None) };
        let proved = rung.hopeful.clone();
        proofs::write(&mut self.system, &mut [rung], &proved, budget).map(Some)
    }

    fn finish_rung(&mut self, goals: &BTreeSet<Check>, budget: &Budget) -> Answer<Rung> {
        loop {
            let fresh = || Rung::new(self.precision, goals.clone());
            let mut rung = self.rung.take().unwrap_or_else(fresh);
            rung.hopeful.retain(|check| goals.contains(check));
            if let Err(stop) = rung.search(&mut self.system, budget) {
                self.rung = Some(rung);
                return Err(stop);
            }
            // The search may have dropped real states by a law that then turned out to be false.
            if !self.system.laws.take_was_broken() || rung.hopeful.is_empty() {
                self.precision.raise();
                return Ok(rung);
            }
        }
    }
}
