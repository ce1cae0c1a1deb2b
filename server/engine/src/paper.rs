//! `--method paper`: verdicts from exact cores, with no other method beside them.

use std::collections::BTreeSet;
use std::sync::Arc;

use dynpar_model::{Answer, Budget, Check, Model, Program, Stop, invariants};
use dynpar_summaries::cores::failing_checks;
use dynpar_summaries::{Lead, Memo, Method, Options, Queries, schedule};

use crate::board::Board;
use crate::findings::{DecidedBy, Finding, Findings, Listener, Trail};
use crate::portfolio;

pub(crate) fn search(
    program: &dyn Program,
    queries: &dyn Queries,
    listener: &dyn Listener,
) -> Answer<Findings> {
    if invariants(program).next().is_some() {
        let reason = "the paper's theory has no invariants, but only plain reads and writes";
        return Err(Stop::beyond(reason, "use `dynpar check` with its default method"));
    }
    let (plan, budget) = (queries.plan()?, queries.budget());
    let mut findings = Findings::default();
    let safe = plan.model().checks().map(|(check, _)| (check, (Finding::Safe, DecidedBy::Cores)));
    findings.listed.extend(safe);
    failing_checks(&plan, &budget, &mut |failing| {
        for (check, finding) in with_runs(plan.model(), &failing, &budget)? {
            listener.decided(&check, &finding);
            findings.listed.insert(check, (finding, DecidedBy::Cores));
        }
        Ok(())
    })?;
    Ok(findings)
}

/// Cores have forgotten their runs, so the portfolio finds one for each check that they fail.
fn with_runs<'a>(
    model: &'a Model,
    failing: &BTreeSet<Check>,
    budget: &Budget<'a>,
) -> Answer<Vec<(Check, Finding)>> {
    if failing.is_empty() {
        return Ok(Vec::new());
    }
    let ignored = model.checks().map(|(check, _)| check).filter(|it| !failing.contains(it));
    let ignored: BTreeSet<Check> = ignored.collect();
    let options = Options { ignored: ignored.clone(), ..Options::default() };
    let memo = Memo::new(model, options, budget.clone());
    let mut board = Board::new(model, <_>::default(), &memo, &(), Method::Auto);
    board.open_checks(&ignored, || Ok(false))?;
    let findings = portfolio::decide(&board)?;
    let finding = |check: &Check| match findings.get(check) {
        Finding::Reachable(trail) => {
            let Lead::Draft(draft) = &trail.0 else { return Ok(Finding::Reachable(trail)) };
            let lead = schedule(&memo, check, draft, budget)?;
            Answer::Ok(Finding::Reachable(Arc::new(Trail(lead))))
        }
        Finding::Safe => {
            Ok(Finding::Unknown(Stop::Internal("the cores fail a check that no run fails".into())))
        }
        unknown @ Finding::Unknown(_) => Ok(unknown),
    };
    failing.iter().map(|check| Ok((check.clone(), finding(check)?))).collect()
}
