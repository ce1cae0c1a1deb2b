//! A thread's control in step with a finite environment: the graph in which every class looks for
//! runs.

use std::ops::Range;

use dynpar_model::{Answer, Budget};

use crate::control::{CallId, Control, Exit, Machine, MoveKind, Segment};
use crate::crowd::{Act, EffectSet, NO_EFFECTS, Response};

pub(crate) type EnvState = u32;

/// The most steps of a run that is still worth writing down.
pub(crate) const MAX_RUN_STEPS: u64 = 2_000_000;

/// All that a thread runs against: its memory, its crowd, and what is being looked for. It has
/// finitely many states, which are numbered as they are met.
///
/// Each of its responses may bring an [`EffectSet`], and a run that ends with one that it
/// [`wants`](Self::wants) is a *goal*. A class never looks inside that number, so an environment
/// may give it a meaning of its own, as long as [`NO_EFFECTS`] is never a goal.
pub(crate) trait Environment {
    fn start(&mut self) -> EnvState;

    /// Adds the ways in which an act can go. A response's `to` is a state of this environment.
    fn responses(
        &mut self,
        state: EnvState,
        act: Act,
        machine: &Machine,
        responses: &mut Vec<Response>,
    ) -> Answer<()>;

    /// A move of the environment alone that loses no run, so that no other move need be tried here.
    fn forced(&mut self, _: EnvState, _: &mut Machine, _: Control) -> Answer<Option<Response>> {
        Ok(None)
    }

    /// A smaller state that brings the same effects, for a thread that has come to this control.
    fn tidied(&mut self, state: EnvState, _: &mut Machine, _: Control) -> Answer<EnvState> {
        Ok(state)
    }

    /// Whether a run that ends by bringing these effects is being looked for. Once false, it stays
    /// so.
    fn wants(&self, effect_set: EffectSet) -> bool;

    /// Receives a run that ends by bringing these effects, or `None` if the run has over
    /// [`MAX_RUN_STEPS`] steps. From then on [`wants`](Self::wants) must be false for them, so that
    /// the search moves on.
    fn reached(
        &mut self,
        effect_set: EffectSet,
        run: Option<&[RunStep]>,
        machine: &mut Machine,
    ) -> Answer<()>;

    /// As [`reached`](Self::reached), for a run that is too long only because it repeats loops.
    fn reached_by_loops(
        &mut self,
        effect_set: EffectSet,
        _: &[RunStep],
        _: &[Loop],
        machine: &mut Machine,
    ) -> Answer<()> {
        self.reached(effect_set, None, machine)
    }

    /// Whether [`reached`](Self::reached) uses the run. If not, a class may pass `None` for any
    /// run.
    fn needs_runs(&self) -> bool {
        true
    }

    /// Whether nothing at all is wanted any more.
    fn is_satisfied(&self) -> bool {
        false
    }

    /// Whether a state can cover another. If not, a search need not compare them.
    fn has_order(&self) -> bool {
        true
    }

    /// A key for an index of states: two states can cover each other only if their keys are equal.
    fn bucket(&self, state: EnvState) -> u32 {
        state
    }

    /// Whether a search that has reached `high` may drop `low`: every effect that can follow `low`
    /// can follow `high`, or was brought on the way to `high`.
    fn covers(&mut self, high: EnvState, low: EnvState) -> Answer<bool> {
        Ok(high == low)
    }
}

/// One step of a run. A run begins with a [`Segment::Enter`]. A call is its move, then `Enter`, the
/// callee's steps, its `Return` move, and a [`Segment::Resume`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct RunStep {
    /// `None` if the environment moves alone.
    pub(crate) segment: Option<Segment>,
    /// The environment's state before, the act, and its answer. `None` if the thread moves alone.
    pub(crate) response: Option<(EnvState, Act, Response)>,
}

/// A part of a run that is written once, and taken many times in a row. It ends at the control and
/// in the environment's state at which it begins, and changes no channel.
#[derive(Clone, Debug)]
pub(crate) struct Loop {
    pub(crate) body: Range<usize>,
    /// How often it is taken again, after the time that is written.
    pub(crate) repeats: u64,
}

