//! One thread's part of a saved run: a search for the private steps between its cues.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use dynpar_model::{Answer, Budget, Check};
use dynpar_semantics::control::{Control, Strand};
use dynpar_semantics::interpreter::Interpreter;
use dynpar_semantics::outcome::{Effect, Kind, Outcome};
use dynpar_semantics::schedule::{Choice, Lane, ThreadId, Turn};
use dynpar_semantics::surroundings::{Question, Surroundings};
use indexmap::IndexMap;
use indexmap::map::Entry;
use rustc_hash::FxBuildHasher;

use super::fit::{Fit, judge};
use super::history::History;
use super::rest::{Distance, Rest};
use super::{Act, Misfit, Operation, Reason, Recognizer, Script};
use crate::liveness::LiveSlots;

/// The work allowed between one cue that fits and the next.
const PATIENCE: u64 = 3_000_000;
/// How many values of a `*` are tried.
const VALUES: usize = 1 << 16;

pub(super) struct Part<'a> {
    pub(super) script: &'a Script,
    pub(super) history: &'a History<'a>,
    pub(super) recognizer: &'a dyn Recognizer,
    pub(super) thread: ThreadId,
    /// Its cues, as positions in the script.
    pub(super) cues: &'a [usize],
    pub(super) rest: Rest<'a>,
    /// The cue before which it must have come to rest.
    pub(super) deadline: usize,
}

/// When a turn is taken. Turns of the same time are one thread's, or do not affect each other.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Time {
    pub(super) cue: usize,
    /// The other turns bring threads to rest before the cue.
    is_own: bool,
}

pub(super) type Timed = (Time, Turn);

/// The run that got furthest.
#[derive(Default)]
pub(super) struct Played {
    pub(super) turns: Vec<Timed>,
    pub(super) children: Vec<(ThreadId, Kind)>,
    pub(super) failed: Option<Check>,
    pub(super) misfit: Option<Misfit>,
    /// Whether a way to rest may have been missed.
    pub(super) gave_up: bool,
}

/// How the search got to a control, with some number of cues behind it.
struct Arrival {
    from: usize,
    /// `None` leaves out a private cue.
    turn: Option<(Choice, Outcome)>,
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
            let misfit = Some(Misfit { cue, reason });
            return Ok(Played { misfit, ..search.played(interpreter, search.furthest.0) });
        }
        search.come_to_rest(interpreter, budget)
    }

    /// The next cue that must happen, after this many.
    fn required(&self, done: usize) -> Option<usize> {
        let is_required = |cue: &usize| !matches!(self.script.cues[*cue].act, Act::Private);
        self.cues[done..].iter().copied().find(is_required)
    }

    /// The cue before which the thread stands, with this many of its own behind it.
    fn now(&self, done: usize) -> usize {
        self.cues.get(done).copied().unwrap_or(self.deadline)
    }

    /// The control, without the sleeps that a `notify` has ended by then.
    fn awake(&self, (done, control): &(usize, Control)) -> Control {
        let mut control = control.clone();
        for strand in control.strands.iter_mut().filter(|it| it.asleep_on().is_some()) {
            if !self.history.is_asleep(&(self.thread, strand.lane.clone()), self.now(*done)) {
                strand.sleep = None;
            }
        }
        control
    }
}

