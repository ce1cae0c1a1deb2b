//! The first thread against its crowd. Nothing is outside it, so it emits no letters, and one
//! search decides every check. It must not know which other methods there are.

use std::collections::BTreeSet;

use dynpar_model::table::Table;
use dynpar_model::{Answer, Budget, Check, Name, Start};
use rustc_hash::FxHashSet;

use crate::Queries;
use crate::alphabet::{CheckId, Effect, NamedEffect};
use crate::class::{self, Side, SideState, Stride};
use crate::control::{Control, Machine};
use crate::crowd::{Act, News, Owner, Role, Turn, World};
use crate::recover::{Draft, Lead, Timeline};

/// Hears of each check that can fail.
pub type Found<'f> = Box<dyn FnMut(Check, Option<Lead>) -> Answer<()> + 'f>;

/// Whether a search saw every run, so that a check that it did not find is safe.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Coverage {
    Complete,
    Partial,
}

/// Brings every summary up to date, children first.
pub fn summarize_all(queries: &dyn Queries) -> Answer<()> {
    queries
        .order()?
        .iter()
        .try_for_each(|name| queries.summary(name, queries.stable_level(name)?).map(drop))
}

/// Calls `found` once for each check that can fail. Without `with_leads`, it gets none.
pub fn explore<'a>(
    queries: &'a dyn Queries,
    budget: &Budget<'a>,
    with_leads: bool,
    found: Found,
) -> Answer<Coverage> {
    let world = World::new(queries, budget.clone());
    let (mut side, mut machine) = Root::new(queries, world, with_leads, found)?;
    if !side.is_satisfied() {
        class::search(&mut machine, &Start::default(), &mut side, budget)?;
    }
    Ok(side.coverage())
}

/// The checks that the summaries do not rule out. Once all have failed, the search can stop.
///
/// Soundness: these are the root's own checks, each failure in a built summary of a process that it
/// can come to adopt, and every check of a lazy process and its descendants.
pub fn candidates(queries: &dyn Queries) -> Answer<BTreeSet<Check>> {
    let first = queries.process(None)?;
    let mut checks: BTreeSet<Check> = first.checks().collect();
    let mut names: Table<Name> = Table::starting_with(first.children.keys().cloned());
    let mut next = 0;
    while next < names.len() {
        let name = names[next as u32].clone();
        next += 1;
        let Some(recipes) =
            queries.summary(&name, queries.stable_level(&name)?)?.recipes().cloned()
        else {
            let process = queries.process(Some(&name))?;
            checks.extend(process.checks());
            process.children.keys().for_each(|child| _ = names.id(child.clone()));
            continue;
        };
        for effect in recipes.nfa.states.iter().flat_map(|state| &state.offers) {
            match effect {
                NamedEffect::Fail(check) => _ = checks.insert(check.clone()),
                NamedEffect::Spawn(child) => _ = names.id(child.process.clone()),
                NamedEffect::Write(_) => {}
            }
        }
    }
    Ok(checks)
}

pub(crate) struct Root<'f, 'a> {
    pub(crate) world: World<'a>,
    owner: Owner,
    pub(crate) wanted: FxHashSet<CheckId>,
    timeline: Option<Timeline>,
    found: Found<'f>,
}

impl<'f, 'a> Root<'f, 'a> {
    /// The root's side, and its control.
    pub(crate) fn new(
        queries: &dyn Queries,
        world: World<'a>,
        with_leads: bool,
        found: Found<'f>,
    ) -> Answer<(Self, Machine<'a>)> {
        let process = queries.process(None)?;
        let checks = candidates(queries)?.into_iter();
        let wanted = checks.map(|check| world.alphabet.check(check)).collect();
        let machine = Machine::new(process.clone(), world.alphabet.clone(), world.budget.clone())?;
        let (owner, timeline) = (Owner { process, level: 0 }, with_leads.then(Timeline::default));
        Ok((Root { world, owner, wanted, timeline, found }, machine))
    }

    /// What a search that has come to its end has shown.
    pub(crate) fn coverage(&self) -> Coverage {
        if self.world.incomplete && !self.is_satisfied() {
            Coverage::Partial
        } else {
            Coverage::Complete
        }
    }
}

impl Side for Root<'_, '_> {
    fn start(&mut self) -> SideState {
        self.world.opening(Role::Root)
    }

    fn turns(
        &mut self,
        state: SideState,
        act: Act,
        _: &Machine,
        turns: &mut Vec<Turn>,
    ) -> Answer<()> {
        self.world.turns(&self.owner, state, act, &None, turns)
    }

    fn forced(
        &mut self,
        state: SideState,
        machine: &mut Machine,
        control: Control,
    ) -> Answer<Option<Turn>> {
        self.world.forced_release(&self.owner, state, machine, control)
    }

    fn wants(&self, news: News) -> bool {
        self.world
            .effects(news)
            .iter()
            .any(|it| matches!(it, Effect::Fail(check) if self.wanted.contains(check)))
    }

    fn reached(&mut self, news: News, run: Option<&[Stride]>, machine: &mut Machine) -> Answer<()> {
        for &effect in self.world.effects(news).clone().iter() {
            let Effect::Fail(check) = effect else { continue };
            if !self.wanted.remove(&check) {
                continue;
            }
            let lead = match (&mut self.timeline, run) {
                (None, _) => None,
                (Some(_), None) => Some(Lead::TooLong),
                (Some(timeline), Some(run)) => {
                    Some(Lead::Draft(Draft::new(timeline, run, effect, &mut self.world, machine)?))
                }
            };
            (self.found)(self.world.alphabet.name_check(check), lead)?;
        }
        Ok(())
    }

    fn is_satisfied(&self) -> bool {
        self.wanted.is_empty()
    }

    fn has_order(&self) -> bool {
        !self.owner.process.children.is_empty()
    }

    fn kin(&self, state: SideState) -> u32 {
        self.world.kin(state)
    }

    fn covers(&mut self, high: SideState, low: SideState) -> Answer<bool> {
        self.world.covers(high, low)
    }
}
