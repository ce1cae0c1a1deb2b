//! Where private steps should take a thread after its last cue.

use dynpar_model::{Answer, Budget, Value};
use dynpar_semantics::control::Control;
use dynpar_semantics::interpreter::Interpreter;
use dynpar_semantics::schedule::{Actor, Lane};
use dynpar_semantics::surroundings::{Question, Surroundings};
use dynpar_semantics::waiting::{Cause, Wait, waits};

use super::SavedWaiter;
use super::part::Part;

#[derive(Clone, Copy)]
pub(super) enum Rest<'a> {
    Anywhere,
    OutsideAtomic,
    /// Its parent joins it.
    Ended,
    /// The run is a deadlock, in which these wait. Any other thread or branch has ended, or else has
    /// no part in it.
    Deadlocked(&'a [SavedWaiter]),
}

/// How far a thread is from its rest. The fields are in the order of their weight.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Distance {
    /// The saved waiters that do not wait as they did.
    missing: usize,
    /// The strands that could go on.
    running: usize,
    /// The strands that wait, and did not.
    extra: usize,
}

impl Part<'_> {
    /// `None` inside an atomic step, where no thread may be left. `start` is as for the history.
    pub(super) fn distance(
        &self,
        interpreter: &mut Interpreter<'_>,
        control: &Control,
        start: impl Fn(&Lane) -> usize,
        budget: &Budget,
    ) -> Answer<Option<Distance>> {
        let is_inside = control.strands.iter().any(|strand| strand.atomic > 0);
        let has_ended = interpreter.has_ended(control);
        let mut distance = Distance::default();
        let waiters = match self.rest {
            Rest::Anywhere => return Ok(Some(distance)),
            _ if is_inside => return Ok(None),
            Rest::OutsideAtomic => return Ok(Some(distance)),
            Rest::Ended => {
                return Ok(Some(Distance { running: usize::from(!has_ended), ..distance }));
            }
            Rest::Deadlocked(waiters) => waiters,
        };
        distance.missing = waiters.iter().filter(|it| it.actor.0 == self.thread).count();
        for strand in control.strands.iter().filter(|_| !has_ended) {
            let actor = (self.thread, strand.lane.clone());
            let ask = &mut |question: Question<'_>| match question {
                // The script has no more joins of this thread.
                Question::HaveChildrenEnded => Some(Value::Bool(false)),
                Question::Value(..) | Question::Count { .. } | Question::Holder(..) => {
                    self.history.answer(&actor, self.deadline, &start, question)
                }
            };
            let around = Surroundings { is_root: self.thread == 0, ask };
            let wait = waits(interpreter, control, strand, around, budget)?;
            match (wait, waiters.iter().find(|it| it.actor == actor)) {
                (None, _) => distance.running += 1,
                (Some(_), None) => distance.extra += 1,
                (Some(wait), Some(saved)) => {
                    distance.missing -= usize::from(self.is_as_saved(interpreter, &wait, saved));
                }
            }
        }
        Ok(Some(distance))
    }

    /// Private choices may lead a thread to several places where it waits.
    fn is_as_saved(&self, interpreter: &Interpreter<'_>, wait: &Wait, saved: &SavedWaiter) -> bool {
        let is_at_its_cell = wait.obstacles.iter().any(|obstacle| match &obstacle.cause {
            Cause::Mutex(it) | Cause::Asleep(it) => {
                saved.cell.as_ref().is_none_or(|cell| *cell == it.cell)
            }
            Cause::Value | Cause::Children | Cause::Branches => saved.cell.is_none(),
        });
        let is_at_a_goal = || wait.checks(interpreter).iter().any(|it| self.recognizer.is_goal(it));
        is_at_its_cell && (!self.is_the_one_that_fails(&saved.actor) || is_at_a_goal())
    }

    fn is_the_one_that_fails(&self, (thread, lane): &Actor) -> bool {
        self.script.cues.last().is_some_and(|last| last.thread == *thread && last.lane == *lane)
    }
}
