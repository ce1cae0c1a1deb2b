//! Follows a saved run on a model that may have changed since.
//!
//! Once the values that it reads are given, each thread is on its own. So memory is checked from
//! the script alone, and then each thread's private steps are searched for separately. Last, the
//! parts are run together, which checks atomic steps, joins, deadlocks and invariants.

mod fit;
mod history;
mod part;
mod rest;
mod script;

use dynpar_model::{Answer, Budget, Check, Name, Program, Site, Stop, Value};
use dynpar_semantics::interpreter::Interpreter;
use dynpar_semantics::machine::Machine;
use dynpar_semantics::outcome::{Kind, Refusal};
use dynpar_semantics::replay::replay;
use dynpar_semantics::schedule::{Schedule, ThreadId, Turn};
use dynpar_semantics::witness::{Step, Thread, Witness};

use self::history::History;
use self::part::{Part, Played, Timed};
use self::rest::Rest;
pub use self::script::{Act, Cue, Operation, Recognizer, SavedWaiter, Script, Target, Touch};

/// The first cue that the model does not allow.
#[derive(Clone, Debug)]
pub struct Misfit {
    pub cue: usize,
    pub reason: Reason,
}

#[derive(Clone, Debug)]
pub enum Reason {
    /// The cell holds this, and not what was read.
    Holds(Value),
    /// The thread takes this step first. If it is a read, its value means nothing.
    Instead(Box<Step>),
    /// The thread starts other children than the saved ones.
    Spawns(Name, Option<Site>, Box<Thread>),
    /// The thread cannot get past this place.
    Stuck(Name, Option<Site>),
    Ends,
    /// The thread has too many private runs to try them all, and none that was tried fits.
    NotFound,
    /// This other thread is in the middle of an atomic step.
    Excluded(ThreadId),
    /// A `notify` or a `notify_all` cannot wake just the saved sleepers.
    WakesOthers,
    /// Every step fits, and the state at the end fails no goal.
    NoFailure,
}

/// The witness that does what the script says, or the first cue for which there is none.
pub fn follow(
    program: &dyn Program,
    script: &Script,
    recognizer: &dyn Recognizer,
    budget: &Budget,
) -> Answer<Result<Witness, Misfit>> {
    let interpreter = &mut Interpreter::new(program);
    let Played { mut turns, failed, misfit, gave_up, .. } =
        play_parts(interpreter, script, recognizer, budget)?;
    if let Some(misfit) = misfit {
        return Ok(Err(misfit));
    }
    turns.sort_by_key(|(time, _)| *time);
    if let Some(misfit) = first_refused(interpreter, script, &turns, budget)? {
        return Ok(Err(misfit));
    }
    let turns = turns.into_iter().map(|(_, turn)| turn).collect();
    if let Some(check) = failed {
        return replay(program, &Schedule { check, turns }, budget).map(Ok);
    }
    let (cue, reason) =
        (script.cues.len() - 1, if gave_up { Reason::NotFound } else { Reason::NoFailure });
    let witness = failed_state(program, &script.cues[cue], recognizer.goals(), turns, budget)?;
    Ok(witness.ok_or(Misfit { cue, reason }))
}

