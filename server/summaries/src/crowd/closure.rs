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
use super::{Change, Crowd, News, Role, Scene, SceneId, World, offered};
use crate::alphabet::{CellId, ChildId, Effect, Letter};

/// Something that the crowd did, from which a concrete run is later put together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Moment {
    /// Members moved on a letter. If its cell was free, a child must write the value first.
    Letter { letter: Letter, free: bool },
    /// The root took on a detached child that a member stood ready to spawn.
    Adopt { child: ChildId, level: u32 },
}

/// A scene while it grows.
struct Closing {
    role: Role,
    memory: Memory,
    members: Vec<Member>,
    /// Copied only if it grows, as a large type brings thousands.
    offers: Rc<Vec<Effect>>,
    has_grown: bool,
    news: Vec<Effect>,
    /// The global letter that the outside gives meanwhile.
    heard: Option<Letter>,
    fresh_members: VecDeque<Member>,
    fresh_letters: VecDeque<Letter>,
    fresh_spawns: VecDeque<ChildId>,
    log: Option<Vec<Moment>>,
}

impl World<'_> {
    /// The scene after a change, and the effects for the outside that it brought.
    pub(crate) fn change(&mut self, scene: SceneId, change: Change) -> Answer<(SceneId, News)> {
        self.budget.spend(1)?;
        if let Some(&known) = self.changes.get(&(scene, change)) {
            return Ok(known);
        }
        let result = self.close(scene, change, false)?;
        self.changes.insert((scene, change), result);
        Ok(result)
    }

    /// What the crowd does, in order, on a change.
    pub(crate) fn retrace(&mut self, scene: SceneId, change: Change) -> Answer<Vec<Moment>> {
        self.close(scene, change, true)?;
        Ok(self.log.take().unwrap_or_default())
    }

    fn close(&mut self, scene: SceneId, change: Change, logged: bool) -> Answer<(SceneId, News)> {
        let scene = self.scenes[scene];
        let crowd = &self.crowds[scene.crowd];
        self.budget.spend(4 + crowd.members.len() / 8)?;
        let mut closing = Closing {
            role: scene.role,
            memory: scene.memory,
            members: crowd.members.to_vec(),
            offers: crowd.offers.clone(),
            has_grown: false,
            news: Vec::new(),
            heard: None,
            fresh_members: VecDeque::new(),
            fresh_letters: VecDeque::new(),
            fresh_spawns: VecDeque::new(),
            log: logged.then(Vec::new),
        };
        self.begin(&mut closing, change)?;
        self.saturate(&mut closing)?;
        sort_dedup(&mut closing.news);
        if logged {
            self.log = closing.log;
        }
        let mut crowd = scene.crowd;
        if closing.has_grown {
            self.budget.spend(closing.offers.len() / 8)?;
            crowd =
                self.crowds.id(Crowd { members: closing.members.into(), offers: closing.offers });
        }
        let scene = self.scenes.id(Scene { memory: closing.memory, crowd, ..scene });
        Ok((scene, self.news_of(&closing.news)))
    }

    fn begin(&mut self, closing: &mut Closing, change: Change) -> Answer<()> {
        match change {
            Change::Pin(letter) if closing.offers.binary_search(&Effect::Write(letter)).is_ok() => {
                self.free(closing, letter.cell);
            }
            Change::Pin(letter) => {
                let is_initial = letter.value == self.alphabet.initial(letter.cell);
                let content =
                    if is_initial { Content::Initial } else { Content::Written(letter.value) };
                closing.memory = self.memories.set(closing.memory, letter.cell, content);
                closing.fresh_letters.push_back(letter);
            }
            Change::Release(cell) => self.free(closing, cell),
            Change::Hear(letter) => {
                closing.heard = Some(letter);
                closing.fresh_letters.push_back(letter);
            }
            Change::Join(child, level) => {
                let part = if closing.role == Role::Building { Part::Inward } else { Part::Whole };
                let arrival = self.arrival(child, level, part)?;
                self.absorb(closing, &arrival)?;
            }
        }
        Ok(())
    }

    fn free(&mut self, closing: &mut Closing, cell: CellId) {
        if self.pinned(closing.memory, cell).is_some() {
            closing.memory = self.memories.set(closing.memory, cell, Content::Free);
            if !closing.members.is_empty() {
                closing.fresh_letters.extend(offered(&closing.offers, cell));
            }
        }
    }

    fn saturate(&mut self, closing: &mut Closing) -> Answer<()> {
        loop {
            if let Some(member) = closing.fresh_members.pop_front() {
                if closing.members.binary_search(&member).is_ok() {
                    for letter in self.available_to(closing, member)? {
                        self.feed(closing, member, letter)?;
                    }
                }
            } else if let Some(letter) = closing.fresh_letters.pop_front() {
                self.budget.spend(closing.members.len() / 4)?;
                let listening =
                    closing.members.iter().filter(|&&it| self.awaited(it).contains(letter));
                for member in listening.copied().collect::<Vec<_>>() {
                    self.feed(closing, member, letter)?;
                }
            } else if let Some(child) = closing.fresh_spawns.pop_front() {
                let level = self.queries.stable_level(&self.alphabet.name_child(child).process)?;
                closing.log.iter_mut().for_each(|log| log.push(Moment::Adopt { child, level }));
                self.begin(closing, Change::Join(child, level))?;
            } else {
                return Ok(());
            }
        }
    }

    fn available_to(&self, closing: &Closing, member: Member) -> Answer<Vec<Letter>> {
        let awaited = self.awaited(member);
        self.budget.spend(awaited.letters.len() / 2)?;
        let owned = |cell: &CellId| closing.role.owns(*cell);
        let named = awaited.letters.iter().copied();
        let named = named
            .filter(|it| owned(&it.cell) && self.is_readable(closing.memory, &closing.offers, *it));
        let cells = awaited.cells.iter().copied().filter(owned);
        let any = cells.flat_map(|cell| self.readable(closing.memory, &closing.offers, cell));
        Ok(named.chain(any).chain(closing.heard.filter(|it| awaited.contains(*it))).collect())
    }

    fn feed(&mut self, closing: &mut Closing, member: Member, letter: Letter) -> Answer<()> {
        let outcome = self.advance(member, letter)?;
        let free = closing.log.is_some()
            && closing.role.owns(letter.cell)
            && self.pinned(closing.memory, letter.cell).is_none();
        if self.absorb(closing, &outcome)?
            && let Some(log) = &mut closing.log
            && !matches!(log.last(), Some(Moment::Letter { letter: last, .. }) if *last == letter)
        {
            log.push(Moment::Letter { letter, free });
        }
        Ok(())
    }

    /// Says whether the outcome brought anything.
    fn absorb(&mut self, closing: &mut Closing, outcome: &Outcome) -> Answer<bool> {
        let mut brought = false;
        for &member in &outcome.members {
            if self.admit(member, &mut closing.members)? {
                closing.fresh_members.push_back(member);
                (brought, closing.has_grown) = (true, true);
            }
        }
        self.budget.spend(outcome.effects.len() / 2)?;
        for &effect in &outcome.effects {
            let stays = match effect {
                Effect::Write(letter) => closing.role.owns(letter.cell),
                Effect::Spawn(_) => closing.role == Role::Root,
                Effect::Fail(_) => false,
            };
            if !stays {
                closing.news.push(effect);
                brought = true;
            } else if let Err(position) = closing.offers.binary_search(&effect) {
                Rc::make_mut(&mut closing.offers).insert(position, effect);
                self.offer(closing, effect);
                (brought, closing.has_grown) = (true, true);
            }
        }
        Ok(brought)
    }

    fn offer(&mut self, closing: &mut Closing, effect: Effect) {
        match effect {
            Effect::Write(letter) => match self.pinned(closing.memory, letter.cell) {
                None => closing.fresh_letters.push_back(letter),
                Some(value) if value == letter.value => self.free(closing, letter.cell),
                Some(_) => {}
            },
            Effect::Spawn(child) => closing.fresh_spawns.push_back(child),
            Effect::Fail(_) => {}
        }
    }
}
