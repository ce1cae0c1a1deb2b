//! `parallel`: each branch is a control state of its own, and a fork is a tuple of them.
//!
//! Only shared steps are interleaved. This is partial-order reduction with ample sets (Peled,
//! 1993): if all the moves of one branch are private, the other branches wait.
//!
//! Soundness: a private move commutes with every step of the other branches and of the crowd, and
//! fails no check. The branch must not be on a cycle of private steps, or the others could wait for
//! ever. That is the method's cycle proviso.

use dynpar_model::Answer;
use smallvec::SmallVec;

use super::local::{LocalState, Taken};
use super::{Control, Label, Machine, Move, MoveKind, STUCK, Source, State};
use crate::alphabet::Letter;

/// A branch that has ended.
pub(super) const JOINED: Control = 2;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Fork {
    /// The local state that goes on once all have ended.
    rest: u32,
    pub(super) lanes: SmallVec<[Control; 4]>,
}

impl Machine<'_> {
    pub(super) fn fork(
        &mut self,
        rest: LocalState,
        branches: Vec<LocalState>,
        mut trace: Option<&mut Vec<Taken>>,
    ) -> Answer<Control> {
        let mut lanes = SmallVec::new();
        for (lane, branch) in (0..).zip(branches) {
            lanes.push(in_lane(lane, trace.as_deref_mut(), |trace| self.run(branch, None, trace))?);
        }
        let rest = self.rests.id(rest);
        Ok(self.number_fork(Fork { rest, lanes }))
    }

    fn number_fork(&mut self, fork: Fork) -> Control {
        let is_over = fork.lanes.iter().all(|&lane| lane == STUCK || lane == JOINED);
        if is_over && fork.lanes.contains(&STUCK) {
            STUCK
        } else {
            self.states.id(State::Fork(fork))
        }
    }

    fn with_lane(&mut self, fork: &Fork, lane: u32, control: Control) -> Control {
        let mut moved = fork.clone();
        moved.lanes[lane as usize] = control;
        self.number_fork(moved)
    }

    pub(super) fn fork_moves(&mut self, fork: &Fork, moves: &mut Vec<Move>) -> Answer<()> {
        if fork.lanes.iter().all(|&lane| lane == JOINED) {
            moves.push(Move {
                kind: MoveKind::Step(Label::Silent, self.join(fork, None)?),
                source: Source::Join,
            });
            return Ok(());
        }
        let mut lanes = SmallVec::<[_; 4]>::new();
        for (lane, &control) in (0..).zip(&fork.lanes) {
            let own = self.moves(control)?;
            // The ample set: see the header.
            let is_private = |it: &Move| matches!(it.kind, MoveKind::Step(Label::Silent, _));
            if !own.is_empty() && own.iter().all(is_private) && !self.may_spin(control) {
                lanes = smallvec::smallvec![(lane, own)];
                break;
            }
            lanes.push((lane, own));
        }
        for (lane, own) in lanes {
            for (index, step) in (0..).zip(own.iter()) {
                let kind = match step.kind {
                    MoveKind::Step(label, to) => {
                        MoveKind::Step(label, self.with_lane(fork, lane, to))
                    }
                    MoveKind::Read(..)
                    | MoveKind::Fail(_)
                    | MoveKind::Call(_)
                    | MoveKind::Return(_) => step.kind,
                };
                moves.push(Move { kind, source: Source::Lane { lane, index } });
            }
        }
        Ok(())
    }

    /// Whether a branch may be in a loop of private steps, at any depth of its calls and branches.
    fn may_spin(&self, control: Control) -> bool {
        match &self.states[control] {
            State::Procedure(local) => local.may_spin(&self.code),
            State::Fork(fork) => {
                self.rests[fork.rest].may_spin(&self.code)
                    || fork.lanes.iter().any(|&it| self.may_spin(it))
            }
            State::Stuck | State::Ended | State::Joined | State::Automaton(_) => false,
        }
    }

    pub(super) fn join(&mut self, fork: &Fork, trace: Option<&mut Vec<Taken>>) -> Answer<Control> {
        self.run(self.rests[fork.rest].clone(), None, trace)
    }

    /// Where one branch's read leads.
    pub(super) fn lane_read(
        &mut self,
        fork: &Fork,
        lane: u32,
        index: u32,
        letter: Letter,
    ) -> Answer<Control> {
        let to = self.after_read(fork.lanes[lane as usize], index, letter)?;
        Ok(to.map_or(STUCK, |to| self.with_lane(fork, lane, to)))
    }

    pub(super) fn explain_lane(
        &mut self,
        fork: &Fork,
        lane: u32,
        index: u32,
        read: Option<Letter>,
        trace: &mut Vec<Taken>,
    ) -> Answer<()> {
        let segment = super::Segment::Move { from: fork.lanes[lane as usize], index, read };
        in_lane(lane, Some(trace), |trace| self.walk(segment, trace)).map(drop)
    }
}

/// Runs part of a branch, and marks what it adds to the trace as that branch's.
fn in_lane(
    lane: u32,
    mut trace: Option<&mut Vec<Taken>>,
    part: impl FnOnce(Option<&mut Vec<Taken>>) -> Answer<Control>,
) -> Answer<Control> {
    let first = trace.as_ref().map_or(0, |trace| trace.len());
    let control = part(trace.as_deref_mut())?;
    trace
        .into_iter()
        .flat_map(|trace| &mut trace[first..])
        .for_each(|taken| taken.choice.lane.insert(0, lane));
    Ok(control)
}