/// The turns of all threads, each played on its own.
fn play_parts(
    interpreter: &mut Interpreter<'_>,
    script: &Script,
    recognizer: &dyn Recognizer,
    budget: &Budget,
) -> Answer<Played> {
    let last = script.cues.len().checked_sub(1).filter(|&at| script.cues[at].act.is_failure());
    let last = last.ok_or_else(|| Stop::Internal("the saved run has no failure".to_owned()))?;
    let history = &History::new(interpreter, script);
    let mut parts = vec![Vec::new(); script.parents.len()];
    let (mut joined, mut unjoined) = (vec![None; parts.len()], parts.clone());
    for (at, Cue { thread, act, .. }) in script.cues.iter().enumerate() {
        let thread = *thread as usize;
        match act {
            Act::Deadlock(_) | Act::Violation => continue,
            Act::Spawn(children) => unjoined[thread].extend(children.iter().map(|&it| it as usize)),
            Act::Join => unjoined[thread].drain(..).for_each(|child| joined[child] = Some(at)),
            Act::Read(_) | Act::Write(_) | Act::Sync(..) | Act::Fail | Act::Private => {}
        }
        parts[thread].push(at);
    }
    let mut all = Played { misfit: history.misread.clone(), ..Played::default() };
    let mut unplayed = vec![(0, Kind::root())];
    while let Some((thread, kind)) = unplayed.pop() {
        // At the misfit itself, what the thread does explains more than what memory holds.
        let end = all.misfit.as_ref().map_or(usize::MAX, |misfit| misfit.cue);
        let cues = &parts[thread as usize];
        let cues = &cues[..cues.partition_point(|&cue| cue <= end)];
        let rest = match (joined[thread as usize], &script.cues[last].act) {
            _ if all.misfit.is_some() => Rest::Anywhere,
            // The run ends at its failure, even inside an atomic step.
            _ if cues.last() == Some(&last) => Rest::Anywhere,
            (Some(_), _) => Rest::Ended,
            (None, Act::Deadlock(waiters)) => Rest::Deadlocked(waiters),
            (None, _) => Rest::OutsideAtomic,
        };
        let deadline = joined[thread as usize].unwrap_or(last);
        let part = Part { script, history, recognizer, thread, cues, rest, deadline };
        let played = part.play(interpreter, &kind, budget)?;
        all.turns.extend(played.turns);
        unplayed.extend(played.children);
        all.failed = all.failed.or(played.failed);
        all.misfit = played.misfit.or(all.misfit);
        all.gave_up |= played.gave_up;
    }
    Ok(all)
}

/// The first turn that its own thread could take, and that the others do not let it.
fn first_refused(
    interpreter: &mut Interpreter<'_>,
    script: &Script,
    turns: &[Timed],
    budget: &Budget,
) -> Answer<Option<Misfit>> {
    let mut machine = Machine::new(interpreter)?;
    for (time, turn) in turns {
        budget.spend(4)?;
        let strands = machine.threads.get(&turn.thread).map_or(&[][..], |it| &it.control.strands);
        let code =
            strands.iter().rfind(|it| turn.choice.lane.starts_with(&it.lane)).map(|it| it.top.code);
        let inside = machine.in_atomic.clone();
        let inside =
            inside.filter(|(thread, lane)| (*thread, lane) != (turn.thread, &turn.choice.lane));
        let reason = match (machine.take(interpreter, turn), inside, &script.cues[time.cue].act) {
            (Ok(_), ..) => continue,
            (Err(refusal), ..) if !refusal.is_disabled() => return Err(refusal.into()),
            (_, Some((thread, _)), _) => Reason::Excluded(thread),
            (Err(Refusal::Because(_)), _, Act::Sync(Operation::Notify(_), _)) => {
                Reason::WakesOthers
            }
            _ => code.map_or(Reason::Ends, |code| {
                let routine = &interpreter.code(code).routine;
                let edge = routine.edges.get(turn.choice.edge as usize);
                Reason::Stuck(routine.name.clone(), edge.and_then(|edge| edge.site))
            }),
        };
        return Ok(Some(Misfit { cue: time.cue, reason }));
    }
    Ok(None)
}

/// The witness of a goal that the state after the turns fails, if possible with the saved thread.
fn failed_state(
    program: &dyn Program,
    saved: &Cue,
    goals: Vec<Check>,
    turns: Vec<Turn>,
    budget: &Budget,
) -> Answer<Option<Witness>> {
    let mut other = None;
    for check in goals {
        match replay(program, &Schedule { check, turns: turns.clone() }, budget) {
            Ok(witness) if witness.steps.last().is_some_and(|it| it.thread == saved.thread) => {
                return Ok(Some(witness));
            }
            Ok(witness) => other = other.or(Some(witness)),
            // Every turn is known to fit, so this says that the check does not fail.
            Err(Stop::Internal(_)) => {}
            Err(stop) => return Err(stop),
        }
    }
    Ok(other)
}
