//! One thread's part of a saved run: a search for the private steps between its cues.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use dynpar_model::{Answer, Budget, Cell, Check, Reach};
use dynpar_semantics::control::{Control, Strand};
use dynpar_semantics::interpreter::Interpreter;
use dynpar_semantics::outcome::{Access, Effect, Kind, Outcome};
use dynpar_semantics::schedule::{Choice, Lane, ThreadId, Turn};
use dynpar_semantics::shown::event;
use dynpar_semantics::surroundings::{Question, Surroundings};
use dynpar_semantics::witness::{Event, Failure, Step};
use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::FxBuildHasher;

use super::{Act, Cue, Misfit, Reason, Recognizer, Script, Touch};
use crate::liveness::LiveSlots;

/// The work allowed between one cue that fits and the next.
const PATIENCE: u64 = 3_000_000;
/// How many values of a `*` are tried.
const VALUES: usize = 1 << 16;

pub(super) struct Part<'a> {
    pub(super) script: &'a Script,
    pub(super) recognizer: &'a dyn Recognizer,
    pub(super) thread: ThreadId,
    /// Its cues, as positions in the script.
    pub(super) cues: &'a [usize],
}

/// The run that got furthest.
#[derive(Default)]
pub(super) struct Played {
    /// Each turn, with the cue that it leads up to.
    pub(super) turns: Vec<(usize, Turn)>,
    pub(super) children: Vec<(ThreadId, Kind)>,
    pub(super) failed: Option<Check>,
    pub(super) misfit: Option<Misfit>,
}

/// How the search got to a control, with some number of cues behind it.
struct Arrival {
    from: usize,
    /// `None` leaves out a private cue.
    turn: Option<(Choice, Outcome)>,
}

/// What a turn is to the next cue.
enum Fit {
    Cue,
    /// A private step, and whether a witness would show it.
    Between {
        is_shown: bool,
    },
    No(Reason),
}

struct Search<'a> {
    part: &'a Part<'a>,
    live: LiveSlots,
    found: IndexMap<(usize, Control), Arrival, FxBuildHasher>,
    /// First the fewest departures from the script since its last access, then the most cues done.
    queue: BinaryHeap<(Reverse<u32>, usize, Reverse<usize>)>,
    /// The first arrival with the most cues behind it, and the work spent by then.
    furthest: (usize, u64),
    /// The first obstacle met in front of the latest cue that had any.
    obstacle: Option<Misfit>,
}

