//! What is known of the checks of each part. The report follows it, and the cache keeps what is final.

use std::collections::BTreeMap;

use dynpar_engine::model::Check;
use dynpar_engine::parts::Part;

use super::outlet::{Entries, Outlet};
use crate::Verdict;
use crate::db::{Division, Outcome};

/// The position of a part in the division, and of a check in the part.
pub(super) type Key = (usize, usize);

pub(super) struct Ledger<'a> {
    division: &'a Division,
    outlet: &'a Outlet,
    /// The parts for which the cache has no final outcomes.
    open: BTreeMap<usize, OpenPart>,
}

struct OpenPart {
    /// Sorted by their checks.
    outcomes: Vec<Outcome>,
    is_searched: bool,
    /// Whether a limit has cut a replay or a shrinking short.
    is_spoilt: bool,
}

impl<'a> Ledger<'a> {
    /// Reports all that is known already.
    pub(super) fn new(division: &'a Division, outlet: &'a Outlet) -> Self {
        let mut open = BTreeMap::new();
        outlet.write(|mut entries| {
            // A check that is in no part is in no run.
            entries.report.checks.iter_mut().for_each(|check| check.verdict = Verdict::Safe);
            for (at, cached) in division.parts.iter().enumerate() {
                let outcomes = cached.outcomes.get().unwrap_or_else(|| {
                    &open.entry(at).or_insert(OpenPart::new(&cached.part)).outcomes
                });
                outcomes.iter().for_each(|outcome| report(&mut entries, &cached.part, outcome));
            }
        });
        Ledger { division, outlet, open }
    }

    pub(super) fn open_parts(&self) -> Vec<usize> {
        self.open.keys().copied().collect()
    }

    pub(super) fn key(&self, part: usize, check: &Check) -> Option<Key> {
        Some((part, self.open[&part].outcomes.binary_search_by(|it| it.check.cmp(check)).ok()?))
    }

    pub(super) fn check(&self, (part, at): Key) -> &Check {
        &self.open[&part].outcomes[at].check
    }

    pub(super) fn undecided(&self, part: usize) -> impl Iterator<Item = Key> {
        let outcomes = self.open[&part].outcomes.iter().enumerate();
        outcomes
            .filter(|(_, it)| matches!(it.verdict, Verdict::Checking | Verdict::Unknown(_)))
            .map(move |(at, _)| (part, at))
    }

    pub(super) fn set(&mut self, key: Key, verdict: Verdict) {
        self.update(key, |outcome| {
            outcome.searched.take_if(|_| verdict == Verdict::Safe);
            outcome.verdict = verdict;
        });
    }

    pub(super) fn update(&mut self, (part, at): Key, change: impl FnOnce(&mut Outcome)) {
        let Some(OpenPart { outcomes, .. }) = self.open.get_mut(&part) else { return };
        change(&mut outcomes[at]);
        let part = &self.division.parts[part].part;
        self.outlet.write(|mut entries| report(&mut entries, part, &outcomes[at]));
    }

    pub(super) fn note_end_of_search(&mut self, part: usize) {
        self.open.entry(part).and_modify(|part| part.is_searched = true);
    }

    /// Says that another run may do better for this check.
    pub(super) fn spoil(&mut self, (part, _): Key) {
        self.open.entry(part).and_modify(|part| part.is_spoilt = true);
    }

    /// Every witness must have been replayed and shrunk, or have spoilt its part.
    pub(super) fn keep_final_outcomes(&mut self) {
        for (at, part) in std::mem::take(&mut self.open) {
            if part.is_searched && !part.is_spoilt {
                self.division.parts[at].outcomes.get_or_init(|| part.outcomes);
            }
        }
    }
}

impl OpenPart {
    fn new(part: &Part) -> Self {
        let open = |(check, _)| Outcome {
            check,
            verdict: Verdict::Checking,
            is_replayed: false,
            searched: None,
        };
        let outcomes = part.model.checks().map(open).collect();
        OpenPart { outcomes, is_searched: false, is_spoilt: false }
    }
}

fn report(entries: &mut Entries<'_>, part: &Part, outcome: &Outcome) {
    if let Some(entry) = entries.get(&part.check_in_whole(&outcome.check)) {
        entry.verdict = outcome.verdict.clone();
        (entry.is_replayed, entry.searched) = (outcome.is_replayed, outcome.searched);
    }
}