impl RunStep {
    pub(crate) fn private(segment: Segment) -> RunStep {
        RunStep { segment: Some(segment), response: None }
    }

    pub(crate) fn effect_set(&self) -> EffectSet {
        self.response.map_or(NO_EFFECTS, |(_, _, response)| response.effect_set)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Transition {
    pub(crate) run_step: RunStep,
    pub(crate) next: Next,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Next {
    At(Control, EnvState),
    /// The environment's state stays as it is over a call and a return.
    Call(CallId),
    Return(Exit),
    /// The transition brings its effects, and the run ends with it.
    Nowhere,
}

/// A thread and its environment, as a class searches them.
pub(crate) struct Product<'p, 'a> {
    pub(crate) machine: &'p mut Machine<'a>,
    pub(crate) env: &'p mut dyn Environment,
    pub(crate) budget: Budget<'a>,
}

impl Product<'_, '_> {
    /// Whether the transition ends a run that is being looked for.
    pub(crate) fn is_goal(&self, transition: &Transition) -> bool {
        let effect_set = transition.run_step.effect_set();
        effect_set != NO_EFFECTS && self.env.wants(effect_set)
    }

    /// Reports a run that ends in `goal`, and includes it.
    pub(crate) fn report(&mut self, goal: &Transition, run: Option<&[RunStep]>) -> Answer<()> {
        self.env.reached(goal.run_step.effect_set(), run, self.machine)
    }

    /// All that can happen next, as far as finite memory goes. Counters and channels are the
    /// class's to check: see [`Machine::stores`].
    pub(crate) fn transitions(
        &mut self,
        from: Control,
        state: EnvState,
    ) -> Answer<Vec<Transition>> {
        let mut found = self.untidy_transitions(from, state)?;
        for transition in &mut found {
            if let Next::At(control, to) = &mut transition.next
                && *to != state
            {
                *to = self.env.tidied(*to, self.machine, *control)?;
            }
        }
        Ok(found)
    }

    fn untidy_transitions(&mut self, from: Control, state: EnvState) -> Answer<Vec<Transition>> {
        let waiting = |response: Response| Transition {
            run_step: RunStep { segment: None, response: Some((state, Act::Wait, response)) },
            next: response.to.map_or(Next::Nowhere, |to| Next::At(from, to)),
        };
        if let Some(response) = self.env.forced(state, self.machine, from)? {
            return Ok(vec![waiting(response)]);
        }
        let (mut found, mut responses) = (Vec::new(), Vec::new());
        for (index, step) in (0..).zip(self.machine.moves(from)?.iter()) {
            let segment = |read| Segment::Move { from, index, read };
            let Some(act) = Act::of(step.kind) else {
                let next = match step.kind {
                    MoveKind::Call(call) => Next::Call(call),
                    MoveKind::Return(exit) => Next::Return(exit),
                    MoveKind::Step(_, to) => Next::At(to, state),
                    MoveKind::Read(..) | MoveKind::Fail(_) => Next::Nowhere,
                };
                found.push(Transition { run_step: RunStep::private(segment(None)), next });
                continue;
            };
            self.env.responses(state, act, self.machine, &mut responses)?;
            for response in responses.drain(..) {
                let next = match (step.kind, response.read, response.to) {
                    (MoveKind::Step(_, control), _, Some(to)) => Next::At(control, to),
                    (MoveKind::Read(..), Some(letter), Some(to)) => {
                        match self.machine.after_read(from, index, letter)? {
                            Some(control) => Next::At(control, to),
                            None => continue,
                        }
                    }
                    _ => Next::Nowhere,
                };
                let run_step = RunStep {
                    segment: Some(segment(response.read)),
                    response: Some((state, act, response)),
                };
                found.push(Transition { run_step, next });
            }
        }
        if !self.machine.postpones_crowd(from)? {
            self.env.responses(state, Act::Wait, self.machine, &mut responses)?;
        }
        found.extend(responses.into_iter().map(waiting));
        self.budget.spend(1 + found.len())?;
        Ok(found)
    }
}
