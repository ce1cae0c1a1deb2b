//! Completion: the names and keywords that fit where the cursor is.

mod builtins;
mod expected;
mod keywords;
mod slot;

use dynpar_engine::model::{Domain, Type, Value};
use dynpar_lang::{Builtin, BuiltinKind, Index, Symbol, SymbolKind, Token, TokenKind, normalize};

use super::signature::LABELS;
use super::words::Words;
use crate::{Snapshot, Span};
use slot::{Before, Slot};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Completions {
    /// The part of a word that has been typed.
    pub span: Span,
    /// The likeliest first. The editor picks those that match the word.
    pub items: Vec<Completion>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Completion {
    pub label: String,
    pub offer: Offer,
    pub detail: String,
    pub documentation: Option<String>,
    /// What to insert if the editor knows snippets. Others insert the label.
    pub snippet: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Offer {
    Name(SymbolKind),
    Keyword,
    Builtin(BuiltinKind),
}

pub fn completions(snapshot: &Snapshot, offset: usize) -> Completions {
    let (text, index) = (snapshot.text().to_string(), snapshot.analysis().index());
    let words = Words::new(&text);
    let touched = words.tokens.get(words.count_before(offset.saturating_sub(1)));
    let touched = touched.filter(|token| token.span.start < offset);
    let is_literal = |token: &Token| {
        matches!(token.kind, TokenKind::Number | TokenKind::Text) || token.text == "\""
    };
    if words.is_in_comment(offset) || touched.is_some_and(is_literal) {
        return Completions { span: Span::empty(offset), items: Vec::new() };
    }
    let word = touched.filter(|token| token.is_word()).map_or(Span::empty(offset), |t| t.span);
    let tokens = &words.tokens
        [words.count_before(item_start(index, word.start))..words.count_before(word.start)];
    let has_own_fork = is_hidden(index, Builtin::Fork, word.start);
    let before = Before { tokens, begins_line: words.begins_line(word.start), has_own_fork };
    let cursor = Cursor { index, words: &words, word, slot: before.slot() };

    let mut items = cursor.names(builtins::wanted_type(&before));
    items.extend(cursor.keywords(&before));
    items.extend(cursor.builtins());
    let expected = expected::expected(index, &before);
    items.sort_by_cached_key(|item| {
        (!expected.is_some_and(|domain| item.is_in(domain)), item.offer.rank())
    });
    Completions { span: Span::new(word.start, offset), items }
}

/// Whether the model has a name of its own for this at the offset. States and stores hide nothing.
fn is_hidden(index: &Index, builtin: Builtin, offset: usize) -> bool {
    index.visible_at(offset).any(|(_, symbol)| {
        &*symbol.name == builtin.name() && (symbol.container.is_none() || symbol.scope.is_some())
    })
}

/// Where the last item before an offset begins. An error in an earlier one is then of no account.
fn item_start(index: &Index, offset: usize) -> usize {
    let starts = index.symbols.iter().filter_map(|symbol| Some(symbol.item?.start));
    starts.filter(|&start| start <= offset).max().unwrap_or(0)
}

struct Cursor<'a> {
    index: &'a Index,
    words: &'a Words<'a>,
    word: Span,
    slot: Slot<'a>,
}

impl Cursor<'_> {
    /// Where a `mutex` or a `condition` is the `wanted` type, only those are offered, if there are any.
    fn names(&self, wanted: Option<&str>) -> Vec<Completion> {
        let Cursor { index, word, .. } = *self;
        let mut symbols: Vec<_> = match self.slot {
            Slot::State(Some(automaton)) | Slot::StackSymbol(Some(automaton)) => {
                let automaton = Some(normalize(automaton.text));
                index.symbols.iter().enumerate().filter(|(_, s)| s.container == automaton).collect()
            }
            _ => index.visible_at(word.start).collect(),
        };
        // A state or an inferred variable that is half typed has declared itself.
        symbols.retain(|&(id, symbol)| {
            self.takes(symbol)
                && (symbol.definition != word || index.occurrences_of(id).nth(1).is_some())
        });
        let is_wanted = |(_, symbol): &(_, &Symbol)| {
            symbol
                .special_type
                .as_deref()
                .is_some_and(|ty| Some(ty.trim_start_matches('&')) == wanted)
        };
        if symbols.iter().any(is_wanted) {
            symbols.retain(is_wanted);
        }
        symbols.sort_by_key(|(_, symbol)| symbol.definition);
        symbols.into_iter().map(|(_, symbol)| self.name(symbol)).collect()
    }

    fn takes(&self, symbol: &Symbol) -> bool {
        use SymbolKind as Kind;
        let kind = symbol.kind;
        let is_callable = kind == Kind::Procedure || matches!(symbol.ty, Some(Type::Procedure(_)));
        let is_variable =
            matches!(kind, Kind::Global | Kind::Local | Kind::Parameter | Kind::Variable);
        let is_constant = matches!(kind, Kind::Constant | Kind::Symbol);
        match self.slot {
            Slot::Nothing | Slot::Item | Slot::In => false,
            Slot::Statement { .. } => is_variable || is_callable,
            Slot::Expression => {
                is_variable || is_callable || is_constant || kind == Kind::LoopVariable
            }
            Slot::Type { .. } | Slot::SharedType => matches!(kind, Kind::Type | Kind::Constant),
            Slot::Constant => is_constant,
            Slot::Invariant => is_constant || kind == Kind::Global,
            Slot::Reference => {
                is_callable
                    || matches!(kind, Kind::Global | Kind::Local)
                    || symbol.special_type.is_some() && kind == Kind::Parameter
            }
            Slot::Local => kind == Kind::Local,
            Slot::Shared => matches!(kind, Kind::Global | Kind::Local),
            Slot::Process => matches!(kind, Kind::Procedure | Kind::Automaton),
            Slot::Member | Slot::State(_) => kind == Kind::State,
            Slot::StackSymbol(_) => kind == Kind::StackSymbol,
            Slot::Action => matches!(kind, Kind::Counter | Kind::Channel),
            Slot::Message => kind == Kind::Message,
        }
    }

    fn name(&self, symbol: &Symbol) -> Completion {
        let detail = Some(self.words.detail(symbol)).filter(|detail| !detail.is_empty());
        Completion {
            label: symbol.name.to_string(),
            offer: Offer::Name(symbol.kind),
            detail: detail.unwrap_or_else(|| symbol.kind.described().to_owned()),
            documentation: self.words.documentation(symbol),
            snippet: self
                .brackets(symbol)
                .filter(|_| self.is_open_ended())
                .map(|b| format!("{}{b}", symbol.name)),
        }
    }

    /// What must follow a name here.
    fn brackets(&self, symbol: &Symbol) -> Option<&'static str> {
        let Some(Type::Procedure(signature)) = &symbol.ty else {
            return symbol.length.map(|_| "[$1]");
        };
        match (self.slot, signature.parameters.is_empty()) {
            // It may be passed on, rather than called.
            (Slot::Expression, _) if signature.result.is_none() => None,
            (Slot::Process, true) => None,
            (_, true) => Some("()"),
            (_, false) => Some("($1)"),
        }
    }

    /// Whether what a snippet would add is not there already.
    fn is_open_ended(&self) -> bool {
        let next = self.words.tokens.get(self.words.count_before(self.word.end));
        next.is_none_or(|next| {
            next.indent.is_some() || !(next.is_word() || matches!(next.text, "(" | "[" | "{"))
        })
    }

    fn builtins(&self) -> impl Iterator<Item = Completion> {
        let fitting = Builtin::ALL.iter().copied().filter(|&builtin| {
            builtins::fits(builtin, self.slot) && !is_hidden(self.index, builtin, self.word.start)
        });
        fitting.map(|builtin| Completion {
            label: builtin.name().to_owned(),
            offer: Offer::Builtin(builtin.kind()),
            detail: builtin.signature()[builtin.name().len()..].to_owned(),
            documentation: Some(builtin.meaning().to_owned()),
            snippet: builtins::snippet(builtin, self.slot).filter(|_| self.is_open_ended()),
        })
    }

    fn keywords(&self, before: &Before) -> impl Iterator<Item = Completion> {
        let has_root = self.index.symbols.iter().any(|symbol| &*symbol.name == "root");
        keywords::keywords(self.slot, before, has_root).into_iter().map(|(word, snippet)| {
            Completion {
                label: word.to_owned(),
                offer: Offer::Keyword,
                detail: String::new(),
                documentation: LABELS
                    .iter()
                    .find(|(label, _)| *label == word)
                    .map(|(_, text)| (*text).to_owned()),
                snippet: (!snippet.is_empty() && self.is_open_ended()).then(|| snippet.to_owned()),
            }
        })
    }
}

impl Completion {
    fn is_in(&self, domain: &Domain) -> bool {
        match (self.offer, self.label.parse()) {
            (Offer::Keyword, Ok(truth)) => domain.contains(&Value::Bool(truth)),
            (Offer::Name(SymbolKind::Symbol), _) => {
                domain.contains(&Value::Symbol(self.label.as_str().into()))
            }
            // These are the values of a `thread`, whose domain is the one symbol `nobody`.
            (Offer::Builtin(BuiltinKind::Value), _) => {
                domain.contains(&Value::Symbol(Builtin::Nobody.name().into()))
            }
            _ => false,
        }
    }
}

impl Offer {
    /// What is nearer comes first.
    fn rank(self) -> u8 {
        use SymbolKind::{
            Automaton, Constant, LoopVariable, Parameter, Procedure, Symbol, Variable,
        };
        match self {
            Offer::Name(Parameter | Variable | LoopVariable) => 0,
            Offer::Name(Constant | Symbol) => 2,
            Offer::Name(Procedure | Automaton) => 3,
            Offer::Name(_) => 1,
            Offer::Keyword => 4,
            Offer::Builtin(_) => 5,
        }
    }
}
