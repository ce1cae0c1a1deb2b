//! [`CoreQueries`] for a model that does not change.

use std::cell::RefCell;
use std::sync::Arc;

use dynpar_model::table::remembered;
use dynpar_model::{Answer, Budget, Name, Program, Routine, Variable};
use rustc_hash::FxHashMap;

use super::{Core, CoreQueries, Needs, Subject, Wish, paper};

pub struct CoreMemo<'a> {
    program: &'a dyn Program,
    budget: Budget<'a>,
    /// Whether needs are read off whole cores, and not searched for.
    from_cores: bool,
    needs: RefCell<FxHashMap<(Subject, u32), Arc<Needs>>>,
}

impl<'a> CoreMemo<'a> {
    pub fn new(program: &'a dyn Program, budget: Budget<'a>) -> Self {
        CoreMemo { program, budget, from_cores: false, needs: RefCell::default() }
    }

    /// Takes each hypothesis from the core of the level below, as the paper does.
    pub fn as_in_the_paper(self) -> Self {
        CoreMemo { from_cores: true, ..self }
    }
}

impl Program for CoreMemo<'_> {
    fn routine(&self, name: &Name) -> Option<Arc<Routine>> {
        self.program.routine(name)
    }

    fn variable(&self, name: &Name) -> Option<Arc<Variable>> {
        self.program.variable(name)
    }
}

impl CoreQueries for CoreMemo<'_> {
    fn needs(&self, subject: &Subject, level: u32) -> Answer<Arc<Needs>> {
        self.budget.spend(1)?;
        let compute = if self.from_cores { paper::needs_from_core } else { super::needs };
        remembered(&self.needs, (subject.clone(), level), || {
            compute(self, subject, level, &self.budget).map(Arc::new)
        })
    }

    fn core(&self, subject: &Subject, level: u32, wish: Wish) -> Answer<Arc<Core>> {
        Ok(Arc::new(super::core(self, subject, level, wish, &self.budget)))
    }
}
