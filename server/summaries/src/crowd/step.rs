//! The one step function: how a configuration answers each act of its owner, and how it moves while
//! the owner waits.

use dynpar_model::table::sort_dedup;
use dynpar_model::{Answer, Reach};

use super::member::{Member, Part};
use super::{Change, NO_NEWS, News, Owner, Role, Scene, SceneId, World, offered};
use crate::alphabet::{CellId, CheckId, ChildId, Effect, Letter};
use crate::control::{Label, MoveKind};
use crate::plan::Tie;

/// What a thread does that its surroundings can tell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Act {
    /// The thread stands still, and its crowd moves.
    Wait,
    Read(Reach, CellId),
    Expect(Reach, Letter),
    Write(Reach, Letter),
    Spawn(ChildId),
    Fail(CheckId),
}

impl Act {
    /// `None` for a move that only the thread can tell.
    pub(crate) fn of(kind: MoveKind) -> Option<Act> {
        match kind {
            MoveKind::Step(Label::Expect(reach, letter), _) => Some(Act::Expect(reach, letter)),
            MoveKind::Step(Label::Write(reach, letter), _) => Some(Act::Write(reach, letter)),
            MoveKind::Step(Label::Spawn(child), _) => Some(Act::Spawn(child)),
            MoveKind::Read(reach, cell) => Some(Act::Read(reach, cell)),
            MoveKind::Fail(check) => Some(Act::Fail(check)),
            MoveKind::Step(Label::Silent, _) | MoveKind::Call(_) | MoveKind::Return(_) => None,
        }
    }
}

/// One way in which an act can go.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Turn {
    /// What the owner reads.
    pub(crate) read: Option<Letter>,
    /// The letter that the outside must give.
    pub(crate) emits: Option<Letter>,
    pub(crate) change: Option<Change>,
    /// `None` if the turn only shows an effect: the owner stands ready for it, or the token does.
    pub(crate) to: Option<SceneId>,
    /// The effects on offer to the outside after the turn.
    pub(crate) news: News,
}

impl Turn {
    fn to(scene: SceneId) -> Turn {
        Turn { read: None, emits: None, change: None, to: Some(scene), news: NO_NEWS }
    }
}

/// The letters that the outside of a spawned thread may give.
pub(crate) trait Outside {
    fn gives(&self, letter: Letter) -> bool;
    fn letters(&self, reach: Reach, cell: CellId) -> Vec<Letter>;
}

/// An outside that gives at most one letter.
impl Outside for Option<Letter> {
    fn gives(&self, letter: Letter) -> bool {
        *self == Some(letter)
    }

    fn letters(&self, _: Reach, cell: CellId) -> Vec<Letter> {
        self.iter().copied().filter(|letter| letter.cell == cell).collect()
    }
}

