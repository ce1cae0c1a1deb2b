//! Semantic highlighting. It is enough for an editor that has no grammar.

use dynpar_lang::{BuiltinKind, Index, Role, SymbolKind, Token, TokenKind};

use super::words::Words;
use crate::{Snapshot, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Name(SymbolKind, Role),
    Keyword,
    Number,
    Comment,
    Builtin(BuiltinKind),
    /// The message of a check.
    Text,
}

/// In order. No span crosses the end of a line.
pub fn classify(snapshot: &Snapshot) -> Vec<(Span, Class)> {
    let (text, index) = (snapshot.text().to_string(), snapshot.analysis().index());
    let words = Words::new(&text);
    let mut classes: Vec<_> =
        words.comments().flat_map(|comment| comment_lines(&text, comment)).collect();
    let mut in_automaton = false;
    for (at, token) in words.tokens.iter().enumerate() {
        in_automaton =
            token.text == "automaton" || (in_automaton && token.kind != TokenKind::Close);
        if token.kind == TokenKind::UnclosedComment {
            classes.extend(comment_lines(&text, token.span));
        }
        classes.extend(
            class(index, &words.tokens[at..], in_automaton).map(|class| (token.span, class)),
        );
    }
    classes.sort_by_key(|(span, _)| *span);
    classes
}

/// Of the first of the tokens.
fn class(index: &Index, tokens: &[Token], in_automaton: bool) -> Option<Class> {
    let (token, next) = (tokens.first()?, tokens.get(1).map(|next| next.kind));
    let found = index.occurrence_at(token.span.start).filter(|found| found.span == token.span);
    if let Some(found) = found {
        return Some(Class::Name(index.symbols[found.symbol].kind, found.role));
    }
    if let Some((_, builtin)) =
        index.builtin_at(token.span.start).filter(|(span, _)| *span == token.span)
    {
        return Some(Class::Builtin(builtin.kind()));
    }
    match (token.kind, token.text) {
        (TokenKind::Text, _) => Some(Class::Text),
        (_, "atomic" | "idle") => (next == Some(TokenKind::Open)).then_some(Class::Keyword),
        (_, "invariant") => Some(Class::Keyword),
        (TokenKind::Keyword, _) => Some(Class::Keyword),
        (TokenKind::Number, _) => Some(Class::Number),
        (_, "r" | "w" | "i" | "o" | "tau" | "τ" | "start" | "counter" | "channel" | "fork") => {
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
