//! What each top-level name means. No body and no position has a part in it.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use dynpar_model::table::sort_dedup;
use dynpar_model::{Answer, Budget, Name, Scope, Value, Variable};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::check::{Checker, declared_twice};
use crate::diagnostic::Report;
use crate::references::Addresses;
use crate::syntax::ast::{Ident, Item, ItemKind};
use crate::syntax::{is_name, normalize, parse_number};
use crate::types::{Signature, ValueType};
use crate::{Code, Diagnostic, Span, SymbolKind, inference};

/// New values for constants, as `-D` gives them.
pub type Overrides = BTreeMap<Name, Value>;

/// Reads `NAME=VALUE`, where the value is a number, `true`, `false`, `#` or a symbol.
pub fn parse_override(text: &str) -> Result<(Name, Value), String> {
    let Some((name, value)) = text.split_once('=').filter(|(name, _)| is_name(name.trim())) else {
        return Err(format!("expected NAME=VALUE, as in `N=5`, but found `{text}`"));
    };
    let value = match value.trim() {
        "true" => Value::Bool(true),
        "false" => Value::Bool(false),
        "#" => Value::Hash,
        symbol if is_name(symbol) => Value::Symbol(normalize(symbol)),
        number => Value::Number(parse_number(&number.replace('−', "-")).ok_or_else(|| {
            format!(
                "expected a 64-bit number, `true`, `false`, `#` or a symbol, but found `{number}`"
            )
        })?),
    };
    Ok((normalize(name.trim()), value))
}

/// A part is `None` if its declaration has an error.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Meaning {
    Constant(Option<Value>),
    Type(Option<ValueType>),
    Symbol,
    Variable(Scope, Option<Shared>),
    Procedure(Option<Arc<Signature>>),
    Automaton,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Shared {
    pub(crate) variable: Arc<Variable>,
    pub(crate) ty: ValueType,
}

impl Meaning {
    pub(crate) fn kind(&self) -> SymbolKind {
        match self {
            Meaning::Constant(_) => SymbolKind::Constant,
            Meaning::Type(_) => SymbolKind::Type,
            Meaning::Symbol => SymbolKind::Symbol,
            Meaning::Variable(Scope::Global, _) => SymbolKind::Global,
            Meaning::Variable(Scope::Local, _) => SymbolKind::Local,
            Meaning::Procedure(_) => SymbolKind::Procedure,
            Meaning::Automaton => SymbolKind::Automaton,
        }
    }

    /// Whether its declaration has an error, or depends on one that has.
    pub(crate) fn is_lost(&self) -> bool {
        use Meaning::{Constant, Procedure, Type, Variable};
        matches!(self, Constant(None) | Type(None) | Procedure(None) | Variable(_, None))
    }

    /// What is known of an item before anything is evaluated, if it declares a name.
    fn unevaluated(item: &Item) -> Option<Self> {
        Some(match item.kind {
            ItemKind::Constant(_) => Meaning::Constant(None),
            ItemKind::Type(_) => Meaning::Type(None),
            ItemKind::Variable(scope, _) => Meaning::Variable(scope, None),
            ItemKind::Procedure(_) => Meaning::Procedure(None),
            ItemKind::Automaton(_) => Meaning::Automaton,
            ItemKind::Invariant(..) => return None,
        })
    }
}

pub(crate) fn meaning(checker: &mut Checker, item: &Item) -> Option<Meaning> {
    Some(match &item.kind {
        ItemKind::Constant(value) => {
            Meaning::Constant(checker.constant(value, "the value of a `const`"))
        }
        ItemKind::Type(ty) => Meaning::Type(checker.any_type(ty)),
        ItemKind::Variable(scope, storage) => {
            Meaning::Variable(*scope, checker.shared(&item.name, *scope, storage))
        }
        ItemKind::Procedure(procedure) => Meaning::Procedure(checker.header(procedure)),
        ItemKind::Automaton(_) => Meaning::Automaton,
        ItemKind::Invariant(..) => return None,
    })
}

/// The declared names come first, in the order of the text.
type Meanings = IndexMap<Name, Meaning, FxBuildHasher>;

/// What an item meant when it was last evaluated, and what each name that it looked up meant then.
/// It means the same for as long as they do.
#[derive(Debug, Default)]
pub(crate) struct LastMeaning(Mutex<Option<(Meaning, Premises)>>);

type Premises = Vec<(Name, Option<Meaning>)>;

