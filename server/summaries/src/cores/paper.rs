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
use super::progress::Observable;
use super::system::{Configuration, Globals, INITIAL, System};
use super::thread::Thread;
use super::{CoreMemo, CoreQueries, Cut, Needs, Subject, Wish, add_minimal};
use crate::alphabet::CheckId;
use crate::class::{self, EnvState, Environment, RunStep};
use crate::control::Machine;
use crate::crowd::{Act, EffectSet, NO_EFFECTS, Response};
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
        let mut env = Failures { system, configs: Table::default(), wanted };
        class::search(machine, start, &mut env, &budget)?;
        let has_failed = |check: &&Check| !env.wanted.contains(&alphabet.check((*check).clone()));
        Ok(checks.iter().filter(has_failed).cloned().collect())
    }
}

/// Looks for failures. It numbers that of check `n` as the effect set `n + 1`.
struct Failures<'s, 'a> {
    system: &'s mut System<'a>,
    configs: Table<Configuration>,
    wanted: BTreeSet<CheckId>,
}

impl Environment for Failures<'_, '_> {
    fn start(&mut self) -> EnvState {
        self.configs.id(INITIAL)
    }

    fn responses(
        &mut self,
        state: EnvState,
        act: Act,
        machine: &Machine,
        responses: &mut Vec<Response>,
    ) -> Answer<()> {
        for step in self.system.steps(self.configs[state], act, machine)? {
            let effect_set =
                if let Some(Observable::Fail(check)) = step.shows { check + 1 } else { NO_EFFECTS };
            responses.push(Response::plain(
                step.read,
                step.to.map(|to| self.configs.id(to)),
                effect_set,
            ));
        }
        Ok(())
    }

    fn wants(&self, effect_set: EffectSet) -> bool {
        effect_set.checked_sub(1).is_some_and(|check| self.wanted.contains(&check))
    }

    fn reached(
        &mut self,
        effect_set: EffectSet,
        _: Option<&[RunStep]>,
        _: &mut Machine,
    ) -> Answer<()> {
        self.wanted.remove(&(effect_set - 1));
        Ok(())
    }

    fn is_satisfied(&self) -> bool {
        self.wanted.is_empty()
    }

    fn bucket(&self, state: EnvState) -> u32 {
        self.configs[state].memory
    }

    fn covers(&mut self, high: EnvState, low: EnvState) -> Answer<bool> {
        let (high, low) = (self.configs[high], self.configs[low]);
        Ok(high.memory == low.memory && self.system.tracker.is_ahead(high.crowd, low.crowd)?)
    }
}
