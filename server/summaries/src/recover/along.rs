//! A reduced summary has lost its runs, so a child is searched again, along one recipe only.

use dynpar_model::table::Table;
use dynpar_model::{Answer, Reach, Stop};
use rustc_hash::FxHashMap;

use super::draft::{Draft, Errand};
use super::timeline::Timeline;
use crate::alphabet::{CellId, Effect, Letter};
use crate::class::{self, Side, SideState, Stride};
use crate::control::{Control, Machine};
use crate::crowd::{Act, Change, News, Outside, Owner, Role, SceneId, Turn, World};

/// The child's draft for an errand, or `None` if its run is too long to write down.
pub(super) fn run_errand<'a>(
    errand: &Errand,
    world: &mut World<'a>,
    machine: &mut Machine<'a>,
) -> Answer<Option<Draft>> {
    let word: Vec<Letter> = errand.word.iter().map(|it| world.alphabet.number_letter(it)).collect();
    let mut positions: FxHashMap<Letter, Vec<u32>> = FxHashMap::default();
    (0..)
        .zip(&word)
        .for_each(|(position, letter)| positions.entry(*letter).or_default().push(position));
    let budget = world.budget.clone();
    let mut side = Along {
        owner: Owner { process: machine.process().clone(), level: errand.level },
        effect: world.alphabet.number_effect(&errand.effect),
        world,
        word,
        positions,
        states: Table::default(),
        found: None,
    };
    class::search(machine, &errand.child.start, &mut side, &budget)?;
    side.found.ok_or_else(|| {
        Stop::Internal(format!("`{}` cannot follow its own recipe", errand.child.process))
    })
}

struct Along<'w, 'a> {
    world: &'w mut World<'a>,
    owner: Owner,
    word: Vec<Letter>,
    positions: FxHashMap<Letter, Vec<u32>>,
    effect: Effect,
    /// With the position of the letter last used, which may be used again.
    states: Table<(SceneId, u32)>,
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

impl Along<'_, '_> {
    /// The first position from here on whose letter moves the crowd. Hearing it costs nothing, so
    /// it is never skipped, which spares the search every subset of the word.
    fn next_to_hear(&mut self, scene: SceneId, from: u32) -> Answer<u32> {
        if self.world.has_members(scene) {
            for (position, &letter) in (0..).zip(&self.word).skip(from as usize) {
                if letter.cell.is_global()
                    && self.world.change(scene, Change::Hear(letter))?.0 != scene
                {
                    return Ok(position);
                }
            }
        }
        Ok(u32::MAX)
    }
}

impl Side for Along<'_, '_> {
    fn start(&mut self) -> SideState {
        self.states.id((self.world.opening(Role::Child), 0))
    }

    fn turns(
        &mut self,
        state: SideState,
        act: Act,
        _: &Machine,
        turns: &mut Vec<Turn>,
    ) -> Answer<()> {
        let ((scene, from), first) = (self.states[state], turns.len());
        let until = self.next_to_hear(scene, from)?;
        let rest = Rest { word: &self.word, positions: &self.positions, from, until };
        self.world.turns(&self.owner, scene, act, &rest, turns)?;
        for turn in &mut turns[first..] {
            let position = turn.emits.and_then(|letter| rest.next(letter)).unwrap_or(from);
            turn.to = turn.to.map(|to| self.states.id((to, position)));
        }
        Ok(())
    }

    fn forced(
        &mut self,
        state: SideState,
        machine: &mut Machine,
        control: Control,
    ) -> Answer<Option<Turn>> {
        let (scene, position) = self.states[state];
        let turn = self.world.forced_release(&self.owner, scene, machine, control)?;
        Ok(turn.map(|turn| Turn { to: turn.to.map(|to| self.states.id((to, position))), ..turn }))
    }

    fn wants(&self, news: News) -> bool {
        self.found.is_none() && self.world.effects(news).binary_search(&self.effect).is_ok()
    }

    fn reached(&mut self, _: News, run: Option<&[Stride]>, machine: &mut Machine) -> Answer<()> {
        let scene = |state: SideState| self.states[state].0;
        let in_scenes = |stride: &Stride| Stride {
            turn: stride.turn.map(|(from, act, turn)| {
                (scene(from), act, Turn { to: turn.to.map(scene), ..turn })
            }),
            ..*stride
        };
        let run: Option<Vec<Stride>> = run.map(|run| run.iter().map(in_scenes).collect());
        let mut timeline = Timeline::along(self.word.clone());
        let draft =
            run.map(|run| Draft::new(&mut timeline, &run, self.effect, self.world, machine));
        self.found = Some(draft.transpose()?);
        Ok(())
    }

    fn is_satisfied(&self) -> bool {
        self.found.is_some()
    }

    fn kin(&self, state: SideState) -> u32 {
        self.world.kin(self.states[state].0)
    }

    fn covers(&mut self, high: SideState, low: SideState) -> Answer<bool> {
        let (high, low) = (self.states[high], self.states[low]);
        Ok(high.1 <= low.1 && self.world.covers(high.0, low.0)?)
    }
}
