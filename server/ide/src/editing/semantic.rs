//! Semantic highlighting. It is enough for an editor that has no grammar.

use dynpar_lang::{Index, Role, SymbolKind, Token, TokenKind};

use super::words::Words;
use crate::{Snapshot, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Name(SymbolKind, Role),
    Keyword,
    Number,
    Comment,
}

/// In order. No span crosses the end of a line.
pub fn classify(snapshot: &Snapshot) -> Vec<(Span, Class)> {
    let (text, index) = (snapshot.text().to_string(), snapshot.analysis().index());
    let words = Words::new(&text);
    let mut classes: Vec<_> =
        words.comments().flat_map(|comment| comment_lines(&text, comment)).collect();
    let mut in_automaton = false;
    for token in &words.tokens {
        in_automaton =
            token.text == "automaton" || (in_automaton && token.kind != TokenKind::Close);
        if token.kind == TokenKind::UnclosedComment {
            classes.extend(comment_lines(&text, token.span));
        }
        classes.extend(class(index, token, in_automaton).map(|class| (token.span, class)));
    }
    classes.sort_by_key(|(span, _)| *span);
    classes
}

fn class(index: &Index, token: &Token, in_automaton: bool) -> Option<Class> {
    let found = index.occurrence_at(token.span.start).filter(|found| found.span == token.span);
    if let Some(found) = found {
        return Some(Class::Name(index.symbols[found.symbol].kind, found.role));
    }
    match (token.kind, token.text) {
        (TokenKind::Keyword, _) => Some(Class::Keyword),
        (TokenKind::Number, _) => Some(Class::Number),
        (_, "r" | "w" | "i" | "o" | "tau" | "τ" | "start" | "counter" | "channel") => {
            in_automaton.then_some(Class::Keyword)
        }
        _ => None,
    }
}

fn comment_lines(text: &str, comment: Span) -> impl Iterator<Item = (Span, Class)> {
    let mut next = comment.start;
    text[comment.range()].split(['\r', '\n']).filter_map(move |line| {
        let span = Span::new(next, next + line.len());
        next = span.end + 1;
        (!line.is_empty()).then_some((span, Class::Comment))
    })
}