impl Part<'_> {
    pub(super) fn play(
        &self,
        interpreter: &mut Interpreter<'_>,
        kind: &Kind,
        budget: &Budget,
    ) -> Answer<Played> {
        let (found, queue) = (IndexMap::default(), BinaryHeap::new());
        let furthest = (0, budget.spent());
        let mut search = Search {
            part: self,
            live: LiveSlots::default(),
            found,
            queue,
            furthest,
            obstacle: None,
        };
        search.add((0, interpreter.begin(kind)?), Arrival { from: 0, turn: None }, 0, budget);
        while let Some(cue) = self.required(search.done(search.furthest.0)) {
            let reason = match search.queue.pop() {
                None => search
                    .obstacle
                    .take()
                    .filter(|it| it.cue == cue)
                    .map_or(Reason::NotFound, |it| it.reason),
                Some(_) if budget.spent() - search.furthest.1 > PATIENCE => Reason::NotFound,
                Some((Reverse(departures), _, Reverse(at))) => {
                    search.expand(interpreter, at, departures, budget)?;
                    continue;
                }
            };
            return Ok(Played {
                misfit: Some(Misfit { cue, reason }),
                ..search.played(interpreter)
            });
        }
        Ok(search.played(interpreter))
    }

    /// The next cue that must happen, after this many.
    fn required(&self, done: usize) -> Option<usize> {
        let is_required = |cue: &usize| !matches!(self.script.cues[*cue].act, Act::Private);
        self.cues[done..].iter().copied().find(is_required)
    }

    fn judge(&self, interpreter: &Interpreter<'_>, cue: usize, turn: &Turn, did: &Outcome) -> Fit {
        let Cue { lane, act, .. } = &self.script.cues[cue];
        let routine = &interpreter.code(did.code).routine;
        let site = routine.edges[turn.choice.edge as usize].site;
        let step = |event| {
            let (routine, lane) = (routine.name.clone(), turn.choice.lane.clone());
            Step { thread: self.thread, lane, routine, site, event, joined: false }
        };
        let shown = event(interpreter, turn, did).filter(|_| !routine.is_idle(turn.choice.edge));
        let shown = shown.map(step);
        let fits = match (act, &did.effect, &did.failure) {
            (Act::Fail, _, Some((check, _))) => self.recognizer.is_goal(&routine.check(*check)),
            (Act::Read(saved), Effect::Read(access), _)
            | (Act::Write(saved), Effect::Write(access), _) => saved.is(access),
            (Act::Spawn(children), Effect::Spawn(kind), _) => {
                let child = kind.thread(Some(self.thread));
                children.iter().all(|&saved| self.recognizer.is_thread(saved, &child))
            }
            (Act::Private, Effect::Read(_) | Effect::Write(_), _) => false,
            (Act::Private, ..) => {
                shown.as_ref().is_some_and(|step| self.recognizer.is_private_step(cue, step))
            }
            _ => false,
        };
        match (shown, &did.effect, &did.failure) {
            _ if fits && *lane == turn.choice.lane => Fit::Cue,
            (_, _, Some((_, stop @ (Failure::Assert | Failure::Fault(_))))) => {
                Fit::No(Reason::Instead(step(Event::Fail(stop.clone())).into()))
            }
            (Some(step), Effect::Read(_) | Effect::Write(_), _) => {
                Fit::No(Reason::Instead(step.into()))
            }
            (shown, ..) => Fit::Between { is_shown: shown.is_some() },
        }
    }
}

impl Touch {
    fn is(&self, Access { reach, cell, value }: &Access) -> bool {
        self.is_at(*reach, cell) && self.value == *value
    }

    fn is_at(&self, reach: Reach, cell: &Cell) -> bool {
        self.of_parent == (reach == Reach::Parent) && self.cell == *cell
    }
}

