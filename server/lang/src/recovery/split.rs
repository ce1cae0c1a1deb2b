//! Cuts a text into top-level pieces without parsing it, so that an error stays inside its piece.

use dynpar_model::{Answer, Budget};

use super::tokens::{Kind, Token, tokens};
use crate::Span;

/// In a text that parses, each piece is one item.
pub(crate) fn split(text: &str, budget: &Budget) -> Answer<Vec<Span>> {
    let tokens = tokens(text, budget)?;
    let never_closed = unclosed_blocks(&tokens);
    let mut pieces: Vec<Span> = Vec::new();
    // Of the latest piece: its open blocks, the indentation of its first line, and whether it has deeper lines.
    let (mut open, mut margin, mut is_indented) = (Vec::new(), 0, false);
    for (at, token) in tokens.iter().enumerate() {
        let begins = match open.first() {
            None => pieces.is_empty() || begins_item(&tokens, at),
            Some(outermost) => {
                let is_unclosed = never_closed.binary_search(outermost).is_ok();
                token.indent.is_some_and(|indent| indent <= margin)
                    && ((is_unclosed && is_declaration(token))
                        || ((is_unclosed || is_indented) && begins_routine(&tokens, at)))
            }
        };
        if begins {
            // The cursor is often in the space where a missing `}` should be.
            if let Some(last) = pieces.last_mut().filter(|_| !open.is_empty()) {
                last.end = token.span.start;
            }
            pieces.push(token.span);
            open.clear();
            (margin, is_indented) = (token.indent.unwrap_or(margin), false);
        } else if let Some(last) = pieces.last_mut() {
            last.end = token.span.end;
        }
        is_indented |= token.indent.is_some_and(|indent| indent > margin);
        match token.kind {
            Kind::Open => open.push(at),
            Kind::Close => drop(open.pop()),
            _ => {}
        }
    }
    if let Some(last) = pieces.last_mut().filter(|_| !open.is_empty()) {
        last.end = text.len();
    }
    Ok(pieces)
}

/// The position of each `{` that no `}` matches, in order.
pub(super) fn unclosed_blocks(tokens: &[Token]) -> Vec<usize> {
    let mut open = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        match token.kind {
            Kind::Open => open.push(at),
            Kind::Close => drop(open.pop()),
            _ => {}
        }
    }
    open
}

pub(super) fn is_declaration(token: &Token) -> bool {
    matches!(token.text, "const" | "type" | "global" | "local")
}

fn begins_item(tokens: &[Token], at: usize) -> bool {
    let (previous, token) = (&tokens[at - 1], &tokens[at]);
    if previous.text == ";" || previous.kind == Kind::Close {
        let is_header = after_parameters(tokens, at).is_some_and(|after| after != ";");
        is_header
            || is_declaration(token)
            || token.text == "automaton"
            || begins_invariant(tokens, at)
    } else {
        let is_free = token.indent.is_some() && !previous.needs_more();
        is_free
            && (is_declaration(token) || begins_routine(tokens, at) || begins_invariant(tokens, at))
    }
}

/// The word is not reserved, so it may also begin a procedure, a call or an assignment.
pub(super) fn begins_invariant(tokens: &[Token], at: usize) -> bool {
    let text = |at: usize| tokens.get(at).map_or("", |token| token.text);
    let is_header = text(at + 1) == "(" && (text(at + 2) == ")" || text(at + 3) == ":");
    text(at) == "invariant" && !is_header && !matches!(text(at + 1), "=" | "+=" | "-=" | "[" | "->")
}

fn begins_routine(tokens: &[Token], at: usize) -> bool {
    tokens[at].text == "automaton" || matches!(after_parameters(tokens, at), Some("{" | "->"))
}

/// If a name and `(` stand here, the token after the `)`, or the one that shows it to be missing.
fn after_parameters<'a>(tokens: &[Token<'a>], at: usize) -> Option<&'a str> {
    let is_call = |at: usize| {
        tokens[at].kind == Kind::Name && tokens.get(at + 1).is_some_and(|t| t.text == "(")
    };
    if !is_call(at) {
        return None;
    }
    let mut depth = 1;
    for (at, token) in tokens.iter().enumerate().skip(at + 2) {
        let ends = token.text == ";" || matches!(token.kind, Kind::Open | Kind::Close);
        if depth == 0 || ends || (token.indent.is_some() && is_call(at)) {
            return Some(token.text);
        }
        depth += i64::from(token.text == "(") - i64::from(token.text == ")");
    }
    Some("")
}
