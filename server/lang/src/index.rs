//! Every occurrence of a name, resolved. It is there for files with errors too.

use dynpar_model::{Name, Type, Value};
use rustc_hash::FxHashMap;

use crate::check::{Binding, Referent, Use};
use crate::declarations::{Declarations, Meaning};
use crate::parts::Part;
use crate::syntax::ast::Ident;
use crate::types::ValueType;
use crate::{Builtin, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum SymbolKind {
    Constant,
    Type,
    /// A name in a set.
    Symbol,
    Global,
    Local,
    Procedure,
    Automaton,
    Parameter,
    /// A `var`.
    Variable,
    LoopVariable,
    State,
    StackSymbol,
    Counter,
    Channel,
    Message,
    /// It has no name, so it is never in the index. An outline lists it.
    Invariant,
}

impl SymbolKind {
    /// For a sentence: "a constant", "an automaton".
    pub fn described(self) -> &'static str {
        match self {
            SymbolKind::Constant => "a constant",
            SymbolKind::Type => "a type",
            SymbolKind::Symbol => "a symbol",
            SymbolKind::Global => "a global",
            SymbolKind::Local => "a local",
            SymbolKind::Procedure => "a procedure",
            SymbolKind::Automaton => "an automaton",
            SymbolKind::Parameter => "a parameter",
            SymbolKind::Variable => "a private variable",
            SymbolKind::LoopVariable => "the variable of a `for`",
            SymbolKind::State => "a state",
            SymbolKind::StackSymbol => "a stack symbol",
            SymbolKind::Counter => "a counter",
            SymbolKind::Channel => "a channel",
            SymbolKind::Message => "a message",
            SymbolKind::Invariant => "an invariant",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// Also each listing of a symbol in a set, and the first mention of a state, stack symbol or message.
    Definition,
    /// Also passing a procedure on, and the left side of a rule.
    Read,
    /// Also `+=` and `-=`, and the right side of a rule.
    Write,
    Call,
    Spawn,
}

/// A position in [`Index::symbols`].
pub type SymbolId = usize;

/// Anything that has a name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbol {
    pub name: Name,
    pub kind: SymbolKind,
    /// Its name where it is first defined, or else where it is first used.
    pub definition: Span,
    /// The whole item, if it is one. An inferred variable is a [`SymbolKind::Local`] without it.
    pub item: Option<Span>,
    /// The procedure or automaton that it belongs to.
    pub container: Option<Name>,
    /// Where a private variable is visible. `None` is the whole container, or the whole file.
    pub scope: Option<Span>,
    /// Of a variable, a type or a procedure, unless its declaration has an error.
    pub ty: Option<Type>,
    /// The number of cells, if it is an array.
    pub length: Option<u32>,
    /// Of a constant, or the initial one of a global or local.
    pub value: Option<Value>,
    /// Its type as it is written, where `ty` cannot say it: `mutex`, `&nat`. For a procedure, it is `None`.
    pub special_type: Option<String>,
}

impl Symbol {
    fn describe(&mut self, ty: &ValueType) {
        self.ty = Some(Type::Value(ty.domain.clone()));
        self.special_type = (!ty.is_plain()).then(|| ty.to_string());
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Occurrence {
    pub span: Span,
    pub symbol: SymbolId,
    pub role: Role,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Index {
    pub symbols: Vec<Symbol>,
    /// In the order of the text. A name that nothing declares has none.
    pub occurrences: Vec<Occurrence>,
    /// Each use of a built-in name, in the order of the text.
    pub builtins: Vec<(Span, Builtin)>,
}

impl Index {
    /// The name that a cursor at the offset is in, or at either end of.
    pub fn occurrence_at(&self, offset: usize) -> Option<&Occurrence> {
        let after = self.occurrences.partition_point(|occurrence| occurrence.span.start <= offset);
        self.occurrences[..after].last().filter(|occurrence| occurrence.span.touches(offset))
    }

    /// The built-in name that a cursor at the offset is in, or at either end of.
    pub fn builtin_at(&self, offset: usize) -> Option<(Span, Builtin)> {
        let after = self.builtins.partition_point(|(span, _)| span.start <= offset);
        self.builtins[..after].last().copied().filter(|(span, _)| span.touches(offset))
    }

    pub fn occurrences_of(&self, symbol: SymbolId) -> impl Iterator<Item = &Occurrence> {
        self.occurrences.iter().filter(move |occurrence| occurrence.symbol == symbol)
    }

    /// The symbol of the item that the offset is in.
    pub fn item_at(&self, offset: usize) -> Option<SymbolId> {
        self.symbols.iter().position(|symbol| symbol.item.is_some_and(|item| item.touches(offset)))
    }

    /// The symbols that can be named at the offset.
    pub fn visible_at(&self, offset: usize) -> impl Iterator<Item = (SymbolId, &Symbol)> {
        let around = self.item_at(offset).map(|item| &self.symbols[item].name);
        self.symbols.iter().enumerate().filter(move |(_, symbol)| {
            match (symbol.scope, &symbol.container) {
                (Some(scope), _) => scope.touches(offset),
                (None, container) => container.is_none() || container.as_ref() == around,
            }
        })
    }

    pub(crate) fn new(parts: &[Part], declarations: &Declarations) -> Self {
        let mut builder =
            Builder { index: Index::default(), declarations, ids: FxHashMap::default() };
        parts.iter().for_each(|part| builder.part(part));
        let mut index = builder.index;
        index.occurrences.sort_by_key(|occurrence| occurrence.span);
        index.occurrences.dedup_by_key(|occurrence| occurrence.span);
        index.builtins.sort_by_key(|&(span, _)| span);
        index.builtins.dedup();
        // Backwards, so that the earliest stands, and a definition before any other use.
        for is_definition in [false, true] {
            let chosen =
                index.occurrences.iter().filter(|o| (o.role == Role::Definition) == is_definition);
            chosen.rev().for_each(|occurrence| {
                index.symbols[occurrence.symbol].definition = occurrence.span
            });
        }
        index
    }
}

struct Builder<'a> {
    index: Index,
    declarations: &'a Declarations,
    /// By container, kind and name, for all but private variables.
    ids: FxHashMap<(Option<Name>, SymbolKind, Name), SymbolId>,
}

fn bare(name: &Name, kind: SymbolKind, container: Option<&Name>) -> Symbol {
    let (definition, item, scope, ty, length, value, special_type) = Default::default();
    Symbol {
        name: name.clone(),
        kind,
        definition,
        item,
        container: container.cloned(),
        scope,
        ty,
        length,
        value,
        special_type,
    }
}

impl Builder<'_> {
    fn part(&mut self, Part { offset, piece, lowered }: &Part) {
        let first = self.index.symbols.len();
        for (item, lowered) in piece.items.iter().zip(lowered.iter()) {
            if let Some(id) = self.top_level(&item.name.name) {
                self.index.symbols[id].item.get_or_insert(item.span.shifted(*offset));
            }
            let first_private = self.index.symbols.len();
            for Binding { ident, kind, length, ty, scope, .. } in &lowered.notes.privates {
                let special_type =
                    ty.as_ref().filter(|ty| ty.has_a_reference()).map(ToString::to_string);
                let scope = Some(scope.shifted(*offset));
                let ty = ty.as_ref().map(|ty| ty.to_model(&self.declarations.addresses));
                let symbol = bare(&ident.name, *kind, Some(&item.name.name));
                self.index.symbols.push(Symbol {
                    scope,
                    ty,
                    length: *length,
                    special_type,
                    ..symbol
                });
            }
            let builtins = lowered.notes.builtins.iter();
            self.index
                .builtins
                .extend(builtins.map(|(span, builtin)| (span.shifted(*offset), *builtin)));
            for Use { ident, referent, role } in &lowered.notes.uses {
                let symbol = match referent {
                    Referent::TopLevel => self.top_level(&ident.name),
                    Referent::Private(position) => Some(first_private + position),
                    Referent::Member(owner, kind) => {
                        Some(self.intern(bare(&ident.name, *kind, Some(owner))))
                    }
                };
                let span = ident.span.shifted(*offset);
                self.index.occurrences.extend(symbol.map(|symbol| Occurrence {
                    span,
                    symbol,
                    role: *role,
                }));
            }
        }
        if !piece.strays.is_empty() {
            self.strays(&piece.strays, *offset, first);
        }
    }

    /// Guesses what the names in text that did not parse stand for. The piece's own symbols begin at `first`.
    fn strays(&mut self, strays: &[Ident], offset: usize, first: SymbolId) {
        let mut own = FxHashMap::<Name, Vec<SymbolId>>::default();
        for (id, symbol) in self.index.symbols.iter().enumerate().skip(first) {
            if symbol.container.is_some() {
                own.entry(symbol.name.clone()).or_default().push(id);
            }
        }
        for Ident { name, span } in strays {
            let span = span.shifted(offset);
            let is_visible =
                |id: &SymbolId| self.index.symbols[*id].scope.is_none_or(|s| s.touches(span.start));
            let symbol = own.get(name).and_then(|ids| ids.iter().copied().find(is_visible));
            let symbol = symbol.or_else(|| self.top_level(name));
            self.index.occurrences.extend(symbol.map(|symbol| Occurrence {
                span,
                symbol,
                role: Role::Read,
            }));
        }
    }

    fn top_level(&mut self, name: &Name) -> Option<SymbolId> {
        let meaning = self.declarations.get(name)?;
        let (count, id) = (self.index.symbols.len(), self.intern(bare(name, meaning.kind(), None)));
        let symbol = &mut self.index.symbols[id];
        match meaning {
            _ if id < count => {}
            Meaning::Constant(value) => symbol.value = value.clone(),
            Meaning::Type(Some(ty)) => symbol.describe(ty),
            Meaning::Procedure(Some(signature)) => {
                symbol.ty = Some(Type::Procedure(signature.to_model(&self.declarations.addresses)))
            }
            Meaning::Variable(_, Some(shared)) => {
                symbol.describe(&shared.ty);
                (symbol.length, symbol.value) =
                    (shared.variable.length, Some(shared.variable.initial.clone()));
            }
            Meaning::Type(None)
            | Meaning::Procedure(None)
            | Meaning::Variable(_, None)
            | Meaning::Symbol
            | Meaning::Automaton => {}
        }
        Some(id)
    }

    fn intern(&mut self, symbol: Symbol) -> SymbolId {
        *self
            .ids
            .entry((symbol.container.clone(), symbol.kind, symbol.name.clone()))
            .or_insert_with(|| {
                self.index.symbols.push(symbol);
                self.index.symbols.len() - 1
            })
    }
}
