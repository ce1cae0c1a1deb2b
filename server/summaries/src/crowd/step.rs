//! The one step function: how a configuration answers each act of its owner, and how it moves while
//! the owner waits.

use dynpar_model::table::sort_dedup;
use dynpar_model::{Answer, Reach};

use super::member::Part;
use super::{
    Change, ConfigId, Configuration, EffectSet, NO_EFFECTS, Owner, Role, StateSpace, offered,
};
use crate::alphabet::{CellId, CheckId, ChildId, Effect, Letter};
use crate::control::{Label, MoveKind};
use crate::plan::SpawnKind;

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
pub(crate) struct Response {
    /// What the owner reads.
    pub(crate) read: Option<Letter>,
    /// The letter that the outside must give.
    pub(crate) emits: Option<Letter>,
    pub(crate) change: Option<Change>,
    /// `None` if the response only shows an effect: the owner stands ready for it, or the token does.
    pub(crate) to: Option<ConfigId>,
    /// The effects on offer to the outside after the response.
    pub(crate) effect_set: EffectSet,
}

impl Response {
    fn to(config: ConfigId) -> Response {
        Response { read: None, emits: None, change: None, to: Some(config), effect_set: NO_EFFECTS }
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

impl StateSpace<'_> {
    pub(crate) fn responses(
        &mut self,
        owner: &Owner,
        config: ConfigId,
        act: Act,
        outside: &dyn Outside,
        responses: &mut Vec<Response>,
    ) -> Answer<()> {
        self.budget.spend(1)?;
        let owns = |reach| owner.process.owns(reach);
        match act {
            Act::Wait if owner.process.children.is_empty() => {}
            // A spawn must stay possible, since the token may be made to wait until it is past.
            Act::Spawn(_) if self.is_token_alone(config) => responses.push(Response::to(config)),
            Act::Read(..) | Act::Expect(..) | Act::Write(..) if self.is_token_alone(config) => {}
            Act::Wait => {
                self.releases(config, responses)?;
                self.emissions(config, outside, responses)?;
                self.token_responses(config, outside, responses)?;
            }
            Act::Read(reach, cell) if owns(reach) => self.reads(config, cell, None, responses)?,
            Act::Expect(reach, letter) if owns(reach) => {
                self.reads(config, letter.cell, Some(letter), responses)?
            }
            Act::Write(reach, letter) if owns(reach) => {
                responses.push(self.response(config, Change::Pin(letter))?)
            }
            Act::Read(reach, cell) => {
                for letter in outside.letters(reach, cell) {
                    responses.push(Response { read: Some(letter), ..self.emit(config, letter)? });
                }
            }
            Act::Expect(_, letter) | Act::Write(_, letter) => {
                if matches!(act, Act::Write(..)) {
                    self.show(config, Effect::Write(letter), responses);
                }
                if owner.process.only_outputs {
                    responses.push(Response::to(config));
                } else if outside.gives(letter) {
                    responses.push(self.emit(config, letter)?);
                }
            }
            Act::Spawn(child) => self.spawn(owner, config, child, responses)?,
            Act::Fail(check) => self.show(config, Effect::Fail(check), responses),
        }
        Ok(())
    }

    pub(super) fn response(&mut self, config: ConfigId, change: Change) -> Answer<Response> {
        let (to, effect_set) = self.change(config, change)?;
        Ok(Response { change: Some(change), effect_set, ..Response::to(to) })
    }

    pub(super) fn emit(&mut self, config: ConfigId, letter: Letter) -> Answer<Response> {
        let is_observed = letter.cell.is_global() && self.has_members(config);
        let response = if is_observed {
            self.response(config, Change::Observe(letter))?
        } else {
            Response::to(config)
        };
        Ok(Response { emits: Some(letter), ..response })
    }

    /// Adds a response that brings the owner's own effect. A configuration with a token needs none,
    /// since the same run without the token brings it too.
    fn show(&mut self, config: ConfigId, effect: Effect, responses: &mut Vec<Response>) {
        if self.configs[config].token.is_none() {
            responses.push(Response {
                to: None,
                effect_set: self.effect_set_of(&[effect]),
                ..Response::to(config)
            });
        }
    }

    /// The owner reads what is there, or first lets the crowd overwrite it.
    pub(super) fn reads(
        &mut self,
        config: ConfigId,
        cell: CellId,
        only: Option<Letter>,
        responses: &mut Vec<Response>,
    ) -> Answer<()> {
        let release = self.release(config, cell)?;
        for response in [Response::to(config)].into_iter().chain(release) {
            let Configuration { memory, crowd, .. } = self.configs[response.to.unwrap_or(config)];
            let offers = &self.crowds[crowd].offers;
            match only {
                Some(letter) if self.is_readable(memory, offers, letter) => {
                    responses.push(Response { read: only, ..response })
                }
                Some(_) => {}
                None if let Some(value) = self.pinned(memory, cell) => {
                    responses.push(Response { read: Some(Letter { cell, value }), ..response })
                }
                None => responses.extend(
                    offered(offers, cell).map(|it| Response { read: Some(it), ..response }),
                ),
            }
        }
        Ok(())
    }

    /// The crowd overwrites a pinned cell, if it can.
    fn release(&mut self, config: ConfigId, cell: CellId) -> Answer<Option<Response>> {
        let Configuration { memory, crowd, .. } = self.configs[config];
        if self.pinned(memory, cell).is_none()
            || offered(&self.crowds[crowd].offers, cell).next().is_none()
        {
            return Ok(None);
        }
        self.response(config, Change::Release(cell)).map(Some)
    }

    /// The releases that move some member.
    ///
    /// Soundness: any other release can wait. The write stays on offer, so it is still possible
    /// when a member, the token or the owner comes to need it.
    fn releases(&mut self, config: ConfigId, responses: &mut Vec<Response>) -> Answer<()> {
        for cell in self.awaited_releases(config)? {
            let response = self.response(config, Change::Release(cell))?;
            responses.extend(self.is_progress(config, &response).then_some(response));
        }
        Ok(())
    }

    /// The pinned cells of which a member awaits a value on offer.
    pub(super) fn awaited_releases(&self, config: ConfigId) -> Answer<Vec<CellId>> {
        let Configuration { memory, crowd, .. } = self.configs[config];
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

    fn is_progress(&self, config: ConfigId, response: &Response) -> bool {
        response.effect_set != NO_EFFECTS
            || response.to.is_some_and(|to| self.configs[to].crowd != self.configs[config].crowd)
    }

    /// Below the root, the crowd can move on a global by asking the outside for it.
    ///
    /// Soundness: a letter that moves no member is left out, as it would only make a recipe longer.
    fn emissions(
        &mut self,
        config: ConfigId,
        outside: &dyn Outside,
        responses: &mut Vec<Response>,
    ) -> Answer<()> {
        let Configuration { role, crowd, .. } = self.configs[config];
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
            let response = self.emit(config, letter)?;
            responses.extend(self.is_progress(config, &response).then_some(response));
        }
        Ok(())
    }

    fn spawn(
        &mut self,
        owner: &Owner,
        config: ConfigId,
        child: ChildId,
        responses: &mut Vec<Response>,
    ) -> Answer<()> {
        let Configuration { role, token, .. } = self.configs[config];
        if role != Role::Root
            && owner.process.children[&self.alphabet.name_child(child).process]
                == SpawnKind::Detached
        {
            self.show(config, Effect::Spawn(child), responses);
            responses.push(Response::to(config));
            return Ok(());
        }
        let Some(level) = self.level_of(owner, child)? else {
            responses.push(Response::to(config));
            return Ok(());
        };
        let mut response = self.response(config, Change::Join(child, level))?;
        if role == Role::Building && token.is_none() {
            let outward = self.arrival(child, level, Part::Outward)?;
            self.follow(response, &outward.members, responses);
            response.effect_set = self.effect_set_of(&outward.effects);
        }
        responses.push(response);
        Ok(())
    }
}
