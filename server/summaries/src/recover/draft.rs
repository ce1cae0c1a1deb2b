//! One thread's part in a witness: its own steps, and what it asks of which children when.

use std::collections::BTreeMap;

use dynpar_model::{Answer, Stop};
use dynpar_semantics::schedule::Choice;

use super::provenance::{Access, Entry, EntryId, Origin, Provenance};
use crate::alphabet::{Child, Effect, NamedEffect, NamedLetter};
use crate::class::RunStep;
use crate::control::Machine;
use crate::crowd::StateSpace;

/// A child that the run needs, as its position in the draft's `helpers`.
pub(super) type Helper = usize;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Draft {
    pub(super) events: Vec<Event>,
    pub(super) helpers: Vec<Obligation>,
}

/// What one child is asked for: to follow a recipe, and then to bring about its effect.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Obligation {
    pub(super) child: Child,
    pub(super) level: u32,
    pub(super) word: Vec<NamedLetter>,
    pub(super) effect: NamedEffect,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Event {
    Turn {
        choice: Choice,
        access: Option<Access>,
        children: Vec<Helper>,
    },
    /// A cell holds a value. The `movers` are the helpers that take it as their next letter, and
    /// the `provider` writes it first if one of them, or the owner, must read it.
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
    /// The thread takes these edges, over and over, this many times.
    Repeat(Vec<Choice>, u64),
    /// The thread is done with one letter of its own recipe.
    Pause,
    /// The helper brings about the thread's effect.
    Finish(Helper),
}

/// What the helpers need of one entry.
#[derive(Default)]
struct Use {
    helpers: Vec<Helper>,
    provider: Option<Helper>,
}

struct Drafting<'t, 'a> {
    provenance: &'t Provenance,
    space: &'t StateSpace<'a>,
    helpers: Vec<Obligation>,
    uses: BTreeMap<EntryId, Use>,
    unprovided: Vec<EntryId>,
}

impl Draft {
    /// The draft of a run whose last step brings the effect. Either the thread does that itself, or
    /// a helper is added for it, and then the helpers that this one needs.
    pub(crate) fn new(
        provenance: &mut Provenance,
        run: &[RunStep],
        effect: Effect,
        space: &mut StateSpace,
        machine: &mut Machine,
    ) -> Answer<Draft> {
        let lost = || Stop::Internal("a run that does not end in its effect".into());
        let (last, earlier) = run.split_last().ok_or_else(lost)?;
        let own = last
            .segment
            .filter(|_| last.response.is_some_and(|(_, _, response)| response.to.is_none()));
        provenance.follow(if own.is_some() { earlier } else { run }, space, machine)?;
        let mut drafting = Drafting {
            provenance,
            space,
            helpers: Vec::new(),
            uses: BTreeMap::new(),
            unprovided: Vec::new(),
        };
        provenance.required.iter().for_each(|&entry| _ = drafting.using(entry));
        let ending = match own {
            Some(segment) => {
                let choice = machine.explain(segment)?.into_iter().next().ok_or_else(lost)?.choice;
                Event::Turn { choice, access: None, children: Vec::new() }
            }
            None => Event::Finish(drafting.add_helper(effect)?),
        };
        drafting.provide()?;
        Ok(drafting.finish(ending))
    }
}

impl Drafting<'_, '_> {
    fn using(&mut self, entry: EntryId) -> &mut Use {
        self.uses.entry(entry).or_insert_with(|| {
            self.unprovided.push(entry);
            Use::default()
        })
    }

    /// Adds a fresh child to bring about an effect. It is spawned where the effect's first offer
    /// came from, and follows the same letters.
    fn add_helper(&mut self, effect: Effect) -> Answer<Helper> {
        let (helper, provenance, alphabet) =
            (self.helpers.len(), self.provenance, &self.space.alphabet);
        let missing =
            || Stop::Internal(format!("nothing offers {:?}", alphabet.name_effect(effect)));
        let mut origin: Origin = *provenance.offers.get(&effect).ok_or_else(missing)?;
        let mut entries = vec![origin.entry];
        while let Some(member) = origin.from {
            origin = provenance.members[member as usize].1;
            entries.push(origin.entry);
        }
        entries.dedup();
        self.space.budget.spend(4 * entries.len())?;
        let (Entry::Adopt(child, level) | Entry::Turn { spawns: Some((child, level)), .. }) =
            provenance.entries[origin.entry as usize].0
        else {
            return Err(missing());
        };
        let word =
            entries.iter().rev().filter_map(|&entry| match provenance.entries[entry as usize].0 {
                Entry::Letter { letter, .. } => Some(alphabet.name_letter(letter)),
                Entry::Turn { .. } | Entry::Adopt(..) | Entry::Repeat(..) => None,
            });
        let obligation = Obligation {
            child: alphabet.name_child(child),
            level,
            word: word.collect(),
            effect: alphabet.name_effect(effect),
        };
        self.helpers.push(obligation);
        entries.into_iter().for_each(|entry| self.using(entry).helpers.push(helper));
        Ok(helper)
    }

    /// Adds a child for each write and each spawn that a used entry rests on. Those were offered
    /// earlier, so this ends. All who use one entry share its provider.
    fn provide(&mut self) -> Answer<()> {
        while let Some(entry) = self.unprovided.pop() {
            let effect = match self.provenance.entries[entry as usize].0 {
                Entry::Letter { letter, free: true, .. } => Effect::Write(letter),
                Entry::Adopt(child, _) => Effect::Spawn(child),
                Entry::Letter { .. } | Entry::Turn { .. } | Entry::Repeat(..) => continue,
            };
            self.using(entry).provider = Some(self.add_helper(effect)?);
        }
        Ok(())
    }

    fn finish(self, ending: Event) -> Draft {
        let (mut events, mut paused) = (Vec::new(), 0);
        let has_outside = !self.provenance.word.is_empty();
        for (entry, Use { helpers, provider }) in self.uses {
            let (entry, position) = &self.provenance.entries[entry as usize];
            events.extend((paused..*position).map(|_| Event::Pause));
            paused = *position;
            events.extend(match *entry {
                Entry::Turn { ref choice, access, .. } => {
                    Some(Event::Turn { choice: choice.clone(), access, children: helpers })
                }
                Entry::Letter { letter, owner_reads, .. } => Some(Event::Letter {
                    movers: helpers,
                    provider,
                    owner_reads,
                    outer: has_outside && letter.cell.is_global(),
                }),
                Entry::Repeat(ref choices, times) => Some(Event::Repeat(choices.clone(), times)),
                Entry::Adopt(..) => {
                    provider.map(|spawner| Event::Adopt { spawner, children: helpers })
                }
            });
        }
        events.extend((paused..self.provenance.word.len()).map(|_| Event::Pause));
        events.push(ending);
        Draft { events, helpers: self.helpers }
    }
}
