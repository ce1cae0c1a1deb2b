//! A text beside its formatted twin: whether they are one program, and the edits between them.

use super::outline::Outline;
use crate::{Edit, Span};

/// Whether both have the same tree, the same tokens, and the same words in their comments.
pub(super) fn is_same_program(old: &Outline, new: &Outline) -> bool {
    shape(old).eq(shape(new)) && spellings(old).eq(spellings(new)) && remarks(old).eq(remarks(new))
}

fn shape<'a>(outline: &'a Outline) -> impl Iterator<Item = (&'a str, usize)> {
    outline.nodes.iter().enumerate().map(|(at, node)| (outline.kind(at), node.end))
}

fn spellings<'a>(outline: &'a Outline) -> impl Iterator<Item = &'a str> {
    outline.tokens.iter().map(|token| token.piece.text)
}

fn remarks<'a>(outline: &'a Outline) -> impl Iterator<Item = &'a str> {
    let comments = outline.tokens.iter().flat_map(|token| &token.comments);
    comments.flat_map(|comment| comment.text.split_whitespace())
}

/// The edits that turn `old` into `new`, which must be the same program in another layout.
pub(super) fn edits(old: &Outline, new: &Outline) -> Vec<Edit> {
    let (mut edits, mut old_start, mut new_start) = (Vec::new(), 0, 0);
    for (before, after) in old.tokens.iter().zip(&new.tokens) {
        let was_left_out = before.span.range().is_empty() && before.piece.text == ";";
        if !was_left_out {
            let (span, text) =
                (Span::new(old_start, before.span.start), &new.text[new_start..after.span.start]);
            edits.extend(narrowed(old.text, span, text));
            (old_start, new_start) = (before.span.end, after.span.end);
        }
    }
    edits
}

/// The replacement of a span, less what is the same at either end. A CRLF is never split.
fn narrowed(text: &str, span: Span, new: &str) -> Option<Edit> {
    let old = &text[span.range()];
    if old == new {
        return None;
    }
    let can_cut = |text: &str, at: usize| {
        text.is_char_boundary(at) && !(text[..at].ends_with('\r') && text[at..].starts_with('\n'))
    };
    let same = old.bytes().zip(new.bytes()).take_while(|(old, new)| old == new).count();
    let head = (0..=same).rfind(|&at| can_cut(old, at) && can_cut(new, at))?;
    let (old, new) = (&old[head..], &new[head..]);
    let same = old.bytes().rev().zip(new.bytes().rev()).take_while(|(old, new)| old == new).count();
    let tail = (0..=same).rfind(|&n| can_cut(old, old.len() - n) && can_cut(new, new.len() - n))?;
    Some(Edit {
        span: Span::new(span.start + head, span.end - tail),
        text: new[..new.len() - tail].to_owned(),
    })
}
