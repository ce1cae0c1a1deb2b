//! From the model's checks, sites and slots back to the text.

use std::sync::Arc;

use dynpar_model::{Action, Check, CheckKind, Name, Reach, Routine, Site, Slot, Type, Value};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::check::Binding;
use crate::declarations::Placed;
use crate::lower::Lowered;
use crate::{Builtin, Span, types};

/// Every statement but a block is a site, and so is every rule and invariant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SiteKind {
    Var,
    Assign,
    Call,
    If,
    /// Also `loop`.
    While,
    For,
    Switch,
    Choose,
    /// Also `parallel for`.
    Parallel,
    Break,
    Continue,
    Return,
    /// Also a lone `;`.
    Skip,
    Await,
    Assert,
    WriteHash,
    Spawn,
    Rule,
    Atomic,
    Idle,
    Invariant,
    /// A call of a built-in procedure, as a statement.
    Builtin(Builtin),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SiteSource {
    pub kind: SiteKind,
    /// The whole statement or rule.
    pub span: Span,
    /// The part to underline. It begins with `span`, and ends before the body, the `;` or the next line.
    pub head: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CheckSource {
    pub check: Check,
    pub kind: CheckKind,
    /// Its innermost statement or rule, whose spans these are.
    pub site: Site,
    pub span: Span,
    pub head: Span,
    /// The text in quotes after the condition of an `assert` or an `invariant`.
    pub message: Option<Arc<str>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RoutineSource {
    /// Of an invariant, the word `invariant`.
    pub name: Span,
    pub span: Span,
    pub closing_brace: Span,
}

/// A parameter, a `var`, or the variable of a `for`. Two whose scopes are apart may share slots.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Private {
    pub name: Name,
    /// The first of its slots.
    pub slot: Slot,
    /// The number of cells, if it is an array.
    pub length: Option<u32>,
    pub ty: Type,
    /// Where it has a value: from the end of its declaration, or over the body that it is for.
    pub scope: Span,
}

#[derive(Clone, Debug)]
struct Entry {
    source: RoutineSource,
    offset: usize,
    lowered: Arc<Lowered>,
}

impl Entry {
    fn site(&self, site: Site) -> Option<SiteSource> {
        let SiteSource { kind, span, head } = *self.lowered.ledger.sites.get(site as usize)?;
        Some(SiteSource { kind, span: span.shifted(self.offset), head: head.shifted(self.offset) })
    }

    fn check(&self, routine: &Name, ordinal: u32) -> Option<CheckSource> {
        let ledger = &self.lowered.ledger;
        let (kind, site) = *ledger.checks.get(ordinal as usize)?;
        let SiteSource { span, head, .. } = self.site(site)?;
        let (check, message) =
            (Check { routine: routine.clone(), ordinal }, ledger.messages.get(&ordinal).cloned());
        Some(CheckSource { check, kind, site, span, head, message })
    }
}

/// Equal entries are the same work, moved by the same amount.
impl PartialEq for Entry {
    fn eq(&self, other: &Self) -> bool {
        self.offset == other.offset && Arc::ptr_eq(&self.lowered, &other.lowered)
    }
}

impl Eq for Entry {}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SourceMap(Arc<IndexMap<Name, Entry, FxBuildHasher>>);

impl SourceMap {
    pub(crate) fn new(text: &str, items: &[Placed], lowered: &[Arc<Lowered>]) -> Self {
        let mut entries = IndexMap::with_capacity_and_hasher(items.len(), FxBuildHasher);
        for (placed, lowered) in items.iter().zip(lowered) {
            let Some(routine) = &lowered.routine else { continue };
            let (offset, span) = (placed.offset, placed.item.span.shifted(placed.offset));
            let closing_brace =
                Span::new(span.end - usize::from(text[..span.end].ends_with('}')), span.end);
            let source = RoutineSource { name: placed.name_span(), span, closing_brace };
            let entry = Entry { source, offset, lowered: lowered.clone() };
            entries.entry(routine.name.clone()).or_insert(entry);
        }
        SourceMap(Arc::new(entries))
    }

    pub(crate) fn lowered_routine(&self, name: &str) -> Option<&Arc<Routine>> {
        self.0.get(name)?.lowered.routine.as_ref()
    }

    /// The private variables that are in scope at an offset of the file.
    pub(crate) fn bindings_at(&self, routine: &str, at: usize) -> impl Iterator<Item = Binding> {
        self.0.get(routine).into_iter().flat_map(move |entry| {
            let privates = entry.lowered.notes.privates.iter();
            privates.filter(move |it| it.scope.shifted(entry.offset).range().contains(&at)).cloned()
        })
    }

    /// The routine's first calculation that may need over 32 bits.
    pub(crate) fn wide_arithmetic(&self, name: &str) -> Option<Span> {
        let entry = self.0.get(name)?;
        Some(entry.lowered.notes.wide?.shifted(entry.offset))
    }

    /// The routine's first shift by an amount that may be negative, or too much for 32 bits.
    pub(crate) fn risky_shift(&self, name: &str) -> Option<Span> {
        let entry = self.0.get(name)?;
        Some(entry.lowered.notes.risky_shift?.shifted(entry.offset))
    }

    /// Every procedure and automaton, in the order of the text. An invariant is neither.
    pub fn routines(&self) -> impl Iterator<Item = (&Name, RoutineSource)> {
        let named = self.0.iter().filter(|(_, entry)| entry.lowered.context.invariant.is_none());
        named.map(|(name, entry)| (name, entry.source))
    }

    pub fn routine(&self, name: &str) -> Option<RoutineSource> {
        self.0.get(name).map(|entry| entry.source)
    }

    pub fn site(&self, routine: &str, site: Site) -> Option<SiteSource> {
        self.0.get(routine)?.site(site)
    }

    /// The sites of a routine, in the order of the text.
    pub fn sites<'a>(&'a self, routine: &'a str) -> impl Iterator<Item = (Site, SiteSource)> + 'a {
        (0..).map_while(|site| Some((site, self.site(routine, site)?)))
    }

    /// Where an edge is: the head of its site, or else the closing brace.
    pub fn edge(&self, routine: &str, site: Option<Site>) -> Option<Span> {
        match site {
            Some(site) => self.site(routine, site).map(|site| site.head),
            None => self.routine(routine).map(|routine| routine.closing_brace),
        }
    }

    /// The first place in the text at which one of the routines is outside the paper's theory, which
    /// has only plain reads, writes and spawns.
    pub fn first_synchronisation<'r>(
        &self,
        routines: impl IntoIterator<Item = &'r Routine>,
    ) -> Option<Span> {
        let places = routines.into_iter().flat_map(|routine| {
            let is_invariant = routine.checks.contains(&CheckKind::Invariant);
            let edges = routine.edges.iter();
            let edges =
                edges.filter(move |it| is_invariant || matches!(it.action, Action::Sync(_)));
            edges.filter_map(|edge| self.edge(&routine.name, edge.site))
        });
        places.min()
    }

    pub fn check(&self, check: &Check) -> Option<CheckSource> {
        self.0.get(&check.routine)?.check(&check.routine, check.ordinal)
    }

    /// Every check, in the order of the text.
    pub fn checks(&self) -> impl Iterator<Item = CheckSource> + '_ {
        self.0.iter().flat_map(|(routine, entry)| (0..).map_while(|at| entry.check(routine, at)))
    }

    /// The named private variables of a procedure, in the order of the text.
    pub fn privates(&self, routine: &str) -> Vec<Private> {
        let Some(entry) = self.0.get(routine) else { return Vec::new() };
        let privates = entry.lowered.notes.privates.iter().filter_map(|binding| {
            Some(Private {
                name: binding.ident.name.clone(),
                slot: binding.slot,
                length: binding.length,
                ty: binding.ty.as_ref()?.to_model(&entry.lowered.addresses),
                scope: binding.scope.shifted(entry.offset),
            })
        });
        privates.collect()
    }

    /// The value of a procedure's slot as a user would write it. The model's own spelling of a
    /// reference is a number, which becomes `&permits[1]`. Any other value stays as it is.
    pub fn spelled(&self, routine: &str, slot: Slot, value: &str) -> String {
        self.reference(routine, slot, value).unwrap_or_else(|| value.to_owned())
    }

    fn reference(&self, routine: &str, slot: Slot, address: &str) -> Option<String> {
        let Lowered { notes, addresses, .. } = &*self.0.get(routine)?.lowered;
        // Only a parameter is a reference, and parameter `k` is both slot `k` and private `k`.
        let Some(types::Type::Reference(ty)) = &notes.privates.get(slot as usize)?.ty else {
            return None;
        };
        let (reach, cell) = addresses.of(ty).cell(&Value::Number(address.parse().ok()?))?;
        Some(format!("&{}{cell}", if reach == Reach::Parent { "parent." } else { "" }))
    }
}
