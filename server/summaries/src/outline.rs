//! The spawn graph and the shortest recipes of each summary, as plain data for `dynpar explain`. It
//! decides nothing, and knows no wording.

use std::collections::{BTreeMap, VecDeque};

use dynpar_model::{Answer, Budget, Check, Name, Scope};

use crate::alphabet::{NamedEffect, NamedLetter};
use crate::cores::{Access, Subject, add_minimal};
use crate::plan::{Plan, Process, SpawnKind};
use crate::recipes::{Nfa, StateId};
use crate::{ClassName, Queries};

/// The words that are followed through one state of a summary.
const MOST_WORDS: usize = 8;

/// How many of a process's ways to start have their recipes listed.
const MOST_STARTS: usize = 16;

/// One node of the spawn graph.
pub struct Outline {
    pub name: Name,
    pub class: ClassName,
    /// Each with whether it is detached: it never touches its parent, so the root adopts it.
    pub children: Vec<(Name, bool)>,
    pub is_in_cycle: bool,
}

pub struct SummaryOutline {
    /// The level at which it stops growing. If it is lazy, the level at which that was chosen.
    pub level: u32,
    /// The states of its automaton. `None` if it is lazy, and then it has no recipes to list.
    pub states: Option<usize>,
    pub recipes: Vec<(Subject, Offers)>,
    /// Whether recipes or ways to start are left out.
    pub is_cut: bool,
}

/// Each effect, with its recipes.
pub type Offers = BTreeMap<Offer, Vec<Vec<Access>>>;

/// An effect of a process.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Offer {
    Write(Access),
    Fail(Check),
    Spawn(Subject),
}

impl Plan {
    /// The first thread, then the spawned processes, children first.
    pub fn outlines(&self) -> Vec<Outline> {
        let outline = |process: &Process| Outline {
            name: process.name().clone(),
            class: process.class,
            children: (process.children.iter())
                .map(|(child, kind)| (child.clone(), *kind == SpawnKind::Detached))
                .collect(),
            is_in_cycle: !process.cycle.is_empty(),
        };
        let spawned = self.order.iter().map(|name| &self.spawned[name]);
        std::iter::once(&self.first).chain(spawned).map(|process| outline(process)).collect()
    }

    /// Whether some variable of the scope is both read and changed.
    pub fn follows(&self, scope: Scope) -> bool {
        self.tracked().iter().any(|name| self.model.variables[name].scope == scope)
    }
}

pub fn summary(queries: &dyn Queries, name: &Name) -> Answer<SummaryOutline> {
    let level = queries.stable_level(name)?;
    let mut outline = SummaryOutline { level, states: None, recipes: Vec::new(), is_cut: false };
    let summary = queries.summary(name, level)?;
    let Some(recipes) = summary.recipes() else { return Ok(outline) };
    outline.states = Some(recipes.nfa.states.len());
    outline.is_cut = recipes.starts.len() > MOST_STARTS;
    for (start, &state) in recipes.starts.iter().zip(&recipes.nfa.starts).take(MOST_STARTS) {
        let words = shortest_words(&recipes.nfa, state, &mut outline.is_cut, &queries.budget())?;
        outline.recipes.push((Subject { process: name.clone(), start: start.clone() }, words));
    }
    Ok(outline)
}

fn shortest_words(
    nfa: &Nfa<NamedEffect, NamedLetter>,
    start: Option<StateId>,
    is_cut: &mut bool,
    budget: &Budget,
) -> Answer<Offers> {
    let (mut met, mut found) = (vec![Vec::new(); nfa.states.len()], BTreeMap::new());
    let mut pending = VecDeque::from_iter(start.map(|start| (start as usize, Vec::new())));
    while let Some((state, word)) = pending.pop_front() {
        if met[state].len() == MOST_WORDS {
            *is_cut = true;
        } else if add_minimal(&mut met[state], word.clone(), budget)? {
            for effect in &nfa.states[state].offers {
                add_minimal(found.entry(offer(effect)).or_default(), word.clone(), budget)?;
            }
            for (letter, to) in &nfa.states[state].edges {
                let mut longer = [&word[..], &[access(letter)]].concat();
                longer.dedup();
                pending.push_back((*to as usize, longer));
            }
        }
    }
    Ok(found)
}

fn access(NamedLetter { register, value }: &NamedLetter) -> Access {
    Access { cell: register.cell.clone(), scope: register.scope, value: value.clone() }
}

fn offer(effect: &NamedEffect) -> Offer {
    match effect {
        NamedEffect::Write(letter) => Offer::Write(access(letter)),
        NamedEffect::Fail(check) => Offer::Fail(check.clone()),
        NamedEffect::Spawn(child) => Offer::Spawn(child.clone()),
    }
}
