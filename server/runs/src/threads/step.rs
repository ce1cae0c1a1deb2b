//! One whole step of a thread in a given memory: a move, or all the moves of an atomic block.

use dynpar_model::{Answer, Budget, Value};
use dynpar_semantics::outcome::Refusal;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::graph::{MoveId, Op, Query, Threads, Way};
use super::memory::{Content, Undecided, View};
use super::point::PointId;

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
        let (mut inside, mut seen) = (Vec::new(), FxHashSet::default());
        let mut next = Some((point, view, SmallVec::new()));
        while let Some((point, view, moves)) = next.take().or_else(|| inside.pop()) {
            for way in self.exits(point, budget)? {
                budget.spend(1 + moves.len() / 8)?;
                let made = match self.ways[way] {
                    Way::Move(only) => Some(only),
                    Way::Ask(query, _) => {
                        let answer = match query {
                            Query::Content(var) => self.memories.read(view.of(var.reach), var.cell),
                            Query::Count(var, up_to) => {
                                match self.memories.count_up_to(view, var, up_to) {
                                    Ok(count) => {
                                        self.memories.number(Content::Value(Value::Number(count)))
                                    }
                                    Err(undecided) => return Ok(Err(undecided)),
                                }
                            }
                            Query::HaveChildrenEnded => self
                                .memories
                                .number(Content::Value(Value::Bool(have_children_ended))),
                        };
                        self.answer(way, answer, budget)?
                    }
                };
                let Some(id) = made else { continue };
                let view = self.written(id, view, budget)?;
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
                        if moves.len() <= STRAIGHT_MOVES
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

    fn written(&mut self, id: MoveId, mut view: View, budget: &Budget) -> Answer<View> {
        let (var, after) = match self.made(id).op {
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
