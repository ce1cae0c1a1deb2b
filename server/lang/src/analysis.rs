//! A whole file, analysed piece by piece, with the work on unchanged pieces kept.

use std::sync::{Arc, OnceLock};

use dynpar_model::Model;
use dynpar_model::{Answer, Budget, Stop};
use tree_sitter::Tree;

use crate::check::{Referent, Use};
use crate::declarations::{Declarations, Meaning, Placed, TopLevel};
use crate::diagnostic::Report;
use crate::limits::MAX_SYNTAX_ERRORS;
use crate::lower::{Context, Lowered, lower};
use crate::parts::{self, Part};
use crate::syntax::ast::ItemKind;
use crate::whole_file::{WholeFile, has_questions};
use crate::{Code, Diagnostic, Index, LineEnd, Overrides, SourceMap, Span};

/// All that the front end knows of one text. Every span in it counts from the start of that text.
#[derive(Debug, Default)]
pub struct Analysis {
    /// `None` exactly if a diagnostic is an error.
    pub model: Option<Arc<Model>>,
    /// In the order of the text.
    pub diagnostics: Vec<Diagnostic>,
    pub source_map: SourceMap,
    text: String,
    parts: Vec<Part>,
    pub(crate) declarations: Declarations,
    index: OnceLock<Index>,
}

/// Analyses a text with no overrides and no budget.
///
/// ```
/// let analysis = dynpar_lang::compile("global g: bool; root() { assert !g; }");
/// assert!(analysis.diagnostics.is_empty());
/// assert_eq!(analysis.model.unwrap().checks().count(), 1);
/// ```
pub fn compile(text: &str) -> Analysis {
    Analysis::update(None, text, None, &Overrides::new(), &Budget::unlimited()).unwrap_or_else(
        |stop| Analysis::refusal(Diagnostic::new(Code::Limit, Span::default(), stop.to_string())),
    )
}

impl Analysis {
    /// Analyses a text. `previous` and `tree` only save time, and the answer is the same without.
    ///
    /// `previous` may be of any text. A routine that equals its namesake there is the same `Arc`.
    /// `tree` must be what [`crate::parse`] gave for this text.
    pub fn update(
        previous: Option<&Analysis>,
        text: &str,
        tree: Option<&Tree>,
        overrides: &Overrides,
        budget: &Budget,
    ) -> Answer<Analysis> {
        let nothing = Analysis::default();
        let previous = previous.unwrap_or(&nothing);
        let mut parts = match parts::read((&previous.text, &previous.parts), text, tree, budget)? {
            Ok(parts) => parts,
            Err(reason) => return Ok(Analysis::refusal(reason)),
        };
        if let Some(diagnostics) = too_many_syntax_errors(&parts) {
            return Ok(Analysis { diagnostics, ..Analysis::default() });
        }
        let pieces: Vec<_> = parts.iter().map(|part| (part.piece.clone(), part.offset)).collect();
        let items: Vec<Placed> = pieces
            .iter()
            .flat_map(|&(ref piece, offset)| {
                piece.items.iter().map(move |item| Placed { item, offset })
            })
            .collect();
        let last = Vec::from_iter(pieces.iter().flat_map(|(piece, _)| &piece.meanings));

        let top = TopLevel::new(text, &items, &last, overrides, budget)?;
        let lowered = previous.lower_parts(&mut parts, &top, budget)?;
        let diagnostics = diagnose(text, &parts, &top, &lowered);
        let is_valid = !diagnostics.iter().any(Diagnostic::is_error);
        // What cannot be checked is left out, so a verdict on the rest would be wrong.
        let has_gap = top.declarations.iter().any(|(_, meaning)| meaning.is_lost())
            || lowered.iter().any(|lowered| lowered.notes.gave_up);
        if is_valid && has_gap {
            return Err(Stop::Internal("a part of the model has no meaning, and no error".into()));
        }
        Ok(Analysis {
            model: is_valid.then(|| Arc::new(model(&top.declarations, &lowered))),
            diagnostics,
            source_map: SourceMap::new(text, &items, &lowered),
            text: text.to_owned(),
            parts,
            declarations: top.declarations,
            index: OnceLock::new(),
        })
    }

    /// Every name, resolved. It is built when first asked for.
    pub fn index(&self) -> &Index {
        self.index.get_or_init(|| Index::new(&self.parts, &self.declarations))
    }

    /// The variables and routines that no error touches. A routine may name one that is missing.
    pub fn intact_part(&self) -> Model {
        let errors = self.diagnostics.iter().filter(|diagnostic| diagnostic.is_error());
        let errors: Vec<usize> = errors.map(|error| error.span.start).collect();
        let has_error = |span: Span| {
            let next = errors.get(errors.partition_point(|&at| at < span.start));
            next.is_some_and(|&at| at < span.end)
        };
        let is_lost = |used: &Use| {
            matches!(used.referent, Referent::TopLevel)
                && self.declarations.get(&used.ident.name).is_some_and(Meaning::is_lost)
        };
        let mut intact = Vec::new();
        for part in self.parts.iter().filter(|part| part.piece.diagnostics.is_empty()) {
            let items =
                part.piece.items.iter().zip(part.lowered.iter()).filter(|(item, lowered)| {
                    !has_error(item.span.shifted(part.offset))
                        && lowered.notes.unknown.is_empty()
                        && !lowered.notes.uses.iter().any(is_lost)
                });
            intact.extend(items.map(|(_, lowered)| lowered.clone()));
        }
        model(&self.declarations, &intact)
    }

