//! Resolves the names and checks the types in one item.
//!
//! It turns syntax into [`typed`] expressions, and decides which faults the types rule out. It must
//! not know nodes and edges, or any other item beyond what the declarations say of it.
//!
//! A method that gives `None` has reported why, or met something whose error was reported
//! elsewhere. Its caller goes on with the other parts, and says nothing more about this one.

mod builtins;
mod calls;
mod comparisons;
mod expressions;
mod operators;
mod references;
mod spawns;
mod sync_types;
pub(crate) mod typed;
mod types;

use dynpar_model::{Answer, Budget, Name, Slot};
use rustc_hash::FxHashMap;

use crate::calls::Obstacle;
use crate::declarations::{Consulted, Declarations, Meaning};
use crate::diagnostic::Report;
use crate::syntax::ast::Ident;
use crate::types::Type;
use crate::{Builtin, BuiltinKind, Code, Diagnostic, Role, Span, SymbolKind};
pub(crate) use operators::Side;

/// What checking an item leaves behind. Spans count from the start of its piece.
#[derive(Debug, Default)]
pub(crate) struct Notes {
    /// The names that were looked up at the top level.
    pub(crate) consulted: Vec<Name>,
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) uses: Vec<Use>,
    pub(crate) privates: Vec<Binding>,
    /// These are worded later, with the whole file in view.
    pub(crate) unknown: Vec<(Ident, Wanted)>,
    /// Private names that the top level has too.
    pub(crate) shadows: Vec<Ident>,
    /// The procedures that branches of `parallel` call.
    pub(crate) branch_calls: Vec<Ident>,
    /// The procedures that are called within one step, each with the word that makes it one.
    pub(crate) atomic_calls: Vec<(Ident, &'static str)>,
    /// The first thing in the item that `atomic` may not reach, other than through a call.
    pub(crate) obstacle: Option<Obstacle>,
    pub(crate) builtins: Vec<(Span, Builtin)>,
    pub(crate) origins: Vec<OriginUse>,
    /// The first calculation whose result may be past [`crate::limits::MAX_NARROW`].
    pub(crate) wide: Option<Span>,
    /// The first shift by an amount that may be negative, or too much for 32 bits.
    pub(crate) risky_shift: Option<Span>,
    /// Whether some part of the item was left out of its routine.
    pub(crate) gave_up: bool,
}

/// One occurrence of a name.
#[derive(Debug)]
pub(crate) struct Use {
    pub(crate) ident: Ident,
    pub(crate) referent: Referent,
    pub(crate) role: Role,
}

#[derive(Clone, Debug)]
pub(crate) enum Referent {
    TopLevel,
    /// A position in [`Notes::privates`].
    Private(usize),
    /// Something that belongs to the named automaton.
    Member(Name, SymbolKind),
}

/// A parameter, a `var`, or the variable of a `for`.
#[derive(Clone, Debug)]
pub(crate) struct Binding {
    pub(crate) ident: Ident,
    pub(crate) kind: SymbolKind,
    pub(crate) slot: Slot,
    pub(crate) length: Option<u32>,
    /// `None` if its declaration has an error.
    pub(crate) ty: Option<Type>,
    pub(crate) scope: Span,
}

/// What a name that nothing declares should have been.
#[derive(Clone, Debug)]
pub(crate) enum Wanted {
    Value,
    Variable,
    Type,
    /// With the header that a new procedure would need after its name, if that is known.
    Procedure(Option<String>),
    /// A counter or a channel.
    Store(SymbolKind),
}

/// A `spawn(automaton.state[…])`.
#[derive(Debug)]
pub(crate) struct OriginUse {
    pub(crate) automaton: Name,
    pub(crate) state: Ident,
    pub(crate) has_stack: bool,
}

/// What a name stands for where it is used.
#[derive(Clone, Copy)]
pub(crate) enum Found<'a> {
    Private(usize),
    TopLevel(&'a Meaning),
}

pub(crate) struct Checker<'a> {
    pub(crate) declarations: Consulted<'a>,
    pub(crate) notes: Notes,
    /// Whether the thread without a parent can run this item.
    pub(crate) in_first_thread: bool,
    /// Inside a branch of `parallel`, how many private variables were declared before it.
    pub(crate) branch_start: Option<usize>,
    /// Inside `atomic` or the condition of `wait_until`, that word.
    pub(crate) one_step: Option<&'static str>,
    /// No thread runs an invariant, so it has no locals, calls or choices.
    pub(crate) in_invariant: bool,
    visible: FxHashMap<Name, usize>,
    /// The visible private names, latest last.
    opened: Vec<Name>,
    /// While a constant is checked, what it is for.
    constant_for: Option<&'static str>,
    /// Whether a constant on the left of `&&` or `||` keeps this part from being evaluated.
    is_skipped: bool,
    /// How many steps one operator may take to find its exact set of results.
    effort: usize,
    budget: &'a Budget<'a>,
    spent: Answer<()>,
}

impl<'a> Checker<'a> {
    pub(crate) fn new(declarations: &'a Declarations, budget: &'a Budget<'a>) -> Self {
        Checker {
            declarations: Consulted::new(declarations),
            notes: Notes::default(),
            in_first_thread: false,
            branch_start: None,
            one_step: None,
            in_invariant: false,
            visible: FxHashMap::default(),
            opened: Vec::new(),
            constant_for: None,
            is_skipped: false,
            effort: 1 << 12,
            budget,
            spent: Ok(()),
        }
    }

    pub(crate) fn finish(self) -> Answer<Notes> {
        self.spent.map(|()| Notes { consulted: self.declarations.into_names(), ..self.notes })
    }

