//! The steps of a whole system of real threads.

use std::collections::BTreeSet;

use dynpar_model::table::{Table, sort_dedup};
use dynpar_model::{Answer, Budget, Check, Stop};
use dynpar_semantics::schedule::{Actor, ThreadId};
use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::state::{KindsId, Member, State};
use crate::threads::{End, INITIAL, KindId, MoveId, Op, Step, Threads, Var};

pub(super) struct System<'p> {
    pub(super) threads: Threads<'p>,
    pub(super) kinds: Table<Vec<KindId>>,
    unions: FxHashMap<(KindsId, MoveId), KindsId>,
}

/// What comes of one step.
#[derive(Clone)]
pub(super) struct Successor {
    pub(super) state: State,
    pub(super) step: Step,
    /// How many threads have started so far.
    pub(super) started: ThreadId,
    /// What other threads do because of the step.
    pub(super) reactions: Vec<Reaction>,
}

/// A child that is forked, or a sleeper who is woken, with the forced steps that it then takes.
#[derive(Clone)]
pub(super) struct Reaction {
    /// The position of its cause among the step's moves.
    pub(super) cause: usize,
    pub(super) actor: Actor,
    pub(super) forced: MoveId,
}

impl<'p> System<'p> {
    pub(super) fn new(threads: Threads<'p>) -> Self {
        System { threads, kinds: Table::starting_with([Vec::new()]), unions: FxHashMap::default() }
    }

    /// The state with only the root, and the forced steps that lead there.
    pub(super) fn first(&mut self, budget: &Budget) -> Answer<(State, MoveId)> {
        let (forced, root) = self.member(None, 0, 0, budget)?;
        Ok((State { globals: INITIAL, members: smallvec![root] }, forced))
    }

    /// Starts a child, right after its parent among the members.
    pub(super) fn start(
        &mut self,
        state: &mut State,
        (parent, kind): (usize, KindId),
        thread: ThreadId,
        budget: &Budget,
    ) -> Answer<MoveId> {
        let (forced, child) =
            self.member(Some(kind), state.members[parent].depth + 1, thread, budget)?;
        state.members.insert(parent + 1, child);
        Ok(forced)
    }

    fn member(
        &mut self,
        kind: Option<KindId>,
        depth: u32,
        thread: ThreadId,
        budget: &Budget,
    ) -> Answer<(MoveId, Member)> {
        let (forced, point) = self.threads.begin(kind, budget)?;
        let spawned = self.union(0, forced);
        Ok((forced, Member { depth, point, locals: INITIAL, spawned, thread }))
    }

    fn union(&mut self, kinds: KindsId, made: MoveId) -> KindsId {
        let spawns = &self.threads.made(made).spawns;
        if spawns.is_empty() {
            return kinds;
        }
        *self.unions.entry((kinds, made)).or_insert_with(|| {
            let mut union = [&self.kinds[kinds][..], spawns].concat();
            sort_dedup(&mut union);
            self.kinds.id(union)
        })
    }

    /// What comes of each step of one member, always in the same order. The states are not sorted.
    pub(super) fn successors(
        &mut self,
        state: &State,
        at: usize,
        started: ThreadId,
        budget: &Budget,
    ) -> Answer<Vec<Successor>> {
        let (seat, mut steps) = (state.seat(at, &self.threads), Vec::new());
        self.threads
            .steps(seat.point, seat.view, seat.have_children_ended, &mut steps, budget)?
            .map_err(|_| Stop::Internal("a real run has a `nat` that is not known".to_owned()))?;
        let mut successors = Vec::with_capacity(steps.len());
        for step in steps {
            let (mut state, first) = (state.clone(), successors.len());
            if let End::At(to) = step.end {
                state.members[at].point = to;
                state.set_view(at, step.view);
            }
            let moves = step.moves.clone();
            successors.push(Successor { state, step, started, reactions: Vec::new() });
            for (cause, made) in moves.into_iter().enumerate() {
                for one in first..successors.len() {
                    let others = self.apply(&mut successors[one], at, (cause, made), budget)?;
                    successors.extend(others);
                }
            }
        }
        Ok(successors)
    }

