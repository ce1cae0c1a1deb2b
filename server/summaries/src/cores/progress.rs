//! How far a word has come in a set of recipes, each of which enables one observable.

use std::rc::Rc;

use dynpar_model::table::{Table, is_subset, sort_dedup};
use dynpar_model::{Answer, Budget};
use rustc_hash::FxHashMap;

use crate::alphabet::{CheckId, Letter};

/// An [`super::External`], by number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Observable {
    Read(Letter),
    Write(Letter),
    Fail(CheckId),
}

/// An observable in one segment of a word's canonical decomposition. Between words of one signature, the
/// paper's order is the subword order on these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Symbol {
    pub(super) segment: u32,
    pub(super) observable: Observable,
}

impl Symbol {
    pub(super) fn plain(observable: Observable) -> Symbol {
        Symbol { segment: 0, observable }
    }
}

/// A list of symbols. Equal lists have one number.
pub(super) type List = u32;
pub(super) const EMPTY: List = 0;

pub(super) type ProgressId = u32;
/// The progress in no recipes.
pub(super) const NOTHING: ProgressId = 0;

#[derive(Default, PartialEq, Eq, Hash)]
pub(super) struct Progress {
    /// Sorted.
    pub(super) enabled: Vec<Observable>,
    /// For each other observable, what is left of its recipes. Sorted, and none holds another.
    pending: Vec<(Observable, List)>,
}

pub(super) struct Tracker<'a> {
    /// A list's head, its tail and its length.
    links: Table<(Symbol, List, u32)>,
    states: Table<Rc<Progress>>,
    advanced: FxHashMap<(ProgressId, Symbol), ProgressId>,
    budget: Budget<'a>,
}

impl<'a> Tracker<'a> {
    pub(super) fn new(budget: Budget<'a>) -> Self {
        let states = Table::starting_with([Rc::default()]);
        Tracker { links: Table::default(), states, advanced: FxHashMap::default(), budget }
    }

    pub(super) fn push(&mut self, head: Symbol, tail: List) -> List {
        1 + self.links.id((head, tail, self.length(tail) + 1))
    }

    fn split(&self, list: List) -> Option<(Symbol, List)> {
        let (head, tail, _) = self.links[list.checked_sub(1)?];
        Some((head, tail))
    }

    fn length(&self, list: List) -> u32 {
        list.checked_sub(1).map_or(0, |link| self.links[link].2)
    }

    pub(super) fn symbols(&self, list: List) -> impl Iterator<Item = Symbol> {
        std::iter::successors(self.split(list), |(_, tail)| self.split(*tail)).map(|(head, _)| head)
    }

    pub(super) fn is_sublist(&self, mut small: List, mut large: List) -> Answer<bool> {
        let spare = self.length(large).checked_sub(self.length(small));
        let Some(mut spare) = spare else { return Ok(false) };
        self.budget.spend(1 + self.length(large) as usize / 16)?;
        while let (Some(wanted), Some(met)) = (self.split(small), self.split(large)) {
            if small == large || spare == 0 {
                return Ok(small == large);
            }
            if wanted.0 == met.0 {
                small = wanted.1;
            } else {
                spare -= 1;
            }
            large = met.1;
        }
        Ok(small == EMPTY)
    }

    pub(super) fn get(&self, progress: ProgressId) -> &Rc<Progress> {
        &self.states[progress]
    }

    pub(super) fn is_enabled(&self, progress: ProgressId, observable: Observable) -> bool {
        self.states[progress].enabled.binary_search(&observable).is_ok()
    }

    /// The observables that some recipe waits for next.
    pub(super) fn awaited(&self, progress: ProgressId) -> Vec<Observable> {
        let pending = self.states[progress].pending.iter();
        let mut observables =
            pending.filter_map(|(_, rest)| Some(self.split(*rest)?.0.observable)).collect();
        sort_dedup(&mut observables);
        observables
    }

    /// The progress of the empty word in these recipes, none of which holds another.
    pub(super) fn begin<'r>(
        &mut self,
        recipes: impl Iterator<Item = (Observable, &'r [Symbol])>,
    ) -> Answer<ProgressId> {
        let mut lists = Vec::new();
        for (observable, word) in recipes {
            self.budget.spend(1 + word.len())?;
            lists.push((
                observable,
                word.iter().rev().fold(EMPTY, |tail, head| self.push(*head, tail)),
            ));
        }
        self.merge(Vec::new(), Vec::new(), lists)
    }

    pub(super) fn advance(&mut self, progress: ProgressId, symbol: Symbol) -> Answer<ProgressId> {
        if let Some(&known) = self.advanced.get(&(progress, symbol)) {
            return Ok(known);
        }
        let before = self.states[progress].clone();
        let (mut still, mut moved) = (Vec::new(), Vec::new());
        for &(observable, rest) in &before.pending {
            match self.split(rest) {
                Some((head, tail)) if head == symbol => moved.push((observable, tail)),
                _ => still.push((observable, rest)),
            }
        }
        self.budget.spend(1 + still.len() / 8)?;
        let after = match moved.is_empty() {
            true => progress,
            false => self.merge(before.enabled.clone(), still, moved)?,
        };
        self.advanced.insert((progress, symbol), after);
        Ok(after)
    }

    pub(super) fn join(&mut self, one: ProgressId, other: ProgressId) -> Answer<ProgressId> {
        let (one, other) = (self.states[one].clone(), self.states[other].clone());
        let enabled = [&one.enabled[..], &other.enabled].concat();
        self.merge(enabled, one.pending.clone(), other.pending.clone())
    }

    /// `old` is sorted, and neither list has a recipe that holds another of its own.
    fn merge(
        &mut self,
        mut enabled: Vec<Observable>,
        old: Vec<(Observable, List)>,
        mut new: Vec<(Observable, List)>,
    ) -> Answer<ProgressId> {
        self.budget.spend(1 + (enabled.len() + old.len() + new.len()) / 4)?;
        enabled.extend(
            new.iter().filter(|(_, rest)| *rest == EMPTY).map(|(observable, _)| observable),
        );
        sort_dedup(&mut enabled);
        new.retain(|recipe| old.binary_search(recipe).is_err());
        sort_dedup(&mut new);
        let mut pending = Vec::new();
        for (own, rivals) in [(&old, &new), (&new, &old)] {
            for &recipe in
                own.iter().filter(|(observable, _)| enabled.binary_search(observable).is_err())
            {
                if !self.holds_one_of(recipe, rivals)? {
                    pending.push(recipe);
                }
            }
        }
        pending.sort_unstable();
        Ok(self.states.id(Rc::new(Progress { enabled, pending })))
    }

    fn holds_one_of(
        &self,
        (observable, rest): (Observable, List),
        sorted: &[(Observable, List)],
    ) -> Answer<bool> {
        let first = sorted.partition_point(|(other, _)| *other < observable);
        for (_, rival) in sorted[first..].iter().take_while(|(other, _)| *other == observable) {
            if self.is_sublist(*rival, rest)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether any word that enables an observable from `behind` does so from `ahead`.
    pub(super) fn is_ahead(&self, ahead: ProgressId, behind: ProgressId) -> Answer<bool> {
        if ahead == behind {
            return Ok(true);
        }
        let (front, back) = (&self.states[ahead], &self.states[behind]);
        self.budget.spend(1 + back.enabled.len() / 16)?;
        if !is_subset(&back.enabled, &front.enabled) {
            return Ok(false);
        }
        for &recipe in
            back.pending.iter().filter(|(observable, _)| !self.is_enabled(ahead, *observable))
        {
            if !self.holds_one_of(recipe, &front.pending)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
