//! The members of crowds: states of built summaries, and states of lazy threads.

use std::rc::Rc;

use dynpar_model::table::deeper;
use dynpar_model::{Answer, Name, Stop};
use rustc_hash::FxHashMap;

use super::StateSpace;
use super::built::Built;
use super::lazy::{LazyStates, MarkingId};
use crate::alphabet::{CellId, ChildId, Effect, Letter};
use crate::recipes::{Form, StateId};

/// Among more members than this, it is quicker to look up the few states that are above one.
const LARGE_FAMILY: usize = 16;

/// Sorting groups members by family, and only members of one family can subsume each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Member {
    Built {
        summary: u32,
        state: StateId,
    },
    /// A state of a child itself. `place` numbers its control, its calls and its memory.
    Lazy {
        place: u32,
        config: u32,
        marking: MarkingId,
    },
}

impl Member {
    pub(super) fn family(self) -> (bool, u32) {
        match self {
            Member::Built { summary, .. } => (false, summary),
            Member::Lazy { place, .. } => (true, place),
        }
    }
}

/// What a letter, or a spawn, adds to a crowd.
#[derive(Default)]
pub(crate) struct Outcome {
    pub(crate) members: Vec<Member>,
    /// Sorted.
    pub(crate) effects: Vec<Effect>,
}

/// The letters on which a member may move.
#[derive(Default)]
pub(crate) struct Awaited {
    /// Sorted.
    pub(crate) letters: Vec<Letter>,
    /// Sorted. It may move on any value of these.
    pub(crate) cells: Vec<CellId>,
}

impl Awaited {
    pub(super) fn contains(&self, letter: Letter) -> bool {
        self.cells.binary_search(&letter.cell).is_ok()
            || self.letters.binary_search(&letter).is_ok()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.letters.is_empty() && self.cells.is_empty()
    }
}

/// Which of a summary's effects a crowd follows.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Part {
    Whole,
    /// Writes to the parent's locals.
    Inward,
    /// Those that the parent passes on.
    Outward,
}

#[derive(Clone, Copy)]
enum Source {
    Built(u32),
    Lazy(u32),
}

#[derive(Default)]
pub(super) struct Members<'a> {
    sources: FxHashMap<(Name, u32, Part), Source>,
    pub(super) built: Vec<Built>,
    pub(super) lazy_states: LazyStates<'a>,
    arrivals: FxHashMap<(ChildId, u32, Part), Rc<Outcome>>,
    outcomes: FxHashMap<(Member, Letter), Rc<Outcome>>,
    nothing: Rc<Outcome>,
    letters: FxHashMap<CellId, Rc<[Letter]>>,
}

