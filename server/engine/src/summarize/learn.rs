//! The recipes of a child of any class, by the paper's loop: find a run to an effect whose word
//! holds no known recipe of it, add that word, and repeat. Higman's lemma ends it.

use super::open::Open;
use crate::alphabet::{Effect, Letter};
use crate::class::{self, Side, SideState, Stride};
use crate::control::Machine;
use crate::crowd::{Act, News, Owner, SceneId, Turn, World};
use crate::model::Start;
use crate::recipes::{Nfa, Order, StateId, advance, reduce};
use crate::table::{Table, is_subset};
use crate::{Answer, Stop};

pub(super) fn learn<'a>(
    world: &mut World<'a>,
    machine: &mut Machine<'a>,
    owner: &Owner,
    starts: &[Start],
) -> Answer<(Nfa, Order)> {
    let budget = world.budget.clone();
    let mut all = Nfa::default();
    for start in starts {
        let mut known = Nfa { starts: vec![None], states: Vec::new() };
        loop {
            let mut side = Avoiding::new(Open { world, owner }, &known);
            class::search(machine, start, &mut side, &budget)?;
            let found = side.found;
            if found.is_empty() {
                break;
            }
            known = reduce(with_recipes(known, found), &budget)?.0;
        }
        let offset = all.absorb(&known);
        all.starts.push(known.starts[0].map(|start| start + offset));
    }
    reduce(all, &budget)
}

type Recipe = (Vec<Letter>, Vec<Effect>);

fn with_recipes(mut nfa: Nfa, recipes: Vec<Recipe>) -> Nfa {
    let start = nfa.add_state();
    nfa.states[start as usize].silent.extend(nfa.starts[0].replace(start));
    for (word, effects) in recipes {
        nfa.add_path(start, &word, &effects);
    }
    nfa
}

/// Wants one run for each effect, whose word is not yet a recipe of it.
struct Avoiding<'w, 'a> {
    open: Open<'w, 'a>,
    known: &'w Nfa,
    /// How far the word so far has come in the known recipes.
    progress: Table<Vec<StateId>>,
    states: Table<(SceneId, u32)>,
    found: Vec<Recipe>,
}

impl<'w, 'a> Avoiding<'w, 'a> {
    fn new(open: Open<'w, 'a>, known: &'w Nfa) -> Self {
        let progress = Table::starting_with([Vec::from_iter(known.starts[0])]);
        Avoiding { open, known, progress, states: Table::default(), found: Vec::new() }
    }

    fn is_known(&self, progress: u32, effect: &Effect) -> bool {
        self.progress[progress]
            .iter()
            .any(|&it| self.known.states[it as usize].offers.contains(effect))
    }
}

impl Side for Avoiding<'_, '_> {
    fn start(&mut self) -> SideState {
        self.states.id((self.open.start(), 0))
    }

    fn turns(
        &mut self,
        state: SideState,
        act: Act,
        machine: &Machine,
        turns: &mut Vec<Turn>,
    ) -> Answer<()> {
        let ((scene, before), first) = (self.states[state], turns.len());
        self.open.turns(scene, act, machine, turns)?;
        for turn in &mut turns[first..] {
            self.open.world.budget.spend(1 + self.progress[before].len() / 2)?;
            let after = turn.emits.map_or(before, |letter| {
                self.progress.id(advance(self.known, &self.progress[before], letter))
            });
            let effects = self.open.world.effects(turn.news).iter().copied();
            let unknown: Vec<Effect> =
                effects.filter(|effect| !self.is_known(after, effect)).collect();
            turn.news = self.open.world.news_of(&unknown);
            turn.to = turn.to.map(|to| self.states.id((to, after)));
        }
        Ok(())
    }

    fn wants(&self, news: News) -> bool {
        let is_found = |effect| self.found.iter().any(|(_, effects)| effects.contains(effect));
        !self.open.world.effects(news).iter().all(is_found)
    }

    fn reached(&mut self, news: News, run: Option<&[Stride]>, _: &mut Machine) -> Answer<()> {
        let run = run.ok_or_else(|| {
            Stop::Limit("a child needs too long a run for one of its effects".into())
        })?;
        let mut word: Vec<Letter> = run.iter().filter_map(|stride| stride.turn?.2.emits).collect();
        word.dedup();
        self.found.push((word, self.open.world.effects(news).to_vec()));
        Ok(())
    }

    fn is_satisfied(&self) -> bool {
        false
    }

    fn kin(&self, state: SideState) -> u32 {
        self.open.world.kin(self.states[state].0)
    }

    /// A word that has come less far in the known recipes has more left to show.
    fn covers(&mut self, high: SideState, low: SideState) -> Answer<bool> {
        let (high, low) = (self.states[high], self.states[low]);
        Ok(is_subset(&self.progress[high.1], &self.progress[low.1])
            && self.open.world.covers(high.0, low.0)?)
    }
}