    /// The deadlock checks that the state fails.
    pub(super) fn deadlocks(&mut self, state: &State, budget: &Budget) -> Answer<Vec<Check>> {
        if !self.threads.profile().has_deadlock_checks {
            return Ok(Vec::new());
        }
        let seats =
            Vec::from_iter((0..state.members.len()).map(|at| state.seat(at, &self.threads)));
        Ok(self.threads.deadlocks(&seats, budget)?.into_iter().map(|(_, check)| check).collect())
    }

    /// The invariants among the goals that the state fails.
    pub(super) fn broken_invariants(
        &mut self,
        state: &State,
        goals: &BTreeSet<Check>,
        budget: &Budget,
    ) -> Answer<Vec<Check>> {
        let mut broken = Vec::new();
        for routine in self.threads.profile().invariants.clone() {
            let check = Check { routine, ordinal: 0 };
            if goals.contains(&check)
                && matches!(self.threads.breaks(&check, state.globals, budget)?, Ok(true))
            {
                broken.push(check);
            }
        }
        Ok(broken)
    }

    /// Applies what a move does besides writing. Gives the other outcomes, if it has a choice.
    fn apply(
        &mut self,
        next: &mut Successor,
        at: usize,
        (cause, made): (usize, MoveId),
        budget: &Budget,
    ) -> Answer<Vec<Successor>> {
        let op = self.threads.made(made).op.clone();
        let before = if op == Op::Join { 0 } else { next.state.members[at].spawned };
        next.state.members[at].spawned = self.union(before, made);
        let mut others = Vec::new();
        match op {
            Op::None | Op::Write(..) | Op::Add(..) | Op::Join => {}
            Op::Fork(kind) => {
                let forced = self.start(&mut next.state, (at, kind), next.started, budget)?;
                next.reactions.push(Reaction {
                    cause,
                    actor: (next.started, <_>::default()),
                    forced,
                });
                next.started += 1;
            }
            Op::Rename(var, _) => {
                for other in (0..next.state.members.len()).filter(|&other| other != at) {
                    let marks = &self.threads.info(next.state.members[other].point).marks;
                    let mut marks = marks.iter().map(|mark| mark.0);
                    if let Some(mark) =
                        marks.find(|&mark| next.state.is_same((at, var), (other, mark)))
                    {
                        let point = &mut next.state.members[other].point;
                        *point = self.threads.unmark(*point, mark)?;
                    }
                }
            }
            Op::Notify { condition, all, lane } => {
                let mut sleepers = Vec::new();
                for (other, member) in next.state.members.iter().enumerate() {
                    let asleep = self.threads.info(member.point).sleepers.iter();
                    let asleep =
                        asleep.filter(|it| next.state.is_same((at, condition), (other, it.0)));
                    sleepers.extend(asleep.map(|it| (other, it.1.clone())));
                }
                sleepers.retain(|(other, its)| (*other, its) != (at, &lane));
                budget.spend(next.state.members.len() * (1 + sleepers.len()) / 4)?;
                let unchanged = next.clone();
                for (rank, (other, lane)) in sleepers.into_iter().enumerate() {
                    let next = match all || rank == 0 {
                        true => &mut *next,
                        false => others.push_mut(unchanged.clone()),
                    };
                    let member = &mut next.state.members[other];
                    let (forced, point) = self.threads.wake(member.point, &lane, budget)?;
                    (member.point, member.spawned) = (point, self.union(member.spawned, forced));
                    next.reactions.push(Reaction { cause, actor: (member.thread, lane), forced });
                }
            }
        }
        Ok(others)
    }
}

impl State {
    /// Whether two members mean the same copy of a cell.
    fn is_same(&self, (one, a): (usize, Var), (other, b): (usize, Var)) -> bool {
        a.cell == b.cell && self.owner(one, a.reach) == self.owner(other, b.reach)
    }
}
