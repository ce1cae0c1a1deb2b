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
use crate::class::{self, EnvState, Environment, RunStep};
use crate::control::Machine;
use crate::crowd::{Act, ConfigId, EffectSet, NO_EFFECTS, Owner, Response, StateSpace};
use crate::recipes::{Nfa, Order, StateId, advance, reduce};

pub(super) fn learn<'a>(
    space: &mut StateSpace<'a>,
    machine: &mut Machine<'a>,
    owner: &Owner,
    starts: &[Start],
) -> Answer<(Nfa, Order)> {
    let budget = space.budget.clone();
    let mut all = Nfa::default();
    for start in starts {
        let mut known = Nfa { starts: vec![None], states: Vec::new() };
        let mut carried = 0;
        loop {
            let mut env = Avoiding::new(Open { space, owner }, &known, carried);
            class::search(machine, start, &mut env, &budget)?;
            let Avoiding { found, missed, .. } = env;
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

/// The letters so far, or `None` if they are more than the environment carries.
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
    states: Table<(ConfigId, u32, WordId)>,
    /// The goals of this environment: a set of effects, with the word that led to it.
    effect_sets: Table<(EffectSet, WordId)>,
    found: Vec<Recipe>,
    /// The effects in `found`.
    learned: FxHashSet<Effect>,
    /// Effects that have a new recipe, whose run and word were both too long to write down.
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
            effect_sets: Table::starting_with([(NO_EFFECTS, LOST)]),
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

impl Environment for Avoiding<'_, '_> {
    fn start(&mut self) -> EnvState {
        let word = self.words.id((self.carried > 0).then(Vec::new));
        self.states.id((self.open.start(), 0, word))
    }

    fn responses(
        &mut self,
        state: EnvState,
        act: Act,
        machine: &Machine,
        responses: &mut Vec<Response>,
    ) -> Answer<()> {
        let ((config, before, word), first) = (self.states[state], responses.len());
        self.open.responses(config, act, machine, responses)?;
        for response in &mut responses[first..] {
            self.open.space.budget.spend(1 + self.progress[before].len() / 2)?;
            let after = response.emits.map_or(before, |letter| {
                self.progress.id(advance(self.known, &self.progress[before], letter))
            });
            let effects = self.open.space.effects(response.effect_set).iter().copied();
            let unknown: Vec<Effect> =
                effects.filter(|effect| !self.is_known(after, effect)).collect();
            let word = response.emits.map_or(word, |letter| self.extend(word, letter));
            response.effect_set = match self.open.space.effect_set_of(&unknown) {
                NO_EFFECTS => NO_EFFECTS,
                effect_set => self.effect_sets.id((effect_set, word)),
            };
            response.to = response.to.map(|to| self.states.id((to, after, word)));
        }
        Ok(())
    }

    fn wants(&self, effect_set: EffectSet) -> bool {
        let (effect_set, word) = self.effect_sets[effect_set];
        let is_settled =
            |effect| self.learned.contains(effect) || word == LOST && self.missed.contains(effect);
        !self.open.space.effects(effect_set).iter().all(is_settled)
    }

    fn reached(
        &mut self,
        effect_set: EffectSet,
        run: Option<&[RunStep]>,
        _: &mut Machine,
    ) -> Answer<()> {
        let (effect_set, word) = self.effect_sets[effect_set];
        let effects = self.open.space.effects(effect_set);
        let spelled = |run: &[RunStep]| run.iter().filter_map(|it| it.response?.2.emits).collect();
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

    fn bucket(&self, state: EnvState) -> u32 {
        self.open.space.bucket(self.states[state].0)
    }

    /// Soundness: a word that has come less far in the known recipes holds fewer of them, however
    /// it goes on. So whatever is new after `low` is new after `high`.
    fn covers(&mut self, high: EnvState, low: EnvState) -> Answer<bool> {
        let (high, low) = (self.states[high], self.states[low]);
        Ok(is_subset(&self.progress[high.1], &self.progress[low.1])
            && self.has_as_much_room(high.2, low.2)
            && self.open.space.covers(high.0, low.0)?)
    }
}

#[cfg(test)]
mod tests;
