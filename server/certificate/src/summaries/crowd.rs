//! A thread's variables and its children, by the four rules of the manual's "One thread against its
//! crowd".

use std::collections::{BTreeMap, BTreeSet};

use dynpar_model::{Reach, Scope, Value};
use dynpar_semantics::outcome::Kind;

use super::automaton::{Automaton, Letter, Offer, StateId};
use crate::Claims;
use crate::rejection::{Rejection, Result};
use crate::threads::Threads;
use crate::variables::{CellId, Var};

/// All that is known at one moment of a run, apart from the owner's control.
///
/// A cell of the owner's really holds a value that the crowd offers to write, or else the value
/// that it is *pinned* to: its first one, or the owner's last write. Once another value has been
/// seen there, the pinned one is gone, and the cell is *free*.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Configuration {
    /// The cells that are not pinned to their first value. `None` is free.
    pinned: BTreeMap<CellId, Option<Value>>,
    /// The states to which the children's automata have come.
    crowd: BTreeSet<StateId>,
    /// The states to which the letters from outside have led the owner's own automaton.
    own: BTreeSet<StateId>,
}

pub(super) struct Owner<'a, 'm> {
    /// `None` is the root, which owns the globals too.
    pub(super) kind: Option<Kind>,
    pub(super) automaton: &'a mut Automaton,
    pub(super) threads: &'a mut Threads<'m>,
    pub(super) claims: &'a mut Claims,
}

impl Owner<'_, '_> {
    pub(super) fn first(&self) -> Result<Configuration> {
        let own = self.kind.iter().map(|kind| self.automaton.start(kind)).collect::<Result<_>>()?;
        Ok(Configuration { own, ..Configuration::default() })
    }

    pub(super) fn spawn(&mut self, it: &mut Configuration, kind: &Kind) -> Result<()> {
        it.crowd.insert(self.automaton.start(kind)?);
        self.saturate(it, None)
    }

    /// The configuration after the cell has been seen to hold the value, if it can.
    pub(super) fn read(
        &mut self,
        now: &Configuration,
        var: Var,
        value: &Value,
    ) -> Result<Option<Configuration>> {
        let letter = self.automaton.letters.id((var.cell, value.clone()));
        if self.owns(var) && self.holds(now, letter) {
            return Ok(Some(now.clone()));
        }
        if self.owns(var) && !self.is_on_offer(&now.crowd, letter) {
            return Ok(None);
        }
        let mut after = now.clone();
        if self.owns(var) {
            after.pinned.insert(var.cell, None);
            self.saturate(&mut after, None)?;
        } else {
            self.hear(&mut after, var, letter)?;
        }
        Ok(Some(after))
    }

    pub(super) fn write(&mut self, it: &mut Configuration, var: Var, value: &Value) -> Result<()> {
        if !self.owns(var) {
            let letter = self.automaton.letters.id((var.cell, value.clone()));
            self.account_for(it, &Offer::Write(letter))?;
            return self.hear(it, var, letter);
        }
        it.pinned.insert(var.cell, Some(value.clone()));
        if *value == self.threads.variables.declaration(var.cell).initial {
            it.pinned.remove(&var.cell);
        }
        self.saturate(it, None)
    }

    /// Each way in which some child can get further, by a letter that does not hold yet.
    pub(super) fn moves_of_crowd(&mut self, now: &Configuration) -> Result<Vec<Configuration>> {
        let onward = self.automaton.edges(&now.crowd).filter(|edge| !now.crowd.contains(&edge.1));
        let mut moves = Vec::new();
        for letter in BTreeSet::from_iter(onward.map(|edge| edge.0)) {
            let (cell, value) = self.automaton.letters[letter].clone();
            moves.extend(self.read(now, self.as_named_by_owner(cell), &value)?);
        }
        Ok(moves)
    }

    /// Sees that the owner's automaton offers an effect. At the root, a failure is real.
    pub(super) fn account_for(&mut self, it: &Configuration, effect: &Offer) -> Result<()> {
        let what = match (effect, &self.kind) {
            (Offer::Fail(check), None) => {
                self.claims.remove(check);
                return Ok(());
            }
            (Offer::Fail(check), _) if !self.claims.contains_key(check) => return Ok(()),
            _ if self.automaton.offers(&it.own).any(|offer| offer == effect) => return Ok(()),
            (Offer::Fail(check), _) => format!("a failure in `{}`", check.routine),
            (Offer::Write(letter), _) => {
                let (cell, value) = &self.automaton.letters[*letter];
                format!("a write of {value} to `{}`", self.threads.variables.name(*cell))
            }
        };
        let process = self.kind.as_ref().map_or("root", |kind| &kind.process);
        Err(Rejection::unfit(format!("its summary of `{process}` leaves out {what}")))
    }

    /// A cell outside holds a value. The children see that too, unless it is the owner's parent's.
    fn hear(&mut self, it: &mut Configuration, var: Var, letter: Letter) -> Result<()> {
        self.automaton.advance(&mut it.own, |other| other == letter);
        self.saturate(it, (var.reach == Reach::Global).then_some(letter))
    }

    /// Moves the crowd over every letter that holds, and accounts for its effects on the outside.
    fn saturate(&mut self, it: &mut Configuration, heard: Option<Letter>) -> Result<()> {
        loop {
            self.threads.budget.spend(2 + it.crowd.len() + it.own.len())?;
            let mut crowd = it.crowd.clone();
            self.automaton
                .advance(&mut crowd, |letter| Some(letter) == heard || self.holds(it, letter));
            if std::mem::replace(&mut it.crowd, crowd).len() == it.crowd.len() {
                break;
            }
        }
        let outward = self.automaton.offers(&it.crowd).filter_map(|offer| match offer {
            Offer::Write(letter) => {
                let var = self.as_named_by_owner(self.automaton.letters[*letter].0);
                (!self.owns(var)).then_some(Offer::Write(*letter))
            }
            Offer::Fail(check) => Some(Offer::Fail(check.clone())),
        });
        Vec::from_iter(outward).iter().try_for_each(|effect| self.account_for(it, effect))
    }

    /// Whether a child's letter is about a cell of the owner's, and can be read with no change.
    fn holds(&self, it: &Configuration, letter: Letter) -> bool {
        let (cell, value) = &self.automaton.letters[letter];
        self.owns(self.as_named_by_owner(*cell))
            && match it.pinned.get(cell) {
                None => *value == self.threads.variables.declaration(*cell).initial,
                Some(Some(pinned)) => value == pinned,
                Some(None) => self.is_on_offer(&it.crowd, letter),
            }
    }

    fn is_on_offer(&self, crowd: &BTreeSet<StateId>, letter: Letter) -> bool {
        self.automaton.offers(crowd).any(|offer| *offer == Offer::Write(letter))
    }

    /// A cell in a child's automaton.
    fn as_named_by_owner(&self, cell: CellId) -> Var {
        let is_global = self.threads.variables.declaration(cell).scope == Scope::Global;
        Var { reach: if is_global { Reach::Global } else { Reach::Own }, cell }
    }

    fn owns(&self, var: Var) -> bool {
        var.reach == Reach::Own || self.kind.is_none()
    }
}
