//! [`Queries`] for a model that does not change.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::concrete::Witness;
use crate::model::{Check, Model, Name, Program, Routine, Variable};
use crate::plan::Options;
use crate::{
    Answer, Budget, Finding, Findings, Method, Plan, Process, Queries, Stop, Summary, compute,
};

pub(crate) struct Memo<'a> {
    model: &'a Model,
    options: Options,
    budget: Budget<'a>,
    plan: OnceCell<Arc<Plan>>,
    summaries: RefCell<FxHashMap<(Name, u32), Arc<Summary>>>,
    levels: RefCell<FxHashMap<Name, u32>>,
    findings: OnceCell<Arc<Findings>>,
    announced: RefCell<BTreeMap<Check, Finding>>,
}

impl<'a> Memo<'a> {
    pub(crate) fn new(model: &'a Model, options: Options, budget: Budget<'a>) -> Self {
        Memo {
            model,
            options,
            budget,
            plan: OnceCell::new(),
            summaries: RefCell::default(),
            levels: RefCell::default(),
            findings: OnceCell::new(),
            announced: RefCell::default(),
        }
    }

    pub(crate) fn verdict(&self, check: &Check, finding: Finding) -> Verdict {
        match finding {
            Finding::Safe => Verdict::Safe,
            Finding::Reachable(trail) => compute::witness(self, check, &trail)
                .map_or_else(Verdict::Unknown, Verdict::Reachable),
            Finding::Unknown(stop) => Verdict::Unknown(stop),
        }
    }

    /// What the search found, or had announced when it was stopped.
    pub(crate) fn known(&self, check: &Check) -> Option<Finding> {
        let searched = self.findings.get().map(|findings| findings.get(check));
        searched.or_else(|| self.announced.borrow().get(check).cloned())
    }
}

fn once<T>(cell: &OnceCell<Arc<T>>, compute: impl FnOnce() -> Answer<T>) -> Answer<Arc<T>> {
    match cell.get() {
        Some(known) => Ok(known.clone()),
        None => compute().map(|value| cell.get_or_init(|| Arc::new(value)).clone()),
    }
}

pub(crate) fn remembered<K: Eq + std::hash::Hash, V: Clone>(
    table: &RefCell<FxHashMap<K, V>>,
    key: K,
    compute: impl FnOnce() -> Answer<V>,
) -> Answer<V> {
    if let Some(known) = table.borrow().get(&key) {
        return Ok(known.clone());
    }
    let value = compute()?;
    Ok(table.borrow_mut().entry(key).or_insert(value).clone())
}

impl Program for Memo<'_> {
    fn routine(&self, name: &Name) -> Option<Arc<Routine>> {
        self.model.routine(name)
    }

    fn variable(&self, name: &Name) -> Option<Arc<Variable>> {
        self.model.variable(name)
    }
}

impl Queries for Memo<'_> {
    fn budget(&self) -> Budget<'_> {
        self.budget.clone()
    }

    fn plan(&self) -> Answer<Arc<Plan>> {
        once(&self.plan, || Plan::new(self.model, &self.options, &self.budget))
    }

    fn order(&self) -> Answer<Arc<[Name]>> {
        compute::order(self)
    }

    fn process(&self, name: Option<&Name>) -> Answer<Arc<Process>> {
        compute::process(self, name)
    }

    fn summary(&self, name: &Name, level: u32) -> Answer<Arc<Summary>> {
        remembered(&self.summaries, (name.clone(), level), || {
            compute::summary(self, name, level).map(Arc::new)
        })
    }

    fn stable_level(&self, name: &Name) -> Answer<u32> {
        remembered(&self.levels, name.clone(), || compute::stable_level(self, name))
    }

    fn summarize_all(&self) -> Answer<()> {
        compute::summarize_all(self)
    }

    fn search(&self) -> Answer<Arc<Findings>> {
        once(&self.findings, || compute::search(self, self.options.method))
    }

    fn finding(&self, check: &Check) -> Answer<Finding> {
        compute::finding(self, check)
    }

    fn announce(&self, check: &Check, finding: &Finding) {
        self.announced.borrow_mut().insert(check.clone(), finding.clone());
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Safe,
    /// The witness has been replayed but not shrunk. `None` if it is too long to show.
    Reachable(Option<Witness>),
    Unknown(Stop),
}

/// The verdict of every check, with nothing kept for a later call.
pub fn decide<'a>(
    model: &'a Model,
    method: Method,
    budget: &Budget<'a>,
) -> BTreeMap<Check, Verdict> {
    let memo = Memo::new(model, Options { method, ..Options::default() }, budget.clone());
    let otherwise = memo.search().map_or_else(Finding::Unknown, |_| Finding::Safe);
    let verdict =
        |check: &Check| memo.verdict(check, memo.known(check).unwrap_or_else(|| otherwise.clone()));
    model.checks().map(|(check, _)| (check.clone(), verdict(&check))).collect()
}
