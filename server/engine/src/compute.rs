//! The function behind each of [`Queries`]' methods.

use std::collections::BTreeSet;
use std::sync::Arc;

use dynpar_model::{Answer, Budget, Check, Name, Program};
use dynpar_runs::threads::Profile;
use dynpar_semantics::long_replay::replay_long;
use dynpar_semantics::replay::replay;
use dynpar_semantics::schedule::MAX_STEPS;
use dynpar_semantics::witness::Witness;
use dynpar_summaries::{Lead, Method, Options, Plan, Process, Summary, schedule};

use crate::board::Board;
use crate::findings::{Finding, Findings, Trail};
use crate::queries::{Queries, Summaries};
use crate::split::Split;
use crate::{paper, portfolio};

pub fn plan(program: &dyn Program, method: Method, budget: &Budget) -> Answer<Plan> {
    let options = Options { method, ..Options::default() };
    match method {
        Method::Auto | Method::General => Plan::new(&Split::new(program), &options, budget),
        Method::Paper => Plan::new(program, &options, budget),
    }
}

pub fn order(queries: &dyn Queries) -> Answer<Arc<[Name]>> {
    Ok(queries.plan()?.order().clone())
}

pub fn process(queries: &dyn Queries, name: Option<&Name>) -> Answer<Arc<Process>> {
    queries.plan()?.process(name)
}

pub fn summary(queries: &dyn Queries, name: &Name, level: u32) -> Answer<Summary> {
    dynpar_summaries::summary(&Summaries(queries), name, level)
}

pub fn stable_level(queries: &dyn Queries, name: &Name) -> Answer<u32> {
    dynpar_summaries::stable_level(&Summaries(queries), name)
}

pub fn summarize_all(queries: &dyn Queries) -> Answer<()> {
    dynpar_summaries::summarize_all(&Summaries(queries))
}

pub fn has_tall_cycle(queries: &dyn Queries) -> Answer<bool> {
    dynpar_summaries::has_tall_cycle(&Summaries(queries))
}

/// Whether the model is down to the root's choice of spawns, which [`Method::Auto`] hands to a SAT
/// solver if the plain search does not finish at once.
pub fn is_choice_of_spawns(queries: &dyn Queries) -> Answer<bool> {
    dynpar_summaries::is_choice_of_spawns(&Summaries(queries))
}

pub fn search(queries: &dyn Queries, method: Method) -> Answer<Findings> {
    search_all_but(queries, method, &BTreeSet::new())
}

/// The queries' plan must leave out the same checks.
pub(crate) fn search_all_but(
    queries: &dyn Queries,
    method: Method,
    ignored: &BTreeSet<Check>,
) -> Answer<Findings> {
    let summaries = &Summaries(queries);
    match method {
        Method::Paper => paper::search(queries, summaries, summaries),
        Method::Auto | Method::General => {
            let profile =
                if queries.synchronises() { Profile::of(queries) } else { Profile::default() };
            let mut board = Board::new(queries, profile, summaries, summaries, method);
            board.open_checks(ignored, || queries.has_tall_cycle())?;
            portfolio::decide(&board)
        }
    }
}

pub fn finding(queries: &dyn Queries, check: &Check) -> Answer<Finding> {
    Ok(queries.search()?.get(check))
}

/// The failing run, replayed but not shrunk. `None` if it is too long to show.
pub fn witness(queries: &dyn Queries, check: &Check, trail: &Trail) -> Answer<Option<Witness>> {
    Ok(replayed(queries, check, trail)?.0)
}

/// The same, with whether the run has been replayed. One that is too long to write down has not.
pub fn replayed(
    queries: &dyn Queries,
    check: &Check,
    trail: &Trail,
) -> Answer<(Option<Witness>, bool)> {
    let budget = queries.budget();
    Ok(match &trail.0 {
        Lead::Draft(draft) => {
            let run = schedule(&Summaries(queries), check, draft, &budget)?;
            replayed(queries, check, &Trail(run))?
        }
        Lead::Schedule(schedule) => {
            let witness = replay(queries, schedule, &budget)?;
            ((witness.steps.len() <= MAX_STEPS).then_some(witness), true)
        }
        Lead::Long(schedule) => replay_long(queries, schedule, &budget).map(|()| (None, true))?,
        Lead::TooLong => (None, false),
    })
}
