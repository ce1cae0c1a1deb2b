//! [`Queries`] for a model that does not change.

use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use dynpar_model::{Answer, Budget, Check, Model, Name, Program, Routine, Stop, Variable};
use dynpar_semantics::witness::Witness;
use dynpar_summaries::{Lead, Method, Options, Plan, Process, Queries as _, Summary};

use crate::compute;
use crate::findings::{Finding, Findings};
use crate::queries::Queries;
use crate::split::Split;

pub(crate) struct Memo<'a> {
    model: &'a Model,
    method: Method,
    ignored: BTreeSet<Check>,
    summaries: dynpar_summaries::Memo<'a>,
    findings: OnceCell<Arc<Findings>>,
    announced: RefCell<BTreeMap<Check, Finding>>,
}

impl<'a> Memo<'a> {
    pub(crate) fn new(model: &'a Model, options: Options, budget: Budget<'a>) -> Self {
        Memo {
            model,
            method: options.method,
            ignored: options.ignored.clone(),
            summaries: match options.method {
                Method::Auto | Method::General => {
                    dynpar_summaries::Memo::new(Split::new(model), options, budget)
                }
                Method::Paper => dynpar_summaries::Memo::new(model, options, budget),
            },
            findings: OnceCell::new(),
            announced: RefCell::default(),
        }
    }

    pub(crate) fn verdict(&self, check: &Check, finding: Finding) -> Verdict {
        match finding {
            Finding::Safe => Verdict::Safe,
            Finding::Reachable(trail) => match compute::witness(self, check, &trail) {
                // Other checks have used up the allowance. A run that is already written down
                // takes no more work to replay than it took to find, so its verdict stands.
                Err(Stop::Work) if matches!(trail.0, Lead::Schedule(_)) => {
                    let afresh = Memo::new(self.model, Options::default(), Budget::unlimited());
                    compute::witness(&afresh, check, &trail)
                }
                replayed => replayed,
            }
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
        self.summaries.budget()
    }

    fn plan(&self) -> Answer<Arc<Plan>> {
        self.summaries.plan()
    }

    fn order(&self) -> Answer<Arc<[Name]>> {
        self.summaries.order()
    }

    fn process(&self, name: Option<&Name>) -> Answer<Arc<Process>> {
        self.summaries.process(name)
    }

    fn summary(&self, name: &Name, level: u32) -> Answer<Arc<Summary>> {
        self.summaries.summary(name, level)
    }

    fn stable_level(&self, name: &Name) -> Answer<u32> {
        self.summaries.stable_level(name)
    }

    fn summarize_all(&self) -> Answer<()> {
        self.summaries.summarize_all()
    }

    fn has_tall_cycle(&self) -> Answer<bool> {
        compute::has_tall_cycle(self)
    }

    fn search(&self) -> Answer<Arc<Findings>> {
        if let Some(findings) = self.findings.get() {
            return Ok(findings.clone());
        }
        let findings = compute::search_all_but(self, self.method, &self.ignored)?;
        Ok(self.findings.get_or_init(|| Arc::new(findings)).clone())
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
