//! What the methods have found out about the checks of a model.

use std::collections::BTreeMap;
use std::sync::Arc;

use dynpar_model::{Check, Stop};
use dynpar_summaries::Lead;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Finding {
    Safe,
    /// It becomes a verdict once its witness has been replayed.
    Reachable(Arc<Trail>),
    Unknown(Stop),
}

/// How the search came to a failure: enough to recover a witness later.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Trail(pub(crate) Lead);

/// How the search came to its end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Route {
    #[default]
    Plain,
    /// The plain search and a SAT solver took turns.
    Solver,
    /// Several methods took turns.
    Portfolio,
}

/// The method that decided a check.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum DecidedBy {
    #[default]
    Summaries,
    Solver,
    RealRuns,
    RandomRuns,
    CounterAbstraction,
    /// Slices, cuts and the order of locks.
    Slices,
    ThreadModular,
    UnderApproximation,
    Signatures,
    Havoc,
    Cores,
    PetriNet,
}

/// What the search found out about every check of a model.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Findings {
    /// A check that is not listed is safe, since no summary and no thread leads to it.
    pub(crate) listed: BTreeMap<Check, (Finding, DecidedBy)>,
    pub(crate) route: Route,
    pub(crate) searched_threads: Option<usize>,
}

impl Findings {
    pub fn get(&self, check: &Check) -> Finding {
        self.listed.get(check).map_or(Finding::Safe, |(finding, _)| finding.clone())
    }

    /// `None` if the check is unknown.
    pub fn decided_by(&self, check: &Check) -> Option<DecidedBy> {
        match self.listed.get(check) {
            Some((Finding::Unknown(_), _)) => None,
            Some((Finding::Safe | Finding::Reachable(_), method)) => Some(*method),
            None => Some(DecidedBy::Summaries),
        }
    }

    pub fn route(&self) -> Route {
        self.route
    }

    /// No run with this many threads or fewer fails a check that is unknown.
    pub fn searched_threads(&self) -> Option<usize> {
        self.searched_threads
    }
}

/// Hears what the methods find as they find it. It stands even if they are then stopped.
pub(crate) trait Listener {
    fn decided(&self, check: &Check, finding: &Finding);

    /// No run with this many threads or fewer fails a check that is still open.
    fn searched(&self, threads: usize);
}

/// Nobody listens.
impl Listener for () {
    fn decided(&self, _: &Check, _: &Finding) {}

    fn searched(&self, _: usize) {}
}
