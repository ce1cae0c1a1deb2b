//! Decides the checks of a probed model part by part, and remembers the answers for each part.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dynpar_model::{Answer, Budget, Check, Model, Name};
use dynpar_summaries::Options;
use rustc_hash::FxHashMap;

use crate::memo::Memo;
use crate::parts::{Part, divide, in_rounds};
use crate::{Finding, Queries};

/// Whether each of some checks can fail. One that is unknown is left out.
type Answers = Vec<(Check, bool)>;

/// What the surveys of a model's versions have found, so that an edit costs only its own part.
#[derive(Default)]
pub struct Recollection(Mutex<Generations>);

#[derive(Default)]
struct Generations {
    current: FxHashMap<Name, Vec<Searched>>,
    /// What has not been used since the last call of [`Recollection::age`].
    former: FxHashMap<Name, Vec<Searched>>,
}

struct Searched {
    model: Arc<Model>,
    probes: Vec<Check>,
    answers: Answers,
}

/// A part is searched for its checks, for the way to them, and for its other statements.
const SEARCHES_A_PART: usize = 6;

impl Recollection {
    /// Forgets the parts that have not been asked about since the last call.
    pub fn age(&self) {
        let mut known = self.lock();
        known.former = std::mem::take(&mut known.current);
    }

    /// How many parts it has answers for.
    pub fn parts(&self) -> usize {
        let known = self.lock();
        known.current.len() + known.former.len()
    }

    fn recall(&self, part: &Part, probes: &[Check]) -> Option<Answers> {
        let known = &mut *self.lock();
        known.current.extend(known.former.remove_entry(&part.name));
        let mut searches = known.current.get(&part.name)?.iter();
        let same = searches.find(|it| it.probes == probes && it.model == part.model)?;
        Some(same.answers.clone())
    }

    fn keep(&self, part: &Part, probes: &[Check], answers: Answers) {
        let known = &mut *self.lock();
        let searches = known.current.entry(part.name.clone()).or_default();
        searches
            .insert(0, Searched { model: part.model.clone(), probes: probes.to_vec(), answers });
        searches.truncate(SEARCHES_A_PART);
    }

    fn lock(&self) -> MutexGuard<'_, Generations> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Adds whether each probe can fail to `found`, where it stays if the search is stopped.
pub(super) fn decide(
    model: &Arc<Model>,
    probes: &[Check],
    earlier: Option<&Recollection>,
    found: &mut FxHashMap<Check, bool>,
    budget: &Budget,
) -> Answer<()> {
    // A probe that is in no part is in no run.
    let mut homeless: BTreeSet<&Check> = probes.iter().collect();
    let mut open = Vec::new();
    for part in divide(model) {
        let checks = part.model.checks().map(|(check, _)| check);
        let (own, ignored): (Vec<_>, Vec<_>) = checks.partition(|check| homeless.remove(check));
        match earlier.and_then(|earlier| earlier.recall(&part, &own)) {
            Some(answers) => found.extend(answers),
            None if own.is_empty() => {}
            None => open.push((part, own, ignored)),
        }
    }
    found.extend(homeless.into_iter().map(|check| (check.clone(), false)));
    in_rounds(open, 0, |(part, own, ignored), work| {
        let search = |budget: &Budget| {
            let ignored = ignored.iter().cloned().collect();
            let memo =
                Memo::new(&part.model, Options { ignored, ..Options::default() }, budget.clone());
            let searched = memo.search();
            let answer = |check: &Check| match memo.known(check)? {
                Finding::Safe => Some((check.clone(), false)),
                Finding::Reachable(_) => Some((check.clone(), true)),
                Finding::Unknown(_) => None,
            };
            let answers: Answers = own.iter().filter_map(answer).collect();
            found.extend(answers.iter().cloned());
            searched.map(|_| earlier.into_iter().for_each(|it| it.keep(part, own, answers.clone())))
        };
        Ok(budget.attempt(work, search)?.is_some())
    })
}
