//! For models that the plain search does not finish at once.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::root::{self, Coverage};
use super::{Finding, Findings};
use crate::memo::Memo;
use crate::model::Check;
use crate::plan::{Effort, Options};
use crate::recover::{Lead, schedule};
use crate::{Answer, Queries, Trail};

pub(super) fn decide_rest(queries: &dyn Queries, findings: &mut Findings) -> Answer<()> {
    let (plan, budget) = (queries.plan()?, queries.budget());
    let mut effort = Effort::default();
    loop {
        effort = Effort { work: effort.work.saturating_mul(4), depth: effort.depth + 1 };
        let ignored: BTreeSet<Check> = findings.listed.keys().cloned().collect();
        let options = Options { method: plan.method, effort, ignored, ..Options::default() };
        let memo = Memo::new(&plan.model, options, budget.clone());
        root::summarize_all(&memo)?;
        let mut leads = Vec::new();
        let coverage = budget.attempt(effort.work.saturating_mul(16), |budget| {
            root::explore(&memo, budget, true, &mut |check, lead| {
                leads.extend(lead.map(|lead| (check, lead)));
                Ok(())
            })
        })?;
        for (check, lead) in leads {
            let lead = match lead {
                Lead::Draft(draft) => {
                    schedule(&memo, &check, &draft, &budget)?.map_or(Lead::TooLong, Lead::Schedule)
                }
                other => other,
            };
            findings.add(queries, check, Finding::Reachable(Arc::new(Trail(lead))));
        }
        if coverage == Some(Coverage::Complete) {
            return Ok(());
        }
    }
}
