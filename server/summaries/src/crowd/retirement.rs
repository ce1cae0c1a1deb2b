//! Takes members out of a large crowd once they have nothing more to give. Where threads go through
//! rounds or sequence numbers, the crowd would otherwise keep a twin for each one that is past.
//!
//! A letter is *live* if it can be read now, or if the owner or some child may still write it. A
//! member stays if live letters can take it to an effect that is not on offer yet.
//!
//! Soundness: a run gives the crowd only live letters. Of the paths from a member to some new effect
//! that its letters allow, take a shortest. That passes no state that a member subsumes, and its
//! first letter cannot be read now, since the crowd has taken all those. So its member stays, though
//! the search for such a path skips both kinds.

use std::cell::RefCell;
use std::sync::Arc;

use dynpar_model::Answer;
use rustc_hash::{FxHashMap, FxHashSet};

use super::member::Member;
use super::{ConfigId, Configuration, Crowd, Owner, Role, StateSpace};
use crate::alphabet::{CellId, Letter};
use crate::control::{Control, LaterWrites, Machine};
use crate::plan::Process;

/// The work of one pass over a crowd, besides that for its size. Who is not looked at by then stays.
const PASS_WORK: u64 = 20_000;
/// After this many passes in a row that retire nobody, they come ever more seldom.
const PATIENCE: u32 = 16;
/// Passes get at most this fraction of all the work.
const SHARE: u64 = 2;

#[derive(Default)]
pub(super) struct Retirement {
    /// The budget's reading at the first pass. Small crowds are then looked at too, so that they
    /// stay alike.
    begun: Option<u64>,
    /// Until then, the size of crowd at which to ask again whether to begin.
    next_look: usize,
    /// Of all passes so far.
    work: u64,
    /// The chances for a pass since one last retired a member.
    in_vain: u32,
    /// For each owner, whether its crowd may write a letter.
    by_crowd: RefCell<FxHashMap<(*const Process, Letter), bool>>,
}

/// One look at one crowd.
struct Pass<'a> {
    owner: &'a Owner,
    config: Configuration,
    crowd: Crowd,
    later: &'a LaterWrites,
    /// The states from which live letters lead to nothing new.
    barren: FxHashSet<Member>,
    live: FxHashMap<CellId, Vec<Letter>>,
    give_up: u64,
}