impl LastMeaning {
    fn refresh(
        &self,
        item: &Item,
        known: &Declarations,
        budget: &Budget,
    ) -> Answer<Option<Meaning>> {
        let last = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let holds = |(name, meant): &(Name, Option<Meaning>)| known.get(name) == meant.as_ref();
        if !last.as_ref().is_some_and(|(_, premises)| premises.iter().all(holds)) {
            let mut checker = Checker::new(known, budget);
            let meaning = meaning(&mut checker, item);
            let consulted = checker.finish()?.consulted.into_iter();
            let premises = consulted.map(|name| (name.clone(), known.get(&name).cloned()));
            *last = meaning.map(|meaning| (meaning, premises.collect()));
        }
        Ok(last.as_ref().map(|(meaning, _)| meaning.clone()))
    }
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Declarations {
    meanings: Meanings,
    pub(crate) addresses: Addresses,
    /// Whether the file joins or can deadlock, which is when an ended thread differs from a stuck one.
    pub(crate) sees_endings: bool,
}

impl Declarations {
    pub(crate) fn get(&self, name: &str) -> Option<&Meaning> {
        self.meanings.get(name)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&Name, &Meaning)> {
        self.meanings.iter()
    }

    /// The names whose meanings differ. `None` if something differs that any item may depend on.
    pub(crate) fn changes_since(&self, old: &Declarations) -> Option<FxHashSet<Name>> {
        if (&self.addresses, self.sees_endings) != (&old.addresses, old.sees_endings) {
            return None;
        }
        // An edit leaves most names in their order, so few need to be looked up.
        let (mut changed, mut is_kept, mut next) =
            (FxHashSet::default(), vec![false; old.meanings.len()], 0);
        for (name, meaning) in self.iter() {
            let is_next = old.meanings.get_index(next).is_some_and(|(it, _)| it == name);
            let at = if is_next { Some(next) } else { old.meanings.get_index_of(name) };
            if let Some(at) = at {
                (is_kept[at], next) = (true, at + 1);
            }
            if at.is_none_or(|at| old.meanings[at] != *meaning) {
                changed.insert(name.clone());
            }
        }
        changed.extend(old.meanings.keys().zip(is_kept).filter(|it| !it.1).map(|it| it.0.clone()));
        Some(changed)
    }
}

/// The declarations as one item sees them. It notes each name that is looked up, found or not, since
/// the item's results hold for as long as those keep their meanings.
pub(crate) struct Consulted<'a> {
    all: &'a Meanings,
    pub(crate) addresses: &'a Addresses,
    pub(crate) sees_endings: bool,
    names: RefCell<Vec<Name>>,
}

impl<'a> Consulted<'a> {
    pub(crate) fn new(
        Declarations { meanings, addresses, sees_endings }: &'a Declarations,
    ) -> Self {
        Consulted {
            all: meanings,
            addresses,
            sees_endings: *sees_endings,
            names: RefCell::default(),
        }
    }

    pub(crate) fn get(&self, name: &Name) -> Option<&'a Meaning> {
        self.names.borrow_mut().push(name.clone());
        self.all.get(name)
    }

    pub(crate) fn into_names(self) -> Vec<Name> {
        let mut names = self.names.into_inner();
        sort_dedup(&mut names);
        names
    }
}

/// An item, and the offset from which its spans count.
#[derive(Clone, Copy)]
pub(crate) struct Placed<'a> {
    pub(crate) item: &'a Item,
    pub(crate) offset: usize,
}

impl Placed<'_> {
    pub(crate) fn name_span(self) -> Span {
        self.item.name.span.shifted(self.offset)
    }

    pub(crate) fn place(self, ident: &Ident) -> Ident {
        Ident { name: ident.name.clone(), span: ident.span.shifted(self.offset) }
    }
}

/// The top level of a file.
pub(crate) struct TopLevel<'a> {
    pub(crate) items: &'a [Placed<'a>],
    pub(crate) declarations: Declarations,
    /// For each declared name, the position of its item. Of two, it is the first.
    positions: Vec<usize>,
    /// Where each symbol is first listed, and each inferred variable first used.
    pub(crate) implied: FxHashMap<Name, Span>,
    pub(crate) diagnostics: Vec<Diagnostic>,
}

