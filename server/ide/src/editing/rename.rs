//! Rename. A refusal is a sentence for the user.

use dynpar_lang::{
    Analysis, Edit, Index, KEYWORDS, Symbol, SymbolKind, compile, is_name, normalize,
};

use crate::{Snapshot, Span};

/// The name at the offset, if it can be renamed.
pub fn prepare_rename(snapshot: &Snapshot, offset: usize) -> Result<Span, String> {
    target(snapshot.analysis().index(), offset).map(|(span, _)| span)
}

pub fn rename(snapshot: &Snapshot, offset: usize, spelling: &str) -> Result<Vec<Edit>, String> {
    let (index, spelling) = (snapshot.analysis().index(), spelling.trim());
    let (_, symbol) = target(index, offset)?;
    require_name(symbol, spelling)?;
    let name = normalize(spelling);
    let mut others = index.symbols.iter().filter(|other| !std::ptr::eq(*other, symbol));
    if let Some(other) = others.find(|other| other.name == name && clash(symbol, other)) {
        let line = snapshot.text().line_number(other.definition);
        return Err(format!("`{name}` is already {}, on line {line}", other.kind.described()));
    }
    if let Some((span, _)) =
        index.builtins.iter().find(|(span, it)| it.name() == &*name && hides(symbol, *span))
    {
        let line = snapshot.text().line_number(*span);
        return Err(format!("that would hide the built-in `{name}`, which line {line} uses"));
    }
    let all = super::occurrences(snapshot, offset).into_iter();
    let edits: Vec<_> =
        all.map(|found| Edit { span: found.span, text: spelling.to_owned() }).collect();
    match new_error(snapshot, &edits) {
        Some(error) => Err(format!("naming it `{name}` would cause an error: {error}")),
        None => Ok(edits),
    }
}

fn target(index: &Index, offset: usize) -> Result<(Span, &Symbol), String> {
    if let Some((_, builtin)) = index.builtin_at(offset) {
        return Err(format!("`{}` is built in, and cannot be renamed", builtin.name()));
    }
    let found = index.occurrence_at(offset).ok_or("there is no declared name here to rename")?;
    let symbol = &index.symbols[found.symbol];
    if &*symbol.name == "root"
        && matches!(symbol.kind, SymbolKind::Procedure | SymbolKind::Automaton)
    {
        return Err("`root` cannot be renamed: every model starts there".to_owned());
    }
    Ok((found.span, symbol))
}

fn require_name(symbol: &Symbol, spelling: &str) -> Result<(), String> {
    use SymbolKind::{Message, StackSymbol, State};
    let is_number = spelling.parse::<u64>().is_ok_and(|number| number.to_string() == spelling);
    if is_name(spelling) || (is_number && matches!(symbol.kind, State | StackSymbol | Message)) {
        Ok(())
    } else if KEYWORDS.contains(&spelling) {
        Err(format!("`{spelling}` is a keyword"))
    } else {
        Err(format!(
            "`{spelling}` is not a name: begin with a letter or `_`, and go on with letters, digits, `_` or `'`"
        ))
    }
}

/// Whether a name at the span would stand for the symbol. States and stores hide nothing.
fn hides(symbol: &Symbol, span: Span) -> bool {
    symbol.scope.map_or(symbol.container.is_none(), |scope| scope.touches(span.start))
}

/// Whether two symbols cannot have one name. Nothing may be shadowed.
fn clash(one: &Symbol, other: &Symbol) -> bool {
    let is_member = |symbol: &Symbol| symbol.container.is_some() && symbol.scope.is_none();
    let is_store =
        |symbol: &Symbol| matches!(symbol.kind, SymbolKind::Counter | SymbolKind::Channel);
    if is_member(one) || is_member(other) {
        return one.container == other.container
            && (one.kind == other.kind || (is_store(one) && is_store(other)));
    }
    match (one.scope, other.scope) {
        (Some(mine), Some(theirs)) => mine.start < theirs.end && theirs.start < mine.end,
        _ => true,
    }
}

/// The front end has the last word, on the renamed text.
fn new_error(snapshot: &Snapshot, edits: &[Edit]) -> Option<String> {
    let (text, mut renamed, mut copied) = (snapshot.text().to_string(), String::new(), 0);
    for edit in edits {
        renamed.extend([&text[copied..edit.span.start], &edit.text]);
        copied = edit.span.end;
    }
    let errors = |analysis: &Analysis| -> Vec<String> {
        let errors = analysis.diagnostics.iter().filter(|found| found.is_error());
        errors.map(|found| found.message.clone()).collect()
    };
    let (before, after) =
        (errors(snapshot.analysis()), errors(&compile(&(renamed + &text[copied..]))));
    let is_worse = after.len() > before.len();
    after.into_iter().find(|error| is_worse && !before.contains(error))
}
