//! What one turn of a thread does to a state.

use dynpar_model::Value;
use dynpar_semantics::outcome::{Effect, Kind, Refusal, SyncEffect};
use dynpar_semantics::schedule::Lane;

use super::Checker;
use super::state::{Class, Content, Count, Location, Path, locate};
use super::steps::{Way, require_parent};
use crate::format::{SOMEBODY, Shape};
use crate::rejection::Result;
use crate::threads::{ThreadId, Turn, names_the_thread};

impl Checker<'_, '_> {
    /// The class has one member, as has each above it. Only a `notify` has several results.
    pub(super) fn apply(&mut self, mut way: Way, path: &[usize], turn: &Turn) -> Result<Vec<Way>> {
        self.threads.budget.spend(4 + way.state.root.children.len() / 2 + way.forked.len())?;
        if let Some(kind) = turn.effect.starts() {
            self.start(&mut way, path, kind, matches!(turn.effect, Effect::Sync(_)))?;
        }
        let class = way.state.at_mut(path);
        class.thread = turn.to;
        if turn.effect == Effect::Sync(SyncEffect::Join) {
            for child in Vec::from_iter(class.running(&self.threads)) {
                class.children[child].count = Count::NONE;
            }
        }
        let var = turn.var.filter(|&var| self.threads.variables.is_tracked_at(path.len(), var));
        let Some(var) = var else { return Ok(vec![way]) };
        require_parent(class, var)?;
        let (location @ (owner, cell), variables) = (locate(path, var), &self.threads.variables);
        let memory = way.state.memory_mut(owner);
        if let Some(names_it) = names_the_thread(&turn.effect) {
            memory.0.remove(&cell);
            memory.0.extend(names_it.then(|| (cell, Content::Is(Value::Symbol(SOMEBODY.into())))));
        }
        if let Effect::Write(write) = &turn.effect {
            memory.set(cell, Content::Is(write.value.clone()), variables);
        } else if let Effect::Sync(SyncEffect::Add { amount, .. }) = turn.effect {
            let before = memory.get(cell, variables);
            let sum =
                before.floor().and_then(|it| it.checked_add(amount)).ok_or(Refusal::TooLarge)?;
            let is_open = matches!(before, Content::AtLeast(_));
            let after =
                if is_open { Content::AtLeast(sum) } else { Content::Is(Value::Number(sum)) };
            memory.set(cell, after, variables);
        } else if let Effect::Sync(SyncEffect::WriteThread { .. }) = turn.effect {
            self.unmark_others(&mut way, path, location)?;
        } else if let Effect::Sync(SyncEffect::Notify { all, .. }) = turn.effect {
            return self.notify(way, path, location, all);
        }
        Ok(vec![way])
    }

    fn start(&mut self, way: &mut Way, path: &[usize], kind: &Kind, is_fork: bool) -> Result<()> {
        let (process, parent) = (&*kind.process, way.state.at(path).thread);
        let is_detached = self.proof.shape == Shape::Flat
            || self.proof.detached.contains(process) && !self.threads.may_join(parent);
        if is_detached && self.proof.dropped.contains(process) {
            return Ok(());
        }
        if self.proof.shape == Shape::Cuts {
            if !path.is_empty() {
                return Ok(());
            }
            self.cuts.kinds.id(kind.clone());
            if is_detached {
                self.cuts.detached.insert(kind.process.clone());
                return Ok(());
            }
        }
        let thread = self.threads.begin(kind, false)?;
        let count = if is_fork { Count::ONE } else { Count::ANY };
        let child = Class::new(self.arrive(thread)?, count, is_detached);
        way.is_lawful &= self.is_lawful_birth(&child, false, !is_fork);
        way.forked.extend(is_fork.then(|| child.clone()));
        let siblings = &mut way.state.at_mut(if is_detached { &[] } else { path }).children;
        // Any number, and any number more, is any number. A loop that spawns then comes to an end.
        if is_fork || !siblings.contains(&child) {
            siblings.push(child);
        }
        Ok(())
    }

    /// Whomever a `thread` cell named before this thread wrote it, it no longer does.
    fn unmark_others(&mut self, way: &mut Way, writer: &[usize], cell: Location) -> Result<()> {
        for path in way.state.paths().iter().filter(|path| *path != writer) {
            let before = &self.threads.all[way.state.at(path).thread];
            if before.marks.iter().any(|mark| locate(path, mark.0) == cell) {
                let mut after = before.clone();
                after.marks.retain(|mark| locate(path, mark.0) != cell);
                let after = self.threads.number(after)?;
                self.change(way, path, after);
            }
        }
        Ok(())
    }

    fn notify(
        &mut self,
        mut way: Way,
        notifier: &[usize],
        condition: Location,
        all: bool,
    ) -> Result<Vec<Way>> {
        let mut sleepers = Vec::<(Path, Lane)>::new();
        for path in way.state.paths() {
            for strand in &self.threads.all[way.state.at(&path).thread].control.strands {
                let Some(on) = strand.asleep_on() else { continue };
                if locate(&path, self.threads.variables.var(on.reach, &on.cell)?) == condition {
                    sleepers.push((path.clone(), strand.lane.clone()));
                }
            }
        }
        let mut ways = Vec::new();
        for (path, lane) in &sleepers {
            if all {
                self.wake(&mut way, notifier, path, lane)?;
            } else {
                let mut one = way.clone();
                let path = one.state.single_out(path);
                self.wake(&mut one, notifier, &path, lane)?;
                ways.push(one);
            }
        }
        // `notify` wakes nobody only if nobody sleeps.
        if all || sleepers.iter().all(|(path, _)| way.state.exclude(path)) {
            ways.push(way);
        }
        Ok(ways)
    }

    fn wake(
        &mut self,
        way: &mut Way,
        notifier: &[usize],
        path: &[usize],
        lane: &Lane,
    ) -> Result<()> {
        let mut thread = self.threads.all[way.state.at(path).thread].clone();
        thread
            .control
            .strands
            .iter_mut()
            .filter(|it| it.lane == *lane)
            .for_each(|it| it.sleep = None);
        let awake = self.threads.number(thread)?;
        if path == notifier {
            // It is another branch of the notifier, whose own step is still to be completed.
            way.state.at_mut(path).thread = awake;
        } else {
            let arrived = self.arrive(awake)?;
            self.change(way, path, arrived);
        }
        Ok(())
    }

    /// Changes all the members of a class. There may be any number, so that must keep the laws by
    /// itself.
    fn change(&self, way: &mut Way, path: &[usize], to: ThreadId) {
        let before = way.state.clone();
        way.state.at_mut(path).thread = to;
        way.is_lawful &= self.is_lawful_step([&before, &way.state], path, &[]);
    }
}