impl<'a> TopLevel<'a> {
    /// Each item has its entry in `last`.
    pub(crate) fn new(
        text: &str,
        items: &'a [Placed<'a>],
        last: &[&LastMeaning],
        overrides: &Overrides,
        budget: &Budget,
    ) -> Answer<Self> {
        let (declarations, positions, implied, diagnostics) = Default::default();
        let mut top = TopLevel { items, declarations, positions, implied, diagnostics };
        top.positions.reserve(items.len());
        top.declarations.meanings.reserve(items.len());
        top.declare_items();
        top.declare_symbols();
        for declared in top.evaluation_order() {
            top.evaluate(declared, last[top.positions[declared]], overrides, budget)?;
        }
        top.infer_variables(text, budget)?;
        top.declarations.addresses = Addresses::new(items, &top.declarations);
        let mut waits = items.iter().flat_map(|placed| &placed.item.names.waits);
        top.declarations.sees_endings = waits.any(|name| top.declarations.get(name).is_none());
        Ok(top)
    }

    /// The position of the item that declares a name.
    pub(crate) fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(self.declarations.meanings.get_index_of(name)?).copied()
    }

    pub(crate) fn definition(&self, name: &str) -> Option<Span> {
        let declared = self.position(name).map(|position| self.items[position].name_span());
        declared.or_else(|| self.implied.get(name).copied())
    }

    fn declare_items(&mut self) {
        for (position, &placed) in self.items.iter().enumerate() {
            let Some(meaning) = Meaning::unevaluated(placed.item) else { continue };
            let name = &placed.item.name;
            let entry = self.declarations.meanings.entry(name.name.clone());
            if let Some(&first) = self.positions.get(entry.index()) {
                self.diagnostics
                    .push(declared_twice(&placed.place(name), self.items[first].name_span()));
            } else {
                entry.or_insert(meaning);
                self.positions.push(position);
            }
        }
    }

    fn declare_symbols(&mut self) {
        for placed in self.items {
            for member in placed.item.names.set_members.iter().map(|member| placed.place(member)) {
                match self.position(&member.name).map(|position| self.items[position]) {
                    Some(Placed { item: Item { kind: ItemKind::Constant(_), .. }, .. }) => {}
                    Some(other) => {
                        self.diagnostics.push(declared_twice(&member, other.name_span()))
                    }
                    None => {
                        self.declarations.meanings.insert(member.name.clone(), Meaning::Symbol);
                        self.implied.entry(member.name).or_insert(member.span);
                    }
                }
            }
        }
    }

    /// The declared names, by their numbers: each constant and type after those that it mentions, and
    /// then the others.
    fn evaluation_order(&mut self) -> Vec<usize> {
        let (meanings, positions) = (&self.declarations.meanings, &self.positions);
        let placed = |at: usize| self.items[positions[at]];
        let is_early = |at: usize| matches!(meanings[at], Meaning::Constant(_) | Meaning::Type(_));
        let (early, late): (Vec<usize>, Vec<usize>) =
            (0..positions.len()).partition(|&at| is_early(at));
        let (mut order, mut seen, mut open) =
            (Vec::new(), FxHashSet::default(), FxHashSet::default());
        let mut pending: Vec<(usize, bool)> =
            early.into_iter().rev().map(|at| (at, false)).collect();
        while let Some((at, is_done)) = pending.pop() {
            if is_done {
                open.remove(&at);
                order.push(at);
            } else if open.remove(&at) {
                let message =
                    format!("`{}` is defined in terms of itself", placed(at).item.name.name);
                self.diagnostics.report(Code::Cycle, placed(at).name_span(), message);
            } else if seen.insert(at) {
                open.insert(at);
                pending.push((at, true));
                let needs = placed(at)
                    .item
                    .names
                    .mentions
                    .iter()
                    .filter_map(|it| meanings.get_index_of(it));
                pending.extend(needs.filter(|&need| is_early(need)).map(|need| (need, false)));
            }
        }
        order.extend(late);
        order
    }

    /// Errors are left to the item's own lowering, whose results are kept between edits.
    fn evaluate(
        &mut self,
        declared: usize,
        last: &LastMeaning,
        overrides: &Overrides,
        budget: &Budget,
    ) -> Answer<()> {
        let placed = self.items[self.positions[declared]];
        let name = &placed.item.name.name;
        let Some(mut meaning) = last.refresh(placed.item, &self.declarations, budget)? else {
            return Ok(());
        };
        if let (Meaning::Constant(value), Some(new)) = (&mut meaning, overrides.get(name)) {
            *value = Some(new.clone());
            if let Value::Symbol(symbol) = new
                && self.declarations.get(symbol) != Some(&Meaning::Symbol)
            {
                let message =
                    format!("`-D` gives `{name}` the value `{symbol}`, which is in no set");
                self.diagnostics.report(Code::UnknownName, placed.name_span(), message);
                *value = None;
            }
        }
        self.declarations.meanings[declared] = meaning;
        Ok(())
    }

    fn infer_variables(&mut self, text: &str, budget: &Budget) -> Answer<()> {
        let inferred = inference::infer(self.items, &self.declarations, budget)?;
        self.diagnostics.extend(inference::remarks(text, self.items, &inferred));
        for (shared, first_use) in inferred {
            let name = shared.variable.name.clone();
            self.implied.insert(name.clone(), first_use);
            self.declarations.meanings.insert(name, Meaning::Variable(Scope::Local, Some(shared)));
        }
        Ok(())
    }
}
