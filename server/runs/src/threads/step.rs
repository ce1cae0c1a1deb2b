//! One whole step of a thread in a given memory: a move, or all the moves of an atomic block.

use dynpar_model::{Answer, Budget, Value};
use dynpar_semantics::outcome::Refusal;
use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

use super::blame::Seat;
use super::graph::{MoveId, Op, Query, Threads, Way};
use super::memory::{Content, ContentId, Undecided, View};
use super::point::PointId;
use super::tracked::Tracked;

/// An atomic block with more moves than this may be going round a loop.
const STRAIGHT_MOVES: usize = 8;

#[derive(Clone)]
pub struct Step {
    /// Their writes are in `view`. Their other effects are for the caller to apply, in order.
    pub moves: SmallVec<[MoveId; 4]>,
    /// The memory afterwards.
    pub view: View,
    pub end: End,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum End {
    At(PointId),
    /// The last move fails a check. If the thread goes on from there, that is another step.
    Fails,
    /// A limit has kept the thread from some step.
    Cut,
}

impl Threads<'_> {
    /// Adds every step that a thread can take.
    pub fn steps(
        &mut self,
        point: PointId,
        view: View,
        have_children_ended: bool,
        steps: &mut Vec<Step>,
        budget: &Budget,
    ) -> Answer<Result<(), Undecided>> {
        let seat = Seat { parent: None, point, view, have_children_ended };
        self.find_steps(&seat, None, steps, &mut |_| {}, budget)
    }

    /// The same, where only some cells are tracked. It also adds every move that it tries, be it
    /// in an atomic block that cannot pass. A step without moves is one that another thread causes.
    pub fn tracked_steps(
        &mut self,
        seat: &Seat,
        tracked: &Tracked<'_>,
        (steps, tried): (&mut Vec<Step>, &mut Vec<MoveId>),
        budget: &Budget,
    ) -> Answer<Result<(), Undecided>> {
        for to in self.disturbed(seat.point, tracked, budget)? {
            steps.push(Step { moves: SmallVec::new(), view: seat.view, end: End::At(to) });
        }
        self.find_steps(seat, Some(tracked), steps, &mut |id| tried.push(id), budget)
    }

    fn find_steps(
        &mut self,
        seat: &Seat,
        tracked: Option<&Tracked<'_>>,
        steps: &mut Vec<Step>,
        tries: &mut impl FnMut(MoveId),
        budget: &Budget,
    ) -> Answer<Result<(), Undecided>> {
        let (mut inside, mut seen) = (Vec::new(), FxHashSet::default());
        let mut next = Some((seat.point, seat.view, SmallVec::new()));
        while let Some((point, view, moves)) = next.take().or_else(|| inside.pop()) {
            let here = Seat { point, view, ..*seat };
            let possible = match self.possible_moves(&here, tracked, budget)? {
                Ok(possible) => possible,
                Err(undecided) => return Ok(Err(undecided)),
            };
            for id in possible {
                budget.spend(moves.len() / 8)?;
                tries(id);
                let view = self.written(id, view, tracked, budget)?;
                let mut moves: SmallVec<_> = moves.clone();
                moves.push(id);
                let made = self.made(id);
                let is_too_long = moves.len() > self.walker.limits.accesses;
                let mut end = |end| steps.push(Step { moves: moves.clone(), view, end });
                made.fails.iter().for_each(|_| end(End::Fails));
                if made.is_cut || is_too_long {
                    end(End::Cut);
                }
                match made.to.filter(|_| !is_too_long) {
                    Some(to) if !self.info(to).is_atomic => end(End::At(to)),
                    Some(to)
                        if moves.len() <= STRAIGHT_MOVES && tracked.is_none()
                            || seen.insert((to, view, self.signals(&moves))) =>
                    {
                        inside.push((to, view, moves));
                    }
                    Some(_) | None => {}
                }
            }
        }
        Ok(Ok(()))
    }

    fn possible_moves(
        &mut self,
        seat: &Seat,
        tracked: Option<&Tracked<'_>>,
        budget: &Budget,
    ) -> Answer<Result<SmallVec<[MoveId; 4]>, Undecided>> {
        let mut possible = SmallVec::new();
        // An untracked cell may hold anything, whatever the memory says.
        for way in self.ways_in(seat.point, tracked.is_none().then_some(seat.view), budget)? {
            budget.spend(1)?;
            let query = match self.ways[way] {
                Way::Move(only) => {
                    possible.push(only);
                    continue;
                }
                Way::Ask(query, _) => query,
            };
            let guessed = tracked.map(|it| self.havoc(query, it, budget)).transpose()?.flatten();
            let answers = match guessed.map_or_else(|| self.ask(query, seat), |it| Ok(it.into())) {
                Ok(answers) => answers,
                Err(undecided) => return Ok(Err(undecided)),
            };
            for answer in answers {
                possible.extend(self.answer(way, answer, budget)?);
            }
        }
        if let Some(tracked) = tracked {
            possible.retain(|id| !tracked.dead.contains(id));
        }
        Ok(Ok(possible))
    }

    fn ask(&mut self, query: Query, seat: &Seat) -> Result<SmallVec<[ContentId; 2]>, Undecided> {
        let (memories, view) = (&mut self.memories, seat.view);
        Ok(smallvec![match query {
            Query::Content(var) => memories.read(view.of(var.reach), var.cell),
            Query::Count(var, up_to) => {
                let count = memories.count_up_to(view, var, up_to)?;
                memories.number(Content::Value(Value::Number(count)))
            }
            Query::HaveChildrenEnded => {
                memories.number(Content::Value(Value::Bool(seat.have_children_ended)))
            }
            Query::Caller(anchor) => return self.callers(anchor, view.own).map(SmallVec::from),
        }])
    }

    fn written(
        &mut self,
        id: MoveId,
        mut view: View,
        tracked: Option<&Tracked<'_>>,
        budget: &Budget,
    ) -> Answer<View> {
        let (var, after) = match self.made(id).op {
            Op::Write(var, _) | Op::Rename(var, _) | Op::Add(var, _)
                if tracked.is_some_and(|it| !it.has(var)) =>
            {
                return Ok(view);
            }
            Op::Write(var, content) | Op::Rename(var, content) => {
                (var, self.memories.write(view.of(var.reach), var.cell, content))
            }
            Op::Add(var, amount) => {
                let (count, is_open) = self.memories.count(view.of(var.reach), var.cell);
                let sum = count.checked_add(amount).ok_or(Refusal::TooLarge)?;
                (var, self.memories.set_count(view.of(var.reach), var.cell, (sum, is_open)))
            }
            Op::None | Op::Notify { .. } | Op::Fork(_) | Op::Join => return Ok(view),
        };
        budget.spend(self.memories.changed(after).len() / 8)?;
        *view.of_mut(var.reach) = after;
        Ok(view)
    }

    /// The moves whose effects are not in the memory, each once if a second time adds nothing.
    fn signals(&self, moves: &[MoveId]) -> Vec<MoveId> {
        let mut signals = Vec::new();
        for &id in moves {
            let made = self.made(id);
            let is_news = match made.op {
                Op::Fork(_) | Op::Notify { all: false, .. } => true,
                Op::Rename(..) | Op::Notify { all: true, .. } => !signals.contains(&id),
                Op::None | Op::Write(..) | Op::Add(..) | Op::Join => {
                    !made.spawns.is_empty() && !signals.contains(&id)
                }
            };
            signals.extend(is_news.then_some(id));
        }
        signals
    }
}
