//! Signatures, cores and needs, as far as the limits allow.

use std::cell::RefCell;
use std::sync::Arc;

use dynpar_engine::cores::{CoreMemo, CoreQueries, Ladder, Needs, Subject, follow_needs, subjects};
use dynpar_engine::model::{Check, CheckKind, Model, Routine, routines_from, routines_in_use};
use dynpar_engine::{Answer, Stop};

use crate::{Limits, Snapshot, Span};

/// What a process can do, with threads down to some level below it.
pub(crate) struct Effects {
    pub(crate) level: u32,
    pub(crate) needs: Arc<Needs>,
    /// Why the higher levels, which may add to it, are not known.
    pub(crate) stop: Option<Stop>,
}

impl Snapshot {
    /// The model, or in a file with errors the part that they do not touch.
    pub(crate) fn intact_model(&self) -> Arc<Model> {
        self.model().cloned().unwrap_or_else(|| Arc::new(self.analysis().intact_part()))
    }

    /// All that a `spawn` may start, in the order of the text, and then the root.
    /// The flag says whether the list is whole.
    pub fn processes(&self) -> (Vec<Subject>, bool) {
        let (mut spawned, is_whole) = subjects(&self.intact_model(), |_| true);
        spawned.remove(&Subject::root());
        let mut all = Vec::from_iter(spawned);
        all.sort_by_key(|it| self.analysis().source_map.routine(&it.process).map(|it| it.span));
        all.push(Subject::root());
        (all, is_whole)
    }

    /// The first place at which the processes, or what they call and spawn, do something that the
    /// paper's theory lacks. They then have no cores.
    pub fn outside_theory(&self, subjects: &[Subject]) -> Option<Span> {
        let processes = subjects.iter().map(|subject| subject.process.clone());
        self.first_synchronisation(&routines_from(&*self.intact_model(), processes))
    }

    /// Says on which line the model leaves the paper's theory, if it does.
    pub(crate) fn require_theory(&self) -> Answer<()> {
        let Some(span) = self.first_synchronisation(&routines_in_use(&*self.intact_model())) else {
            return Ok(());
        };
        let reason = format!(
            "line {} is outside the paper's theory, which has only plain reads, writes and spawns",
            self.text().line_number(span)
        );
        Err(Stop::beyond(reason, "use the default method, which decides synchronisation too"))
    }

    fn first_synchronisation(&self, routines: &[Arc<Routine>]) -> Option<Span> {
        self.analysis().source_map.first_synchronisation(routines.iter().map(|it| &**it))
    }

    /// A failure as an effect: `fail the assertion on line 7`.
    pub fn failing(&self, check: &Check) -> String {
        let Some(source) = self.analysis().source_map.check(check) else { return "fail".into() };
        let line = self.text().line_number(source.head);
        match source.kind {
            CheckKind::Hash => format!("write `#` on line {line}"),
            CheckKind::Assert => format!("fail the assertion on line {line}"),
            CheckKind::Fault => format!("fault on line {line}"),
            CheckKind::Deadlock => format!("deadlock on line {line}"),
            CheckKind::Invariant => format!("fail the invariant on line {line}"),
        }
    }

    /// Takes the ladder up to a level. After a stop it keeps what it has, and can go on later.
    pub fn climb(&self, ladder: &mut Ladder, top: u32, limits: &Limits) -> Answer<()> {
        let ladder = RefCell::new(ladder);
        self.ask_cores(limits, |queries| ladder.borrow_mut().climb(queries, top))
    }

    pub(crate) fn effects(&self, subject: &Subject, limits: &Limits) -> Answer<Effects> {
        let last = RefCell::new(None);
        let ended = self.ask_cores(limits, |queries| {
            follow_needs(queries, subject, |level, needs| *last.borrow_mut() = Some((level, needs)))
        });
        match last.into_inner() {
            Some((level, needs)) => Ok(Effects { level, needs, stop: ended.err() }),
            None => Err(ended.err().unwrap_or(Stop::Cancelled)),
        }
    }

    /// A broken version never reaches the database, so its answers are not kept.
    fn ask_cores(
        &self,
        limits: &Limits,
        ask: impl Fn(&dyn CoreQueries) -> Answer<()>,
    ) -> Answer<()> {
        match self.model() {
            Some(_) => self.ask(limits.clone(), |db| ask(db)),
            None => ask(&CoreMemo::new(&*self.intact_model(), limits.budget())),
        }
    }
}
