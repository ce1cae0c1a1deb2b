//! The side of a child whose parent is not known: the outside may give any letter.

use dynpar_model::{Answer, Reach};

use crate::alphabet::{CellId, Letter};
use crate::class::{Side, SideState, Stride};
use crate::control::{Control, Machine};
use crate::crowd::{Act, News, Outside, Owner, Role, Turn, World};

/// No state covers another: a larger crowd took more letters to get.
pub(super) struct Open<'w, 'a> {
    pub(super) world: &'w mut World<'a>,
    pub(super) owner: &'w Owner,
}

impl Side for Open<'_, '_> {
    fn start(&mut self) -> SideState {
        self.world.opening(Role::Building)
    }

    fn turns(
        &mut self,
        state: SideState,
        act: Act,
        machine: &Machine,
        turns: &mut Vec<Turn>,
    ) -> Answer<()> {
        self.world.turns(self.owner, state, act, &Anything(machine), turns)
    }

    fn forced(
        &mut self,
        state: SideState,
        machine: &mut Machine,
        control: Control,
    ) -> Answer<Option<Turn>> {
        self.world.forced_release(self.owner, state, machine, control)
    }

    fn wants(&self, _: News) -> bool {
        false
    }

    fn reached(&mut self, _: News, _: Option<&[Stride]>, _: &mut Machine) -> Answer<()> {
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
