//! After a change to memory or to the crowd, the members take every letter that can now be read,
//! and so on to a fixpoint.
//!
//! Soundness: a member that moves leaves a twin behind, and no pinned value is lost, so the result
//! can do all that the earlier state could. That includes freeing a cell whose pinned value is
//! itself on offer, as the crowd can write it back.

use std::collections::VecDeque;
use std::rc::Rc;

use dynpar_model::Answer;
use dynpar_model::table::sort_dedup;

use super::member::{Member, Outcome, Part};
use super::memory::{Content, Memory};
use super::{Change, ConfigId, Configuration, Crowd, EffectSet, Role, StateSpace, offered};
use crate::alphabet::{CellId, ChildId, Effect, Letter};

/// Something that the crowd did, from which a concrete run is later put together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CrowdEvent {
    /// Members moved on a letter. If its cell was free, a child must write the value first.
    Letter { letter: Letter, free: bool },
    /// The root took on a detached child that a member stood ready to spawn.
    Adopt { child: ChildId, level: u32 },
}

/// A configuration while it grows.
struct Saturation {
    role: Role,
    memory: Memory,
    members: Vec<Member>,
    /// Shared with the crowd until it grows, since a large type brings thousands of offers.
    offers: Rc<Vec<Effect>>,
    has_grown: bool,
    /// The effects that pass the owner by.
    outward: Vec<Effect>,
    /// The global letter that the outside gives during this change.
    observed: Option<Letter>,
    fresh_members: VecDeque<Member>,
    fresh_letters: VecDeque<Letter>,
    fresh_spawns: VecDeque<ChildId>,
    log: Option<Vec<CrowdEvent>>,
}

