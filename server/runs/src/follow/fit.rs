//! Whether one turn is the step that a cue saved.

use dynpar_semantics::interpreter::Interpreter;
use dynpar_semantics::outcome::{Effect, Outcome};
use dynpar_semantics::schedule::Turn;
use dynpar_semantics::shown::event;
use dynpar_semantics::witness::{Event, Failure, Step};

use super::{Act, Cue, Reason, Recognizer};

pub(super) enum Fit {
    Cue,
    /// A private step, and whether a witness would show it.
    Between {
        is_shown: bool,
    },
    No(Reason),
}

/// `next` is the thread's next cue with its position, if it has one left.
pub(super) fn judge(
    interpreter: &Interpreter<'_>,
    recognizer: &dyn Recognizer,
    next: Option<(usize, &Cue)>,
    turn: &Turn,
    did: &Outcome,
) -> Fit {
    let routine = &interpreter.code(did.code).routine;
    let site = routine.edges[turn.choice.edge as usize].site;
    let step = |event| {
        let (routine, lane) = (routine.name.clone(), turn.choice.lane.clone());
        Step { thread: turn.thread, lane, routine, site, event, joined: false }
    };
    let is_shared = matches!(did.effect, Effect::Read(_) | Effect::Write(_) | Effect::Sync(_));
    let shown = event(interpreter, turn, did);
    let shown = shown.filter(|_| is_shared || !routine.is_idle(turn.choice.edge)).map(step);
    let fits = |(at, cue): (usize, &Cue)| match (&cue.act, &did.failure) {
        _ if cue.lane != turn.choice.lane => false,
        (Act::Fail, Some((check, _))) => recognizer.is_goal(&routine.check(*check)),
        (Act::Spawn(children), _) => did.effect.starts().is_some_and(|kind| {
            let child = kind.thread(Some(turn.thread));
            let is_fork = matches!(did.effect, Effect::Sync(_));
            (!is_fork || children.len() == 1)
                && children.iter().all(|&saved| recognizer.is_thread(saved, &child))
        }),
        (Act::Private, _) => {
            !is_shared && shown.as_ref().is_some_and(|step| recognizer.is_private_step(at, step))
        }
        (act, _) => act.is_done_by(&did.effect),
    };
    if next.is_some_and(fits) {
        return Fit::Cue;
    }
    match (shown, &did.failure) {
        (_, Some((_, stop @ (Failure::Assert | Failure::Fault(_))))) => {
            Fit::No(Reason::Instead(step(Event::Fail(stop.clone())).into()))
        }
        (Some(step), _) if is_shared => Fit::No(Reason::Instead(step.into())),
        (shown, _) => Fit::Between { is_shown: shown.is_some() },
    }
}
