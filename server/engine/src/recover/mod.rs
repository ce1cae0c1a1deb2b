//! Recovers a run of real threads from the root's run against its crowd.

mod along;
mod cast;
mod draft;
mod timeline;

pub(crate) use cast::schedule;
pub(crate) use draft::Draft;
pub(crate) use timeline::Timeline;

use crate::concrete::{Witness, replay};
use crate::model::Check;
use crate::schedule::{MAX_STEPS, Schedule};
use crate::{Answer, Queries};

/// How the search came to a failure: enough to recover a witness later.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Trail(pub(crate) Lead);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Lead {
    /// The root's part. The children's parts are found from the cached summaries.
    Draft(Draft),
    Schedule(Schedule),
    TooLong,
}

/// The failing run, replayed but not shrunk. `None` if it is too long to show.
pub fn witness(queries: &dyn Queries, check: &Check, trail: &Trail) -> Answer<Option<Witness>> {
    let budget = queries.budget();
    let witness = match &trail.0 {
        Lead::Draft(draft) => {
            schedule(queries, check, draft, &budget)?.map(|it| replay(queries, &it, &budget))
        }
        Lead::Schedule(schedule) => Some(replay(queries, schedule, &budget)),
        Lead::TooLong => None,
    };
    Ok(witness.transpose()?.filter(|witness| witness.steps.len() <= MAX_STEPS))
}
