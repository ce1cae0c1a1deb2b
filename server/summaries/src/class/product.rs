//! A thread's control in step with a finite environment: the graph in which every class looks for
//! runs.

use dynpar_model::{Answer, Budget};

use crate::control::{CallId, Control, Exit, Leg, Machine, MoveKind};
use crate::crowd::{Act, NO_NEWS, News, Turn};

pub(crate) type SideState = u32;

/// The most strides of a run that is still worth writing down.
pub(crate) const MAX_STRIDES: u64 = 2_000_000;

/// All that a thread runs against: its memory, its crowd, and what is being looked for.
/// It has finitely many states, which are numbered as they are met.
pub(crate) trait Side {
    fn start(&mut self) -> SideState;

    /// Adds the ways in which an act can go. A turn's `to` is a state of this side.
    fn turns(
        &mut self,
        state: SideState,
        act: Act,
        machine: &Machine,
        turns: &mut Vec<Turn>,
    ) -> Answer<()>;

    /// A turn of the side alone that loses no run, so that no other need be tried.
    fn forced(&mut self, _: SideState, _: &mut Machine, _: Control) -> Answer<Option<Turn>> {
        Ok(None)
    }

    /// Whether a run that ends with this news is being looked for. Once false, it stays so.
    fn wants(&self, news: News) -> bool;

    /// Hears of such a run, which is `None` if it has over [`MAX_STRIDES`] strides.
    /// Afterwards the news is not wanted.
    fn reached(&mut self, news: News, run: Option<&[Stride]>, machine: &mut Machine) -> Answer<()>;

    /// If not, a class may give `None` for any run.
    fn needs_runs(&self) -> bool {
        true
    }

    /// Whether nothing at all is wanted any more.
    fn is_satisfied(&self) -> bool {
        false
    }

    /// If not, no state covers another.
    fn has_order(&self) -> bool {
        true
    }

    /// States can cover each other only if this is equal.
    fn kin(&self, state: SideState) -> u32 {
        state
    }

    /// Whether all the news that can follow `low` can follow `high`, or came on the way to it.
    fn covers(&mut self, high: SideState, low: SideState) -> Answer<bool> {
        Ok(high == low)
    }
}

/// One step of a run. A run begins with a [`Leg::Enter`]. A call is its move, then `Enter`, the
/// callee's strides, its `Return` move, and a [`Leg::Resume`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stride {
    /// `None` if the side moves alone.
    pub(crate) leg: Option<Leg>,
    /// The side's state before, the act, and its answer. `None` if the thread moves alone.
    pub(crate) turn: Option<(SideState, Act, Turn)>,
}

impl Stride {
    pub(crate) fn private(leg: Leg) -> Stride {
        Stride { leg: Some(leg), turn: None }
    }

    pub(crate) fn news(&self) -> News {
        self.turn.map_or(NO_NEWS, |(_, _, turn)| turn.news)
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Transition {
    pub(crate) stride: Stride,
    pub(crate) next: Next,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Next {
    At(Control, SideState),
    /// The side's state stays as it is over a call and a return.
    Call(CallId),
    Return(Exit),
    /// The transition only brings its news.
    Nowhere,
}

pub(crate) struct Product<'p, 'a> {
    pub(crate) machine: &'p mut Machine<'a>,
    pub(crate) side: &'p mut dyn Side,
    pub(crate) budget: Budget<'a>,
}

impl Product<'_, '_> {
    /// Whether the transition ends a run that is being looked for.
    pub(crate) fn is_goal(&self, transition: &Transition) -> bool {
        let news = transition.stride.news();
        news != NO_NEWS && self.side.wants(news)
    }

    /// Reports a run that ends in `goal`, and includes it.
    pub(crate) fn report(&mut self, goal: &Transition, run: Option<&[Stride]>) -> Answer<()> {
        self.side.reached(goal.stride.news(), run, self.machine)
    }

    /// All that can happen next, as far as finite memory goes. Counters and channels are the
    /// class's to check: see [`Machine::stores`].
    pub(crate) fn transitions(
        &mut self,
        from: Control,
        state: SideState,
    ) -> Answer<Vec<Transition>> {
        let waiting = |turn: Turn| Transition {
            stride: Stride { leg: None, turn: Some((state, Act::Wait, turn)) },
            next: turn.to.map_or(Next::Nowhere, |to| Next::At(from, to)),
        };
        if let Some(turn) = self.side.forced(state, self.machine, from)? {
            return Ok(vec![waiting(turn)]);
        }
        let (mut found, mut turns) = (Vec::new(), Vec::new());
        for (index, step) in (0..).zip(self.machine.moves(from)?.iter()) {
            let leg = |read| Leg::Move { from, index, read };
            let Some(act) = Act::of(step.kind) else {
                let next = match step.kind {
                    MoveKind::Call(call) => Next::Call(call),
                    MoveKind::Return(exit) => Next::Return(exit),
                    MoveKind::Step(_, to) => Next::At(to, state),
                    MoveKind::Read(..) | MoveKind::Fail(_) => Next::Nowhere,
                };
                found.push(Transition { stride: Stride::private(leg(None)), next });
                continue;
            };
            self.side.turns(state, act, self.machine, &mut turns)?;
            for turn in turns.drain(..) {
                let next = match (step.kind, turn.read, turn.to) {
                    (MoveKind::Step(_, control), _, Some(to)) => Next::At(control, to),
                    (MoveKind::Read(..), Some(letter), Some(to)) => {
                        match self.machine.after_read(from, index, letter)? {
                            Some(control) => Next::At(control, to),
                            None => continue,
                        }
                    }
                    _ => Next::Nowhere,
                };
                let stride = Stride { leg: Some(leg(turn.read)), turn: Some((state, act, turn)) };
                found.push(Transition { stride, next });
            }
        }
        if !self.machine.is_hurried(from)? {
            self.side.turns(state, Act::Wait, self.machine, &mut turns)?;
        }
        found.extend(turns.into_iter().map(waiting));
        self.budget.spend(1 + found.len())?;
        Ok(found)
    }
}
