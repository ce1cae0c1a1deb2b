//! A saved witness, run again on a model that may have changed.

use dynpar_engine::concrete::follow::{Act, Misfit, Reason, Recognizer, Script, follow};
use dynpar_engine::concrete::{Event, Step, Thread, Witness};
use dynpar_engine::model::Check;
use dynpar_engine::schedule::ThreadId;
use dynpar_engine::{Answer, Stop};

use crate::story::{cell_as_named, event_text, kind};
use crate::{CheckReport, Limits, Snapshot, Span, Verdict};

/// One check's witness, as `check --format json` left it.
#[derive(Clone, Debug)]
pub struct Saved {
    /// The kind of its check, and where that was.
    pub kind: String,
    pub line: u32,
    pub script: Script,
    /// For each thread, its process, with its arguments if they were saved.
    pub threads: Vec<SavedThread>,
    /// For each cue of the script.
    pub steps: Vec<SavedStep>,
}

#[derive(Clone, Debug)]
pub struct SavedThread {
    pub process: String,
    /// Such as `racer(1) #2`.
    pub label: Option<String>,
}

#[derive(Clone, Debug)]
pub struct SavedStep {
    pub line: u32,
    pub text: String,
    /// Whether it is part of the same atomic step as the one before.
    pub joined: bool,
}

pub enum Replayed {
    /// The run still fails, at this check.
    Fails(CheckReport),
    Misfit(Difference),
}

/// The first step of a saved witness that the model does not allow.
pub struct Difference {
    /// Counted from 0.
    pub step: usize,
    /// The step: ``adder #1 reads count = 0``.
    pub what: String,
    pub why: String,
    /// Where the thread is instead.
    pub span: Option<Span>,
    /// False if the search for private steps was given up.
    pub is_certain: bool,
}

impl Saved {
    pub fn replay(&self, snapshot: &Snapshot, limits: &Limits) -> Answer<Replayed> {
        let model = snapshot.model().ok_or(Stop::Cancelled)?;
        let mut checks = snapshot.open_checks();
        checks.retain(|check| check.kind_name() == self.kind);
        let line = |span: Span| snapshot.text().line_number(span);
        let aim_at = |goals: Vec<&CheckReport>| {
            follow(&**model, &self.script, &Aim { saved: self, snapshot, goals }, &limits.budget())
        };
        // The check is most likely where it was. If lines have moved, any of its kind will do.
        let mut followed = aim_at(checks.iter().filter(|it| line(it.span) == self.line).collect())?;
        if followed.as_ref().is_err_and(|misfit| misfit.cue + 1 == self.steps.len()) {
            followed = aim_at(checks.iter().collect())?;
        }
        match followed {
            Ok(witness) => reported(checks, witness).map(Replayed::Fails),
            Err(misfit) => Ok(Replayed::Misfit(self.difference(snapshot, misfit))),
        }
    }

    /// `step 5 of 7`, as a table numbers them. `step` is a position in [`Saved::steps`].
    pub fn place(&self, step: usize) -> String {
        let count = |steps: &[SavedStep]| steps.iter().filter(|it| !it.joined).count();
        format!("step {} of {}", count(&self.steps[..=step]), count(&self.steps))
    }

    fn label(&self, thread: ThreadId) -> String {
        match &self.threads[thread as usize] {
            SavedThread { label: Some(label), .. } => label.clone(),
            SavedThread { process, .. } if thread == 0 => process.clone(),
            SavedThread { process, .. } => format!("{process} #{thread}"),
        }
    }

    fn difference(&self, snapshot: &Snapshot, Misfit { cue, reason }: Misfit) -> Difference {
        let (thread, act) = (self.script.cues[cue].thread, &self.script.cues[cue].act);
        let span = match &reason {
            Reason::Instead(step) => snapshot.analysis().source_map.edge(&step.routine, step.site),
            Reason::Spawns(routine, site, _) | Reason::Stuck(routine, site) => {
                snapshot.analysis().source_map.edge(routine, *site)
            }
            _ => None,
        };
        let why = match (&reason, act) {
            (Reason::Holds(value), _) => format!("the variable now holds {value} at that point"),
            (Reason::Instead(step), Act::Fail) => {
                format!("the thread does not fail there; it goes on, and {}", other(snapshot, step))
            }
            (Reason::Instead(step), _) => format!("the thread {} instead", other(snapshot, step)),
            (Reason::Spawns(_, _, child), _) => {
                format!("the thread spawns {} instead", kind(child))
            }
            (Reason::Stuck(..), Act::Join) => "a child has not ended by then".to_owned(),
            (Reason::Stuck(..), _) => "the thread cannot get that far".to_owned(),
            (Reason::Ends, Act::Fail) => "the thread ends without that failure".to_owned(),
            (Reason::Ends, _) => "the thread has ended by then".to_owned(),
            (Reason::Excluded(other), _) => {
                format!("{} is in the middle of an atomic step", self.label(*other))
            }
            (Reason::WakesOthers, _) => "the thread wakes other sleepers instead".to_owned(),
            (Reason::NoFailure, Act::Deadlock(_)) => {
                "there is no such deadlock at that point".to_owned()
            }
            (Reason::NoFailure, _) => "every invariant holds at that point".to_owned(),
            (Reason::NotFound, _) => "no private steps were found that lead to it".to_owned(),
        };
        let what = format!("{} {}", self.label(thread), self.steps[cue].text);
        Difference { step: cue, what, why, span, is_certain: !matches!(reason, Reason::NotFound) }
    }
}

/// A step that the thread would take, of which a read has no value yet.
fn other(snapshot: &Snapshot, step: &Step) -> String {
    match &step.event {
        Event::Read { reach, cell, .. } => format!("reads {}", cell_as_named(*reach, cell)),
        // A `spawn` can always start nobody, and so is never in the way.
        Event::Spawn { .. } => "forks a thread".to_owned(),
        _ => event_text(snapshot, step),
    }
}

fn reported(checks: Vec<CheckReport>, witness: Witness) -> Answer<CheckReport> {
    let check = checks.into_iter().find(|check| check.check == witness.schedule.check);
    let check = check.ok_or_else(|| Stop::Internal("the run failed no known check".to_owned()))?;
    Ok(CheckReport { verdict: Verdict::Reachable(Some(witness.into())), ..check })
}

struct Aim<'a> {
    saved: &'a Saved,
    snapshot: &'a Snapshot,
    goals: Vec<&'a CheckReport>,
}

impl Recognizer for Aim<'_> {
    fn is_thread(&self, saved: ThreadId, thread: &Thread) -> bool {
        let SavedThread { process, label } = &self.saved.threads[saved as usize];
        let started_as = label.as_ref().and_then(|label| Some(label.rsplit_once(" #")?.0));
        **process == *thread.process && started_as.is_none_or(|it| it == kind(thread))
    }

    fn is_private_step(&self, cue: usize, step: &Step) -> bool {
        self.saved.steps[cue].text == event_text(self.snapshot, step)
    }

    fn is_goal(&self, check: &Check) -> bool {
        self.goals.iter().any(|goal| goal.check == *check)
    }

    fn goals(&self) -> Vec<Check> {
        self.goals.iter().map(|goal| goal.check.clone()).collect()
    }
}
