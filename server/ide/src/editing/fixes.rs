//! Quick fixes.

use dynpar_lang::{Code, Fix, SymbolKind};

use crate::{Diagnostic, Snapshot, Span, Unit};

/// The fixes of the diagnostics on the lines of a span, beginning with those under the span itself.
pub fn fixes(snapshot: &Snapshot, span: Span) -> Vec<(&Diagnostic, &Fix)> {
    let text = snapshot.text();
    let line = |offset| text.line(text.position(offset, Unit::Byte).line);
    let lines = Span::new(line(span.start).start, line(span.end).end);
    let meet = |one: Span, other: Span| one.start <= other.end && other.start <= one.end;
    // One note, at the first inferred variable, covers them all, so its fix is offered on each.
    let index = snapshot.analysis().index();
    let symbol = index.occurrence_at(span.start).map(|found| &index.symbols[found.symbol]);
    let is_inferred = symbol.is_some_and(|s| s.kind == SymbolKind::Local && s.item.is_none());
    let mut near: Vec<_> = snapshot.diagnostics().iter().collect();
    near.retain(|found| {
        meet(found.span, lines) || (is_inferred && found.code == Code::InferredVariables)
    });
    near.sort_by_key(|found| !meet(found.span, span));
    near.into_iter().flat_map(|found| found.fixes.iter().map(move |fix| (found, fix))).collect()
}
