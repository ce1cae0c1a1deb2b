//! Who calls, spawns or forks whom.

use std::collections::BTreeMap;

use dynpar_lang::{Index, Occurrence, Role, Symbol, SymbolId, SymbolKind, Token};

use super::Entry;
use super::words::Words;
use crate::{Snapshot, Span};

/// All the uses of one routine by another.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Link {
    /// The one that was not asked about.
    pub routine: Entry,
    /// "called", "spawned", "forked", "passed on", or several of them.
    pub manner: String,
    /// In the user.
    pub spans: Vec<Span>,
}

fn is_routine(symbol: &Symbol) -> bool {
    matches!(symbol.kind, SymbolKind::Procedure | SymbolKind::Automaton)
}

/// The procedure or automaton that is named at the offset, or else the one around it.
pub fn routine_at(snapshot: &Snapshot, offset: usize) -> Option<Entry> {
    let index = snapshot.analysis().index();
    let named = index.occurrence_at(offset).map(|found| found.symbol);
    let mut symbols = named.into_iter().chain(index.item_at(offset)).map(|id| &index.symbols[id]);
    let routine = symbols.find(|symbol| is_routine(symbol))?;
    Some(Entry::new(&Words::new(&snapshot.text().to_string()), routine))
}

pub fn callers(snapshot: &Snapshot, name: &str) -> Vec<Link> {
    links(snapshot, name, |user, used| (used, user))
}

pub fn callees(snapshot: &Snapshot, name: &str) -> Vec<Link> {
    links(snapshot, name, |user, used| (user, used))
}

/// `ends` puts first the end of a use that must have the name.
fn links(
    snapshot: &Snapshot,
    name: &str,
    ends: fn(SymbolId, SymbolId) -> (SymbolId, SymbolId),
) -> Vec<Link> {
    let index = snapshot.analysis().index();
    let mut by_routine = BTreeMap::<_, Vec<&Occurrence>>::new();
    for (user, found) in uses(index) {
        let (near, far) = ends(user, found.symbol);
        if *index.symbols[near].name == *name {
            by_routine.entry((index.symbols[far].definition, far)).or_default().push(found);
        }
    }
    let text = snapshot.text().to_string();
    let words = Words::new(&text);
    let links = by_routine.into_iter().map(|((_, far), uses)| Link {
        routine: Entry::new(&words, &index.symbols[far]),
        manner: manner(&words, &uses),
        spans: uses.iter().map(|found| found.span).collect(),
    });
    links.collect()
}

/// Each use of a routine, with the routine that it stands in.
fn uses(index: &Index) -> impl Iterator<Item = (SymbolId, &Occurrence)> {
    let mut user = None;
    let of_routines = index.occurrences.iter().filter(|o| is_routine(&index.symbols[o.symbol]));
    of_routines.filter_map(move |found| {
        if found.role == Role::Definition {
            user = Some(found.symbol);
            return None;
        }
        Some((user?, found))
    })
}

fn manner(words: &Words, uses: &[&Occurrence]) -> String {
    let manner_of = |found: &Occurrence| {
        let before = &words.tokens[..words.count_before(found.span.start)];
        match (found.role, before) {
            (Role::Call, _) => "called",
            (Role::Spawn, [.., Token { text: "fork", .. }, _]) => "forked",
            (Role::Spawn, _) => "spawned",
            (Role::Read | Role::Write | Role::Definition, _) => "passed on",
        }
    };
    let mut manners = vec!["called", "spawned", "forked", "passed on"];
    manners.retain(|&manner| uses.iter().any(|found| manner_of(found) == manner));
    manners.join(", ")
}
