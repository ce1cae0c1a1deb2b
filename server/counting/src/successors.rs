//! The steps of an abstract state. Every real step of a state that it stands for ends in a state
//! that one of the successors stands for.

use dynpar_model::{Answer, Budget, Check};
use dynpar_runs::threads::{
    End, INITIAL, KindId, Lane, MoveId, Op, PointId, Seat, Step, Undecided, Var,
};

use crate::family::{Class, Family};
use crate::slice::Extent;
use crate::system::{System, endless_thread};
use crate::tree::{Count, Head};

#[derive(Default)]
pub(crate) struct Successors {
    pub(crate) families: Vec<Family>,
    pub(crate) failures: Vec<Check>,
}

impl System<'_> {
    /// Takes one member out of a class, and gives what comes of each of its steps.
    pub(crate) fn successors(
        &mut self,
        family: &Family,
        at: usize,
        budget: &Budget,
    ) -> Answer<Successors> {
        let (mut found, mut steps, mut tried) = (Successors::default(), Vec::new(), Vec::new());
        let is_decided = self.steps(family, at, (&mut steps, &mut tried), budget)?.is_ok();
        if is_decided && steps.is_empty() {
            return Ok(found);
        }
        let mut single = family.clone();
        let at = single.single_out(at);
        let mut cases = vec![single];
        while let Some(mut case) = cases.pop() {
            budget.spend(2 + case.classes.len() / 2)?;
            if !self.laws.tighten(&mut case, &mut self.threads, budget)? {
                continue;
            }
            steps.clear();
            tried.clear();
            if let Err(Undecided(var)) = self.steps(&case, at, (&mut steps, &mut tried), budget)? {
                let owner = case.owner(at, var.reach);
                cases.extend(case.split(owner, var.cell, &mut self.threads.memories));
                continue;
            }
            self.tried[usize::from(at != 0)].extend(&tried);
            for step in &steps {
                match step.end {
                    End::At(_) => {
                        found.families.extend(self.take(case.clone(), at, step, budget)?)
                    }
                    End::Fails => found.failures.extend(
                        step.moves.last().and_then(|&it| self.threads.made(it).fails.clone()),
                    ),
                    End::Cut => return Err(endless_thread()),
                }
            }
        }
        Ok(found)
    }

    /// A `join` can pass if every class that is running may be empty.
    fn steps(
        &mut self,
        family: &Family,
        at: usize,
        found: (&mut Vec<Step>, &mut Vec<MoveId>),
        budget: &Budget,
    ) -> Answer<Result<(), Undecided>> {
        let may_join = self.threads.profile().has_joins
            && family
                .running_children(at, &self.threads)
                .all(|it| family.classes[it].count.floor == 0);
        let (point, view) = (family.classes[at].head.point, family.view(at));
        let Some(slice) = &self.slice else {
            return self.threads.steps(point, view, may_join, found.0, budget);
        };
        let seat = Seat { parent: None, point, view, have_children_ended: may_join };
        self.threads.tracked_steps(&seat, &slice.tracked(at == 0, &self.dead), found, budget)
    }

    /// The class has one member, as has each above it.
    fn take(
        &mut self,
        mut family: Family,
        at: usize,
        step: &Step,
        budget: &Budget,
    ) -> Answer<Vec<Family>> {
        let (End::At(to), mut forked) = (step.end, Vec::new()) else { return Ok(Vec::new()) };
        budget.spend(2 + family.classes.len() / 2)?;
        let (before, view) = (family.classes[at].head, family.view(at));
        family.classes[at].head.point = to;
        family.set_view(at, step.view);
        for &made in &step.moves {
            if self.threads.made(made).op == Op::Join {
                for child in Vec::from_iter(family.running_children(at, &self.threads)) {
                    family.classes[child].count = Count::NONE;
                }
            }
            if let Op::Fork(kind) = self.threads.made(made).op {
                forked.extend(self.start(&mut family, at, kind, Count::ONE, budget)?);
            }
            for kind in self.threads.made(made).spawns.clone() {
                if let Some(child) = self.start(&mut family, at, kind, Count::ANY, budget)? {
                    self.laws.learn_spawn(child, &self.threads);
                }
            }
        }
        self.laws.learn_step(at == 0, (before, view), (to, step.view), &forked, &self.threads);
        let mut families = vec![family];
        for &made in &step.moves {
            for family in std::mem::take(&mut families) {
                families.extend(self.broadcast(family, at, made, budget)?);
            }
        }
        Ok(families)
    }

    /// `None` if the slice leaves the child out.
    fn start(
        &mut self,
        family: &mut Family,
        parent: usize,
        kind: KindId,
        count: Count,
        budget: &Budget,
    ) -> Answer<Option<Head>> {
        let mut is_detached = self.threads.child(kind).is_detached;
        if let Some(slice) = &self.slice {
            if !slice.has_child(parent == 0, kind, is_detached) {
                return Ok(None);
            }
            is_detached |= slice.extent == Extent::Flat;
        }
        let head =
            Head { point: self.threads.birth(Some(kind), budget)?, locals: INITIAL, is_detached };
        family.classes.push(Class {
            parent: Some(if is_detached { 0 } else { parent }),
            head,
            count,
        });
        self.laws.learn_birth_of_child(head);
        Ok(Some(head))
    }

    /// What a move does to the threads that are there already.
    fn broadcast(
        &mut self,
        mut family: Family,
        at: usize,
        made: MoveId,
        budget: &Budget,
    ) -> Answer<Vec<Family>> {
        match self.threads.made(made).op.clone() {
            Op::None | Op::Write(..) | Op::Add(..) | Op::Fork(_) | Op::Join => {}
            Op::Rename(var, _) | Op::Notify { condition: var, .. } if !self.tracks(at, var) => {}
            Op::Rename(var, _) => {
                for other in (0..family.classes.len()).filter(|&other| other != at) {
                    let point = family.classes[other].head.point;
                    let mut marks = self.threads.info(point).marks.iter().map(|mark| mark.0);
                    if let Some(mark) = marks.find(|&mark| family.is_same((at, var), (other, mark)))
                    {
                        let to = self.threads.unmark(point, mark)?;
                        self.move_class(&mut family, other, to);
                    }
                }
            }
            Op::Notify { condition, all, lane } => {
                return self.notify(family, (at, &lane), condition, all, budget);
            }
        }
        Ok(vec![family])
    }

    fn notify(
        &mut self,
        mut family: Family,
        notifier: (usize, &Lane),
        condition: Var,
        all: bool,
        budget: &Budget,
    ) -> Answer<Vec<Family>> {
        let mut sleepers = Vec::new();
        for (at, class) in family.classes.iter().enumerate().filter(|it| family.may_exist(it.0)) {
            let asleep = self.threads.info(class.head.point).sleepers.iter();
            let asleep = asleep.filter(|it| {
                family.is_same((notifier.0, condition), (at, it.0)) && (at, &it.1) != notifier
            });
            sleepers.extend(asleep.map(|it| (at, it.1.clone())));
        }
        let mut families = Vec::new();
        for (at, lane) in &sleepers {
            budget.spend(2 + family.classes.len() / 2)?;
            let to = self.threads.awake(family.classes[*at].head.point, lane, budget)?;
            if all {
                self.move_class(&mut family, *at, to);
            } else {
                let one = families.push_mut(family.clone());
                let at = one.single_out(*at);
                self.move_class(one, at, to);
            }
        }
        // `notify` wakes nobody only if nobody sleeps.
        if all || sleepers.iter().all(|(at, _)| family.exclude(*at)) {
            families.push(family);
        }
        Ok(families)
    }

    fn move_class(&mut self, family: &mut Family, at: usize, to: PointId) {
        let (head, view) = (family.classes[at].head, family.view(at));
        self.laws.learn_step(at == 0, (head, view), (to, view), &[], &self.threads);
        family.classes[at].head.point = to;
    }
}
