//! Puts the cuts of a tree together, into a proof for any depth.
//!
//! A cut is one thread with its children, who are all that can reach its locals. Every real thread
//! is the top of a cut. Unless it is the root or detached, it is also a child in its parent's cut.
//! So a thread can fail a check only if some top fails it, and some child does too.

use std::collections::BTreeSet;

use dynpar_model::table::Table;
use dynpar_model::{Check, Name};
use dynpar_semantics::outcome::Kind;

use crate::Claims;
use crate::processes::{may_change_parent, routines_below};
use crate::rejection::{Rejection, Result};
use crate::threads::Threads;

#[derive(Default)]
pub(super) struct Cuts {
    /// The kinds that a top may start. Each needs a cut of its own.
    pub(super) kinds: Table<Kind>,
    /// The processes that a cut leaves out as children.
    pub(super) detached: BTreeSet<Name>,
    pub(super) failed_by_tops: BTreeSet<Check>,
    pub(super) failed_by_children: BTreeSet<Check>,
}

impl Cuts {
    pub(super) fn conclude(mut self, claims: &mut Claims, threads: &Threads) -> Result<()> {
        let model = threads.variables.model;
        for process in &self.detached {
            if may_change_parent(model, process) {
                return Err(Rejection::unfit(format!(
                    "it detaches `{process}`, which uses its parent's locals"
                )));
            }
            for routine in routines_below(model, process) {
                threads.budget.spend(routine.edges.len())?;
                self.failed_by_children
                    .extend((0..routine.checks.len() as u32).map(|it| routine.check(it)));
            }
        }
        self.failed_by_tops
            .intersection(&self.failed_by_children)
            .for_each(|it| _ = claims.remove(it));
        Ok(())
    }
}