impl StateSpace<'_> {
    /// What a spawn of this child adds to a crowd.
    pub(crate) fn arrival(
        &mut self,
        child: ChildId,
        level: u32,
        part: Part,
    ) -> Answer<Rc<Outcome>> {
        if let Some(outcome) = self.members.arrivals.get(&(child, level, part)) {
            return Ok(outcome.clone());
        }
        let named = self.alphabet.name_child(child);
        let outcome = match self.source(&named.process, level, part)? {
            Source::Built(summary) => {
                self.members.built[summary as usize].arrival(summary, &named.start)?
            }
            Source::Lazy(thread) => deeper(|| self.lazy_arrival(thread, &named.start))?,
        };
        Ok(self.members.arrivals.entry((child, level, part)).or_insert(Rc::new(outcome)).clone())
    }

    fn source(&mut self, name: &Name, level: u32, part: Part) -> Answer<Source> {
        let key = (name.clone(), level, part);
        if let Some(&source) = self.members.sources.get(&key) {
            return Ok(source);
        }
        let source = match &self.queries.summary(name, level)?.0 {
            Form::Built(recipes) => {
                let built = Built::new(recipes, part, &self.unread, &self.alphabet, &self.budget)?;
                self.members.built.push(built);
                Source::Built(self.members.built.len() as u32 - 1)
            }
            Form::Lazy if part == Part::Whole => Source::Lazy(self.add_lazy(name, level)?),
            Form::Lazy => {
                return Err(Stop::Internal(format!("building on the lazy summary of `{name}`")));
            }
        };
        self.members.sources.insert(key, source);
        Ok(source)
    }

    /// What a member adds to its crowd on a letter.
    pub(crate) fn advance(&mut self, member: Member, letter: Letter) -> Answer<Rc<Outcome>> {
        self.budget.spend(1)?;
        if let Some(outcome) = self.members.outcomes.get(&(member, letter)) {
            return Ok(outcome.clone());
        }
        let outcome = match member {
            Member::Built { summary, state } => {
                self.members.built[summary as usize].advance(summary, state, letter)
            }
            Member::Lazy { place, config, marking } => {
                deeper(|| self.lazy_advance(place, config, marking, letter))?
            }
        };
        let is_empty = outcome.members.is_empty() && outcome.effects.is_empty();
        let outcome = if is_empty { self.members.nothing.clone() } else { Rc::new(outcome) };
        self.members.outcomes.insert((member, letter), outcome.clone());
        Ok(outcome)
    }

    pub(crate) fn awaited(&self, member: Member) -> &Rc<Awaited> {
        match member {
            Member::Built { summary, state } => {
                &self.members.built[summary as usize].awaited[state as usize]
            }
            Member::Lazy { place, config, .. } => {
                &self.members.lazy_states.awaited[&(place, config)]
            }
        }
    }

    /// Every letter of a cell.
    pub(super) fn letters_of(&mut self, cell: CellId) -> Answer<Rc<[Letter]>> {
        if let Some(known) = self.members.letters.get(&cell) {
            return Ok(known.clone());
        }
        let name = self.alphabet.name_cell(cell).cell.variable;
        let missing = || Stop::Internal(format!("no variable `{name}`"));
        let variable = self.queries.variable(&name).ok_or_else(missing)?;
        self.budget.spend(variable.domain.len())?;
        let letters = variable.domain.values().map(|value| self.alphabet.letter(cell, value));
        Ok(self.members.letters.entry(cell).or_insert(letters.collect()).clone())
    }

    /// Whether `high` can still bring about all that `low` can.
    pub(crate) fn subsumes(&mut self, high: Member, low: Member) -> Answer<bool> {
        match (high, low) {
            _ if high.family() != low.family() => Ok(false),
            (Member::Built { summary, state: high }, Member::Built { state: low, .. }) => {
                Ok(self.members.built[summary as usize].order.is_below(low, high))
            }
            (
                Member::Lazy { config: high, marking: more, .. },
                Member::Lazy { config: low, marking: less, .. },
            ) => Ok(self.members.lazy_states.is_within(less, more) && self.lazy_covers(high, low)?),
            _ => Ok(false),
        }
    }

    /// Whether one of the sorted members subsumes this one.
    pub(super) fn is_subsumed(&mut self, member: Member, crowd: &[Member]) -> Answer<bool> {
        let family = same_family(member, crowd);
        if let Member::Built { summary, state } = member
            && family.len() > LARGE_FAMILY
            && let order = &self.members.built[summary as usize].order
            && order.above(state).nth(LARGE_FAMILY).is_none()
        {
            self.budget.spend(2)?;
            let mut above = order.above(state).map(|state| Member::Built { summary, state });
            return Ok(above.any(|other| family.binary_search(&other).is_ok()));
        }
        self.budget.spend(family.len() / 8)?;
        for &other in family {
            if self.subsumes(other, member)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Adds a member to a sorted antichain, in which none subsumes another. Says whether it was
    /// needed.
    ///
    /// Soundness: a member never leaves its crowd unless one that simulates it comes in, so all
    /// that a dropped member could bring about is still brought about.
    pub(crate) fn admit(&mut self, member: Member, crowd: &mut Vec<Member>) -> Answer<bool> {
        if crowd.binary_search(&member).is_ok() || self.is_subsumed(member, crowd)? {
            return Ok(false);
        }
        let mut subsumed = Vec::new();
        for &other in same_family(member, crowd) {
            if self.subsumes(member, other)? {
                subsumed.push(other);
            }
        }
        if !subsumed.is_empty() {
            crowd.retain(|other| subsumed.binary_search(other).is_err());
        }
        self.budget.spend(1 + crowd.len() / 512)?;
        crowd.insert(crowd.partition_point(|other| *other < member), member);
        Ok(true)
    }
}

fn same_family(member: Member, crowd: &[Member]) -> &[Member] {
    let rest = &crowd[crowd.partition_point(|it| it.family() < member.family())..];
    &rest[..rest.partition_point(|it| it.family() == member.family())]
}
