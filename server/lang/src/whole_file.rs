//! The rules that need more than one item and the declarations.

use std::sync::Arc;

use dynpar_model::{Automaton, Name, ROOT};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::check::{OriginUse, declared_twice};
use crate::declarations::{Meaning, Placed, TopLevel};
use crate::diagnostic::Report;
use crate::lower::Lowered;
use crate::syntax::ast::ItemKind;
use crate::unknown_names::Speller;
use crate::{Code, Diagnostic, LineEnd, MAX_CELLS, Span, SymbolKind};

pub(crate) struct WholeFile<'a> {
    pub(crate) text: &'a str,
    pub(crate) line_end: LineEnd,
    pub(crate) top: &'a TopLevel<'a>,
    /// One for each item.
    pub(crate) lowered: &'a [Arc<Lowered>],
    /// The positions of the items that [`has_questions`] is true of.
    pub(crate) asking: Vec<usize>,
    /// The names in text that did not parse, which that text may have declared.
    pub(crate) strays: FxHashSet<&'a Name>,
    pub(crate) has_syntax_errors: bool,
}

/// Whether the item has left a question that only the whole file can answer. Few have.
pub(crate) fn has_questions(Lowered { notes, .. }: &Lowered) -> bool {
    !(notes.unknown.is_empty()
        && notes.origins.is_empty()
        && notes.shadows.is_empty()
        && notes.branch_calls.is_empty()
        && notes.atomic_calls.is_empty())
}

impl<'a> WholeFile<'a> {
    pub(crate) fn check(&self, diagnostics: &mut Vec<Diagnostic>) {
        let mut speller = Speller::default();
        self.unknown_names(&mut speller, diagnostics);
        self.origins(&mut speller, diagnostics);
        self.shadows(diagnostics);
        self.branch_calls(diagnostics);
        self.atomic_calls(diagnostics);
        self.cells(diagnostics);
        self.root(diagnostics);
    }

    /// Those that have left a question for the whole file to answer.
    pub(crate) fn asking_items(&self) -> impl Iterator<Item = (Placed<'a>, &'a Lowered)> {
        self.asking.iter().map(|&at| (self.top.items[at], &*self.lowered[at]))
    }

    /// The edit that adds a procedure at the end of the file.
    pub(crate) fn offer_procedure(&self, diagnostic: &mut Diagnostic, name: &str, header: &str) {
        let gap = match self.text.chars().next_back() {
            None => "",
            Some('\n' | '\r') => "\n",
            Some(_) => "\n\n",
        };
        let text = self.line_end.apply(&format!("{gap}{name}{header} {{\n}}\n"));
        diagnostic.fix(
            format!("Create the procedure `{name}`"),
            Span::empty(self.text.len()),
            &text,
        );
    }

    fn shadows(&self, diagnostics: &mut Vec<Diagnostic>) {
        for (placed, lowered) in self.asking_items() {
            for ident in &lowered.notes.shadows {
                let other = self.top.definition(&ident.name).unwrap_or_default();
                diagnostics.push(declared_twice(&placed.place(ident), other));
            }
        }
    }

    fn branch_calls(&self, diagnostics: &mut Vec<Diagnostic>) {
        let mut obstacles = None;
        for (placed, lowered) in self.asking_items() {
            for callee in &lowered.notes.branch_calls {
                let obstacles = obstacles.get_or_insert_with(|| self.top.obstacles(|_| None));
                let reached = match self.top.position(&callee.name).and_then(|at| obstacles[at]) {
                    None => continue,
                    Some(obstacle) => obstacle.described(),
                };
                let name = &callee.name;
                let message = format!(
                    "a branch of `parallel` may not call `{name}`, which reaches {reached}"
                );
                diagnostics
                    .report(Code::Parallel, placed.place(callee).span, message)
                    .help("two unbounded stacks in one thread make the question undecidable; a spawned child has its own");
            }
        }
    }

    fn atomic_calls(&self, diagnostics: &mut Vec<Diagnostic>) {
        let mut obstacles = None;
        let own = |at: usize| self.lowered[at].notes.obstacle;
        for (placed, lowered) in self.asking_items() {
            for (callee, step) in &lowered.notes.atomic_calls {
                let obstacles = obstacles.get_or_insert_with(|| self.top.obstacles(own));
                let name = &callee.name;
                if let Some(obstacle) = self.top.position(name).and_then(|at| obstacles[at]) {
                    let reached = obstacle.described();
                    let message = format!(
                        "`{step}` is one step, and may not call `{name}`, which reaches {reached}"
                    );
                    diagnostics
                        .report(Code::Atomic, placed.place(callee).span, message)
                        .help(obstacle.advice());
                }
            }
        }
    }

