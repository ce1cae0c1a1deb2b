//! A reduced summary has lost its runs, so a child is searched again, along one recipe only.

use dynpar_model::table::Table;
use dynpar_model::{Answer, Reach, Stop};
use rustc_hash::FxHashMap;

use super::draft::{Draft, Obligation};
use super::provenance::Provenance;
use crate::alphabet::{CellId, Effect, Letter};
use crate::class::{self, EnvState, Environment, Loop, RunStep};
use crate::control::{Control, Machine};
use crate::crowd::{Act, Change, ConfigId, EffectSet, Outside, Owner, Response, Role, StateSpace};

/// The child's draft for an obligation, or `None` if its run is too long to write down.
pub(super) fn meet_obligation<'a>(
    obligation: &Obligation,
    space: &mut StateSpace<'a>,
    machine: &mut Machine<'a>,
) -> Answer<Option<Draft>> {
    let word: Vec<Letter> =
        obligation.word.iter().map(|it| space.alphabet.number_letter(it)).collect();
    let mut positions: FxHashMap<Letter, Vec<u32>> = FxHashMap::default();
    (0..)
        .zip(&word)
        .for_each(|(position, letter)| positions.entry(*letter).or_default().push(position));
    let budget = space.budget.clone();
    let mut env = AlongRecipe {
        owner: Owner { process: machine.process().clone(), level: obligation.level },
        effect: space.alphabet.number_effect(&obligation.effect),
        space,
        has_globals: word.iter().any(|letter| letter.cell.is_global()),
        word,
        positions,
        states: Table::default(),
        found: None,
    };
    class::search(machine, &obligation.child.start, &mut env, &budget)?;
    env.found.ok_or_else(|| {
        Stop::Internal(format!("`{}` cannot follow its own recipe", obligation.child.process))
    })
}

struct AlongRecipe<'w, 'a> {
    space: &'w mut StateSpace<'a>,
    owner: Owner,
    word: Vec<Letter>,
    has_globals: bool,
    positions: FxHashMap<Letter, Vec<u32>>,
    effect: Effect,
    /// With the position of the letter last used, which may be used again.
    states: Table<(ConfigId, u32)>,
    found: Option<Option<Draft>>,
}

/// What is left of the word.
struct Rest<'w> {
    word: &'w [Letter],
    positions: &'w FxHashMap<Letter, Vec<u32>>,
    from: u32,
    until: u32,
}

impl Rest<'_> {
    fn next(&self, letter: Letter) -> Option<u32> {
        let positions = self.positions.get(&letter)?;
        let next = positions.get(positions.partition_point(|&it| it < self.from));
        next.copied().filter(|&it| it <= self.until)
    }
}

impl Outside for Rest<'_> {
    fn gives(&self, letter: Letter) -> bool {
        self.next(letter).is_some()
    }

    fn letters(&self, _: Reach, cell: CellId) -> Vec<Letter> {
        let rest = (0..).zip(self.word).skip(self.from as usize);
        rest.filter(|(at, it)| it.cell == cell && self.next(**it) == Some(*at))
            .map(|(_, it)| *it)
            .collect()
    }
}

impl AlongRecipe<'_, '_> {
    /// The first position from here on whose letter moves the crowd. Observing it costs nothing, so
    /// it is never skipped, which spares the search every subset of the word.
    fn next_to_observe(&mut self, config: ConfigId, from: u32) -> Answer<u32> {
        if self.space.has_members(config) {
            for (position, &letter) in (0..).zip(&self.word).skip(from as usize) {
                if letter.cell.is_global()
                    && self.space.change(config, Change::Observe(letter))?.0 != config
                {
                    return Ok(position);
                }
            }
        }
        Ok(u32::MAX)
    }
}

impl Environment for AlongRecipe<'_, '_> {
    fn start(&mut self) -> EnvState {
        self.states.id((self.space.initial_config(Role::Child), 0))
    }

    fn responses(
        &mut self,
        state: EnvState,
        act: Act,
        _: &Machine,
        responses: &mut Vec<Response>,
    ) -> Answer<()> {
        let ((config, from), first) = (self.states[state], responses.len());
        let until = self.next_to_observe(config, from)?;
        let rest = Rest { word: &self.word, positions: &self.positions, from, until };
        self.space.responses(&self.owner, config, act, &rest, responses)?;
        for response in &mut responses[first..] {
            let position = response.emits.and_then(|letter| rest.next(letter)).unwrap_or(from);
            response.to = response.to.map(|to| self.states.id((to, position)));
        }
        Ok(())
    }

    fn forced(
        &mut self,
        state: EnvState,
        machine: &mut Machine,
        control: Control,
    ) -> Answer<Option<Response>> {
        let (config, position) = self.states[state];
        let response = self.space.forced_release(&self.owner, config, machine, control)?;
        Ok(response.map(|response| Response {
            to: response.to.map(|to| self.states.id((to, position))),
            ..response
        }))
    }

    fn tidied(&mut self, state: EnvState, machine: &mut Machine, at: Control) -> Answer<EnvState> {
        // A letter that brings spent members back would have to be observed for ever.
        if self.has_globals {
            return Ok(state);
        }
        let (config, position) = self.states[state];
        let config = self.space.without_spent(&self.owner, config, machine, at)?;
        Ok(self.states.id((config, position)))
    }

    fn wants(&self, effect_set: EffectSet) -> bool {
        self.found.is_none() && self.space.effects(effect_set).binary_search(&self.effect).is_ok()
    }

    fn reached(
        &mut self,
        effect_set: EffectSet,
        run: Option<&[RunStep]>,
        machine: &mut Machine,
    ) -> Answer<()> {
        self.found = Some(None);
        run.map_or(Ok(()), |run| self.reached_by_loops(effect_set, run, &[], machine))
    }

    fn reached_by_loops(
        &mut self,
        _: EffectSet,
        run: &[RunStep],
        loops: &[Loop],
        machine: &mut Machine,
    ) -> Answer<()> {
        let config = |state: EnvState| self.states[state].0;
        let in_configs = |run_step: &RunStep| RunStep {
            response: run_step.response.map(|(from, act, response)| {
                (config(from), act, Response { to: response.to.map(config), ..response })
            }),
            ..*run_step
        };
        let run: Vec<RunStep> = run.iter().map(in_configs).collect();
        let mut provenance = Provenance::along(self.word.clone());
        let can_repeat = provenance.follow_loops(&run, loops, self.space, machine)?;
        let draft = || Draft::new(&mut provenance, &run, self.effect, self.space, machine);
        self.found = Some(can_repeat.then(draft).transpose()?);
        Ok(())
    }

    fn is_satisfied(&self) -> bool {
        self.found.is_some()
    }

    fn bucket(&self, state: EnvState) -> u32 {
        self.space.bucket(self.states[state].0)
    }

    fn covers(&mut self, high: EnvState, low: EnvState) -> Answer<bool> {
        let (high, low) = (self.states[high], self.states[low]);
        Ok(high.1 <= low.1 && self.space.covers(high.0, low.0)?)
    }
}
