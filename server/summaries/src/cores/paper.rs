//! Verdicts as the paper finds them: the cores level by level, with a failing check as one more
//! external action, and then the first thread's consistent runs under that hypothesis.
//!
//! Soundness: the levels stop only once no process that the root can spawn, at any depth, needs
//! less than it did one level down.

use std::collections::BTreeSet;

use dynpar_model::table::Table;
use dynpar_model::{Answer, Budget, Check};

use super::ladder::is_fixpoint;
use super::listing::shortest_first;
use super::progress::Deed;
use super::system::{Globals, OPENING, Scene, System};
use super::thread::Thread;
use super::{CoreMemo, CoreQueries, Cut, Needs, Subject, Wish, add_minimal};
use crate::alphabet::CheckId;
use crate::class::{self, Side, SideState, Stride};
use crate::control::Machine;
use crate::crowd::{Act, NO_NEWS, News, Turn};
use crate::plan::Plan;

/// A child shows an action as soon as it has come through a prefix of its core that ends in it.
pub(super) fn needs_from_core<'a>(
    queries: &'a dyn CoreQueries,
    subject: &Subject,
    level: u32,
    budget: &Budget<'a>,
) -> Answer<Needs> {
    let wish = Wish { consistent: false, failures: true, limit: usize::MAX };
    let core = super::core(queries, subject, level, wish, budget);
    if let Some(Cut::Stopped(stop)) = core.cut {
        return Err(stop);
    }
    let mut needs = Needs { children: core.children, ..Needs::default() };
    for mut word in shortest_first(core.words) {
        if let Some(action) = word.pop() {
            add_minimal(needs.before.entry(action).or_default(), word, budget)?;
        }
    }
    Ok(needs)
}

/// Tells `found` which checks first fail at each level, until the cores stop growing. The other
/// checks are safe.
pub fn failing_checks(
    plan: &Plan,
    budget: &Budget,
    found: &mut dyn FnMut(BTreeSet<Check>) -> Answer<()>,
) -> Answer<()> {
    let cores = CoreMemo::new(&plan.model, budget.clone()).as_in_the_paper();
    let mut open: BTreeSet<Check> = plan.model.checks().map(|(check, _)| check).collect();
    for level in 0.. {
        let mut root = Thread::new(&cores, &Subject::root(), level, Globals::Owned, budget)?;
        let failing = root.failures(&open)?;
        open.retain(|check| !failing.contains(check));
        found(failing)?;
        if open.is_empty() || is_fixpoint(&cores, &root.system.children(), level)? {
            break;
        }
    }
    Ok(())
}

impl Thread<'_> {
    /// Which of the checks some word of the thread ends in.
    fn failures(&mut self, checks: &BTreeSet<Check>) -> Answer<BTreeSet<Check>> {
        let Thread { system, machine, start, .. } = self;
        let (alphabet, budget) = (system.alphabet.clone(), system.budget.clone());
        let wanted = checks.iter().map(|check| alphabet.check(check.clone())).collect();
        let mut side = Failures { system, scenes: Table::default(), wanted };
        class::search(machine, start, &mut side, &budget)?;
        let has_failed = |check: &&Check| !side.wanted.contains(&alphabet.check((*check).clone()));
        Ok(checks.iter().filter(has_failed).cloned().collect())
    }
}

/// Its news `n + 1` is the failure of check `n`.
struct Failures<'s, 'a> {
    system: &'s mut System<'a>,
    scenes: Table<Scene>,
    wanted: BTreeSet<CheckId>,
}

impl Side for Failures<'_, '_> {
    fn start(&mut self) -> SideState {
        self.scenes.id(OPENING)
    }

    fn turns(
        &mut self,
        state: SideState,
        act: Act,
        machine: &Machine,
        turns: &mut Vec<Turn>,
    ) -> Answer<()> {
        for step in self.system.steps(self.scenes[state], act, machine)? {
            let news = if let Some(Deed::Fail(check)) = step.shows { check + 1 } else { NO_NEWS };
            turns.push(Turn::plain(step.read, step.to.map(|to| self.scenes.id(to)), news));
        }
        Ok(())
    }

    fn wants(&self, news: News) -> bool {
        news.checked_sub(1).is_some_and(|check| self.wanted.contains(&check))
    }

    fn reached(&mut self, news: News, _: Option<&[Stride]>, _: &mut Machine) -> Answer<()> {
        self.wanted.remove(&(news - 1));
        Ok(())
    }

    fn is_satisfied(&self) -> bool {
        self.wanted.is_empty()
    }

    fn kin(&self, state: SideState) -> u32 {
        self.scenes[state].memory
    }

    fn covers(&mut self, high: SideState, low: SideState) -> Answer<bool> {
        let (high, low) = (self.scenes[high], self.scenes[low]);
        Ok(high.memory == low.memory && self.system.tracker.is_ahead(high.crowd, low.crowd)?)
    }
}
