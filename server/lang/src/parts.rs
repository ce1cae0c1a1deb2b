//! Cuts a text into its top-level pieces, and reads only those that an earlier text did not have.

use std::ops::{Deref, Range};
use std::sync::Arc;

use dynpar_model::{Answer, Budget};
use rustc_hash::FxHashMap;
use tree_sitter::Tree;

use crate::declarations::LastMeaning;
use crate::limits::{self, MAX_SYNTAX_ERRORS};
use crate::lower::Lowered;
use crate::syntax::ast::Piece;
use crate::{Diagnostic, syntax};

/// A piece in its place, with one result for each of its items.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub(crate) offset: usize,
    pub(crate) piece: Arc<KeptPiece>,
    pub(crate) lowered: Arc<[Arc<Lowered>]>,
}

/// A piece, with what each of its items meant in the last text that had it.
#[derive(Debug)]
pub(crate) struct KeptPiece {
    piece: Piece,
    pub(crate) meanings: Box<[LastMeaning]>,
}

impl Deref for KeptPiece {
    type Target = Piece;

    fn deref(&self) -> &Piece {
        &self.piece
    }
}

impl Part {
    fn end(&self) -> usize {
        self.offset + self.piece.text.len()
    }

    pub(crate) fn is_valid(&self) -> bool {
        self.piece.diagnostics.is_empty()
    }
}

/// The parts of a new text. Those that the old one has too come with their results. They end early
/// if they have too many errors. A text that is past a limit gets the reason instead.
pub(crate) fn read(
    (old_text, old): (&str, &[Part]),
    text: &str,
    tree: Option<&Tree>,
    budget: &Budget,
) -> Answer<Result<Vec<Part>, Diagnostic>> {
    if let Some(reason) = limits::too_large(text) {
        return Ok(Err(reason));
    }
    if let Some(parts) = around_the_edit((old_text, old), text, budget)? {
        return Ok(Ok(parts));
    }
    match limits::far_too_deep(text) {
        Some(reason) => Ok(Err(reason)),
        None => read_all(old, text, tree, budget).map(Ok),
    }
}

/// Reads only the stretch in which the texts differ. That is right if the pieces at its ends and
/// outside it are free of errors: their brackets match, so an error inside cannot move their borders.
/// Otherwise it gives `None`.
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
    if limits::far_too_deep(&text[start..end]).is_some() {
        return Ok(None);
    }
    let middle = read_all(within, &text[start..end], None, budget)?;
    let is_closed = after.is_empty()
        || middle.last().is_some_and(|it| it.is_valid() && start + it.end() == end);
    // Where an error ends depends on how its lines are indented, which a cut line would hide.
    let is_opened = before.is_empty()
        || middle.iter().all(Part::is_valid)
        || middle[0].is_valid() && text[..start].ends_with(['\n', '\r']);
    if !is_closed || !is_opened {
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
    let spans = syntax::pieces(text, tree, budget)?;
    let old = Vec::from_iter(spans.iter().map(|(span, _)| known.get(&text[span.range()]).copied()));
    let unparsed =
        spans.iter().zip(&old).filter(|((_, node), old)| node.is_none() && old.is_none());
    let unparsed = Vec::from_iter(unparsed.map(|((span, _), _)| *span));
    syntax::reading_ahead(text, &unparsed, budget, |reader| {
        let (mut parts, mut errors) = (Vec::new(), 0);
        for ((span, node), old) in spans.into_iter().zip(old) {
            budget.spend(4)?;
            let (piece, lowered) = match old {
                Some(part) => (part.piece.clone(), part.lowered.clone()),
                None => {
                    let piece = reader.read(span, node)?;
                    let meanings = piece.items.iter().map(|_| LastMeaning::default()).collect();
                    (Arc::new(KeptPiece { piece, meanings }), Arc::default())
                }
            };
            errors += piece.diagnostics.len();
            parts.push(Part { offset: span.start, piece, lowered });
            if errors > MAX_SYNTAX_ERRORS {
                break;
            }
        }
        Ok(parts)
    })
}
