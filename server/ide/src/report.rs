//! What is known of each check of one version of a file.

use std::sync::Arc;

use dynpar_engine::concrete::Witness;
use dynpar_engine::model::{Check, CheckKind};
use dynpar_engine::{Answer, Stop};
use dynpar_lang::{Builtin, SiteKind, counted};

use crate::{Arrival, Barrier, DeadCode, Recomputed, Span};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Report {
    pub stage: Stage,
    /// In the order of the source. A file with errors has none.
    pub checks: Vec<CheckReport>,
    /// Filled in at [`Stage::Done`].
    pub recomputed: Vec<Recomputed>,
    /// Looked for once the verdicts are final, and only if that is asked for.
    pub dead_code: DeadCode,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    #[default]
    Searching,
    /// Every check has its verdict, but a witness may still get smaller.
    Shrinking,
    Done,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CheckReport {
    pub check: Check,
    pub kind: CheckKind,
    /// The first line of its statement or rule.
    pub span: Span,
    pub verdict: Verdict,
    /// It is found with the dead code.
    pub arrival: Arrival,
    /// The text that the model gives for its failure.
    pub message: Option<Arc<str>>,
    /// Whether its failing run has been replayed. Only one without a witness may not have been.
    pub is_replayed: bool,
    pub certified: Certified,
    pub(crate) searched: Option<usize>,
    pub(crate) statement: Option<SiteKind>,
}

/// Whether the independent checker has confirmed a safe check.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Certified {
    NotTried,
    Yes,
    No(Stop),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Checking,
    Safe,
    /// The witness has been replayed. `None` is a run too long to show: see
    /// [`CheckReport::is_replayed`].
    Reachable(Option<Arc<Witness>>),
    Unknown(Stop),
}

impl Report {
    /// Ends the search: what is still open is unknown.
    pub fn give_up(&mut self, stop: &Stop) {
        for check in self.checks.iter_mut().filter(|check| check.verdict == Verdict::Checking) {
            check.verdict = Verdict::Unknown(stop.clone());
        }
    }

    /// Ends the search for whether the safe checks are reached.
    pub fn give_up_arrivals(&mut self) {
        for check in &mut self.checks {
            if check.verdict == Verdict::Safe && check.arrival == Arrival::Unknown {
                check.arrival = Arrival::Undecided;
            }
        }
    }

    /// How far the run has come, in a few words.
    pub fn progress(&self) -> String {
        let decided = self.checks.iter().filter(|check| check.verdict != Verdict::Checking).count();
        match self.stage {
            Stage::Searching => {
                format!("{decided} of {} decided", counted(self.checks.len(), "check"))
            }
            Stage::Shrinking | Stage::Done => "shrinking witnesses".to_owned(),
        }
    }

    /// The checks whose labels are shown. A statement may have several, as `wait(c, m)` can fault
    /// and deadlock, and is called safe or certified only if they all are, and then once.
    pub fn labelled(&self) -> Vec<&CheckReport> {
        let statements = self.checks.chunk_by(|a, b| a.span == b.span);
        let labelled = statements.flat_map(|checks| {
            let others = Vec::from_iter(checks.iter().filter(|it| it.verdict != Verdict::Safe));
            let weakest = checks.iter().min_by_key(|it| it.is_certified());
            if others.is_empty() { Vec::from_iter(weakest) } else { others }
        });
        labelled.collect()
    }

    /// The check at an offset, or else the first one in `line`. Of several, a reachable one wins.
    pub fn check_at(&self, offset: usize, line: Span) -> Option<&CheckReport> {
        let on_line = self.checks.iter().filter(|check| line.touches(check.span.start));
        on_line.min_by_key(|check| {
            (!check.span.touches(offset), !matches!(check.verdict, Verdict::Reachable(_)))
        })
    }
}