impl Search<'_> {
    fn done(&self, at: usize) -> usize {
        self.found.keys()[at].0
    }

    /// The cue before which the branch that is in a lane began, on the way to an arrival.
    fn start(&self, mut at: usize, lane: &Lane) -> usize {
        while !lane.is_empty() && at != 0 {
            if self.found.keys()[at].1.position(lane).is_none() {
                return self.part.now(self.done(at));
            }
            at = self.found[at].from;
        }
        0
    }

    fn distance(
        &self,
        interpreter: &mut Interpreter<'_>,
        at: usize,
        budget: &Budget,
    ) -> Answer<Option<Distance>> {
        let control = self.part.awake(&self.found.keys()[at]);
        self.part.distance(interpreter, &control, |lane| self.start(at, lane), budget)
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

    /// Goes on from where every cue is done. If the thread cannot rest as it should, it comes as
    /// near as it can, and the whole run shows whether that is enough.
    fn come_to_rest(
        mut self,
        interpreter: &mut Interpreter<'_>,
        budget: &Budget,
    ) -> Answer<Played> {
        let (part, first, mut gave_up) = (self.part, self.furthest.0, false);
        let mut best = self.distance(interpreter, first, budget)?.map(|distance| (distance, first));
        while !gave_up
            && best.is_none_or(|(distance, _)| distance > Distance::default())
            && let Some((Reverse(departures), done, Reverse(at))) = self.queue.pop()
        {
            if part.required(done).is_none()
                && let Some(distance) = self.distance(interpreter, at, budget)?
                && best.is_none_or(|(least, _)| distance < least)
            {
                best = Some((distance, at));
            }
            self.expand(interpreter, at, departures, budget)?;
            gave_up = budget.spent() - self.furthest.1 > PATIENCE;
        }
        Ok(Played { gave_up, ..self.played(interpreter, best.map_or(first, |(_, at)| at)) })
    }

    fn hinder(&mut self, cue: usize, reason: Reason) {
        // That another path ends, or is stuck, says less than what the thread does instead.
        let rank = |cue, reason: &Reason| match reason {
            Reason::Spawns(..) => (cue, 3),
            Reason::Instead(_) => (cue, 2),
            Reason::Stuck(..) => (cue, 1),
            Reason::Holds(_)
            | Reason::Ends
            | Reason::NotFound
            | Reason::Excluded(_)
            | Reason::WakesOthers
            | Reason::NoFailure => (cue, 0),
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
        let (part, state) = (self.part, &self.found.keys()[from]);
        let (done, control) = (state.0, part.awake(state));
        let next = part.cues.get(done).map(|&at| &part.script.cues[at]);
        if next.is_some_and(|cue| matches!(cue.act, Act::Private)) {
            self.add(
                (done + 1, control.clone()),
                Arrival { from, turn: None },
                departures + 1,
                budget,
            );
        }
        let movers = movers(&control, next.map(|cue| &cue.lane));
        if movers.is_empty() {
            self.hinder(part.now(done), Reason::Ends);
        }
        for strand in movers {
            let mut is_stuck = true;
            for choice in interpreter.choices(strand, part.thread == 0, VALUES)?.0 {
                budget.spend(8 + 2 * control.weight())?;
                let mut after = control.clone();
                if let Some(outcome) = self.try_turn(interpreter, &mut after, &choice, from)? {
                    is_stuck = false;
                    let Some(weight) =
                        self.weigh(interpreter, (done, departures), &choice, &outcome)
                    else {
                        continue;
                    };
                    self.live.forget(interpreter, &mut after);
                    // A `spawn` that fits may also start nobody, and leave its cue to a later `fork`.
                    if weight.0 > done && matches!(outcome.effect, Effect::Spawn(_)) {
                        let turn = Some((choice.clone(), outcome.clone()));
                        let state = (done, after.clone());
                        self.add(state, Arrival { from, turn }, departures + 1, budget);
                    }
                    let arrival = Arrival { from, turn: Some((choice, outcome)) };
                    self.add((weight.0, after), arrival, weight.1, budget);
                }
            }
            if is_stuck {
                let routine = &interpreter.code(strand.top.code).routine;
                let site =
                    routine.edges_from(strand.top.node).next().and_then(|(_, edge)| edge.site);
                self.hinder(part.now(done), Reason::Stuck(routine.name.clone(), site));
            }
        }
        Ok(())
    }

    /// The cues done and the departures after a turn, if the script allows it.
    fn weigh(
        &mut self,
        interpreter: &Interpreter<'_>,
        (done, departures): (usize, u32),
        choice: &Choice,
        outcome: &Outcome,
    ) -> Option<(usize, u32)> {
        let part = self.part;
        let next = part.cues.get(done).map(|&at| (at, &part.script.cues[at]));
        let act = next.map(|(_, cue)| &cue.act);
        if let (Some(Act::Spawn(_)), Some(kind)) = (act, outcome.effect.starts()) {
            let routine = &interpreter.code(outcome.code).routine;
            let (site, child) = (routine.edges[choice.edge as usize].site, kind.thread(None));
            self.hinder(part.now(done), Reason::Spawns(routine.name.clone(), site, child.into()));
        }
        let turn = Turn::new(part.thread, choice.clone());
        match judge(interpreter, part.recognizer, next, &turn, outcome) {
            Fit::Cue if matches!(act, Some(Act::Private)) => Some((done + 1, departures)),
            Fit::Cue => Some((done + 1, 0)),
            Fit::Between { is_shown } => Some((done, departures + u32::from(is_shown))),
            Fit::No(reason) => {
                self.hinder(part.now(done), reason);
                None
            }
        }
    }

    /// Takes a turn, in which the next cue's own read sees the saved value.
    fn try_turn(
        &self,
        interpreter: &mut Interpreter<'_>,
        control: &mut Control,
        choice: &Choice,
        from: usize,
    ) -> Answer<Option<Outcome>> {
        let (part, done) = (self.part, self.done(from));
        let act = part.cues.get(done).map(|&at| &part.script.cues[at].act);
        let ask = &mut |question: Question<'_>| match (act, question) {
            (Some(Act::Read(saved)), Question::Value(reach, cell)) if saved.is_at(reach, cell) => {
                Some(saved.value.clone())
            }
            (_, Question::Value(..)) => None,
            (_, other) => {
                let actor = (part.thread, choice.lane.clone());
                part.history.answer(&actor, part.now(done), |lane| self.start(from, lane), other)
            }
        };
        let around = Surroundings { is_root: part.thread == 0, ask };
        match interpreter.step(control, choice, around) {
            Ok(outcome) => Ok(Some(outcome)),
            Err(refusal) if refusal.is_disabled() => Ok(None),
            Err(broken) => Err(broken.into()),
        }
    }

    /// The run that leads to an arrival.
    fn played(&self, interpreter: &Interpreter<'_>, mut at: usize) -> Played {
        let (part, mut played, mut taken) = (self.part, Played::default(), Vec::new());
        while at != 0 {
            let Arrival { from, turn } = &self.found[at];
            let done = self.done(*from);
            let act = (done < self.done(at)).then(|| &part.script.cues[part.cues[done]].act);
            at = *from;
            let Some((choice, outcome)) = turn else { continue };
            let mut turn = Turn::new(part.thread, choice.clone());
            match (act, outcome.effect.starts(), &outcome.failure) {
                (Some(Act::Spawn(children)), Some(kind), _) => {
                    turn.children.clone_from(children);
                    played.children.extend(children.iter().map(|&child| (child, kind.clone())));
                }
                (Some(Act::Sync(Operation::Notify(woken), _)), ..) => turn.woken.clone_from(woken),
                (Some(Act::Fail), _, Some((check, _))) => {
                    played.failed = Some(interpreter.code(outcome.code).routine.check(*check));
                }
                _ => {}
            }
            let time = Time { cue: part.now(done), is_own: done < part.cues.len() };
            let is_fixed = act.is_some_and(|act| !matches!(act, Act::Private));
            taken.push(Taken { time, turn, is_fixed, is_atomic: outcome.is_atomic });
        }
        taken.reverse();
        taken.chunk_by_mut(|_, next| next.is_atomic).for_each(keep_together);
        played.turns = taken.into_iter().map(|it| (it.time, it.turn)).collect();
        played
    }
}