    /// Whether an override of this name has something to override.
    pub fn has_constant(&self, name: &str) -> bool {
        matches!(self.declarations.get(name), Some(Meaning::Constant(_)))
    }

    /// Whether some of the text could not be read. A formatter must then leave it alone.
    pub fn has_syntax_errors(&self) -> bool {
        self.parts.iter().any(|part| !part.piece.diagnostics.is_empty())
            || (self.parts.is_empty() && self.diagnostics.iter().any(|d| d.code == Code::Limit))
    }

    /// In the order of the text.
    pub(crate) fn items(&self) -> impl Iterator<Item = Placed<'_>> {
        self.parts.iter().flat_map(|part| {
            part.piece.items.iter().map(|item| Placed { item, offset: part.offset })
        })
    }

    fn refusal(reason: Diagnostic) -> Self {
        Analysis { diagnostics: vec![reason], ..Analysis::default() }
    }

    /// Brings the results of the parts up to date, and gives them in the order of the items.
    fn lower_parts(
        &self,
        parts: &mut [Part],
        top: &TopLevel,
        budget: &Budget,
    ) -> Answer<Vec<Arc<Lowered>>> {
        let changed = top.declarations.changes_since(&self.declarations);
        let is_current = |old: &Lowered| {
            changed.as_ref().is_some_and(|names| {
                names.is_empty() || !old.notes.consulted.iter().any(|name| names.contains(name))
            })
        };
        let in_first_thread = top.in_first_thread();
        let mut all = Vec::with_capacity(top.items.len());
        let mut invariants = 0..;
        for Part { piece, lowered: own, .. } in parts {
            let first = all.len();
            for (position, item) in piece.items.iter().enumerate() {
                let is_invariant = matches!(item.kind, ItemKind::Invariant(..));
                let context = Context {
                    in_first_thread: in_first_thread[first + position],
                    invariant: if is_invariant { invariants.next() } else { None },
                };
                let kept =
                    own.get(position).filter(|old| old.context == context && is_current(old));
                all.push(match kept {
                    Some(old) => old.clone(),
                    None => {
                        let is_whole = piece.diagnostics.is_empty();
                        self.shared(lower(item, is_whole, context, &top.declarations, budget)?)
                    }
                });
            }
            if !own.iter().map(Arc::as_ptr).eq(all[first..].iter().map(Arc::as_ptr)) {
                *own = all[first..].into();
            }
        }
        Ok(all)
    }

    /// Lets a new result point to the routine here that it equals.
    fn shared(&self, mut lowered: Lowered) -> Arc<Lowered> {
        if let Some(new) = &mut lowered.routine
            && let Some(old) = self.source_map.lowered_routine(&new.name).filter(|&old| old == new)
        {
            *new = old.clone();
        }
        Arc::new(lowered)
    }
}

/// The first errors of a text that is hardly a model, and a last that says so.
fn too_many_syntax_errors(parts: &[Part]) -> Option<Vec<Diagnostic>> {
    let all = parts.iter().flat_map(|part| {
        part.piece.diagnostics.iter().map(|diagnostic| diagnostic.shifted(part.offset))
    });
    let mut all: Vec<_> = all.collect();
    all.sort_by_key(|diagnostic| diagnostic.span.start);
    let span = all.get(MAX_SYNTAX_ERRORS)?.span;
    all.truncate(MAX_SYNTAX_ERRORS);
    let message = format!(
        "the file has more than {MAX_SYNTAX_ERRORS} syntax errors, so the rest of it was not read"
    );
    all.report(Code::Limit, span, message).help("is it a `.dpp` model?");
    Some(all)
}

fn diagnose(
    text: &str,
    parts: &[Part],
    top: &TopLevel,
    lowered: &[Arc<Lowered>],
) -> Vec<Diagnostic> {
    let mut diagnostics = top.diagnostics.clone();
    let (mut broken, mut asking, mut positions) = (Vec::new(), Vec::new(), 0..);
    for part in parts {
        let of_items = part.lowered.iter().flat_map(|lowered| &lowered.notes.diagnostics);
        let all = part.piece.diagnostics.iter().chain(of_items);
        diagnostics.extend(all.map(|diagnostic| diagnostic.shifted(part.offset)));
        broken.extend((!part.is_valid()).then_some(part));
        let items = part.lowered.iter().zip(&mut positions);
        asking.extend(items.filter(|(it, _)| has_questions(it)).map(|(_, position)| position));
    }
    broken.iter().for_each(|part| part.reword_increments(&top.declarations, &mut diagnostics));
    let strays =
        broken.iter().flat_map(|part| &part.piece.strays).map(|stray| &stray.name).collect();
    let has_syntax_errors = !broken.is_empty();
    // Text that did not parse may have given the inferred variables more values.
    diagnostics
        .retain(|diagnostic| !(has_syntax_errors && diagnostic.code == Code::InferredVariables));
    let line_end = LineEnd::of(text);
    WholeFile { text, line_end, top, lowered, asking, strays, has_syntax_errors }
        .check(&mut diagnostics);
    diagnostics.sort_by_key(|diagnostic| (diagnostic.span.start, diagnostic.severity));
    diagnostics
}

fn model(declarations: &Declarations, lowered: &[Arc<Lowered>]) -> Model {
    let routines = lowered.iter().filter_map(|lowered| lowered.routine.as_ref());
    let variables = declarations.iter().filter_map(|(name, meaning)| {
        let Meaning::Variable(_, Some(shared)) = meaning else { return None };
        Some((name.clone(), shared.variable.clone()))
    });
    Model {
        routines: routines.map(|routine| (routine.name.clone(), routine.clone())).collect(),
        variables: variables.collect(),
    }
}
