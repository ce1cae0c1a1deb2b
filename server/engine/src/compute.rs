//! The function behind each of [`Queries`]' methods.

use std::sync::Arc;

use crate::model::{Check, Name, Program};
use crate::plan::Options;
pub use crate::recover::witness;
pub use crate::search::{is_choice_of_spawns, summarize_all};
pub use crate::summarize::{stable_level, summary};
use crate::{Answer, Budget, Finding, Findings, Method, Plan, Process, Queries};

pub fn plan(program: &dyn Program, method: Method, budget: &Budget) -> Answer<Plan> {
    Plan::new(program, &Options { method, ..Options::default() }, budget)
}

pub fn order(queries: &dyn Queries) -> Answer<Arc<[Name]>> {
    Ok(queries.plan()?.order.clone())
}

pub fn process(queries: &dyn Queries, name: Option<&Name>) -> Answer<Arc<Process>> {
    queries.plan()?.process(name)
}

pub fn search(queries: &dyn Queries, method: Method) -> Answer<Findings> {
    match method {
        Method::Auto | Method::General => crate::search::search(queries, method),
        Method::Paper => crate::cores::search_by_cores(queries),
    }
}

pub fn finding(queries: &dyn Queries, check: &Check) -> Answer<Finding> {
    Ok(queries.search()?.get(check))
}
