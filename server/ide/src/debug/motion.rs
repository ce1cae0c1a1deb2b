//! Where each way of stepping stops. The order of the turns is the witness's, and never changes.

use dynpar_engine::Answer;

use super::{Actor, Debugger};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    /// To the next statement or change of thread. For another thread than the current one, to that
    /// thread's next statement.
    In(Actor),
    /// To the thread's next statement outside the calls that it makes on the way.
    Over(Actor),
    /// To the thread's first turn after its call has returned.
    Out(Actor),
    /// Undoes the last step. Without one, it is `In`, backwards.
    Back(Actor),
    Continue,
    ContinueBack,
}

/// Why the debugger stands where it does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    Entry,
    Step,
    Breakpoint,
    Failure,
}

impl Debugger {
    pub fn step(&mut self, motion: Motion) -> Answer<Halt> {
        let (from, last) = (self.position, self.turns.len() - 1);
        let to = match motion {
            Motion::In(actor) => self.ahead(self.next_stop(actor)),
            Motion::Over(actor) => self.ahead(self.next_over(actor)),
            Motion::Out(actor) => self.ahead(self.next_out(actor)),
            Motion::Continue => self.ahead(Some(last)),
            Motion::Back(actor) => {
                let undone = self.trail.pop().filter(|_| actor == self.current());
                undone.or_else(|| (0..from).rfind(|&at| self.is_stop(at, actor))).unwrap_or(0)
            }
            Motion::ContinueBack => (0..from).rfind(|&at| self.is_breakpoint(at)).unwrap_or(0),
        };
        let is_step = !matches!(motion, Motion::Continue | Motion::ContinueBack);
        self.trail.truncate(if is_step { self.trail.partition_point(|&at| at < to) } else { 0 });
        if is_step && to > from {
            self.trail.push(from);
        }
        self.go_to(to)?;
        Ok(match self.halt() {
            Halt::Entry | Halt::Breakpoint if is_step => Halt::Step,
            halt => halt,
        })
    }

    /// Why a run that came here would stop.
    pub fn halt(&self) -> Halt {
        match self.position {
            _ if self.is_at_failure() => Halt::Failure,
            at if self.is_breakpoint(at) => Halt::Breakpoint,
            0 => Halt::Entry,
            _ => Halt::Step,
        }
    }

    /// The first breakpoint on the way to the goal, or else that. With no goal, as when a thread
    /// has no more turns, it is the run's next stop.
    fn ahead(&self, goal: Option<usize>) -> usize {
        let goal = goal.or_else(|| self.next_stop(self.current())).unwrap_or(self.position);
        (self.position + 1..goal).find(|&at| self.is_breakpoint(at)).unwrap_or(goal)
    }

    fn is_breakpoint(&self, at: usize) -> bool {
        self.stops.contains_key(&at)
    }

    /// Whether stepping in stops here, when this thread is selected.
    fn is_stop(&self, at: usize, selected: Actor) -> bool {
        let actor = self.turns[at].actor;
        let is_switch = at == 0 || self.turns[at - 1].actor != actor;
        (selected == self.current() || selected == actor) && (is_switch || self.is_landmark(at))
    }

    fn is_landmark(&self, at: usize) -> bool {
        self.turns[at].opens.is_some() || at + 1 == self.turns.len()
    }

    fn next_stop(&self, selected: Actor) -> Option<usize> {
        (self.position + 1..self.turns.len()).find(|&at| self.is_stop(at, selected))
    }

    /// The turns still to come of a lane, of its branches, and of the lanes that enclose it, each
    /// with how it nests in calls and branches.
    fn future(&self, actor: Actor) -> impl Iterator<Item = (usize, usize)> {
        let moments = self.playback.moments.iter().enumerate().skip(self.position);
        let own = moments.filter(move |(_, moment)| {
            let (other, mover) = (&moment.turn.choice.lane, moment.turn.thread);
            self.actors.get(actor).is_some_and(|(thread, lane)| {
                *thread == mover && (lane.starts_with(other) || other.starts_with(lane))
            })
        });
        own.map(|(at, moment)| (at, moment.depth + moment.turn.choice.lane.len()))
    }

    fn next_over(&self, actor: Actor) -> Option<usize> {
        let mut future = self.future(actor);
        let (_, level) = future.next()?;
        let next = future.find(|&(at, it)| it < level || it == level && self.is_landmark(at));
        next.map(|(at, _)| at).or_else(|| self.after_last_turn(actor))
    }

    fn next_out(&self, actor: Actor) -> Option<usize> {
        let mut future = self.future(actor);
        let (_, level) = future.next()?;
        future.find(|&(_, it)| it < level).map(|(at, _)| at).or_else(|| self.after_last_turn(actor))
    }

    /// Just after a thread's last turn, for a step that never ends in the witness.
    fn after_last_turn(&self, actor: Actor) -> Option<usize> {
        self.future(actor).last().map(|(at, _)| (at + 1).min(self.turns.len() - 1))
    }
}
