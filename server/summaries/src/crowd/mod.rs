//! One thread's surroundings: the variables that it owns, and its crowd of children. This is the
//! paper's system under hypothesis, with summaries as the hypothesis. It must not know how a thread
//! is searched, or how a summary is built.
//!
//! A spawn starts any number of children, so each has twins that copy its steps and then wait. That
//! is the copycat argument of Esparza, Ganty and Majumdar, *Parameterized Verification of
//! Asynchronous Shared-Memory Systems* (2013). A crowd is therefore a set of *members*, which are
//! states of children. It only grows, and a write that it once offers stays on offer.
//!
//! An owned cell is *pinned* while it holds its initial value or the owner's last write. The crowd
//! *releases* it by overwriting it. It is then *free*, and can be made to hold any value on offer.

mod built;
mod closure;
mod harmless;
mod lazy;
mod member;
mod memory;
mod retirement;
mod step;
mod token;

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use dynpar_model::table::{Table, is_subset};
use dynpar_model::{Answer, Budget, Name};
use rustc_hash::FxHashMap;

use crate::Queries;
use crate::alphabet::{Alphabet, CellId, ChildId, Effect, Letter, ValueId};
use crate::plan::{Process, SpawnKind};
use memory::{Content, FRESH, Memories, Memory};

pub(crate) use closure::CrowdEvent;
pub(crate) use member::{Member, Outcome, Part};
pub(crate) use step::{Act, Outside, Response};

pub(crate) type ConfigId = u32;
/// The number of a sorted set of effects: see [`StateSpace::effects`].
pub(crate) type EffectSet = u32;
pub(crate) const NO_EFFECTS: EffectSet = 0;
type CrowdId = u32;

/// All that a thread's state holds besides its control.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Configuration {
    role: Role,
    memory: Memory,
    crowd: CrowdId,
    /// With [`Role::Building`], the *token*: the one child whose recipe of an outward effect is
    /// being followed. An effect is outward if it passes the owner by, as a failure or a write to a
    /// global does.
    ///
    /// Soundness: one child brings about each effect. All that it needs of its siblings is writes,
    /// and those come from the crowd, which follows every recipe of a write to the owner's locals,
    /// or from the outside, as letters. Every child and every branch of its recipes is tried as the
    /// token.
    token: Option<Member>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    /// The first thread, which owns the globals and adopts detached processes.
    Root,
    /// A spawned thread with its whole crowd.
    Child,
    /// A spawned thread whose summary is being built. Its crowd holds only the recipes of writes to
    /// its locals, since following the others as a set too would be a subset construction.
    Building,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Crowd {
    /// Sorted. None is below another, and each still awaits a letter.
    members: Rc<[Member]>,
    /// Sorted: the writes to owned cells and, for the root, the spawns that it has adopted.
    offers: Rc<Vec<Effect>>,
}

/// A change to a configuration, after which the crowd moves as far as it can.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Change {
    /// The owner writes.
    Pin(Letter),
    /// The crowd overwrites a pinned cell.
    Release(CellId),
    /// A global that the owner does not own holds this value.
    Observe(Letter),
    /// The owner spawns children, whose summary is the one at this level.
    Join(ChildId, u32),
}

/// The thread whose surroundings these are.
#[derive(Clone)]
pub(crate) struct Owner {
    pub(crate) process: Arc<Process>,
    pub(crate) level: u32,
}

/// Every configuration and member of one computation.
pub(crate) struct StateSpace<'a> {
    queries: &'a dyn Queries,
    pub(crate) alphabet: Rc<Alphabet>,
    pub(crate) budget: Budget<'a>,
    /// While a summary is built, the owner's [`Process::unread`] locals. Otherwise empty.
    unread: BTreeSet<Name>,
    memories: Memories,
    crowds: Table<Crowd>,
    configs: Table<Configuration>,
    effect_sets: Table<Rc<[Effect]>>,
    changes: FxHashMap<(ConfigId, Change), (ConfigId, EffectSet)>,
    members: member::Members<'a>,
    retirement: retirement::Retirement,
    /// Where to write down what the crowd does, while a run is being retraced.
    log: Option<Vec<CrowdEvent>>,
    /// Whether some runs were left out, by a lazy child that was cut short or by an eager release.
    /// A failure may then have been missed.
    pub(crate) incomplete: bool,
}

impl<'a> StateSpace<'a> {
    pub(crate) fn new(queries: &'a dyn Queries, budget: Budget<'a>) -> Self {
        StateSpace {
            queries,
            alphabet: Rc::default(),
            budget,
            unread: BTreeSet::new(),
            memories: Memories::default(),
            crowds: Table::starting_with([Crowd::default()]),
            configs: Table::default(),
            effect_sets: Table::starting_with([Rc::default()]),
            changes: FxHashMap::default(),
            members: member::Members::default(),
            retirement: retirement::Retirement::default(),
            log: None,
            incomplete: false,
        }
    }

    /// For building the summary of this process, and nothing else.
    pub(crate) fn building(
        process: &Process,
        queries: &'a dyn Queries,
        budget: Budget<'a>,
    ) -> Self {
        StateSpace { unread: process.unread.clone(), ..StateSpace::new(queries, budget) }
    }

    /// The configuration of a thread that has just started.
    pub(crate) fn initial_config(&mut self, role: Role) -> ConfigId {
        self.configs.id(Configuration { role, memory: FRESH, crowd: 0, token: None })
    }

