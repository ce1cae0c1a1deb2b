//! Works out the moves that leave a point, by taking them on the interpreter.

use std::collections::VecDeque;
use std::ops::Range;

use dynpar_model::{Answer, Budget, Cell, Reach, SELF, Value};
use dynpar_semantics::control::Address;
use dynpar_semantics::outcome::{Effect, Outcome, SyncEffect};
use dynpar_semantics::schedule::Lane;
use dynpar_semantics::surroundings::Question;
use rustc_hash::FxHashSet;

use super::graph::{MoveId, Op, Query, Threads, Way};
use super::memory::{Content, ContentId, INITIAL, Memories, SOMEBODY, Var};
use super::point::{Point, PointId};
use super::walk::Walk;

/// How many private branchings one move may pass. They may go on for ever.
const BRANCHINGS: usize = 16;

impl Threads<'_> {
    /// The positions in `ways` of those that leave a point.
    pub(crate) fn exits(&mut self, from: PointId, budget: &Budget) -> Answer<Range<usize>> {
        if let Some(known) = &self.exits[from as usize] {
            return Ok(known.clone());
        }
        let (first, is_atomic) = (self.ways.len(), self.info(from).is_atomic);
        self.walker.cut = false;
        let mut seen = FxHashSet::from_iter([from]);
        let mut queue =
            VecDeque::from([Walk { point: self.points[from].clone(), path: Vec::new() }]);
        while let Some(walk) = queue.pop_front() {
            for next in self.branch(&walk, is_atomic, budget)? {
                let spawns = next.path.iter().any(|(_, kind)| kind.is_some());
                let to = self.number(next.point.clone())?;
                if !spawns && !seen.insert(to) {
                    continue;
                }
                let strands = &next.point.control.strands;
                let is_noticed = self.info(to).is_atomic != is_atomic
                    || self.profile().synchronises && self.info(to).has_ended
                    // A branch that ends may leave a mutex held.
                    || self.info(to).marks != self.info(from).marks
                    || strands.iter().any(|strand| self.walker.may_wait(strand));
                if spawns || is_noticed || seen.len() > BRANCHINGS {
                    let made = self.add(Some(next), 0, Op::None, None)?;
                    self.ways.push(Way::Move(made));
                } else {
                    queue.push_back(next);
                }
            }
        }
        if self.walker.cut {
            let cut = self.add(None, 0, Op::None, None)?;
            self.ways.push(Way::Move(cut));
        }
        self.exits[from as usize] = Some(first..self.ways.len());
        Ok(first..self.ways.len())
    }

    /// Adds the ways that others can see or that fail, and gives the walks that stay private.
    fn branch(&mut self, walk: &Walk, is_atomic: bool, budget: &Budget) -> Answer<Vec<Walk>> {
        let mut private = Vec::new();
        for strand in walk.point.movers() {
            for choice in self.walker.choices(&walk.point, strand)? {
                if let Some(anchor) = self.anchor(&walk.point.control.strands[strand], choice.edge)
                {
                    self.ways
                        .push(Way::Ask(Query::Caller(anchor), Box::new((walk.clone(), choice))));
                    continue;
                }
                let is_shared = self.walker.is_shared(&walk.point, &choice);
                let (mut next, mut asked) = (walk.clone(), None);
                let ask = &mut |question: Question<'_>| {
                    asked = Some(match question {
                        Question::Holder(reach, cell)
                            if self.memories.is_marked(&walk.point, &choice.lane, reach, cell) =>
                        {
                            return Some(Value::Number(SELF));
                        }
                        Question::Value(reach, cell) | Question::Holder(reach, cell) => {
                            Some((reach, cell.clone(), None))
                        }
                        Question::Count { reach, cell, ceiling } => {
                            Some((reach, cell.clone(), Some(ceiling)))
                        }
                        Question::HaveChildrenEnded => None,
                    });
                    // This keeps the sum of a `nat` from overflowing before it is asked in earnest.
                    matches!(question, Question::Count { .. }).then_some(Value::Number(0))
                };
                let outcome = self.walker.advance(&mut next, &choice, ask, budget)?;
                if let Some(asked) = asked {
                    let query = match asked {
                        Some((reach, cell, None)) => Query::Content(self.var(reach, &cell)?),
                        Some((reach, cell, Some(up_to))) => {
                            Query::Count(self.var(reach, &cell)?, up_to)
                        }
                        None => Query::HaveChildrenEnded,
                    };
                    self.ways.push(Way::Ask(query, Box::new((walk.clone(), choice))));
                } else if let Some(outcome) = outcome {
                    if is_shared || outcome.failure.is_some() {
                        let made = self.finish(next, outcome, is_atomic, budget)?;
                        self.ways.push(Way::Move(made));
                    } else {
                        private.extend(self.walker.settle(next, budget)?);
                    }
                }
            }
        }
        Ok(private)
    }

    /// The move of a way that asks, given the answer.
    pub(super) fn answer(
        &mut self,
        way: usize,
        answer: ContentId,
        budget: &Budget,
    ) -> Answer<Option<MoveId>> {
        if let Some(known) = self.answers.get(&(way, answer)) {
            return Ok(*known);
        }
        let Way::Ask(query, asking) = &self.ways[way] else { return Ok(None) };
        let (mut next, choice) = (**asking).clone();
        let (reads, unstowed) = match *query {
            Query::Content(var) | Query::Count(var, _) => (Some(var), Op::None),
            Query::HaveChildrenEnded => (None, Op::None),
            Query::Caller(_) => (None, self.unstow(&mut next.point, answer)),
        };
        let is_atomic = next.point.atomic_strand().is_some();
        self.walker.cut = false;
        let ask = &mut |_: Question<'_>| self.memories.value(answer);
        let made = match self.walker.advance(&mut next, &choice, ask, budget)? {
            Some(outcome) => Some(self.finish(next, outcome, is_atomic, budget)?),
            None if self.walker.cut => Some(self.add(None, 0, Op::None, None)?),
            None => None,
        };
        if let Some(made) = made.map(|id| &mut self.moves[id as usize]) {
            made.reads = reads;
            if unstowed != Op::None {
                made.op = unstowed;
            }
        }
        self.answers.insert((way, answer), made);
        Ok(made)
    }

    /// Makes a move of a walk whose last turn had this outcome.
    fn finish(
        &mut self,
        mut walk: Walk,
        outcome: Outcome,
        was_atomic: bool,
        budget: &Budget,
    ) -> Answer<MoveId> {
        let routine = &self.walker.interpreter.code(outcome.code).routine;
        let fails = outcome.failure.map(|(ordinal, _)| routine.check(ordinal));
        let (length, has_stopped) = (walk.path.len(), walk.point.control.has_stopped);
        let op = self.op(&mut walk, outcome.effect)?;
        let failing = fails.is_some().then(|| walk.path.clone());
        let marks = walk.point.marks.clone();
        let settled = if has_stopped { None } else { self.walker.settle(walk, budget)? };
        let is_idle = op == Op::None && !was_atomic;
        let id = self.add(settled, length, op, fails)?;
        let synchronises = self.profile().synchronises;
        let made = &mut self.moves[id as usize];
        if made.to.is_none() {
            made.path = failing.unwrap_or_default();
        }
        made.to.take_if(|to| {
            let Point { control, marks: left, .. } = &self.points[*to];
            let only_stops = control.has_stopped || !synchronises && control.strands.is_empty();
            // A branch that ends on the way may leave a mutex held, for which others then wait.
            is_idle && only_stops && made.spawns.is_empty() && *left == marks
        });
        Ok(id)
    }

    /// What the walk's last turn does to others. It also keeps the walk's own marks.
    fn op(&mut self, Walk { point, path }: &mut Walk, effect: Effect) -> Answer<Op> {
        let Some((choice, kind)) = path.last_mut() else { return Ok(Op::None) };
        let mut name = |this: &mut Self, it: &Address, is_self: bool| {
            let var = this.var(it.reach, &it.cell)?;
            point.marks.retain(|mark| mark.0 != var);
            point.marks.extend(is_self.then(|| (var, choice.lane.clone())));
            point.marks.sort();
            Answer::Ok((var, if is_self { SOMEBODY } else { INITIAL }))
        };
        Ok(match effect {
            Effect::Write(it) if !(point.is_root && it.reach == Reach::Parent) => {
                let is_initial =
                    self.walker.interpreter.variable(&it.cell.variable)?.initial == it.value;
                let content = if is_initial { Content::Initial } else { Content::Value(it.value) };
                Op::Write(self.var(it.reach, &it.cell)?, self.memories.number(content))
            }
            Effect::Sync(SyncEffect::Lock(it)) => {
                name(self, &it, true).map(|it| Op::Write(it.0, it.1))?
            }
            Effect::Sync(SyncEffect::Unlock(it)) => {
                name(self, &it, false).map(|it| Op::Write(it.0, it.1))?
            }
            Effect::Sync(SyncEffect::WriteThread { address, is_self }) => {
                name(self, &address, is_self).map(|it| Op::Rename(it.0, it.1))?
            }
            Effect::Sync(SyncEffect::Add { access, amount }) => {
                Op::Add(self.var(access.reach, &access.cell)?, amount)
            }
            Effect::Sync(SyncEffect::Notify { condition: it, all }) => Op::Notify {
                condition: self.var(it.reach, &it.cell)?,
                all,
                lane: choice.lane.clone(),
            },
            Effect::Sync(SyncEffect::Fork(_)) => kind.take().map_or(Op::None, Op::Fork),
            Effect::Sync(SyncEffect::Join) => Op::Join,
            Effect::Call(..) => self.stow(point),
            Effect::Silent
            | Effect::Read(_)
            | Effect::Write(_)
            | Effect::Spawn(_)
            | Effect::Return(_)
            | Effect::Choose(_)
            | Effect::Sync(
                SyncEffect::Busy(_)
                | SyncEffect::Sleep(_)
                | SyncEffect::Wake(_)
                | SyncEffect::ReadThread(..),
            ) => Op::None,
        })
    }
}

impl Memories {
    /// Whether the cell names this lane of the thread.
    pub(super) fn is_marked(&self, point: &Point, lane: &Lane, reach: Reach, cell: &Cell) -> bool {
        let var = self.find(cell).map(|cell| Var { reach, cell });
        point.marks.iter().any(|mark| Some(mark.0) == var && mark.1 == *lane)
    }
}
