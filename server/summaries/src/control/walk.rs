//! Goes through one segment of a run: its own edge, and the private steps that follow. The search
//! does this to find the next control state, and a witness does it again to list the edges.

use dynpar_model::table::deeper;
use dynpar_model::{Answer, Stop};

use super::fork::JOINED;
use super::local::{LocalState, Pick, Settled, Taken};
use super::rules::Head;
use super::{
    Call, Control, ENDED, Machine, Move, MoveKind, Returned, STUCK, Segment, SegmentKey, Source,
    State,
};
use crate::alphabet::Letter;

impl Machine<'_> {
    pub(super) fn follow(&mut self, key: SegmentKey, segment: Segment) -> Answer<Control> {
        self.budget.spend(1)?;
        if let Some(&control) = self.reached.get(&key) {
            return Ok(control);
        }
        let control = self.walk(segment, None)?;
        self.reached.insert(key, control);
        Ok(control)
    }

    pub(super) fn walk(
        &mut self,
        segment: Segment,
        trace: Option<&mut Vec<Taken>>,
    ) -> Answer<Control> {
        let state = match segment {
            Segment::Enter(entry) => self.entries[entry].clone(),
            Segment::Resume(call, exit) => {
                match (self.calls[call].clone(), self.exits[exit].clone()) {
                    (Call::Procedure(_, caller), Returned::Result(value)) => {
                        State::Procedure(LocalState::new(caller.resume(value)))
                    }
                    (Call::Push { below, .. }, Returned::Popped(phase)) => {
                        State::Automaton(Head { phase, top: below })
                    }
                    _ => {
                        return Err(Stop::Internal("a return that does not match its call".into()));
                    }
                }
            }
            Segment::Move { from, index, read } => return self.walk_move(from, index, read, trace),
        };
        match state {
            State::Procedure(local) => self.run(local, None, trace),
            State::Automaton(head) => Ok(self.number_head(head)),
            State::Stuck | State::Ended | State::Joined | State::Fork(_) => Ok(STUCK),
        }
    }

    /// Goes through a move again, to learn where a read leads or to write down its edges. For any
    /// other move the result means nothing, since the move holds its own target.
    fn walk_move(
        &mut self,
        from: Control,
        index: u32,
        read: Option<Letter>,
        trace: Option<&mut Vec<Taken>>,
    ) -> Answer<Control> {
        let Move { kind, source } = self.moves(from)?[index as usize].clone();
        let value = read.map(|letter| self.alphabet.name_value(letter.value));
        match (self.states[from].clone(), source, trace) {
            (State::Procedure(local), Source::Edge((edge, picked)), trace)
                if matches!(kind, MoveKind::Step(..) | MoveKind::Read(..)) =>
            {
                return self.run(local, Some((edge, value.or(picked))), trace);
            }
            (State::Fork(fork), Source::Join, trace) => return self.join(&fork, trace),
            (State::Fork(fork), Source::Lane { lane, index }, None) => {
                return read.map_or(Ok(STUCK), |letter| self.lane_read(&fork, lane, index, letter));
            }
            (State::Fork(fork), Source::Lane { lane, index }, Some(trace)) => {
                self.explain_lane(&fork, lane, index, read, trace)?
            }
            (state, Source::Edge(pick), Some(trace)) => {
                let routine =
                    if let State::Procedure(local) = state { local.frame.routine } else { 0 };
                trace.push(Taken::new(&self.code, routine, pick));
            }
            _ => {}
        }
        Ok(STUCK)
    }

    /// Numbers a local state, once it has taken an edge and the private steps that follow.
    pub(super) fn run(
        &mut self,
        mut local: LocalState,
        first: Option<Pick>,
        mut trace: Option<&mut Vec<Taken>>,
    ) -> Answer<Control> {
        Ok(match local.settle(&self.code, first, trace.as_deref_mut(), &self.budget)? {
            Settled::Waiting => self.states.id(State::Procedure(local)),
            Settled::Forked(branches) => deeper(|| self.fork(local, branches, trace))?,
            Settled::Ended if local.in_branch => JOINED,
            Settled::Ended => self.end(),
            Settled::Stuck => STUCK,
        })
    }

    pub(super) fn number_head(&mut self, head: Head) -> Control {
        let is_useful = self.code.flows[0].is_useful(head.node(self.code.routine(0)));
        if is_useful { self.states.id(State::Automaton(head)) } else { self.end() }
    }

    fn end(&self) -> Control {
        if self.code.process.exact { ENDED } else { STUCK }
    }
}