impl StateSpace<'_> {
    /// The configuration after a change, and the effects for the outside that it brought.
    pub(crate) fn change(
        &mut self,
        config: ConfigId,
        change: Change,
    ) -> Answer<(ConfigId, EffectSet)> {
        self.budget.spend(1)?;
        if let Some(&known) = self.changes.get(&(config, change)) {
            return Ok(known);
        }
        let result = self.close(config, change, false)?;
        self.changes.insert((config, change), result);
        Ok(result)
    }

    /// What the crowd does, in order, on a change.
    pub(crate) fn retrace(&mut self, config: ConfigId, change: Change) -> Answer<Vec<CrowdEvent>> {
        self.close(config, change, true)?;
        Ok(self.log.take().unwrap_or_default())
    }

    fn close(
        &mut self,
        config: ConfigId,
        change: Change,
        logged: bool,
    ) -> Answer<(ConfigId, EffectSet)> {
        let config = self.configs[config];
        let crowd = &self.crowds[config.crowd];
        self.budget.spend(4 + crowd.members.len() / 8)?;
        let mut saturation = Saturation {
            role: config.role,
            memory: config.memory,
            members: crowd.members.to_vec(),
            offers: crowd.offers.clone(),
            has_grown: false,
            outward: Vec::new(),
            observed: None,
            fresh_members: VecDeque::new(),
            fresh_letters: VecDeque::new(),
            fresh_spawns: VecDeque::new(),
            log: logged.then(Vec::new),
        };
        self.begin(&mut saturation, change)?;
        self.saturate(&mut saturation)?;
        sort_dedup(&mut saturation.outward);
        if logged {
            self.log = saturation.log;
        }
        let mut crowd = config.crowd;
        if saturation.has_grown {
            self.budget.spend(saturation.offers.len() / 8)?;
            crowd = self
                .crowds
                .id(Crowd { members: saturation.members.into(), offers: saturation.offers });
        }
        let config = self.configs.id(Configuration { memory: saturation.memory, crowd, ..config });
        Ok((config, self.effect_set_of(&saturation.outward)))
    }

    fn begin(&mut self, saturation: &mut Saturation, change: Change) -> Answer<()> {
        match change {
            Change::Pin(letter)
                if saturation.offers.binary_search(&Effect::Write(letter)).is_ok() =>
            {
                self.free(saturation, letter.cell);
            }
            Change::Pin(letter) => {
                let is_initial = letter.value == self.alphabet.initial(letter.cell);
                let content =
                    if is_initial { Content::Initial } else { Content::Written(letter.value) };
                saturation.memory = self.memories.set(saturation.memory, letter.cell, content);
                saturation.fresh_letters.push_back(letter);
            }
            Change::Release(cell) => self.free(saturation, cell),
            Change::Observe(letter) => {
                saturation.observed = Some(letter);
                saturation.fresh_letters.push_back(letter);
            }
            Change::Join(child, level) => {
                let part =
                    if saturation.role == Role::Building { Part::Inward } else { Part::Whole };
                let arrival = self.arrival(child, level, part)?;
                self.absorb(saturation, &arrival)?;
            }
        }
        Ok(())
    }

    fn free(&mut self, saturation: &mut Saturation, cell: CellId) {
        if self.pinned(saturation.memory, cell).is_some() {
            saturation.memory = self.memories.set(saturation.memory, cell, Content::Free);
            if !saturation.members.is_empty() {
                saturation.fresh_letters.extend(offered(&saturation.offers, cell));
            }
        }
    }

    fn saturate(&mut self, saturation: &mut Saturation) -> Answer<()> {
        loop {
            if let Some(member) = saturation.fresh_members.pop_front() {
                if saturation.members.binary_search(&member).is_ok() {
                    for letter in self.available_to(saturation, member)? {
                        self.feed(saturation, member, letter)?;
                    }
                }
            } else if let Some(letter) = saturation.fresh_letters.pop_front() {
                self.budget.spend(saturation.members.len() / 4)?;
                let listening =
                    saturation.members.iter().filter(|&&it| self.awaited(it).contains(letter));
                for member in listening.copied().collect::<Vec<_>>() {
                    self.feed(saturation, member, letter)?;
                }
            } else if let Some(child) = saturation.fresh_spawns.pop_front() {
                let level = self.queries.stable_level(&self.alphabet.name_child(child).process)?;
                saturation
                    .log
                    .iter_mut()
                    .for_each(|log| log.push(CrowdEvent::Adopt { child, level }));
                self.begin(saturation, Change::Join(child, level))?;
            } else {
                return Ok(());
            }
        }
    }

    fn available_to(&self, saturation: &Saturation, member: Member) -> Answer<Vec<Letter>> {
        let awaited = self.awaited(member);
        self.budget.spend(awaited.letters.len() / 2)?;
        let owned = |cell: &CellId| saturation.role.owns(*cell);
        let named = awaited.letters.iter().copied();
        let named = named.filter(|it| {
            owned(&it.cell) && self.is_readable(saturation.memory, &saturation.offers, *it)
        });
        let cells = awaited.cells.iter().copied().filter(owned);
        let any = cells.flat_map(|cell| self.readable(saturation.memory, &saturation.offers, cell));
        Ok(named.chain(any).chain(saturation.observed.filter(|it| awaited.contains(*it))).collect())
    }

    fn feed(&mut self, saturation: &mut Saturation, member: Member, letter: Letter) -> Answer<()> {
        let outcome = self.advance(member, letter)?;
        let free = saturation.log.is_some()
            && saturation.role.owns(letter.cell)
            && self.pinned(saturation.memory, letter.cell).is_none();
        if self.absorb(saturation, &outcome)?
            && let Some(log) = &mut saturation.log
            && !matches!(log.last(), Some(CrowdEvent::Letter { letter: last, .. }) if *last == letter)
        {
            log.push(CrowdEvent::Letter { letter, free });
        }
        Ok(())
    }

    /// Says whether the outcome brought anything.
    fn absorb(&mut self, saturation: &mut Saturation, outcome: &Outcome) -> Answer<bool> {
        let mut brought = false;
        for &member in &outcome.members {
            if self.admit(member, &mut saturation.members)? {
                saturation.fresh_members.push_back(member);
                (brought, saturation.has_grown) = (true, true);
            }
        }
        self.budget.spend(outcome.effects.len() / 2)?;
        for &effect in &outcome.effects {
            let stays = match effect {
                Effect::Write(letter) => saturation.role.owns(letter.cell),
                Effect::Spawn(_) => saturation.role == Role::Root,
                Effect::Fail(_) => false,
            };
            if !stays {
                saturation.outward.push(effect);
                brought = true;
            } else if let Err(position) = saturation.offers.binary_search(&effect) {
                Rc::make_mut(&mut saturation.offers).insert(position, effect);
                self.offer(saturation, effect);
                (brought, saturation.has_grown) = (true, true);
            }
        }
        Ok(brought)
    }

    fn offer(&mut self, saturation: &mut Saturation, effect: Effect) {
        match effect {
            Effect::Write(letter) => match self.pinned(saturation.memory, letter.cell) {
                None => saturation.fresh_letters.push_back(letter),
                Some(value) if value == letter.value => self.free(saturation, letter.cell),
                Some(_) => {}
            },
            Effect::Spawn(child) => saturation.fresh_spawns.push_back(child),
            Effect::Fail(_) => {}
        }
    }
}
