//! Whether the independent checker has confirmed the safe checks.

use dynpar_engine::Stop;
pub use dynpar_engine::certify::Certification;
use dynpar_engine::certify::Uncertified;
use dynpar_engine::model::Check;

use crate::{Arrival, Certified, Limits, Report, Snapshot, Verdict};

impl Snapshot {
    /// Finds proofs of those of the safe checks that the certification has no result for, and has
    /// them confirmed, on this thread.
    pub fn certify(&self, safe: Vec<Check>, certification: &mut Certification, limits: &Limits) {
        if let Some(model) = self.model() {
            certification.extend(model, safe, &limits.budget());
        }
    }
}

impl Report {
    pub fn safe_checks(&self) -> Vec<Check> {
        let safe = self.checks.iter().filter(|check| check.verdict == Verdict::Safe);
        safe.map(|check| check.check.clone()).collect()
    }

    /// Marks each safe check. One whose proof was rejected becomes unknown. `stop` is why the
    /// certification may have no result for some.
    pub fn record(&mut self, certification: &Certification, stop: &Stop) {
        for check in self.checks.iter_mut().filter(|check| check.verdict == Verdict::Safe) {
            match certification.results.get(&check.check) {
                Some(Ok(())) => check.certified = Certified::Yes,
                Some(Err(Uncertified::Stopped(stop))) => {
                    check.certified = Certified::No(stop.clone())
                }
                None => check.certified = Certified::No(stop.clone()),
                Some(Err(Uncertified::Rejected(why))) => {
                    let what = format!(
                        "the checker rejects the proof, since {why}; this is a bug in dynpar"
                    );
                    check.verdict = Verdict::Unknown(Stop::Internal(what));
                    (check.arrival, check.searched) = (Arrival::Unknown, None);
                }
            }
        }
    }
}
