//! Turns the steps of one thread at one node into transitions.

use dynpar_model::table::sort_dedup;
use dynpar_model::{Answer, Budget, Check, Stop, StoreOp};
use rustc_hash::FxHashSet;
use smallvec::smallvec;

use super::{Cause, Head, Node, NodeId, PlaceId, Shared, Target, ThreadNet, Transition, no_net};
use crate::threads::{End, INITIAL, KindId, MemoryId, Op, Step, Threads, Undecided, View};

/// The work of making a transition and its node.
const TRANSITION: usize = 12;

impl ThreadNet<'_> {
    /// Adds all the transitions of the thread, or none if it is stopped.
    pub(super) fn add_steps(&mut self, from: NodeId, mover: Head, budget: &Budget) -> Answer<()> {
        let Node::Shared(shared) = self.nodes[from].clone() else { return Ok(()) };
        let root = shared.heads[0];
        let parent = if mover == root { INITIAL } else { root.locals };
        let cases = self.cases(shared.globals, budget, |threads, globals| {
            let (view, mut steps) = (View { globals, own: mover.locals, parent }, Vec::new());
            Ok(threads.steps(mover.point, view, false, &mut steps, budget)?.map(|()| steps))
        })?;
        let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
        for (before, steps) in cases {
            for step in steps {
                budget.spend(TRANSITION + shared.heads.len() + self.nats.len())?;
                let mut operations = self.needs(before);
                if !shared.heads.contains(&mover) {
                    operations.push(StoreOp::Take { counter: self.place(mover), amount: 1 });
                }
                let mut cause = Cause { mover, step, bystanders: Vec::new() };
                let to = match cause.step.end {
                    End::At(point) => {
                        let moved = Head { point, locals: cause.step.view.own };
                        let globals =
                            self.give_nats(cause.step.view.globals, before, &mut operations)?;
                        let heads = self.others(&shared, &mut cause)?.into_iter().chain([moved]);
                        let (forked, spawned) = self.children(&cause, budget)?;
                        let node =
                            self.seat(globals, heads.chain(forked), &mut operations, budget)?;
                        Target::Node(self.spawning(spawned, node))
                    }
                    End::Fails => Target::Fails(self.failure(&cause.step)?),
                    End::Cut => return Err(no_net("a thread has no end of states")),
                };
                if seen.insert((to.clone(), operations.clone())) {
                    found.push(Transition { from, to, operations, cause: Some(cause) });
                }
            }
        }
        self.transitions.extend(found);
        Ok(())
    }

    /// Adds a transition for each way in which a node breaks an invariant, or none if it is stopped.
    pub(super) fn add_invariants(
        &mut self,
        from: NodeId,
        globals: MemoryId,
        budget: &Budget,
    ) -> Answer<()> {
        let mut found = Vec::new();
        for routine in self.threads.profile().invariants.clone() {
            let check = Check { routine, ordinal: 0 };
            let cases = self.cases(globals, budget, |it, case| it.breaks(&check, case, budget))?;
            for (case, _) in cases.into_iter().filter(|(_, is_broken)| *is_broken) {
                let (to, operations) = (Target::Fails(check.clone()), self.needs(case));
                found.push(Transition { from, to, operations, cause: None });
            }
        }
        self.transitions.extend(found);
        Ok(())
    }

    /// Splits the `nat`s into "exactly n" and "at least n + 1" until each case has an answer.
    fn cases<T>(
        &mut self,
        globals: MemoryId,
        budget: &Budget,
        mut ask: impl FnMut(&mut Threads, MemoryId) -> Answer<Result<T, Undecided>>,
    ) -> Answer<Vec<(MemoryId, T)>> {
        let (mut pending, mut answered) = (vec![globals], Vec::new());
        while let Some(case) = pending.pop() {
            budget.spend(2 + self.nats.len())?;
            match ask(&mut self.threads, case)? {
                Ok(answer) => answered.push((case, answer)),
                Err(Undecided(var)) => {
                    let memories = &mut self.threads.memories;
                    let (floor, _) = memories.count(case, var.cell);
                    let halves = [(floor + 1, true), (floor, false)];
                    pending.extend(halves.map(|count| memories.set_count(case, var.cell, count)));
                }
            }
        }
        Ok(answered)
    }

    /// Takes from each `nat` the least that it holds in this case.
    fn needs(&self, case: MemoryId) -> Vec<StoreOp> {
        let floors = self.nats.iter().map(|&nat| self.threads.memories.count(case, nat).0);
        let needed = (0..).zip(floors.map(i64::unsigned_abs)).filter(|(_, floor)| *floor > 0);
        needed.map(|(counter, amount)| StoreOp::Take { counter, amount }).collect()
    }

    /// Gives each `nat` the least that it holds after a step. The result is the globals of a node.
    fn give_nats(
        &mut self,
        mut after: MemoryId,
        before: MemoryId,
        operations: &mut Vec<StoreOp>,
    ) -> Answer<MemoryId> {
        let memories = &mut self.threads.memories;
        for (counter, &nat) in (0..).zip(&self.nats) {
            let (floor, is_open) = memories.count(after, nat);
            if is_open != memories.count(before, nat).1 {
                return Err(no_net("a `nat` is overwritten"));
            }
            if floor > 0 {
                operations.push(StoreOp::Add { counter, amount: floor.unsigned_abs() });
            }
            if (floor, is_open) != (0, true) {
                after = memories.set_count(after, nat, (0, true));
            }
        }
        Ok(after)
    }

    /// The threads of the node besides the mover, as the step leaves them.
    fn others(&mut self, shared: &Shared, cause: &mut Cause) -> Answer<Vec<Head>> {
        let mut others = Vec::new();
        for &before in shared.heads.iter().filter(|&&head| head != cause.mover) {
            let mut after = before;
            if before == shared.heads[0] {
                after.locals = cause.step.view.parent;
            }
            for &made in &cause.step.moves {
                let Op::Rename(var, _) = self.threads.made(made).op else { continue };
                let Some(cell) = self.shared_cell(cause.mover, var) else { continue };
                let mut marks = self.threads.info(after.point).marks.iter().map(|mark| mark.0);
                if let Some(mark) = marks.find(|&it| self.shared_cell(after, it) == Some(cell)) {
                    after.point = self.threads.unmark(after.point, mark)?;
                }
            }
            cause.bystanders.extend((after != before).then_some((before, after)));
            others.push(after);
        }
        Ok(others)
    }

    /// The threads that the step forks, and the places of those that it spawns.
    fn children(&mut self, cause: &Cause, budget: &Budget) -> Answer<(Vec<Head>, Vec<PlaceId>)> {
        let (mut forked, mut spawned) = (Vec::new(), Vec::new());
        for &made in &cause.step.moves {
            if let Op::Fork(kind) = self.threads.made(made).op {
                forked.push(self.child(cause.mover, kind, budget)?);
            }
            for kind in self.threads.made(made).spawns.clone() {
                let child = self.child(cause.mover, kind, budget)?;
                spawned.push(self.place(child));
            }
        }
        sort_dedup(&mut spawned);
        Ok((forked, spawned))
    }

    fn child(&mut self, parent: Head, kind: KindId, budget: &Budget) -> Answer<Head> {
        if !self.threads.child(kind).is_detached && !self.threads.info(parent.point).is_root {
            return Err(no_net("a thread other than the root shares its locals"));
        }
        Ok(Head { point: self.threads.birth(Some(kind), budget)?, locals: INITIAL })
    }

    /// Puts each thread into the node or into its place. One that has no step left goes nowhere.
    fn seat(
        &mut self,
        globals: MemoryId,
        heads: impl Iterator<Item = Head>,
        operations: &mut Vec<StoreOp>,
        budget: &Budget,
    ) -> Answer<NodeId> {
        let mut shared = Shared { globals, heads: smallvec![] };
        for head in heads {
            let can_move = !self.threads.exits(head.point, budget)?.is_empty();
            let info = self.threads.info(head.point);
            let is_named = info.marks.iter().any(|mark| self.shared_cell(head, mark.0).is_some());
            if info.is_root || is_named && can_move {
                shared.heads.push(head);
            } else if can_move {
                operations.push(StoreOp::Add { counter: self.place(head), amount: 1 });
            }
        }
        shared.heads.sort_by_key(|&head| (!self.threads.info(head.point).is_root, head));
        Ok(self.nodes.id(Node::Shared(shared)))
    }

    /// The node from which the places can be filled at will before the run goes on.
    fn spawning(&mut self, births: Vec<PlaceId>, then: NodeId) -> NodeId {
        if births.is_empty() {
            return then;
        }
        let (from, is_new) = self.nodes.insert(Node::Spawning { births: births.clone(), then });
        if is_new {
            let fill = |counter| (from, vec![StoreOp::Add { counter, amount: 1 }]);
            for (to, operations) in births.into_iter().map(fill).chain([(then, Vec::new())]) {
                let to = Target::Node(to);
                self.transitions.push(Transition { from, to, operations, cause: None });
            }
        }
        from
    }

    fn failure(&self, step: &Step) -> Answer<Check> {
        let check = step.moves.last().and_then(|&last| self.threads.made(last).fails.clone());
        check.ok_or_else(|| Stop::Internal("a step fails no check".to_owned()))
    }
}
