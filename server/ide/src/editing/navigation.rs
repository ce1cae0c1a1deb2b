//! Definition, references and highlight.

use dynpar_lang::{Occurrence, Role};

use crate::{Snapshot, Span};

/// Every occurrence of the name at the offset, in the order of the text.
pub fn occurrences(snapshot: &Snapshot, offset: usize) -> Vec<Occurrence> {
    let index = snapshot.analysis().index();
    let here = index.occurrence_at(offset);
    here.into_iter().flat_map(|here| index.occurrences_of(here.symbol)).copied().collect()
}

/// A symbol has one for each set that lists it. An inferred variable has its first use.
pub fn definitions(snapshot: &Snapshot, offset: usize) -> Vec<Span> {
    let all = occurrences(snapshot, offset);
    let defining: Vec<_> = all.iter().filter(|found| found.role == Role::Definition).collect();
    let chosen = if defining.is_empty() { Vec::from_iter(all.first()) } else { defining };
    chosen.into_iter().map(|found| found.span).collect()
}