impl StateSpace<'_> {
    /// A configuration that brings the same effects, for an owner that stands at this control.
    pub(crate) fn without_spent(
        &mut self,
        owner: &Owner,
        config: ConfigId,
        machine: &mut Machine,
        control: Control,
    ) -> Answer<ConfigId> {
        let later =
            if self.may_retire(owner, config) { machine.later_writes(control)? } else { None };
        self.retire(owner, config, later)
    }

    /// Whether a pass over this crowd is worth its work.
    pub(super) fn may_retire(&mut self, owner: &Owner, config: ConfigId) -> bool {
        let Configuration { role, crowd, .. } = self.configs[config];
        let size = self.crowds[crowd].members.len();
        let Some(large) = owner.process.effort.large_crowd else { return false };
        let Retirement { begun, next_look, work, in_vain, .. } = &mut self.retirement;
        if size == 0 || role == Role::Building {
            return false;
        }
        let Some(begun) = *begun else { return size >= large.max(*next_look) };
        let is_affordable = *work <= PASS_WORK + (self.budget.spent() - begun) / SHARE;
        *in_vain = in_vain.saturating_add(is_affordable.into());
        is_affordable && (*in_vain <= PATIENCE || in_vain.is_power_of_two()) || large == 0
    }

    /// Begins to retire members if this crowd awaits many dead letters. In any other, few members are
    /// spent, and taking those out would only keep crowds from covering each other.
    fn begins(&mut self, pass: &Pass) -> Answer<bool> {
        let (mut letters, mut cells) = (FxHashSet::default(), FxHashSet::default());
        for &member in pass.crowd.members.iter() {
            let awaited = self.awaited(member).clone();
            self.budget.spend(1 + awaited.letters.len() / 4)?;
            letters.extend(awaited.letters.iter().copied());
            for &cell in awaited.cells.iter().filter(|&&cell| cells.insert(cell)) {
                letters.extend(self.letters_of(cell)?.iter().copied());
            }
        }
        self.budget.spend(letters.len() / 4)?;
        let dead = letters.into_iter().filter(|&letter| !self.is_live(pass, letter)).count();
        let has_many = Some(2 * dead) >= pass.owner.process.effort.large_crowd;
        self.retirement.begun = has_many.then(|| self.budget.spent());
        self.retirement.next_look = pass.crowd.members.len() * 5 / 4;
        Ok(has_many)
    }

    /// The configuration without its spent members, while the owner has these writes ahead.
    pub(super) fn retire(
        &mut self,
        owner: &Owner,
        id: ConfigId,
        later: Option<LaterWrites>,
    ) -> Answer<ConfigId> {
        let Some(later) = &later else { return Ok(id) };
        let config = self.configs[id];
        let crowd = self.crowds[config.crowd].clone();
        let (all, offers) = (crowd.members.clone(), crowd.offers.clone());
        let (begun, earlier) = (self.budget.spent(), self.retirement.work);
        let give_up = begun + PASS_WORK + 64 * all.len() as u64;
        let (barren, live) = Default::default();
        let mut pass = Pass { owner, config, crowd, later, barren, live, give_up };
        if self.retirement.begun.is_none() && !self.begins(&pass)? {
            return Ok(id);
        }
        let mut members = Vec::new();
        for &member in all.iter() {
            members.extend(self.is_fruitful(member, &mut pass)?.then_some(member));
        }
        self.retirement.work = earlier + (self.budget.spent() - begun);
        if members.len() == all.len() {
            return Ok(id);
        }
        self.retirement.in_vain = 0;
        self.budget.spend(offers.len() / 8)?;
        let crowd = self.crowds.id(Crowd { members: members.into(), offers });
        Ok(self.configs.id(Configuration { crowd, ..config }))
    }

    /// Searches depth first, since a member that is to stay mostly has many paths.
    fn is_fruitful(&mut self, first: Member, pass: &mut Pass) -> Answer<bool> {
        let (mut seen, mut pending) = (FxHashSet::default(), Vec::new());
        pending.push((first, self.live_letters(first, pass)?));
        while let Some((member, letters)) = pending.last_mut() {
            let (member, Some(letter)) = (*member, letters.pop()) else {
                pending.pop();
                continue;
            };
            if self.budget.spent() > pass.give_up {
                return Ok(true);
            }
            if member == first && self.is_readable_in(pass, letter) {
                continue;
            }
            let outcome = self.advance(member, letter)?;
            if outcome.effects.iter().any(|it| pass.crowd.offers.binary_search(it).is_err()) {
                return Ok(true);
            }
            for &next in &outcome.members {
                if !pass.barren.contains(&next)
                    && seen.insert(next)
                    && !self.is_subsumed(next, &pass.crowd.members)?
                {
                    pending.push((next, self.live_letters(next, pass)?));
                }
            }
        }
        pass.barren.extend(seen);
        Ok(false)
    }

    /// Those that the member awaits, or none if it is sure to need a dead one later.
    fn live_letters(&mut self, member: Member, pass: &mut Pass) -> Answer<Vec<Letter>> {
        if self.is_barred(member, &pass.crowd.offers, &|letter| !self.is_live(pass, letter))? {
            return Ok(Vec::new());
        }
        let awaited = self.awaited(member).clone();
        let mut letters = awaited.letters.clone();
        letters.retain(|&letter| self.is_live(pass, letter));
        for &cell in &awaited.cells {
            if !pass.live.contains_key(&cell) {
                let mut live = self.letters_of(cell)?.to_vec();
                self.budget.spend(live.len() / 8)?;
                live.retain(|&letter| self.is_live(pass, letter));
                pass.live.insert(cell, live);
            }
            letters.extend(&pass.live[&cell]);
        }
        self.budget.spend(1 + awaited.letters.len() / 4 + letters.len() / 64)?;
        Ok(letters)
    }

    fn is_readable_in(&self, pass: &Pass, letter: Letter) -> bool {
        let Configuration { role, memory, .. } = pass.config;
        role.owns(letter.cell) && self.is_readable(memory, &pass.crowd.offers, letter)
    }

    fn is_live(&self, pass: &Pass, letter: Letter) -> bool {
        let by_crowd = || {
            let named = self.alphabet.name_letter(letter);
            let written = pass.owner.process.crowd_writes.get(&named.register.cell.variable);
            written.is_some_and(|it| it.contains(&None) || it.contains(&Some(named.value)))
        };
        let key = (Arc::as_ptr(&pass.owner.process), letter);
        !pass.config.role.owns(letter.cell)
            || pass.later.may_have(letter)
            || self.pinned(pass.config.memory, letter.cell) == Some(letter.value)
            || *self.retirement.by_crowd.borrow_mut().entry(key).or_insert_with(by_crowd)
    }
}
