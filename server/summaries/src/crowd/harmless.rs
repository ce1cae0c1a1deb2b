//! Partial-order reduction for releases. If nobody can want a cell's pinned value again, the crowd
//! overwrites it at once, and nothing else is tried. Without this, n independent flags are released
//! in 2^n orders.
//!
//! Soundness: a release takes away only the pinned value. So it loses no run if
//!
//! - the owner cannot read that value before it next writes the cell, and
//! - no child can gain from it: not the token, no state that a member can come to by other letters,
//!   and no child that the owner or the crowd may spawn later.
//!
//! Each release leaves one pinned cell fewer, so the other steps cannot be put off for ever.
//! [`Releases::Eager`] skips the test, and sets [`StateSpace::incomplete`].

use dynpar_model::Answer;
use rustc_hash::FxHashSet;

use super::member::{Member, Part};
use super::step::Response;
use super::{Change, ConfigId, Configuration, Owner, Role, StateSpace, offered_cells};
use crate::alphabet::{CellId, ChildId, Effect, Letter};
use crate::control::{Control, DeadValues, Machine};
use crate::plan::{MANY_CELLS, Releases, SpawnKind};

/// How far the crowd's future is followed before a release is taken to do harm.
const MAX_FUTURE: u64 = 50_000;

impl StateSpace<'_> {
    /// A release that may be taken in place of every other step.
    pub(crate) fn forced_release(
        &mut self,
        owner: &Owner,
        config: ConfigId,
        machine: &mut Machine,
        control: Control,
    ) -> Answer<Option<Response>> {
        if owner.process.releases_late() {
            // The configuration after it would be dropped for the one before.
            return Ok(None);
        }
        if owner.process.first && owner.process.effort.releases == Releases::Eager {
            let cell = self.awaited_releases(config)?.first().copied();
            self.incomplete |= cell.is_some();
            return cell.map(|cell| self.response(config, Change::Release(cell))).transpose();
        }
        let dead_values = machine.dead_values(control, self.releasable(owner, config)?)?;
        self.harmless_release(owner, config, &dead_values)
    }

    /// The release of a pinned value that is dead for the owner, and that its crowd cannot need
    /// either.
    pub(super) fn harmless_release(
        &mut self,
        owner: &Owner,
        config: ConfigId,
        dead_values: &DeadValues,
    ) -> Answer<Option<Response>> {
        for &letter in &dead_values.letters {
            if !self.crowd_may_need(owner, config, letter, &dead_values.later_children)? {
                return self.response(config, Change::Release(letter.cell)).map(Some);
            }
        }
        Ok(None)
    }

    /// The pinned values that the crowd could overwrite, if it offers writes to many cells.
    pub(super) fn releasable(&self, owner: &Owner, config: ConfigId) -> Answer<Vec<Letter>> {
        let Configuration { memory, crowd, .. } = self.configs[config];
        let offers = &self.crowds[crowd].offers;
        if offers.len() < MANY_CELLS || owner.process.effort.releases == Releases::Every {
            return Ok(Vec::new());
        }
        let cells: Vec<CellId> = offered_cells(offers).collect();
        self.budget.spend(cells.len() / 8)?;
        let pinned = cells
            .iter()
            .filter_map(|&cell| Some(Letter { cell, value: self.pinned(memory, cell)? }));
        Ok(if cells.len() < MANY_CELLS { Vec::new() } else { pinned.collect() })
    }

    /// Whether some child could gain from the pinned value, while the cell keeps it and all other
    /// cells hold whatever they like.
    fn crowd_may_need(
        &mut self,
        owner: &Owner,
        config: ConfigId,
        pinned: Letter,
        later: &[ChildId],
    ) -> Answer<bool> {
        let Configuration { role, crowd, token, .. } = self.configs[config];
        let (crowd, give_up) = (self.crowds[crowd].clone(), self.budget.spent() + MAX_FUTURE);
        let mut pending: Vec<Member> = crowd.members.iter().copied().chain(token).collect();
        for &child in later {
            pending.extend(self.newcomers(owner, role, child)?);
        }
        let (mut seen, mut next) = (FxHashSet::default(), 0);
        while let Some(&member) = pending.get(next) {
            next += 1;
            let is_present = crowd.members.binary_search(&member).is_ok();
            if !seen.insert(member) || !is_present && self.is_subsumed(member, &crowd.members)? {
                continue;
            }
            if self.budget.spent() > give_up {
                return Ok(true);
            }
            // A member that is present has taken the pinned value already.
            if !is_present && self.awaited(member).contains(pinned) {
                let outcome = self.advance(member, pinned)?;
                if !outcome.effects.iter().all(|effect| crowd.offers.binary_search(effect).is_ok())
                {
                    return Ok(true);
                }
                for &gained in &outcome.members {
                    if !self.is_subsumed(gained, &crowd.members)? {
                        return Ok(true);
                    }
                }
            }
            for letter in
                self.awaited_letters(member)?.into_iter().filter(|it| it.cell != pinned.cell)
            {
                let outcome = self.advance(member, letter)?;
                pending.extend(&outcome.members);
                for effect in outcome.effects.iter().filter(|_| role == Role::Root) {
                    if let Effect::Spawn(child) = effect {
                        pending.extend(self.adopted(*child)?);
                    }
                }
            }
        }
        Ok(false)
    }

    /// The members that a later spawn by the owner would bring.
    fn newcomers(&mut self, owner: &Owner, role: Role, child: ChildId) -> Answer<Vec<Member>> {
        if role == Role::Root {
            return self.adopted(child);
        }
        let is_detached =
            owner.process.children[&self.alphabet.name_child(child).process] == SpawnKind::Detached;
        let (Some(level), false) = (self.level_of(owner, child)?, is_detached) else {
            return Ok(Vec::new());
        };
        let parts: &[Part] =
            if role == Role::Building { &[Part::Inward, Part::Outward] } else { &[Part::Whole] };
        let mut members = Vec::new();
        for &part in parts {
            members.extend(&self.arrival(child, level, part)?.members);
        }
        Ok(members)
    }

    /// The members that come with a child of the root, and with those that it spawns at once.
    fn adopted(&mut self, first: ChildId) -> Answer<Vec<Member>> {
        let (mut members, mut pending, mut seen) = (Vec::new(), vec![first], FxHashSet::default());
        while let Some(child) = pending.pop() {
            self.budget.spend(1)?;
            if seen.insert(child) {
                let level = self.queries.stable_level(&self.alphabet.name_child(child).process)?;
                let arrival = self.arrival(child, level, Part::Whole)?;
                members.extend(&arrival.members);
                pending.extend(arrival.effects.iter().filter_map(|it| {
                    if let Effect::Spawn(next) = it { Some(*next) } else { None }
                }));
            }
        }
        Ok(members)
    }

    fn awaited_letters(&mut self, member: Member) -> Answer<Vec<Letter>> {
        let awaited = self.awaited(member).clone();
        let mut letters = awaited.letters.clone();
        for &cell in &awaited.cells {
            letters.extend(self.letters_of(cell)?.iter());
        }
        Ok(letters)
    }
}
