//! What to say about a name that nothing declares.

use std::sync::LazyLock;

use dynpar_model::Name;

use crate::check::{Referent, Wanted};
use crate::foreign_names::{self, Equivalent};
use crate::lower::Lowered;
use crate::syntax::ast::Ident;
use crate::whole_file::WholeFile;
use crate::{Builtin, BuiltinKind, Code, Diagnostic, Role, SymbolKind};

/// The truth value that another language spells this way.
pub(crate) fn respelled(name: &str) -> Option<bool> {
    match name {
        "True" | "TRUE" => Some(true),
        "False" | "FALSE" => Some(false),
        _ => None,
    }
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

    fn accepts_builtin(&self, kind: BuiltinKind) -> bool {
        matches!(
            (self, kind),
            (Wanted::Value, BuiltinKind::Value)
                | (Wanted::Type, BuiltinKind::Type)
                | (Wanted::Procedure(_), BuiltinKind::Procedure)
        )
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
    let respell = |message, meant: &str| {
        let mut diagnostic = foreign(message);
        diagnostic.fix(format!("Change to `{meant}`"), *span, meant);
        Some(diagnostic)
    };
    match (wanted, &**name) {
        (
            Wanted::Type,
            "int" | "byte" | "short" | "long" | "unsigned" | "bit" | "integer" | "atomic_int",
        ) => {
            let mut diagnostic =
                foreign(format!("there is no `{name}`; write the range of values, as in `0..7`"));
            diagnostic.help("a global or a local that counts without a bound is a `nat`");
            Some(diagnostic)
        }
        (Wanted::Type, _) => {
            let meant = foreign_names::type_name(name)?;
            respell(format!("`{name}` is written `{meant}`"), meant)
        }
        (Wanted::Procedure(_), "not") => Some(foreign("`not` is written `!`".into())),
        (Wanted::Procedure(_), "assume") => {
            Some(foreign(format!("there is no `{name}`; a thread waits with `await c;`")))
        }
        (Wanted::Procedure(_), "invariant") => Some(foreign(
            "`invariant` belongs at the top level of the file; in a procedure, use `assert`".into(),
        )),
        (Wanted::Procedure(_), _) => match foreign_names::function(name)? {
            Equivalent::Idiom(advice) => Some(foreign(format!("there is no `{name}`; {advice}"))),
            Equivalent::Builtin(builtin) => respell(
                format!("`{name}` is written `{}`, with no `&` before a variable", builtin.name()),
                builtin.name(),
            ),
        },
        (Wanted::Value | Wanted::Variable | Wanted::Store(_), _) => None,
    }
}

/// A built-in name where it cannot stand.
fn misplaced_builtin(Ident { name, span }: &Ident, wanted: &Wanted) -> Option<Diagnostic> {
    let kind = Builtin::named(name)?.kind();
    let (only, help) = match (kind, wanted) {
        (BuiltinKind::Procedure, Wanted::Procedure(_)) => (
            "can only be called",
            "to pass it on or to start it, call it from a procedure of your own".to_owned(),
        ),
        _ => (
            "the model declares no such name of its own",
            format!("declare it with {}", wanted.described(name).1),
        ),
    };
    let message = format!("`{name}` is a built-in {}, and {only}", kind.noun());
    let mut diagnostic = Diagnostic::new(Code::MisusedName, *span, message);
    diagnostic.help(help);
    Some(diagnostic)
}

/// Each built-in name, to be offered for a misspelling.
static BUILTINS: LazyLock<Vec<(Name, BuiltinKind)>> =
    LazyLock::new(|| Builtin::ALL.iter().map(|it| (it.name().into(), it.kind())).collect());

impl WholeFile<'_> {
    pub(crate) fn unknown_names(&self, speller: &mut Speller, diagnostics: &mut Vec<Diagnostic>) {
        for (placed, lowered) in self.asking_items() {
            for (own, wanted) in &lowered.notes.unknown {
                let ident = placed.place(own);
                if let Some(diagnostic) = habit(&ident, wanted) {
                    diagnostics.push(diagnostic);
                } else if self.strays.contains(&ident.name) {
                    // The text that did not parse may have declared it.
                } else if let Some(diagnostic) = misplaced_builtin(&ident, wanted) {
                    diagnostics.push(diagnostic);
                } else {
                    let (what, how) = wanted.described(&ident.name);
                    let message = format!("there is no {what} named `{}`", ident.name);
                    let mut diagnostic = Diagnostic::new(Code::UnknownName, ident.span, message);
                    diagnostic.help(format!("declare it with {how}"));
                    if !speller.is_tired() {
                        speller.compared += lowered.notes.uses.len() + self.top.items.len();
                        let names = self
                            .visible(lowered, own.span.start)
                            .filter(|(_, kind)| wanted.accepts(*kind));
                        let builtins =
                            BUILTINS.iter().filter(|(_, kind)| wanted.accepts_builtin(*kind));
                        let names =
                            names.map(|(name, _)| name).chain(builtins.map(|(name, _)| name));
                        speller.suggest(&mut diagnostic, &ident, names);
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
            Referent::Member(..) | Referent::TopLevel | Referent::Private(_) => None,
        });
        let top = self.top.declarations.iter().map(|(name, meaning)| (name, meaning.kind()));
        privates.map(|private| (&private.ident.name, private.kind)).chain(members).chain(top)
    }
}