    /// `None` once the budget is spent, and then [`Checker::finish`] says why.
    pub(crate) fn spend(&mut self, work: usize) -> Option<()> {
        if self.spent.is_ok() {
            self.spent = self.budget.spend(work);
        }
        self.spent.as_ref().ok().copied()
    }

    pub(crate) fn report(
        &mut self,
        code: Code,
        span: Span,
        message: impl Into<String>,
    ) -> &mut Diagnostic {
        self.notes.diagnostics.report(code, span, message)
    }

    /// Reports an error, and gives up on the part at hand.
    pub(crate) fn fail<T>(&mut self, code: Code, span: Span, message: String) -> Option<T> {
        self.report(code, span, message);
        None
    }

    /// Notes it if a part is missing. A file with such a part and no error gets no model at all.
    pub(crate) fn needed<T>(&mut self, part: Option<T>) -> Option<T> {
        self.notes.gave_up |= part.is_none();
        part
    }

    pub(crate) fn record(&mut self, ident: &Ident, referent: Referent, role: Role) {
        self.notes.uses.push(Use { ident: ident.clone(), referent, role });
    }

    /// Looks a name up, and records the use if it is there.
    pub(crate) fn find(&mut self, ident: &Ident, role: Role) -> Option<Found<'a>> {
        if let Some(&private) = self.visible.get(&ident.name) {
            self.record(ident, Referent::Private(private), role);
            return Some(Found::Private(private));
        }
        let meaning = self.declarations.get(&ident.name)?;
        self.record(ident, Referent::TopLevel, role);
        Some(Found::TopLevel(meaning))
    }

    /// The built-in that a name stands for, unless a name of the model hides it.
    pub(crate) fn builtin(&self, ident: &Ident) -> Option<Builtin> {
        Builtin::named(&ident.name).filter(|_| {
            !self.visible.contains_key(&ident.name) && self.declarations.get(&ident.name).is_none()
        })
    }

    /// As [`Checker::builtin`] for one kind, and records the use.
    pub(crate) fn find_builtin(&mut self, ident: &Ident, kind: BuiltinKind) -> Option<Builtin> {
        let builtin = self.builtin(ident).filter(|builtin| builtin.kind() == kind)?;
        self.notes.builtins.push((ident.span, builtin));
        Some(builtin)
    }

    /// Reports that a name of the model stands where the built-in of that name seems to be meant.
    pub(crate) fn refuse_hiding(&mut self, ident: &Ident, found: Found, kind: BuiltinKind) -> bool {
        let hides = Builtin::named(&ident.name).is_some_and(|builtin| builtin.kind() == kind);
        if hides {
            let (name, noun) = (&ident.name, kind.noun());
            self.misuse(ident, found, &format!("which hides the built-in {noun} `{name}`"))
                .help(format!("give the model's own `{name}` another name"));
        }
        hides
    }

    /// Notes something that `atomic` may not reach, and reports it if this is inside one step.
    pub(crate) fn meet(&mut self, obstacle: Obstacle, span: Span) {
        self.notes.obstacle.get_or_insert(obstacle);
        if let Some(step) = self.one_step {
            let message =
                format!("`{step}` is one step, and may not reach {}", obstacle.described());
            self.report(Code::Atomic, span, message).help(obstacle.advice());
        }
    }

    pub(crate) fn resolve(
        &mut self,
        ident: &Ident,
        role: Role,
        wanted: Wanted,
    ) -> Option<Found<'a>> {
        let found = self.find(ident, role);
        if found.is_none() {
            self.notes.unknown.push((ident.clone(), wanted));
        }
        found
    }

    pub(crate) fn kind_of(&self, found: Found) -> SymbolKind {
        match found {
            Found::Private(private) => self.notes.privates[private].kind,
            Found::TopLevel(meaning) => meaning.kind(),
        }
    }

    /// Reports "`x` is a type, and …".
    pub(crate) fn misuse(&mut self, ident: &Ident, found: Found, but: &str) -> &mut Diagnostic {
        let message = format!("`{}` is {}, {but}", ident.name, self.kind_of(found).described());
        self.report(Code::MisusedName, ident.span, message)
    }

    /// Makes a private variable visible. Its scope runs to the end of the enclosing one.
    pub(crate) fn declare(&mut self, mut binding: Binding) {
        let (ident, position) = (binding.ident.clone(), self.notes.privates.len());
        self.record(&ident, Referent::Private(position), Role::Definition);
        if let Some(&earlier) = self.visible.get(&ident.name) {
            let earlier = &mut self.notes.privates[earlier];
            // Later uses may mean either, so they are not checked.
            earlier.ty = None;
            let span = earlier.ident.span;
            self.notes.diagnostics.push(declared_twice(&ident, span));
        } else {
            if self.declarations.get(&ident.name).is_some() {
                self.notes.shadows.push(ident.clone());
                binding.ty = None;
            }
            self.visible.insert(ident.name.clone(), position);
            self.opened.push(ident.name);
        }
        self.notes.privates.push(binding);
    }

    /// Gives the mark that [`Checker::close_scope`] takes.
    pub(crate) fn open_scope(&self) -> usize {
        self.opened.len()
    }

    pub(crate) fn close_scope(&mut self, mark: usize, end: usize) {
        for name in self.opened.drain(mark..) {
            if let Some(private) = self.visible.remove(&name) {
                let scope = &mut self.notes.privates[private].scope;
                scope.end = end.max(scope.start);
            }
        }
    }
}

pub(crate) fn declared_twice(again: &Ident, first: Span) -> Diagnostic {
    let message = format!("`{}` is already declared", again.name);
    let mut diagnostic = Diagnostic::new(Code::DuplicateName, again.span, message);
    diagnostic.related(first, "the other declaration").help("give one of them another name");
    diagnostic
}