struct Taken {
    time: Time,
    turn: Turn,
    /// Whether it is a cue that must happen, and so at its time.
    is_fixed: bool,
    is_atomic: bool,
}

/// Puts the private turns of an atomic step next to its cues, so that no other thread comes between.
fn keep_together(step: &mut [Taken]) {
    let mut time = step.iter().find(|it| it.is_fixed).unwrap_or(&step[0]).time;
    for taken in step {
        if taken.is_fixed {
            time = taken.time;
        }
        taken.time = time;
    }
}

/// The strands that may move. One in an atomic step excludes the others. For a lane to get its turn,
/// it is that lane, or the nearest one that encloses it, or the first branch that this one waits for.
fn movers<'a>(control: &'a Control, towards: Option<&Lane>) -> Vec<&'a Strand> {
    let strands = &control.strands;
    if let Some(inside) = strands.iter().find(|strand| strand.atomic > 0) {
        return vec![inside];
    }
    let is_free = |strand: &&Strand| strand.branches == 0;
    let Some(lane) = towards else { return strands.iter().filter(is_free).collect() };
    let enclosing = strands.iter().rposition(|strand| lane.starts_with(&strand.lane));
    Vec::from_iter(enclosing.and_then(|at| strands[at..].iter().find(is_free)))
}
