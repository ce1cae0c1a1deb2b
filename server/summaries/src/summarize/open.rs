//! The environment of a child whose parent is not known: the outside may give any letter.

use dynpar_model::{Answer, Reach};

use crate::alphabet::{CellId, Letter};
use crate::class::{EnvState, Environment, RunStep};
use crate::control::{Control, Machine};
use crate::crowd::{Act, EffectSet, Outside, Owner, Response, Role, StateSpace};

/// It lets no state cover another, since a larger crowd took more letters to get.
pub(super) struct Open<'w, 'a> {
    pub(super) space: &'w mut StateSpace<'a>,
    pub(super) owner: &'w Owner,
}

impl Environment for Open<'_, '_> {
    fn start(&mut self) -> EnvState {
        self.space.initial_config(Role::Building)
    }

    fn responses(
        &mut self,
        state: EnvState,
        act: Act,
        machine: &Machine,
        responses: &mut Vec<Response>,
    ) -> Answer<()> {
        self.space.responses(self.owner, state, act, &Anything(machine), responses)
    }

    fn forced(
        &mut self,
        state: EnvState,
        machine: &mut Machine,
        control: Control,
    ) -> Answer<Option<Response>> {
        self.space.forced_release(self.owner, state, machine, control)
    }

    fn wants(&self, _: EffectSet) -> bool {
        false
    }

    fn reached(&mut self, _: EffectSet, _: Option<&[RunStep]>, _: &mut Machine) -> Answer<()> {
        Ok(())
    }
}

struct Anything<'m, 'a>(&'m Machine<'a>);

impl Outside for Anything<'_, '_> {
    fn gives(&self, _: Letter) -> bool {
        true
    }

    fn letters(&self, reach: Reach, cell: CellId) -> Vec<Letter> {
        self.0.letters(reach, cell)
    }
}
