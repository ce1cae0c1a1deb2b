//! What to say about a name that nothing declares.

use dynpar_model::Name;

use crate::check::{Referent, Wanted};
use crate::lower::Lowered;
use crate::syntax::ast::Ident;
use crate::whole_file::WholeFile;
use crate::{Code, Diagnostic, Role, Span, SymbolKind};

/// The truth value that another language spells this way.
pub(crate) fn respelled(name: &str) -> Option<bool> {
    match name {
        "True" | "TRUE" => Some(true),
        "False" | "FALSE" => Some(false),
        _ => None,
    }
}

/// The error for a word that asks for something that the language leaves out on purpose.
pub(crate) fn left_out(word: &str, span: Span) -> Option<Diagnostic> {
    let (what, help) = match word {
        "atomic" | "d_step" | "synchronized" => {
            ("atomic blocks", "each read or write is one step; spell out the protocol with those")
        }
        "lock" | "unlock" | "mutex" => (
            "locks",
            "for a fixed set of threads, build one in `parallel` branches, as Peterson's is",
        ),
        "cas" | "compare_and_swap" | "test_and_set" => (
            "compare-and-swap",
            "read and write in two steps, and let the checker try what comes between",
        ),
        "join" => ("joins", "let a child set `parent.done`, and `await done`; or use `parallel`"),
        _ => return None,
    };
    let message =
        format!("dynpar has no {what} (`{word}`): leaving that out keeps the question decidable");
    let mut diagnostic = Diagnostic::new(Code::Undecidable, span, message);
    diagnostic.help(help);
    Some(diagnostic)
}

/// Finds near spellings, until it has compared so many names that it would be felt.
#[derive(Default)]
pub(crate) struct Speller {
    compared: usize,
}

impl Speller {
    const PATIENCE: usize = 200_000;
    const LONGEST_NAME: usize = 64;

    pub(crate) fn suggest<'n>(
        &mut self,
        diagnostic: &mut Diagnostic,
        ident: &Ident,
        candidates: impl Iterator<Item = &'n Name>,
    ) {
        if self.is_tired() || ident.name.len() > Self::LONGEST_NAME {
            return;
        }
        let written = ident.name.to_lowercase();
        let allowed = (written.chars().count() + 1) / 3;
        let near = candidates.filter_map(|name| {
            self.compared += 1;
            let is_alike = name.len().abs_diff(written.len()) <= 3 * allowed;
            let distance =
                is_alike.then(|| strsim::osa_distance(&written, &name.to_lowercase()))?;
            (distance <= allowed).then_some((distance, name))
        });
        if let Some((_, name)) = near.min() {
            diagnostic.help(format!("did you mean `{name}`?"));
            diagnostic.fix(format!("Change to `{name}`"), ident.span, name);
        }
    }

    fn is_tired(&self) -> bool {
        self.compared > Self::PATIENCE
    }
}

impl Wanted {
    fn accepts(&self, kind: SymbolKind) -> bool {
        use SymbolKind::{
            Automaton, Constant, Global, Local, LoopVariable, Parameter, Procedure, Symbol,
            Variable,
        };
        let is_variable = matches!(kind, Global | Local | Parameter | Variable | LoopVariable);
        match self {
            Wanted::Value => is_variable || matches!(kind, Constant | Symbol),
            Wanted::Variable => is_variable,
            Wanted::Type => kind == SymbolKind::Type,
            Wanted::Procedure(_) => matches!(kind, Procedure | Automaton | Parameter),
            Wanted::Store(store) => kind == *store,
        }
    }

    /// What is missing, and how to declare it.
    fn described(&self, name: &str) -> (&'static str, String) {
        match self {
            Wanted::Value => {
                ("variable, constant or symbol", format!("`local {name}: …;`, or list it in a set"))
            }
            Wanted::Variable => {
                ("variable", format!("`global {name}: …;`, `local {name}: …;` or `var {name}: …;`"))
            }
            Wanted::Type => ("type", format!("`type {name} = …;`")),
            Wanted::Procedure(_) => ("procedure", format!("`{name}(…) {{ … }}`")),
            Wanted::Store(SymbolKind::Counter) => {
                ("counter", format!("`counter {name};` in this automaton"))
            }
            Wanted::Store(_) => ("channel", format!("`channel {name};` in this automaton")),
        }
    }
}

/// A name that another language has built in.
fn habit(Ident { name, span }: &Ident, wanted: &Wanted) -> Option<Diagnostic> {
    let foreign = |message: String| Diagnostic::new(Code::ForeignSyntax, *span, message);
    if let Some(truth) = respelled(name) {
        let mut diagnostic = foreign(format!("`{name}` is written `{truth}`"));
        diagnostic.fix(format!("Change to `{truth}`"), *span, &truth.to_string());
        return Some(diagnostic);
    }
    match (wanted, &**name) {
        (
            Wanted::Type,
            "int" | "byte" | "short" | "long" | "unsigned" | "nat" | "bit" | "integer",
        ) => {
            Some(foreign(format!("there is no `{name}`; write the range of values, as in `0..7`")))
        }
        (Wanted::Type, "boolean" | "Bool") => Some(foreign(format!("`{name}` is written `bool`"))),
        (Wanted::Procedure(_), "not") => Some(foreign("`not` is written `!`".into())),
        (Wanted::Procedure(_), "assume" | "wait") => {
            Some(foreign(format!("there is no `{name}`; a thread waits with `await c;`")))
        }
        _ => left_out(name, *span),
    }
}

impl WholeFile<'_> {
    pub(crate) fn unknown_names(&self, speller: &mut Speller, diagnostics: &mut Vec<Diagnostic>) {
        for (placed, lowered) in self.items() {
            for (own, wanted) in &lowered.notes.unknown {
                let ident = placed.place(own);
                if let Some(diagnostic) = habit(&ident, wanted) {
                    diagnostics.push(diagnostic);
                } else if !self.strays.contains(&ident.name) {
                    let (what, how) = wanted.described(&ident.name);
                    let message = format!("there is no {what} named `{}`", ident.name);
                    let mut diagnostic = Diagnostic::new(Code::UnknownName, ident.span, message);
                    diagnostic.help(format!("declare it with {how}"));
                    if !speller.is_tired() {
                        speller.compared += lowered.notes.uses.len() + self.top.items.len();
                        let names = self
                            .visible(lowered, own.span.start)
                            .filter(|(_, kind)| wanted.accepts(*kind));
                        speller.suggest(&mut diagnostic, &ident, names.map(|(name, _)| name));
                    }
                    if let Wanted::Procedure(Some(header)) = wanted {
                        self.offer_procedure(&mut diagnostic, &ident.name, header);
                    }
                    diagnostics.push(diagnostic);
                }
            }
        }
    }

    fn visible<'n>(
        &'n self,
        item: &'n Lowered,
        at: usize,
    ) -> impl Iterator<Item = (&'n Name, SymbolKind)> {
        let privates = item.notes.privates.iter().filter(move |private| private.scope.touches(at));
        let members = item.notes.uses.iter().filter_map(|used| match used.referent {
            Referent::Member(_, kind) if used.role == Role::Definition => {
                Some((&used.ident.name, kind))
            }
            _ => None,
        });
        let top = self.top.declarations.iter().map(|(name, meaning)| (name, meaning.kind()));
        privates.map(|private| (&private.ident.name, private.kind)).chain(members).chain(top)
    }
}
