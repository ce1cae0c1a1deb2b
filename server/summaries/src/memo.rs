//! [`Queries`] for a model that does not change.

use std::cell::{OnceCell, RefCell};
use std::sync::Arc;

use dynpar_model::table::remembered;
use dynpar_model::{Answer, Budget, Name, Program, Routine, Variable};
use rustc_hash::FxHashMap;

use crate::summarize::climb;
use crate::{Options, Plan, Process, Queries, Summary};

pub struct Memo<'a> {
    program: Box<dyn Program + 'a>,
    options: Options,
    budget: Budget<'a>,
    plan: OnceCell<Arc<Plan>>,
    summaries: RefCell<FxHashMap<(Name, u32), Arc<Summary>>>,
    levels: RefCell<FxHashMap<Name, u32>>,
}

impl<'a> Memo<'a> {
    pub fn new(program: impl Program + 'a, options: Options, budget: Budget<'a>) -> Self {
        let (plan, summaries, levels) = Default::default();
        Memo { program: Box::new(program), options, budget, plan, summaries, levels }
    }
}

impl Program for Memo<'_> {
    fn routine(&self, name: &Name) -> Option<Arc<Routine>> {
        self.program.routine(name)
    }

    fn variable(&self, name: &Name) -> Option<Arc<Variable>> {
        self.program.variable(name)
    }
}

impl Queries for Memo<'_> {
    fn budget(&self) -> Budget<'_> {
        self.budget.clone()
    }

    fn plan(&self) -> Answer<Arc<Plan>> {
        if let Some(plan) = self.plan.get() {
            return Ok(plan.clone());
        }
        let plan = Plan::new(&*self.program, &self.options, &self.budget)?;
        Ok(self.plan.get_or_init(|| Arc::new(plan)).clone())
    }

    fn order(&self) -> Answer<Arc<[Name]>> {
        Ok(self.plan()?.order.clone())
    }

    fn process(&self, name: Option<&Name>) -> Answer<Arc<Process>> {
        self.plan()?.process(name)
    }

    fn summary(&self, name: &Name, level: u32) -> Answer<Arc<Summary>> {
        remembered(&self.summaries, (name.clone(), level), || {
            crate::summary(self, name, level).map(Arc::new)
        })
    }

    fn stable_level(&self, name: &Name) -> Answer<u32> {
        remembered(&self.levels, name.clone(), || {
            let process = self.process(Some(name))?;
            if !self.options.climbs || process.cycle.first() != Some(name) {
                return crate::stable_level(self, name);
            }
            climb(self, &process, |name, level, form| {
                self.summaries.borrow_mut().insert((name.clone(), level), Arc::new(Summary(form)));
            })
        })
    }

    fn summarize_all(&self) -> Answer<()> {
        crate::summarize_all(self)
    }
}