impl CheckReport {
    /// What to add to [`advice`] for this check, if anything.
    pub fn more_advice(&self) -> &'static str {
        let is_hard = matches!(self.stop(), Some(Stop::Timeout | Stop::Memory | Stop::Work));
        if is_hard && self.kind == CheckKind::Deadlock {
            "; or `fork` a fixed number of threads in place of `spawn`"
        } else {
            ""
        }
    }

    pub fn kind_name(&self) -> &'static str {
        match self.kind {
            CheckKind::Hash => "hash",
            CheckKind::Assert => "assert",
            CheckKind::Fault => "fault",
            CheckKind::Deadlock => "deadlock",
            CheckKind::Invariant => "invariant",
        }
    }

    pub fn witness(&self) -> Option<&Arc<Witness>> {
        match &self.verdict {
            Verdict::Reachable(witness) => witness.as_ref(),
            _ => None,
        }
    }

    /// Why it is unknown.
    pub fn stop(&self) -> Option<&Stop> {
        match &self.verdict {
            Verdict::Unknown(stop) => Some(stop),
            _ => None,
        }
    }

    /// Whether some run comes to the check, if that is known.
    pub fn is_reached(&self) -> Option<bool> {
        match self.arrival {
            Arrival::Unknown | Arrival::Undecided => None,
            Arrival::Reached => Some(true),
            Arrival::Never { .. } => Some(false),
        }
    }

    /// For a check that is unknown: no run with this many threads or fewer fails it.
    pub fn searched_threads(&self) -> Option<usize> {
        self.searched.filter(|_| self.stop().is_some())
    }

    /// `None` unless it is safe and a certificate has been looked for.
    pub fn is_certified(&self) -> Option<bool> {
        (self.certified != Certified::NotTried).then_some(self.certified == Certified::Yes)
    }

    /// Why it has no certificate, though one has been looked for.
    pub fn uncertified(&self) -> Option<&Stop> {
        if let Certified::No(stop) = &self.certified { Some(stop) } else { None }
    }

    /// Why a reachable check has no witness.
    pub fn witness_omitted(&self) -> &'static str {
        if self.is_replayed { WITNESS_OMITTED } else { NOT_REPLAYED }
    }

    /// Whether it is safe only because no run comes to it, and so tests nothing.
    pub fn is_vacuous(&self) -> bool {
        matches!(self.arrival, Arrival::Never { is_the_claim: false, .. })
    }

    pub fn barriers(&self) -> &[Barrier] {
        match &self.arrival {
            Arrival::Never { barriers, .. } => barriers,
            _ => &[],
        }
    }

    /// The verdict in a few words, to stand beside the check.
    pub fn label(&self) -> String {
        match self.certified {
            Certified::Yes => format!("{}, certified", self.verdict_label()),
            Certified::No(_) => format!("{}, no certificate", self.verdict_label()),
            Certified::NotTried => self.verdict_label(),
        }
    }

    fn verdict_label(&self) -> String {
        match &self.verdict {
            Verdict::Checking => "checking…".to_owned(),
            Verdict::Safe if self.is_vacuous() => "never reached".to_owned(),
            Verdict::Safe if self.is_reached() == Some(false) => {
                "safe for any number of threads: never reached".to_owned()
            }
            Verdict::Safe if self.arrival == Arrival::Undecided => {
                "safe for any number of threads: not known to be reached".to_owned()
            }
            Verdict::Safe => "safe for any number of threads".to_owned(),
            Verdict::Reachable(None) => {
                let caveat = if self.is_replayed { "" } else { " that was not replayed" };
                format!("fails, after a very long run{caveat}")
            }
            Verdict::Reachable(Some(witness)) => {
                let fails = if self.kind == CheckKind::Deadlock { "deadlocks" } else { "fails" };
                format!("{fails} with {}", counted(witness.actors(), "thread"))
            }
            Verdict::Unknown(stop) => format!("unknown: {stop}"),
        }
    }

    /// The verdict as a sentence: `this assertion can fail with 3 threads`.
    pub fn headline(&self) -> String {
        let (subject, failure) = match self.kind {
            CheckKind::Hash => ("`#`", "be written here"),
            CheckKind::Assert => ("this assertion", "fail"),
            CheckKind::Fault => ("this statement", "fault"),
            CheckKind::Deadlock => match self.statement {
                Some(SiteKind::Builtin(Builtin::Lock)) => ("this `lock`", "deadlock"),
                Some(SiteKind::Builtin(Builtin::Wait)) => ("this `wait`", "deadlock"),
                Some(SiteKind::Builtin(Builtin::WaitUntil)) => ("this `wait_until`", "deadlock"),
                _ => ("this statement", "deadlock"),
            },
            CheckKind::Invariant => ("this invariant", "fail"),
        };
        let why = self.message.as_ref().map(|text| format!(": {text}")).unwrap_or_default();
        match &self.verdict {
            Verdict::Checking => format!("checking whether {subject} can {failure}"),
            Verdict::Safe if self.is_vacuous() => {
                format!("{subject} cannot {failure}, but only because it is never reached")
            }
            Verdict::Safe => format!("{subject} cannot {failure}, with any number of threads"),
            Verdict::Reachable(None) => format!("{subject} can {failure}{why}"),
            Verdict::Reachable(Some(witness)) => {
                format!("{subject} can {failure} with {}{why}", counted(witness.actors(), "thread"))
            }
            Verdict::Unknown(stop) => {
                let searched = self.searched.map(|threads| {
                    format!("; no run with up to {} fails it", counted(threads, "thread"))
                });
                format!(
                    "cannot tell whether {subject} can {failure}: {stop}{}",
                    searched.unwrap_or_default()
                )
            }
        }
    }
}

impl Verdict {
    pub(crate) fn from_engine(verdict: Answer<dynpar_engine::Verdict>) -> Self {
        match verdict {
            Ok(dynpar_engine::Verdict::Safe) => Verdict::Safe,
            Ok(dynpar_engine::Verdict::Reachable(run)) => Verdict::Reachable(run.map(Arc::new)),
            Ok(dynpar_engine::Verdict::Unknown(stop)) | Err(stop) => Verdict::Unknown(stop),
        }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Verdict::Checking => "checking",
            Verdict::Safe => "safe",
            Verdict::Reachable(_) => "reachable",
            Verdict::Unknown(_) => "unknown",
        }
    }
}

/// Why [`Verdict::Reachable`] may lack its witness.
pub const WITNESS_OMITTED: &str = "the failing run has over 100,000 steps, too many to show";

const NOT_REPLAYED: &str = "the failing run has millions of steps, too many to show or to replay, \
                            so this verdict rests on the search alone";

/// What to try after a stop, given what the user calls the two limits.
pub fn advice(stop: &Stop, timeout: &str, memory: &str) -> String {
    let smaller = "use fewer variables and smaller types";
    match stop {
        Stop::Timeout => format!("raise `{timeout}`, or {smaller}"),
        Stop::Memory => format!("raise `{memory}`, or {smaller}"),
        Stop::Work | Stop::Limit(_) => smaller.to_owned(),
        Stop::Beyond { advice, .. } => (*advice).to_owned(),
        Stop::Cancelled => "edit or save the file to check it again".to_owned(),
        Stop::Internal(_) => "this is a bug in dynpar; please report it with the model".to_owned(),
    }
}
