//! Cuts a text into its top-level pieces, and reads only those that an earlier text did not have.

use std::ops::Range;
use std::sync::Arc;

use dynpar_model::{Answer, Budget};
use rustc_hash::FxHashMap;
use tree_sitter::Tree;

use crate::limits::MAX_SYNTAX_ERRORS;
use crate::lower::Lowered;
use crate::syntax;
use crate::syntax::ast::Piece;

/// A piece in its place, with one result for each of its items.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub(crate) offset: usize,
    pub(crate) piece: Arc<Piece>,
    pub(crate) lowered: Arc<[Arc<Lowered>]>,
}

impl Part {
    fn end(&self) -> usize {
        self.offset + self.piece.text.len()
    }

    fn is_valid(&self) -> bool {
        self.piece.diagnostics.is_empty()
    }
}

/// The parts of a new text. Those that the old one has too come with their results. They end early
/// if they have too many errors.
pub(crate) fn read(
    (old_text, old): (&str, &[Part]),
    text: &str,
    tree: Option<&Tree>,
    budget: &Budget,
) -> Answer<Vec<Part>> {
    match around_the_edit((old_text, old), text, budget)? {
        Some(parts) => Ok(parts),
        None => read_all(old, text, tree, budget),
    }
}

/// Reads only the stretch in which the texts differ. That is right if all pieces are then free of
/// errors, since only an error can move a border between pieces far away. Otherwise it gives `None`.
fn around_the_edit(
    (old_text, old): (&str, &[Part]),
    text: &str,
    budget: &Budget,
) -> Answer<Option<Vec<Part>>> {
    let changed = changed_stretch(old_text.as_bytes(), text.as_bytes());
    // With one whole piece more on each side, which shows that a comment does not reach further.
    let first = old.partition_point(|part| part.end() < changed.start).saturating_sub(1);
    let last = old.partition_point(|part| part.offset <= changed.end);
    let (before, after) = (&old[..first], old.get(last + 1..).unwrap_or_default());
    if before.is_empty() && after.is_empty() || !before.iter().chain(after).all(Part::is_valid) {
        return Ok(None);
    }
    let moved = |offset: usize| offset + text.len() - old_text.len();
    let start = if before.is_empty() { 0 } else { old[first].offset };
    let end = if after.is_empty() { text.len() } else { moved(old[last].end()) };
    let within = &old[first..old.len() - after.len()];
    let middle = read_all(within, &text[start..end], None, budget)?;
    let is_closed = after.is_empty() || middle.last().is_some_and(|it| start + it.end() == end);
    if !is_closed || !middle.iter().all(Part::is_valid) {
        return Ok(None);
    }
    let middle = middle.into_iter().map(|part| Part { offset: start + part.offset, ..part });
    let after = after.iter().map(|part| Part { offset: moved(part.offset), ..part.clone() });
    Ok(Some(before.iter().cloned().chain(middle).chain(after).collect()))
}

/// What lies between the common beginning and the common end, in the old text.
fn changed_stretch(old: &[u8], new: &[u8]) -> Range<usize> {
    const BLOCK: usize = 256;
    let blocks = old.chunks_exact(BLOCK).zip(new.chunks_exact(BLOCK)).take_while(|(a, b)| a == b);
    let mut start = BLOCK * blocks.count();
    start += old[start..].iter().zip(&new[start..]).take_while(|(a, b)| a == b).count();
    let (old_rest, new_rest) = (&old[start..], &new[start..]);
    let blocks = old_rest.rchunks_exact(BLOCK).zip(new_rest.rchunks_exact(BLOCK));
    let same = BLOCK * blocks.take_while(|(a, b)| a == b).count();
    let bytes = old_rest.iter().rev().zip(new_rest.iter().rev()).skip(same);
    start..old.len() - same - bytes.take_while(|(a, b)| a == b).count()
}

fn read_all(old: &[Part], text: &str, tree: Option<&Tree>, budget: &Budget) -> Answer<Vec<Part>> {
    let known: FxHashMap<&str, &Part> = old.iter().map(|part| (&*part.piece.text, part)).collect();
    let mut parser = syntax::parser()?;
    let (mut parts, mut errors) = (Vec::new(), 0);
    for (span, node) in syntax::pieces(text, tree, budget)? {
        budget.spend(4)?;
        let (piece, lowered) = match known.get(&text[span.range()]) {
            Some(part) => (part.piece.clone(), part.lowered.clone()),
            None => {
                let piece = syntax::read_piece(&mut parser, text, (span, node), budget)?;
                (Arc::new(piece), Arc::default())
            }
        };
        errors += piece.diagnostics.len();
        parts.push(Part { offset: span.start, piece, lowered });
        if errors > MAX_SYNTAX_ERRORS {
            break;
        }
    }
    Ok(parts)
}
