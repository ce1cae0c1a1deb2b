//! From a run of a part to a run of the whole model.

use dynpar_model::{Answer, Budget, Check, CheckKind, Program, Stop};
use dynpar_semantics::replay::replay;
use dynpar_semantics::schedule::{Choice, Lane, MAX_STEPS, Schedule, ThreadId, Turn};
use dynpar_semantics::witness::Witness;

use super::opening::Opening;
use super::{Embedding, Part};

/// What a failure in a part means for the whole model.
pub enum Lifted {
    /// The witness has been replayed on the whole. `None` is a run too long to show.
    Fails(Option<Witness>),
    /// It needs a standstill, and other threads would have to move first.
    Unconfirmed,
}

impl Part {
    /// Takes a failure of one of the part's checks, with its witness if that is not too long.
    pub fn lift(
        &self,
        whole: &dyn Program,
        check: &Check,
        witness: Option<&Witness>,
        budget: &Budget,
    ) -> Answer<Lifted> {
        let Some(embedding) = &self.embedding else { return Ok(Lifted::Fails(witness.cloned())) };
        let Some(witness) = witness else {
            let needs_others = self.failure_rests_on_others(check);
            return Ok(if needs_others { Lifted::Unconfirmed } else { Lifted::Fails(None) });
        };
        let mut run = Lifting::new(embedding, witness, self.check_in_whole(check));
        let mut replayed = replay(whole, &run.schedule, budget);
        if self.is_deadlock(check) {
            // `Stop::Internal` is a schedule that does not replay, perhaps as the root is not at rest yet.
            // It comes to rest at what follows its opening, or else at its end.
            for go_on in [Lifting::finish_opening, Lifting::end] {
                if matches!(replayed, Err(Stop::Internal(_))) {
                    go_on(&mut run);
                    replayed = replay(whole, &run.schedule, budget);
                }
            }
        }
        match replayed {
            Err(Stop::Internal(_)) if self.failure_rests_on_others(check) => {
                Ok(Lifted::Unconfirmed)
            }
            replayed => Ok(Lifted::Fails(Some(replayed?).filter(|it| it.steps.len() <= MAX_STEPS))),
        }
    }

    /// Whether this is a deadlock check whose failure also depends on threads outside the part.
    pub fn failure_rests_on_others(&self, check: &Check) -> bool {
        let has_more = |it: &Opening| it.ending.is_none() || it.has_forks;
        self.is_deadlock(check) && self.embedding.as_ref().is_some_and(|it| has_more(&it.opening))
    }

    fn is_deadlock(&self, check: &Check) -> bool {
        let routine = self.model.routines.get(&check.routine);
        routine.and_then(|it| it.checks.get(check.ordinal as usize)) == Some(&CheckKind::Deadlock)
    }
}

/// The part's run, in which the root also makes the other parts' writes and forks as it comes to
/// them. Their `spawn`s start no child, and so need no turn.
struct Lifting<'a> {
    embedding: &'a Embedding,
    schedule: Schedule,
    /// The writes and forks of the opening that are still to come.
    ahead: &'a [usize],
    next_thread: ThreadId,
}

impl<'a> Lifting<'a> {
    fn new(embedding: &'a Embedding, witness: &Witness, check: Check) -> Self {
        let schedule = Schedule { check, turns: Vec::new() };
        let (ahead, next_thread) =
            (&embedding.opening.compulsory, witness.threads.len() as ThreadId);
        let mut run = Lifting { embedding, schedule, ahead, next_thread };
        let mut is_in_opening = true;
        for mut turn in witness.schedule.turns.iter().cloned() {
            if turn.thread == 0 && is_in_opening {
                if let Some(step) = embedding.step(turn.choice.edge) {
                    run.advance_to(step);
                    turn.choice.edge = embedding.opening.steps[step];
                } else if embedding.runs_past_opening {
                    run.finish_opening();
                    is_in_opening = false;
                } else {
                    // Only the part's root returns here.
                    continue;
                }
            }
            run.schedule.turns.push(turn);
        }
        run
    }

    /// Takes what the root must take before a step of its own part.
    fn advance_to(&mut self, own: usize) {
        let opening = &self.embedding.opening;
        let (passed, ahead) = self.ahead.split_at(self.ahead.partition_point(|&step| step <= own));
        for &step in passed.iter().filter(|&&step| step != own) {
            let mut turn = root_turn(opening.steps[step]);
            if opening.edge(step).action.children().is_some() {
                turn.children.push(self.next_thread);
                self.next_thread += 1;
            }
            self.schedule.turns.push(turn);
        }
        self.ahead = ahead;
    }

    fn finish_opening(&mut self) {
        self.advance_to(usize::MAX);
    }

    fn end(&mut self) {
        let ending = self.embedding.opening.ending.iter().flatten();
        self.schedule.turns.extend(ending.copied().map(root_turn));
    }
}

fn root_turn(edge: u32) -> Turn {
    Turn::new(0, Choice { lane: Lane::new(), edge, value: None })
}

impl Embedding {
    /// The step of the opening that an edge of the part's root is.
    fn step(&self, edge: u32) -> Option<usize> {
        if self.runs_past_opening {
            self.steps.iter().copied().find(|&step| self.opening.steps[step] == edge)
        } else {
            self.steps.get(edge as usize).copied()
        }
    }
}
