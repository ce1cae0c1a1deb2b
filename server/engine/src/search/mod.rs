//! From summaries to verdicts.

mod portfolio;
mod root;
mod sat;
pub mod trial;

use std::collections::BTreeMap;
use std::sync::Arc;

use root::Coverage;
pub use root::summarize_all;
pub use sat::is_choice_of_spawns;

use crate::model::Check;
use crate::recover::Lead;
use crate::{Answer, Method, Queries, Stop, Trail};

/// The work that the plain search gets before other methods take turns with it.
const DIRECT_WORK: u64 = 1_000_000;
/// The same for a root with no children, which the other methods seldom help.
const LONE_WORK: u64 = 20_000_000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Finding {
    Safe,
    /// It becomes a verdict once its witness has been replayed.
    Reachable(Arc<Trail>),
    Unknown(Stop),
}

/// How the search came to its end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Route {
    #[default]
    Plain,
    /// The plain search and a SAT solver took turns.
    Solver,
    /// The plain search gave way to proofs and hunts.
    Portfolio,
}

/// What the search found out about every check of a model.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Findings {
    /// A check that is not listed is safe.
    listed: BTreeMap<Check, Finding>,
    route: Route,
}

impl Findings {
    pub fn get(&self, check: &Check) -> Finding {
        self.listed.get(check).cloned().unwrap_or(Finding::Safe)
    }

    pub fn route(&self) -> Route {
        self.route
    }

    pub(crate) fn add(&mut self, queries: &dyn Queries, check: Check, finding: Finding) {
        queries.announce(&check, &finding);
        self.listed.insert(check, finding);
    }
}

pub(crate) fn search(queries: &dyn Queries, method: Method) -> Answer<Findings> {
    queries.summarize_all()?;
    let mut findings = Findings::default();
    let mut found = |check, lead: Option<Lead>| {
        if let Some(lead) = lead {
            findings.add(queries, check, Finding::Reachable(Arc::new(Trail(lead))));
        }
        Ok(())
    };
    let mut coverage = None;
    if method == Method::Auto {
        coverage = sat::explore(queries, true, &mut found)?;
    }
    let by_solver = coverage.is_some();
    if coverage.is_none() {
        let work = if queries.order()?.is_empty() { LONE_WORK } else { DIRECT_WORK };
        let work = work + queries.process(None)?.floor();
        let explore = |budget: &_| root::explore(queries, budget, true, &mut found);
        coverage = queries.budget().attempt(work, explore)?;
    }
    findings.route = if by_solver { Route::Solver } else { Route::Plain };
    if coverage != Some(Coverage::Complete) {
        findings.route = Route::Portfolio;
        portfolio::decide_rest(queries, &mut findings)?;
    }
    Ok(findings)
}
