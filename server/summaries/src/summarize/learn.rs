//! The recipes of a child of any class, by the paper's loop: find a run to an effect whose word
//! holds no known recipe of it, add that word, and repeat. Higman's lemma ends it.
//!
//! Soundness: the loop ends only after a complete search that found no such run.
//!
//! A run can be far too long to write down while its word is short. Then the environment carries
//! the word itself, up to a length that grows until the word fits.

use dynpar_model::table::{Table, is_subset};
use dynpar_model::{Answer, Start};
use rustc_hash::FxHashSet;

use super::calls::condense;
use super::open::Open;
use crate::alphabet::{Effect, Letter};
use crate::class::{self, Side, SideState, Stride};
use crate::control::Machine;
use crate::crowd::{Act, NO_NEWS, News, Owner, SceneId, Turn, World};
use crate::recipes::{Nfa, Order, StateId, advance, reduce};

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
        let mut carried = 0;
        loop {
            let mut side = Avoiding::new(Open { world, owner }, &known, carried);
            class::search(machine, start, &mut side, &budget)?;
            let Avoiding { found, missed, .. } = side;
            match (found.is_empty(), missed.is_empty()) {
                (true, true) => break,
                (true, false) => carried += 1 + carried / 2,
                (false, _) => known = reduce(with_recipes(known, found), &budget)?.0,
            }
        }
        let offset = all.absorb(&known);
        all.starts.push(known.starts[0].map(|start| start + offset));
    }
    condense(all, &owner.process, &budget)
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

/// The letters so far, or `None` if they are more than the side carries.
type Word = Option<Vec<Letter>>;
type WordId = u32;

const LOST: WordId = 0;

/// Wants one run for each effect, whose word is not yet a recipe of it.
struct Avoiding<'w, 'a> {
    open: Open<'w, 'a>,
    known: &'w Nfa,
    /// The most letters that a state remembers. With none, words are read off the runs.
    carried: usize,
    words: Table<Word>,
    /// How far the word so far has come in the known recipes.
    progress: Table<Vec<StateId>>,
    states: Table<(SceneId, u32, WordId)>,
    /// This side's news is the world's, with the word that led to it.
    news: Table<(News, WordId)>,
    found: Vec<Recipe>,
    /// The effects in `found`.
    learned: FxHashSet<Effect>,
    /// Effects that have a new recipe, which could not be told.
    missed: FxHashSet<Effect>,
}

impl<'w, 'a> Avoiding<'w, 'a> {
    fn new(open: Open<'w, 'a>, known: &'w Nfa, carried: usize) -> Self {
        Avoiding {
            open,
            known,
            carried,
            words: Table::starting_with([None]),
            progress: Table::starting_with([Vec::from_iter(known.starts[0])]),
            states: Table::default(),
            news: Table::starting_with([(NO_NEWS, LOST)]),
            found: Vec::new(),
            learned: FxHashSet::default(),
            missed: FxHashSet::default(),
        }
    }

    fn extend(&mut self, word: WordId, letter: Letter) -> WordId {
        match &self.words[word] {
            Some(letters) if letters.last() == Some(&letter) => word,
            Some(letters) if letters.len() < self.carried => {
                self.words.id(Some([&letters[..], &[letter]].concat()))
            }
            _ => LOST,
        }
    }

    /// Whether the first word stays within the limit whenever the second does.
    fn has_as_much_room(&self, first: WordId, second: WordId) -> bool {
        match (&self.words[first], &self.words[second]) {
            (Some(first), Some(second)) => {
                first.len() + usize::from(first.last() != second.last()) <= second.len()
            }
            (_, second) => second.is_none(),
        }
    }

    fn is_known(&self, progress: u32, effect: &Effect) -> bool {
        self.progress[progress]
            .iter()
            .any(|&it| self.known.states[it as usize].offers.contains(effect))
    }
}

impl Side for Avoiding<'_, '_> {
    fn start(&mut self) -> SideState {
        let word = self.words.id((self.carried > 0).then(Vec::new));
        self.states.id((self.open.start(), 0, word))
    }

    fn turns(
        &mut self,
        state: SideState,
        act: Act,
        machine: &Machine,
        turns: &mut Vec<Turn>,
    ) -> Answer<()> {
        let ((scene, before, word), first) = (self.states[state], turns.len());
        self.open.turns(scene, act, machine, turns)?;
        for turn in &mut turns[first..] {
            self.open.world.budget.spend(1 + self.progress[before].len() / 2)?;
            let after = turn.emits.map_or(before, |letter| {
                self.progress.id(advance(self.known, &self.progress[before], letter))
            });
            let effects = self.open.world.effects(turn.news).iter().copied();
            let unknown: Vec<Effect> =
                effects.filter(|effect| !self.is_known(after, effect)).collect();
            let word = turn.emits.map_or(word, |letter| self.extend(word, letter));
            turn.news = match self.open.world.news_of(&unknown) {
                NO_NEWS => NO_NEWS,
                news => self.news.id((news, word)),
            };
            turn.to = turn.to.map(|to| self.states.id((to, after, word)));
        }
        Ok(())
    }

    fn wants(&self, news: News) -> bool {
        let (news, word) = self.news[news];
        let is_settled =
            |effect| self.learned.contains(effect) || word == LOST && self.missed.contains(effect);
        !self.open.world.effects(news).iter().all(is_settled)
    }

    fn reached(&mut self, news: News, run: Option<&[Stride]>, _: &mut Machine) -> Answer<()> {
        let (news, word) = self.news[news];
        let effects = self.open.world.effects(news);
        let spelled = |run: &[Stride]| run.iter().filter_map(|it| it.turn?.2.emits).collect();
        match self.words[word].clone().or(run.map(spelled)) {
            Some(mut word) => {
                word.dedup();
                self.learned.extend(effects.iter());
                self.found.push((word, effects.to_vec()));
            }
            None => self.missed.extend(effects.iter()),
        }
        Ok(())
    }

    fn needs_runs(&self) -> bool {
        self.carried == 0
    }

    fn kin(&self, state: SideState) -> u32 {
        self.open.world.kin(self.states[state].0)
    }

    /// Soundness: a word that has come less far in the known recipes holds fewer of them, however
    /// it goes on. So whatever is new after `low` is new after `high`.
    fn covers(&mut self, high: SideState, low: SideState) -> Answer<bool> {
        let (high, low) = (self.states[high], self.states[low]);
        Ok(is_subset(&self.progress[high.1], &self.progress[low.1])
            && self.has_as_much_room(high.2, low.2)
            && self.open.world.covers(high.0, low.0)?)
    }
}

#[cfg(test)]
mod tests;