impl World<'_> {
    pub(crate) fn turns(
        &mut self,
        owner: &Owner,
        scene: SceneId,
        act: Act,
        outside: &dyn Outside,
        turns: &mut Vec<Turn>,
    ) -> Answer<()> {
        self.budget.spend(1)?;
        let owns = |reach| owner.process.owns(reach);
        match act {
            Act::Wait if owner.process.children.is_empty() => {}
            // The owner may still spawn, since the crowd is made to wait until it has.
            Act::Spawn(_) if self.is_token_alone(scene) => turns.push(Turn::to(scene)),
            Act::Read(..) | Act::Expect(..) | Act::Write(..) if self.is_token_alone(scene) => {}
            Act::Wait => {
                self.releases(scene, turns)?;
                self.emissions(scene, outside, turns)?;
                self.token_turns(scene, outside, turns)?;
            }
            Act::Read(reach, cell) if owns(reach) => self.reads(scene, cell, None, turns)?,
            Act::Expect(reach, letter) if owns(reach) => {
                self.reads(scene, letter.cell, Some(letter), turns)?
            }
            Act::Write(reach, letter) if owns(reach) => {
                turns.push(self.turn(scene, Change::Pin(letter))?)
            }
            Act::Read(reach, cell) => {
                for letter in outside.letters(reach, cell) {
                    turns.push(Turn { read: Some(letter), ..self.emit(scene, letter)? });
                }
            }
            Act::Expect(_, letter) | Act::Write(_, letter) => {
                if matches!(act, Act::Write(..)) {
                    self.show(scene, Effect::Write(letter), turns);
                }
                if owner.process.only_outputs {
                    turns.push(Turn::to(scene));
                } else if outside.gives(letter) {
                    turns.push(self.emit(scene, letter)?);
                }
            }
            Act::Spawn(child) => self.spawn(owner, scene, child, turns)?,
            Act::Fail(check) => self.show(scene, Effect::Fail(check), turns),
        }
        Ok(())
    }

    pub(super) fn turn(&mut self, scene: SceneId, change: Change) -> Answer<Turn> {
        let (to, news) = self.change(scene, change)?;
        Ok(Turn { change: Some(change), news, ..Turn::to(to) })
    }

    fn emit(&mut self, scene: SceneId, letter: Letter) -> Answer<Turn> {
        let is_heard = letter.cell.is_global() && self.has_members(scene);
        let turn = if is_heard { self.turn(scene, Change::Hear(letter))? } else { Turn::to(scene) };
        Ok(Turn { emits: Some(letter), ..turn })
    }

    /// The owner's own effects are all seen on the branch that follows no token.
    fn show(&mut self, scene: SceneId, effect: Effect, turns: &mut Vec<Turn>) {
        if self.scenes[scene].token.is_none() {
            turns.push(Turn { to: None, news: self.news_of(&[effect]), ..Turn::to(scene) });
        }
    }

    /// The owner reads what is there, or first lets the crowd overwrite it.
    fn reads(
        &mut self,
        scene: SceneId,
        cell: CellId,
        only: Option<Letter>,
        turns: &mut Vec<Turn>,
    ) -> Answer<()> {
        let release = self.release(scene, cell)?;
        for turn in [Turn::to(scene)].into_iter().chain(release) {
            let Scene { memory, crowd, .. } = self.scenes[turn.to.unwrap_or(scene)];
            let offers = &self.crowds[crowd].offers;
            match only {
                Some(letter) if self.is_readable(memory, offers, letter) => {
                    turns.push(Turn { read: only, ..turn })
                }
                Some(_) => {}
                None if let Some(value) = self.pinned(memory, cell) => {
                    turns.push(Turn { read: Some(Letter { cell, value }), ..turn })
                }
                None => {
                    turns.extend(offered(offers, cell).map(|it| Turn { read: Some(it), ..turn }))
                }
            }
        }
        Ok(())
    }

    /// The crowd overwrites a pinned cell, if it can.
    fn release(&mut self, scene: SceneId, cell: CellId) -> Answer<Option<Turn>> {
        let Scene { memory, crowd, .. } = self.scenes[scene];
        if self.pinned(memory, cell).is_none()
            || offered(&self.crowds[crowd].offers, cell).next().is_none()
        {
            return Ok(None);
        }
        self.turn(scene, Change::Release(cell)).map(Some)
    }

    /// The releases that move some member.
    ///
    /// Soundness: any other release can wait. The write stays on offer, so it is still possible
    /// when a member, the token or the owner comes to need it.
    fn releases(&mut self, scene: SceneId, turns: &mut Vec<Turn>) -> Answer<()> {
        for cell in self.awaited_releases(scene)? {
            let turn = self.turn(scene, Change::Release(cell))?;
            turns.extend(self.is_progress(scene, &turn).then_some(turn));
        }
        Ok(())
    }

    /// The pinned cells of which a member awaits a value on offer.
    pub(super) fn awaited_releases(&self, scene: SceneId) -> Answer<Vec<CellId>> {
        let Scene { memory, crowd, .. } = self.scenes[scene];
        let crowd = &self.crowds[crowd];
        let mut cells = Vec::new();
        if crowd.offers.is_empty() {
            return Ok(cells);
        }
        for &member in crowd.members.iter() {
            let awaited = self.awaited(member);
            self.budget.spend(1 + awaited.letters.len() / 4)?;
            let named = awaited
                .letters
                .iter()
                .filter(|it| crowd.offers.binary_search(&Effect::Write(**it)).is_ok());
            cells.extend(named.map(|letter| letter.cell));
            cells.extend(
                awaited.cells.iter().filter(|it| offered(&crowd.offers, **it).next().is_some()),
            );
        }
        sort_dedup(&mut cells);
        cells.retain(|&cell| self.pinned(memory, cell).is_some());
        Ok(cells)
    }

    fn is_progress(&self, scene: SceneId, turn: &Turn) -> bool {
        turn.news != NO_NEWS
            || turn.to.is_some_and(|to| self.scenes[to].crowd != self.scenes[scene].crowd)
    }

    /// Below the root, the crowd can move on a global by asking the outside for it.
    ///
    /// Soundness: a letter that moves no member is left out, as it would only make a recipe longer.
    fn emissions(
        &mut self,
        scene: SceneId,
        outside: &dyn Outside,
        turns: &mut Vec<Turn>,
    ) -> Answer<()> {
        let Scene { role, crowd, .. } = self.scenes[scene];
        if role == Role::Root {
            return Ok(());
        }
        let mut letters = Vec::new();
        for &member in self.crowds[crowd].members.iter() {
            let awaited = self.awaited(member);
            self.budget.spend(1 + awaited.letters.len() / 4)?;
            letters.extend(
                awaited.letters.iter().filter(|it| it.cell.is_global() && outside.gives(**it)),
            );
            let cells = awaited.cells.iter().filter(|cell| cell.is_global());
            letters.extend(cells.flat_map(|&cell| outside.letters(Reach::Global, cell)));
        }
        sort_dedup(&mut letters);
        for letter in letters {
            let turn = self.emit(scene, letter)?;
            turns.extend(self.is_progress(scene, &turn).then_some(turn));
        }
        Ok(())
    }

    fn token_turns(
        &mut self,
        scene: SceneId,
        outside: &dyn Outside,
        turns: &mut Vec<Turn>,
    ) -> Answer<()> {
        let Some(token) = self.scenes[scene].token else { return Ok(()) };
        let mut ways = Vec::new();
        for &letter in &self.awaited(token).clone().letters {
            if !letter.cell.is_global() {
                self.reads(scene, letter.cell, Some(letter), &mut ways)?;
            } else if outside.gives(letter) {
                ways.push(self.emit(scene, letter)?);
            }
            let outcome = self.advance(token, letter)?;
            for way in ways.drain(..) {
                let way = Turn { read: None, ..way };
                self.follow(way, &outcome.members, turns);
                if !outcome.effects.is_empty() {
                    turns.push(Turn { to: None, news: self.news_of(&outcome.effects), ..way });
                }
            }
        }
        Ok(())
    }

    /// The turn, once with each of these members as the token.
    fn follow(&mut self, turn: Turn, members: &[Member], turns: &mut Vec<Turn>) {
        for &member in members {
            let around =
                if self.needs_owner(member) { turn.to } else { Some(self.opening(Role::Building)) };
            let to =
                around.map(|it| self.scenes.id(Scene { token: Some(member), ..self.scenes[it] }));
            turns.push(Turn { to, news: NO_NEWS, ..turn });
        }
    }

    /// Whether the token has only globals left to await. The owner then stands still, and its memory
    /// and crowd are forgotten, which spares their product with the token's states.
    ///
    /// Soundness: only the token's effects are looked for here. The owner and its crowd can help it
    /// only through the owner's locals, since a global is a letter of the outside whoever writes it.
    fn is_token_alone(&self, scene: SceneId) -> bool {
        self.scenes[scene].token.is_some_and(|token| !self.needs_owner(token))
    }

    fn needs_owner(&self, token: Member) -> bool {
        let Member::Built { summary, state } = token else { return true };
        self.members.built[summary as usize].needs_parent[state as usize]
    }

    fn spawn(
        &mut self,
        owner: &Owner,
        scene: SceneId,
        child: ChildId,
        turns: &mut Vec<Turn>,
    ) -> Answer<()> {
        let Scene { role, token, .. } = self.scenes[scene];
        if role != Role::Root
            && owner.process.children[&self.alphabet.name_child(child).process] == Tie::Detached
        {
            self.show(scene, Effect::Spawn(child), turns);
            turns.push(Turn::to(scene));
            return Ok(());
        }
        let Some(level) = self.level_of(owner, child)? else {
            turns.push(Turn::to(scene));
            return Ok(());
        };
        let mut turn = self.turn(scene, Change::Join(child, level))?;
        if role == Role::Building && token.is_none() {
            let outward = self.arrival(child, level, Part::Outward)?;
            self.follow(turn, &outward.members, turns);
            turn.news = self.news_of(&outward.effects);
        }
        turns.push(turn);
        Ok(())
    }
}
