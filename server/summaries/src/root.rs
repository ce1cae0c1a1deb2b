//! The first thread against its crowd. Nothing is outside it, so it emits no letters, and one
//! search decides every check. It must not know which other methods there are.

use std::collections::BTreeSet;

use dynpar_model::table::Table;
use dynpar_model::{Answer, Budget, Check, Name, Start};
use rustc_hash::FxHashSet;

use crate::Queries;
use crate::alphabet::{CheckId, Effect, NamedEffect};
use crate::class::{self, EnvState, Environment, Loop, RunStep};
use crate::control::{Control, Machine};
use crate::crowd::{Act, EffectSet, Owner, Response, Role, StateSpace};
use crate::recover::{Draft, Lead, Provenance};

/// Hears of each check that can fail.
pub type Found<'f> = Box<dyn FnMut(Check, Option<Lead>) -> Answer<()> + 'f>;

/// Whether a search saw every run, so that a check that it did not find is safe.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Coverage {
    Complete,
    Partial,
}

/// Calls `found` once for each check that can fail. Without `with_leads`, it gets none.
pub fn explore<'a>(
    queries: &'a dyn Queries,
    budget: &Budget<'a>,
    with_leads: bool,
    found: Found,
) -> Answer<Coverage> {
    let space = StateSpace::new(queries, budget.clone());
    let (mut env, mut machine) = Root::new(queries, space, with_leads, found)?;
    if !env.is_satisfied() {
        class::search(&mut machine, &Start::default(), &mut env, budget)?;
    }
    Ok(env.coverage())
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
    pub(crate) space: StateSpace<'a>,
    owner: Owner,
    pub(crate) wanted: FxHashSet<CheckId>,
    provenance: Option<Provenance>,
    found: Found<'f>,
}

impl<'f, 'a> Root<'f, 'a> {
    /// The root's environment, and its control.
    pub(crate) fn new(
        queries: &dyn Queries,
        space: StateSpace<'a>,
        with_leads: bool,
        found: Found<'f>,
    ) -> Answer<(Self, Machine<'a>)> {
        let process = queries.process(None)?;
        let checks = candidates(queries)?.into_iter();
        let wanted = checks.map(|check| space.alphabet.check(check)).collect();
        let machine = Machine::new(process.clone(), space.alphabet.clone(), space.budget.clone())?;
        let (owner, provenance) =
            (Owner { process, level: 0 }, with_leads.then(Provenance::default));
        Ok((Root { space, owner, wanted, provenance, found }, machine))
    }

    /// What a search that has come to its end has shown.
    pub(crate) fn coverage(&self) -> Coverage {
        if self.space.incomplete && !self.is_satisfied() {
            Coverage::Partial
        } else {
            Coverage::Complete
        }
    }
}

impl Environment for Root<'_, '_> {
    fn start(&mut self) -> EnvState {
        self.space.initial_config(Role::Root)
    }

    fn responses(
        &mut self,
        state: EnvState,
        act: Act,
        _: &Machine,
        responses: &mut Vec<Response>,
    ) -> Answer<()> {
        self.space.responses(&self.owner, state, act, &None, responses)
    }

    fn forced(
        &mut self,
        state: EnvState,
        machine: &mut Machine,
        control: Control,
    ) -> Answer<Option<Response>> {
        self.space.forced_release(&self.owner, state, machine, control)
    }

    fn tidied(&mut self, state: EnvState, machine: &mut Machine, at: Control) -> Answer<EnvState> {
        self.space.without_spent(&self.owner, state, machine, at)
    }

    fn wants(&self, effect_set: EffectSet) -> bool {
        self.space
            .effects(effect_set)
            .iter()
            .any(|it| matches!(it, Effect::Fail(check) if self.wanted.contains(check)))
    }

    fn reached(
        &mut self,
        effect_set: EffectSet,
        run: Option<&[RunStep]>,
        machine: &mut Machine,
    ) -> Answer<()> {
        for &effect in self.space.effects(effect_set).clone().iter() {
            let Effect::Fail(check) = effect else { continue };
            if !self.wanted.remove(&check) {
                continue;
            }
            let lead = match (&mut self.provenance, run) {
                (None, _) => None,
                (Some(_), None) => Some(Lead::TooLong),
                (Some(provenance), Some(run)) => Some(Lead::Draft(Draft::new(
                    provenance,
                    run,
                    effect,
                    &mut self.space,
                    machine,
                )?)),
            };
            (self.found)(self.space.alphabet.name_check(check), lead)?;
        }
        Ok(())
    }

    fn reached_by_loops(
        &mut self,
        effect_set: EffectSet,
        run: &[RunStep],
        loops: &[Loop],
        machine: &mut Machine,
    ) -> Answer<()> {
        let mut provenance = Provenance::default();
        if self.provenance.is_none()
            || !provenance.follow_loops(run, loops, &mut self.space, machine)?
        {
            return self.reached(effect_set, None, machine);
        }
        // Later runs go on from the shared provenance, which must not have this run's loops.
        let shared = self.provenance.replace(provenance);
        let reported = self.reached(effect_set, Some(run), machine);
        self.provenance = shared;
        reported
    }

    fn is_satisfied(&self) -> bool {
        self.wanted.is_empty()
    }

    fn has_order(&self) -> bool {
        !self.owner.process.children.is_empty()
    }

    fn bucket(&self, state: EnvState) -> u32 {
        if self.owner.process.releases_late() { 0 } else { self.space.bucket(state) }
    }

    fn covers(&mut self, high: EnvState, low: EnvState) -> Answer<bool> {
        if self.owner.process.releases_late() {
            return self.space.covers_by_releases(high, low);
        }
        self.space.covers(high, low)
    }
}