impl Search<'_> {
    fn done(&self, at: usize) -> usize {
        self.found.keys()[at].0
    }

    fn add(&mut self, state: (usize, Control), arrival: Arrival, departures: u32, budget: &Budget) {
        let (done, at) = (state.0, self.found.len());
        if let Entry::Vacant(new) = self.found.entry(state) {
            new.insert(arrival);
            self.queue.push((Reverse(departures), done, Reverse(at)));
            if done > self.done(self.furthest.0) {
                self.furthest = (at, budget.spent());
            }
        }
    }

    fn hinder(&mut self, cue: usize, reason: Reason) {
        // That another path ends, or is stuck, says less than what the thread does instead.
        let rank = |cue, reason: &Reason| match reason {
            Reason::Spawns(..) => (cue, 3),
            Reason::Instead(_) => (cue, 2),
            Reason::Stuck(..) => (cue, 1),
            Reason::Holds(_) | Reason::Ends | Reason::NotFound => (cue, 0),
        };
        if self.obstacle.as_ref().is_none_or(|old| rank(old.cue, &old.reason) < rank(cue, &reason))
        {
            self.obstacle = Some(Misfit { cue, reason });
        }
    }

    fn expand(
        &mut self,
        interpreter: &mut Interpreter<'_>,
        from: usize,
        departures: u32,
        budget: &Budget,
    ) -> Answer<()> {
        let (part, (done, control)) = (self.part, self.found.keys()[from].clone());
        let cue = part.cues[done];
        let Cue { lane, act, .. } = &part.script.cues[cue];
        if matches!(act, Act::Private) {
            self.add(
                (done + 1, control.clone()),
                Arrival { from, turn: None },
                departures + 1,
                budget,
            );
        }
        let Some(strand) = towards(&control, lane) else {
            self.hinder(cue, Reason::Ends);
            return Ok(());
        };
        let mut is_stuck = true;
        for choice in interpreter.choices(strand, part.thread == 0, VALUES)?.0 {
            budget.spend(8 + 2 * control.weight())?;
            let mut next = control.clone();
            let Some(outcome) = self.try_turn(interpreter, &mut next, &choice, act)? else {
                continue;
            };
            is_stuck = false;
            let turn = Turn::new(part.thread, choice);
            let (done, departures) = match part.judge(interpreter, cue, &turn, &outcome) {
                Fit::Cue if matches!(act, Act::Private) => (done + 1, departures),
                Fit::Cue => (done + 1, 0),
                Fit::Between { is_shown } => (done, departures + u32::from(is_shown)),
                Fit::No(reason) => {
                    self.hinder(cue, reason);
                    continue;
                }
            };
            if let (Act::Spawn(_), Effect::Spawn(kind)) = (act, &outcome.effect) {
                let routine = &interpreter.code(outcome.code).routine;
                let (site, child) =
                    (routine.edges[turn.choice.edge as usize].site, kind.thread(None));
                self.hinder(cue, Reason::Spawns(routine.name.clone(), site, child.into()));
            }
            self.live.forget(interpreter, &mut next);
            self.add(
                (done, next),
                Arrival { from, turn: Some((turn.choice, outcome)) },
                departures,
                budget,
            );
        }
        if is_stuck {
            let routine = &interpreter.code(strand.top.code).routine;
            let site = routine.edges_from(strand.top.node).next().and_then(|(_, edge)| edge.site);
            self.hinder(cue, Reason::Stuck(routine.name.clone(), site));
        }
        Ok(())
    }

    /// Takes a turn, in which the cue's own read sees the saved value.
    fn try_turn(
        &self,
        interpreter: &mut Interpreter<'_>,
        control: &mut Control,
        choice: &Choice,
        act: &Act,
    ) -> Answer<Option<Outcome>> {
        let ask = &mut |question: Question<'_>| match (act, question) {
            (Act::Read(saved), Question::Value(reach, cell)) if saved.is_at(reach, cell) => {
                Some(saved.value.clone())
            }
            _ => None,
        };
        let around = Surroundings { is_root: self.part.thread == 0, ask };
        match interpreter.step(control, choice, around) {
            Ok(outcome) => Ok(Some(outcome)),
            Err(refusal) if refusal.is_disabled() => Ok(None),
            Err(broken) => Err(broken.into()),
        }
    }

    fn played(&self, interpreter: &Interpreter<'_>) -> Played {
        let mut played = Played::default();
        let mut at = self.furthest.0;
        while at != 0 {
            let Arrival { from, turn } = &self.found[at];
            let (cue, is_cue) =
                (self.part.cues[self.done(*from)], self.done(*from) < self.done(at));
            at = *from;
            let Some((choice, outcome)) = turn else { continue };
            let mut turn = Turn::new(self.part.thread, choice.clone());
            match (&self.part.script.cues[cue].act, &outcome.effect, &outcome.failure) {
                (Act::Spawn(children), Effect::Spawn(kind), _) if is_cue => {
                    turn.children.clone_from(children);
                    played.children.extend(children.iter().map(|&child| (child, kind.clone())));
                }
                (Act::Fail, _, Some((check, _))) if is_cue => {
                    played.failed = Some(interpreter.code(outcome.code).routine.check(*check));
                }
                _ => {}
            }
            played.turns.push((cue, turn));
        }
        played.turns.reverse();
        played
    }
}

/// The strand that must move for a lane to get its turn: that lane, or the nearest one that
/// encloses it, or the first branch that this one waits for.
fn towards<'a>(control: &'a Control, lane: &Lane) -> Option<&'a Strand> {
    let enclosing = control.strands.iter().rposition(|strand| lane.starts_with(&strand.lane))?;
    control.strands[enclosing..].iter().find(|strand| strand.branches == 0)
}
