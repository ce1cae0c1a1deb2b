//! Folding: blocks, sets, the cases of a switch, and comments.

use dynpar_lang::Token;

use super::words::Words;
use crate::{Snapshot, Unit};

/// Lines count from 0. The first stays in view, and so does a closing brace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fold {
    pub first_line: u32,
    pub last_line: u32,
    pub is_comment: bool,
}

/// In order, and at most one for a line.
pub fn folds(snapshot: &Snapshot) -> Vec<Fold> {
    let text = snapshot.text().to_string();
    let words = Words::new(&text);
    let line = |offset| snapshot.text().position(offset, Unit::Byte).line;
    let mut folds = comments(&words, line);
    folds.extend(blocks(&words.tokens).into_iter().map(|(first, next)| Fold {
        first_line: line(first),
        last_line: line(next).saturating_sub(1),
        is_comment: false,
    }));
    folds.retain(|fold| fold.first_line < fold.last_line);
    folds.sort_by_key(|fold| (fold.first_line, std::cmp::Reverse(fold.last_line)));
    folds.dedup_by_key(|fold| fold.first_line);
    folds
}

/// Where each block or case begins, and where the token that ends it does.
fn blocks(tokens: &[Token]) -> Vec<(usize, usize)> {
    let (mut blocks, mut open) = (Vec::new(), Vec::<&Token>::new());
    for token in tokens {
        let mut close =
            |first: Option<&Token>| blocks.extend(first.map(|f| (f.span.start, token.span.start)));
        if matches!(token.text, "case" | "default" | "}") {
            close(open.pop_if(|first| first.text != "{"));
        }
        match token.text {
            "{" | "case" | "default" => open.push(token),
            "}" => close(open.pop()),
            _ => {}
        }
    }
    blocks
}

/// Comments that begin consecutive lines fold as one.
fn comments(words: &Words, line: impl Fn(usize) -> u32) -> Vec<Fold> {
    let mut folds: Vec<Fold> = Vec::new();
    for comment in words.comments().filter(|comment| words.begins_line(comment.start)) {
        let (first_line, last_line) = (line(comment.start), line(comment.end));
        match folds.last_mut() {
            Some(run) if run.last_line + 1 == first_line => run.last_line = last_line,
            _ => folds.push(Fold { first_line, last_line, is_comment: true }),
        }
    }
    folds
}
