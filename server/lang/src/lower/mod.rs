//! Turns one item into a routine, and checks it on the way.
//!
//! This is where a statement gets its meaning, as edges. It sees the item, the declarations and a
//! [`Context`], and must not know other items' bodies or its own place in the file: the result is kept
//! for as long as those three stay the same. Nor does it know how an engine will search the routine.
//!
//! Each run of the text must be a run of the graph, with the same accesses and failures in the same
//! order. Where an edge, a node or a check is saved, a comment says why that still holds.

mod automaton;
mod builtins;
mod conditions;
mod control;
mod expressions;
mod graph;
mod invariant;
mod labels;
mod memory;
mod operations;
mod procedure;
mod statements;

use std::sync::Arc;

use dynpar_model::{Answer, Budget};
use dynpar_model::{CheckKind, Node, Reach, Routine, Site};
use rustc_hash::FxHashMap;

use crate::check::{Checker, Notes, Referent};
use crate::declarations::Declarations;
use crate::references::Addresses;
use crate::syntax::ast::{Item, ItemKind};
use crate::{Role, SiteKind, SiteSource, Span};

/// All that is known of one item. Spans count from the start of its piece.
#[derive(Debug)]
pub(crate) struct Lowered {
    /// For a procedure, an automaton or an invariant. It means nothing if the file has an error.
    pub(crate) routine: Option<Arc<Routine>>,
    pub(crate) ledger: Ledger,
    pub(crate) notes: Notes,
    pub(crate) context: Context,
    pub(crate) addresses: Addresses,
}

/// What an item's routine depends on, besides its own text and the declarations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Context {
    /// Whether the thread without a parent can run it.
    pub(crate) in_first_thread: bool,
    /// For an invariant, how many come before it.
    pub(crate) invariant: Option<usize>,
}

/// The sites and checks of a routine, in the order of the text.
#[derive(Debug, Default)]
pub(crate) struct Ledger {
    pub(crate) sites: Vec<SiteSource>,
    pub(crate) checks: Vec<(CheckKind, Site)>,
    /// By the ordinal of their check.
    pub(crate) messages: FxHashMap<u32, Arc<str>>,
    /// The node of each site, until the routine takes them.
    nodes: Vec<Node>,
}

impl Ledger {
    fn site(&mut self, node: Node, kind: SiteKind, span: Span, head: Span) -> Site {
        self.nodes.push(node);
        self.sites.push(SiteSource { kind, span, head });
        self.sites.len() as Site - 1
    }

    fn check(&mut self, kind: CheckKind, site: Site) -> u32 {
        self.checks.push((kind, site));
        self.checks.len() as u32 - 1
    }

    fn check_kinds(&self) -> Vec<CheckKind> {
        self.checks.iter().map(|&(kind, _)| kind).collect()
    }
}

/// `is_whole` is false if a syntax error cost the item part of its text.
pub(crate) fn lower(
    item: &Item,
    is_whole: bool,
    context: Context,
    declarations: &Declarations,
    budget: &Budget,
) -> Answer<Lowered> {
    let mut checker = Checker::new(declarations, budget);
    checker.in_first_thread = context.in_first_thread;
    checker.record(&item.name, Referent::TopLevel, Role::Definition);
    let lowered = match &item.kind {
        ItemKind::Procedure(body) => Some(procedure::lower(&mut checker, item, body, is_whole)),
        ItemKind::Automaton(members) => Some(automaton::lower(&mut checker, &item.name, members)),
        ItemKind::Invariant(claim, head) => context
            .invariant
            .map(|number| invariant::lower(&mut checker, number, claim, item.span, *head)),
        ItemKind::Constant(_) | ItemKind::Type(_) | ItemKind::Variable(..) => {
            // The declarations have its meaning already. This is for its errors and its names.
            crate::declarations::meaning(&mut checker, item);
            None
        }
    };
    let (routine, ledger) = lowered.map(|(routine, ledger)| (Arc::new(routine), ledger)).unzip();
    let (ledger, notes) = (ledger.unwrap_or_default(), checker.finish()?);
    Ok(Lowered { routine, ledger, notes, context, addresses: declarations.addresses.clone() })
}

/// Whether writing `#` there is a failure, for some thread that can run the item.
///
/// It is sound to leave the check out otherwise, as long as `in_first_thread` errs only towards true.
fn hash_fails(reach: Reach, in_first_thread: bool) -> bool {
    reach == Reach::Global || (reach == Reach::Parent && in_first_thread)
}