    pub(crate) fn effects(&self, effect_set: EffectSet) -> &Rc<[Effect]> {
        &self.effect_sets[effect_set]
    }

    pub(crate) fn effect_set_of(&mut self, effects: &[Effect]) -> EffectSet {
        if effects.is_empty() { NO_EFFECTS } else { self.effect_sets.id(effects.into()) }
    }

    /// The level of the summary that a child of this owner has. `None` if the child may not move.
    pub(crate) fn level_of(&self, owner: &Owner, child: ChildId) -> Answer<Option<u32>> {
        let name = self.alphabet.name_child(child).process;
        match owner.process.children[&name] {
            SpawnKind::Cycle => Ok(owner.level.checked_sub(1)),
            SpawnKind::Below | SpawnKind::Detached => self.queries.stable_level(&name).map(Some),
        }
    }

    /// Whether some child still awaits a letter.
    pub(crate) fn has_members(&self, config: ConfigId) -> bool {
        !self.crowds[self.configs[config].crowd].members.is_empty()
    }

    /// Configurations can cover each other only if this is equal.
    pub(crate) fn bucket(&self, config: ConfigId) -> Memory {
        self.configs[config].memory
    }

    /// Whether `high` can do all that `low` can, given the same letters from now on.
    ///
    /// Soundness: memory and token are equal, `high` offers every write that `low` does, and each
    /// member of `low` is simulated by one of `high`. More offers and members never disable a step.
    /// An effect that `low` has yet to bring may have come on the way to `high`, so a search must
    /// have noted the effects on that way.
    pub(crate) fn covers(&mut self, high: ConfigId, low: ConfigId) -> Answer<bool> {
        let (high, low) = (self.configs[high], self.configs[low]);
        Ok((high.memory, high.token) == (low.memory, low.token)
            && self.includes(high.crowd, low.crowd)?)
    }

    /// The same for the root, where a cell that is free in `low` may still be pinned in `high`. Flags
    /// that are overwritten to no purpose then do not make 2^n configurations.
    ///
    /// Soundness: `high` offers a write to that cell, since `low` does. Whenever `low` gains from the
    /// cell, by a read of the owner or a move of a member, `high` can release it first. Each such
    /// release brings a member, an offer or a failure that `high` lacks, so the search takes it, and
    /// drops its result only for a configuration that has that too. No release may be forced.
    pub(crate) fn covers_by_releases(&mut self, high: ConfigId, low: ConfigId) -> Answer<bool> {
        let (high, low) = (self.configs[high], self.configs[low]);
        self.budget.spend(2)?;
        Ok(self.memories.is_freed(high.memory, low.memory)
            && self.includes(high.crowd, low.crowd)?)
    }

    fn includes(&mut self, large: CrowdId, small: CrowdId) -> Answer<bool> {
        if large == small {
            return Ok(true);
        }
        let (large, small) = (self.crowds[large].clone(), self.crowds[small].clone());
        self.budget.spend(1 + (small.offers.len() + small.members.len()) / 32)?;
        if !is_subset(&small.offers, &large.offers) {
            return Ok(false);
        }
        // The newest member is the likeliest to be missing.
        for &member in small.members.iter().rev() {
            if large.members.binary_search(&member).is_err()
                && !self.is_subsumed(member, &large.members)?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The value that an owned cell is pinned to, unless it is free.
    fn pinned(&self, memory: Memory, cell: CellId) -> Option<ValueId> {
        match self.memories.get(memory, cell) {
            Content::Initial => Some(self.alphabet.initial(cell)),
            Content::Written(value) => Some(value),
            Content::Free => None,
        }
    }

    /// Whether the crowd has overwritten an owned cell.
    pub(crate) fn is_free(&self, config: ConfigId, cell: CellId) -> bool {
        self.pinned(self.configs[config].memory, cell).is_none()
    }

    /// The values that an owned cell can be made to hold at no cost.
    fn readable(&self, memory: Memory, offers: &[Effect], cell: CellId) -> Vec<Letter> {
        match self.pinned(memory, cell) {
            Some(value) => vec![Letter { cell, value }],
            None => offered(offers, cell).collect(),
        }
    }

    fn is_readable(&self, memory: Memory, offers: &[Effect], letter: Letter) -> bool {
        match self.pinned(memory, letter.cell) {
            Some(value) => value == letter.value,
            None => offers.binary_search(&Effect::Write(letter)).is_ok(),
        }
    }
}

impl Role {
    pub(crate) fn owns(self, cell: CellId) -> bool {
        self == Role::Root || !cell.is_global()
    }
}

/// The writes to one cell among sorted offers.
fn offered(offers: &[Effect], cell: CellId) -> impl Iterator<Item = Letter> + '_ {
    let first = offers.partition_point(|it| *it < Effect::Write(Letter { cell, value: 0 }));
    offers[first..].iter().map_while(move |effect| match effect {
        Effect::Write(letter) if letter.cell == cell => Some(*letter),
        Effect::Write(_) | Effect::Fail(_) | Effect::Spawn(_) => None,
    })
}

/// The cells that sorted offers write, without a look at each value.
fn offered_cells(mut offers: &[Effect]) -> impl Iterator<Item = CellId> + '_ {
    std::iter::from_fn(move || {
        let Effect::Write(Letter { cell, .. }) = *offers.first()? else { return None };
        let last = Effect::Write(Letter { cell, value: ValueId::MAX });
        offers = &offers[offers.partition_point(|it| *it <= last)..];
        Some(cell)
    })
}
