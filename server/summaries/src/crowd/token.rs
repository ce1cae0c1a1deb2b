//! The moves of the token: the one child that is followed towards an outward effect while a summary
//! is built. See [`Configuration::token`] for why one is enough.

use dynpar_model::Answer;

use super::member::Member;
use super::step::{Outside, Response};
use super::{ConfigId, Configuration, NO_EFFECTS, Role, StateSpace};

impl StateSpace<'_> {
    pub(super) fn token_responses(
        &mut self,
        config: ConfigId,
        outside: &dyn Outside,
        responses: &mut Vec<Response>,
    ) -> Answer<()> {
        let Some(token) = self.configs[config].token else { return Ok(()) };
        let mut ways = Vec::new();
        for &letter in &self.awaited(token).clone().letters {
            if !letter.cell.is_global() {
                self.reads(config, letter.cell, Some(letter), &mut ways)?;
            } else if outside.gives(letter) {
                ways.push(self.emit(config, letter)?);
            }
            let outcome = self.advance(token, letter)?;
            for way in ways.drain(..) {
                let way = Response { read: None, ..way };
                self.follow(way, &outcome.members, responses);
                if !outcome.effects.is_empty() {
                    responses.push(Response {
                        to: None,
                        effect_set: self.effect_set_of(&outcome.effects),
                        ..way
                    });
                }
            }
        }
        Ok(())
    }

    /// The response, once with each of these members as the token.
    pub(super) fn follow(
        &mut self,
        response: Response,
        members: &[Member],
        responses: &mut Vec<Response>,
    ) {
        for &member in members {
            let around = if self.needs_owner(member) {
                response.to
            } else {
                Some(self.initial_config(Role::Building))
            };
            let to = around.map(|it| {
                self.configs.id(Configuration { token: Some(member), ..self.configs[it] })
            });
            responses.push(Response { to, effect_set: NO_EFFECTS, ..response });
        }
    }

    /// Whether the token has only globals left to await. The owner then stands still, and its memory
    /// and crowd are forgotten, which spares their product with the token's states.
    ///
    /// Soundness: only the token's effects are looked for here. The owner and its crowd can help it
    /// only through the owner's locals, since a global is a letter of the outside whoever writes it.
    pub(super) fn is_token_alone(&self, config: ConfigId) -> bool {
        self.configs[config].token.is_some_and(|token| !self.needs_owner(token))
    }

    fn needs_owner(&self, token: Member) -> bool {
        let Member::Built { summary, state } = token else { return true };
        self.members.built[summary as usize].needs_parent[state as usize]
    }
}
