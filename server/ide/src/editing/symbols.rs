//! The outline of a file, and the search for a name in it.

use dynpar_engine::model::{CheckKind, Name};
use dynpar_lang::{Symbol, SymbolKind};

use super::words::{Words, quote};
use crate::{Snapshot, Span};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub name: Name,
    pub kind: SymbolKind,
    /// The rest of its declaration.
    pub detail: String,
    /// The whole item, or else the name.
    pub span: Span,
    pub name_span: Span,
    /// The name of the entry that it is a child of.
    pub parent: Option<Name>,
    pub children: Vec<Entry>,
}

impl Entry {
    pub(super) fn new(words: &Words, symbol: &Symbol) -> Self {
        Entry {
            name: symbol.name.clone(),
            kind: symbol.kind,
            detail: words.detail(symbol),
            span: symbol.item.unwrap_or(symbol.definition),
            name_span: symbol.definition,
            parent: None,
            children: Vec::new(),
        }
    }
}

/// The items in order, each with the symbols, states, counters and channels that it declares.
pub fn outline(snapshot: &Snapshot) -> Vec<Entry> {
    use SymbolKind::{LoopVariable, Message, Parameter, StackSymbol, Variable};
    let text = snapshot.text().to_string();
    let words = Words::new(&text);
    let mut symbols: Vec<_> = snapshot.analysis().index().symbols.iter().collect();
    symbols
        .retain(|s| !matches!(s.kind, Parameter | Variable | LoopVariable | StackSymbol | Message));
    symbols.retain(|symbol| !symbol.definition.range().is_empty());
    symbols.sort_by_key(|symbol| symbol.definition);
    let mut entries: Vec<Entry> = Vec::new();
    for symbol in symbols {
        let entry = Entry::new(&words, symbol);
        match entries
            .last_mut()
            .filter(|item| symbol.item.is_none() && item.span.touches(entry.span.end))
        {
            Some(item) => item.children.push(Entry { parent: Some(item.name.clone()), ..entry }),
            None => entries.push(entry),
        }
    }
    entries.extend(invariants(snapshot, &words));
    entries.sort_by_key(|entry| entry.span);
    entries
}

/// An invariant has no name, so it goes by its keyword, and its condition is the detail.
fn invariants<'a>(snapshot: &'a Snapshot, words: &'a Words) -> impl Iterator<Item = Entry> {
    let checks = snapshot.analysis().source_map.checks();
    checks.filter(|check| check.kind == CheckKind::Invariant).filter_map(|check| {
        let own = words
            .tokens
            .get(words.count_before(check.span.start)..words.count_before(check.head.end))?;
        let (keyword, rest) = own.split_first()?;
        Some(Entry {
            name: keyword.text.into(),
            kind: SymbolKind::Invariant,
            detail: quote(rest),
            span: check.span,
            name_span: keyword.span,
            parent: None,
            children: Vec::new(),
        })
    })
}

/// The entries, children too, whose names have the letters of the query in order, in either case.
pub fn search(snapshot: &Snapshot, query: &str) -> Vec<Entry> {
    let query = query.to_lowercase();
    let matches = |entry: &Entry| {
        let name = entry.name.to_lowercase();
        let mut letters = name.chars();
        query.chars().all(|wanted| letters.any(|letter| letter == wanted))
    };
    let flat = outline(snapshot).into_iter().flat_map(|mut entry| {
        let children = std::mem::take(&mut entry.children);
        std::iter::once(entry).chain(children)
    });
    flat.filter(matches).collect()
}