    fn automaton(&self, name: &str) -> Option<&'a Automaton> {
        self.lowered[self.top.position(name)?].routine.as_ref()?.automaton.as_ref()
    }

    fn origins(&self, speller: &mut Speller, diagnostics: &mut Vec<Diagnostic>) {
        let mut states = FxHashMap::<&Name, FxHashSet<&Name>>::default();
        for (placed, lowered) in self.asking_items() {
            for OriginUse { automaton: name, state, has_stack } in &lowered.notes.origins {
                let Some(automaton) = self.automaton(name) else { continue };
                let known = states.entry(name).or_insert_with(|| automaton.states.iter().collect());
                let state = placed.place(state);
                if !known.contains(&state.name) && !self.strays.contains(&state.name) {
                    let message = format!("the automaton `{name}` has no state `{}`", state.name);
                    let diagnostic = diagnostics.report(Code::UnknownName, state.span, message);
                    speller.suggest(diagnostic, &state, automaton.states.iter());
                }
                if *has_stack && !automaton.counters.is_empty() {
                    diagnostics.push(stack_with(SymbolKind::Counter, state.span));
                } else if *has_stack && !automaton.channels.is_empty() {
                    diagnostics.push(stack_with(SymbolKind::Channel, state.span));
                }
            }
        }
    }

    fn cells(&self, diagnostics: &mut Vec<Diagnostic>) {
        let mut total = 0;
        for (placed, lowered) in self.top.items.iter().zip(self.lowered) {
            let name = &placed.item.name;
            let is_variable = matches!(placed.item.kind, ItemKind::Variable(..));
            let shared = match is_variable.then(|| self.top.declarations.get(&name.name)).flatten()
            {
                Some(Meaning::Variable(_, Some(shared))) => Some((name, shared.variable.length)),
                _ => None,
            };
            let privates =
                lowered.notes.privates.iter().map(|private| (&private.ident, private.length));
            for (ident, length) in shared.into_iter().chain(privates) {
                total += u64::from(length.unwrap_or(1));
                if total > MAX_CELLS {
                    let name = &ident.name;
                    let message = format!(
                        "with `{name}`, the model has more than {MAX_CELLS} cells, which is the limit"
                    );
                    diagnostics.report(Code::Limit, placed.place(ident).span, message);
                    return;
                }
            }
        }
    }

    fn root(&self, diagnostics: &mut Vec<Diagnostic>) {
        let first = self.top.items.first().map(|first| first.name_span());
        let span = self.top.definition(ROOT).or(first).unwrap_or_default();
        match self.top.declarations.get(ROOT) {
            Some(Meaning::Procedure(_) | Meaning::Automaton) => {
                let has_checks =
                    self.lowered.iter().any(|lowered| !lowered.ledger.checks.is_empty());
                if !has_checks && !diagnostics.iter().any(Diagnostic::is_error) {
                    diagnostics
                        .report(Code::NoChecks, span, "this model has no check, so nothing in it can fail")
                        .help("say what must hold with `assert`, or what must not happen with `write(#)`");
                }
            }
            Some(other) => {
                let kind = other.kind().described();
                diagnostics.report(
                    Code::Root,
                    span,
                    format!("`root` is {kind}, but must be a procedure or an automaton"),
                );
            }
            None if self.has_syntax_errors => {}
            None => {
                let diagnostic = diagnostics.report(Code::Root, span, "the model has no `root`");
                diagnostic.help("the first thread runs `root() { … }`, or `automaton root { … }`");
                self.offer_procedure(diagnostic, ROOT, "()");
            }
        }
    }
}

/// The error for an automaton that has a stack and also a counter or a channel.
pub(crate) fn stack_with(store: SymbolKind, span: Span) -> Diagnostic {
    let why = if store == SymbolKind::Counter {
        "no usable method is known to decide that combination"
    } else {
        "together they make the question undecidable"
    };
    let message = format!("an automaton cannot have both a stack and {}: {why}", store.described());
    let mut diagnostic = Diagnostic::new(Code::Undecidable, span, message);
    diagnostic.help("give the two stores to different threads");
    diagnostic
}
