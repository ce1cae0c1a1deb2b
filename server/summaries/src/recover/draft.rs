//! One thread's part in a witness: its own steps, and what it asks of which children when.

use std::collections::BTreeMap;

use dynpar_model::{Answer, Stop};
use dynpar_semantics::schedule::Choice;

use super::timeline::{Origin, Tick, TickId, Timeline, Touch};
use crate::alphabet::{Child, Effect, NamedEffect, NamedLetter};
use crate::class::Stride;
use crate::control::Machine;
use crate::crowd::World;

/// A position in a draft's `helpers`.
pub(super) type Helper = usize;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Draft {
    pub(super) beats: Vec<Beat>,
    pub(super) helpers: Vec<Errand>,
}

/// What one child is asked for: to follow a recipe, and then to bring about its effect.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Errand {
    pub(super) child: Child,
    pub(super) level: u32,
    pub(super) word: Vec<NamedLetter>,
    pub(super) effect: NamedEffect,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Beat {
    Turn {
        choice: Choice,
        touch: Option<Touch>,
        children: Vec<Helper>,
    },
    /// Each mover takes its next letter. The provider writes it first, if that is needed.
    Letter {
        movers: Vec<Helper>,
        provider: Option<Helper>,
        owner_reads: bool,
        outer: bool,
    },
    /// The spawner starts detached children.
    Adopt {
        spawner: Helper,
        children: Vec<Helper>,
    },
    /// The thread is done with one letter of its own recipe.
    Pause,
    /// The helper brings about the thread's effect.
    Finish(Helper),
}

/// What the helpers need of one tick.
#[derive(Default)]
struct Use {
    helpers: Vec<Helper>,
    provider: Option<Helper>,
}

struct Drafting<'t, 'a> {
    timeline: &'t Timeline,
    world: &'t World<'a>,
    helpers: Vec<Errand>,
    uses: BTreeMap<TickId, Use>,
    unprovided: Vec<TickId>,
}

impl Draft {
    /// The draft of a run whose last stride has the effect in its news.
    pub(crate) fn new(
        timeline: &mut Timeline,
        run: &[Stride],
        effect: Effect,
        world: &mut World,
        machine: &mut Machine,
    ) -> Answer<Draft> {
        let lost = || Stop::Internal("a run that does not end in its effect".into());
        let (last, earlier) = run.split_last().ok_or_else(lost)?;
        let own = last.leg.filter(|_| last.turn.is_some_and(|(_, _, turn)| turn.to.is_none()));
        timeline.follow(if own.is_some() { earlier } else { run }, world, machine)?;
        let mut drafting = Drafting {
            timeline,
            world,
            helpers: Vec::new(),
            uses: BTreeMap::new(),
            unprovided: Vec::new(),
        };
        timeline.required.iter().for_each(|&tick| _ = drafting.using(tick));
        let ending = match own {
            Some(leg) => {
                let choice = machine.explain(leg)?.into_iter().next().ok_or_else(lost)?.choice;
                Beat::Turn { choice, touch: None, children: Vec::new() }
            }
            None => Beat::Finish(drafting.hire(effect)?),
        };
        drafting.provide()?;
        Ok(drafting.finish(ending))
    }
}

impl Drafting<'_, '_> {
    fn using(&mut self, tick: TickId) -> &mut Use {
        self.uses.entry(tick).or_insert_with(|| {
            self.unprovided.push(tick);
            Use::default()
        })
    }

    /// A fresh child for an effect, which goes the way by which the effect was first offered.
    fn hire(&mut self, effect: Effect) -> Answer<Helper> {
        let (helper, timeline, alphabet) =
            (self.helpers.len(), self.timeline, &self.world.alphabet);
        let missing =
            || Stop::Internal(format!("nothing offers {:?}", alphabet.name_effect(effect)));
        let mut origin: Origin = *timeline.offers.get(&effect).ok_or_else(missing)?;
        let mut ticks = vec![origin.tick];
        while let Some(member) = origin.from {
            origin = timeline.members[member as usize].1;
            ticks.push(origin.tick);
        }
        ticks.dedup();
        self.world.budget.spend(4 * ticks.len())?;
        let (Tick::Adopt(child, level) | Tick::Turn { spawns: Some((child, level)), .. }) =
            timeline.ticks[origin.tick as usize].0
        else {
            return Err(missing());
        };
        let word = ticks.iter().rev().filter_map(|&tick| match timeline.ticks[tick as usize].0 {
            Tick::Letter { letter, .. } => Some(alphabet.name_letter(letter)),
            _ => None,
        });
        let errand = Errand {
            child: alphabet.name_child(child),
            level,
            word: word.collect(),
            effect: alphabet.name_effect(effect),
        };
        self.helpers.push(errand);
        ticks.into_iter().for_each(|tick| self.using(tick).helpers.push(helper));
        Ok(helper)
    }

    /// Hires a child for each write and each spawn that a used tick rests on. Those were offered
    /// earlier, so this ends, and all who use a tick share one.
    fn provide(&mut self) -> Answer<()> {
        while let Some(tick) = self.unprovided.pop() {
            let effect = match self.timeline.ticks[tick as usize].0 {
                Tick::Letter { letter, free: true, .. } => Effect::Write(letter),
                Tick::Adopt(child, _) => Effect::Spawn(child),
                _ => continue,
            };
            self.using(tick).provider = Some(self.hire(effect)?);
        }
        Ok(())
    }

    fn finish(self, ending: Beat) -> Draft {
        let (mut beats, mut paused) = (Vec::new(), 0);
        let has_outside = !self.timeline.word.is_empty();
        for (tick, Use { helpers, provider }) in self.uses {
            let (tick, position) = &self.timeline.ticks[tick as usize];
            beats.extend((paused..*position).map(|_| Beat::Pause));
            paused = *position;
            beats.extend(match *tick {
                Tick::Turn { ref choice, touch, .. } => {
                    Some(Beat::Turn { choice: choice.clone(), touch, children: helpers })
                }
                Tick::Letter { letter, owner_reads, .. } => Some(Beat::Letter {
                    movers: helpers,
                    provider,
                    owner_reads,
                    outer: has_outside && letter.cell.is_global(),
                }),
                Tick::Adopt(..) => {
                    provider.map(|spawner| Beat::Adopt { spawner, children: helpers })
                }
            });
        }
        beats.extend((paused..self.timeline.word.len()).map(|_| Beat::Pause));
        beats.push(ending);
        Draft { beats, helpers: self.helpers }
    }
}
