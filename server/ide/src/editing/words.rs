//! A text as its tokens, for what the index of names does not tell.

use dynpar_engine::Budget;
use dynpar_lang::{Symbol, SymbolKind, Token, TokenKind, comments, tokens};

use crate::Span;

/// The most tokens of a declaration that are quoted.
const LONGEST_QUOTE: usize = 200;

pub(super) struct Words<'a> {
    pub(super) text: &'a str,
    pub(super) tokens: Vec<Token<'a>>,
}

pub(super) fn opens(token: &Token) -> bool {
    token.kind == TokenKind::Sign && matches!(token.text, "(" | "[" | "{")
}

pub(super) fn closes(token: &Token) -> bool {
    token.kind == TokenKind::Sign && matches!(token.text, ")" | "]" | "}")
}

/// Whether no statement or declaration goes on past it.
pub(super) fn is_boundary(token: &Token) -> bool {
    token.text == ";" || matches!(token.kind, TokenKind::Open | TokenKind::Close)
}

/// A bracket that is still open.
#[derive(Clone, Copy)]
pub(super) struct Bracket {
    pub(super) at: usize,
    /// The commas that stand right inside it.
    pub(super) commas: usize,
}

/// The brackets that the last statement among the tokens leaves open, innermost first.
pub(super) fn open_brackets(tokens: &[Token]) -> Vec<Bracket> {
    let (mut open, mut depth, mut commas) = (Vec::new(), 0, 0);
    for (at, token) in tokens.iter().enumerate().rev().take_while(|(_, token)| !is_boundary(token))
    {
        if opens(token) && depth == 0 {
            open.push(Bracket { at, commas: std::mem::take(&mut commas) });
        } else {
            depth += i64::from(closes(token)) - i64::from(opens(token));
            commas += usize::from(depth == 0 && token.text == ",");
        }
    }
    open
}

impl<'a> Words<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Words { text, tokens: tokens(text, &Budget::unlimited()).unwrap_or_default() }
    }

    /// How many tokens end at or before the offset.
    pub(super) fn count_before(&self, offset: usize) -> usize {
        self.tokens.partition_point(|token| token.span.end <= offset)
    }

    /// The comments before a token, or after the last.
    pub(super) fn comments_before(&self, at: usize) -> impl Iterator<Item = Span> {
        let start = at.checked_sub(1).map_or(0, |previous| self.tokens[previous].span.end);
        let end = self.tokens.get(at).map_or(self.text.len(), |token| token.span.start);
        comments(self.text, Span::new(start, end))
    }

    pub(super) fn comments(&self) -> impl Iterator<Item = Span> {
        (0..=self.tokens.len()).flat_map(|at| self.comments_before(at))
    }

    pub(super) fn is_in_comment(&self, offset: usize) -> bool {
        let at = self.tokens.partition_point(|token| token.span.start < offset);
        let is_unclosed =
            self.tokens[..at].last().is_some_and(|t| t.kind == TokenKind::UnclosedComment);
        is_unclosed
            || self.comments_before(at).any(|comment| {
                let is_line = self.text[comment.range()].starts_with("//");
                comment.start < offset && offset < comment.end + usize::from(is_line)
            })
    }

    /// Whether only spaces stand before the offset on its line.
    pub(super) fn begins_line(&self, offset: usize) -> bool {
        let before = self.text[..offset].trim_end_matches([' ', '\t']);
        before.is_empty() || before.ends_with(['\r', '\n'])
    }

    /// What follows a name where it is declared: `[N]: bool`, or `(k: 0..1) -> bool`.
    pub(super) fn declaration(&self, symbol: &Symbol) -> &[Token<'a>] {
        let is_private = symbol.scope.is_some();
        if !is_private && (symbol.item.is_none() || symbol.kind == SymbolKind::Automaton) {
            return &[];
        }
        let rest = &self.tokens[self.count_before(symbol.definition.end)..];
        let mut depth = 0;
        let is_part = |token: &&Token| {
            depth += i64::from(opens(token)) - i64::from(closes(token));
            depth >= 0 && !is_boundary(token) && (depth > 0 || token.text != ",")
        };
        &rest[..rest.iter().take(LONGEST_QUOTE).take_while(is_part).count()]
    }

    /// A declaration on one line, without its name and its `:`.
    pub(super) fn detail(&self, symbol: &Symbol) -> String {
        quote(self.declaration(symbol)).trim_start_matches([':', ' ']).to_owned()
    }

    /// The `//` lines right above an item, without their slashes.
    pub(super) fn documentation(&self, symbol: &Symbol) -> Option<String> {
        let mut next = symbol.item?.start;
        let above: Vec<Span> = self.comments_before(self.count_before(next)).collect();
        let mut lines = Vec::new();
        for comment in above.into_iter().rev() {
            let between = self.text[comment.end..next].trim_matches([' ', '\t']);
            let is_adjacent =
                matches!(between, "\n" | "\r" | "\r\n") && self.begins_line(comment.start);
            match self.text[comment.range()].strip_prefix("//") {
                Some(line) if is_adjacent => lines.insert(0, line.trim_start_matches('/').trim()),
                _ => break,
            }
            next = comment.start;
        }
        (!lines.is_empty()).then(|| lines.join("\n"))
    }
}

/// Tokens on one line, without comments.
pub(super) fn quote(tokens: &[Token]) -> String {
    let mut line = tokens.first().map_or("", |first| first.text).to_owned();
    for (left, right) in tokens.iter().zip(tokens.iter().skip(1)) {
        if left.span.end < right.span.start && !opens(left) && !closes(right) {
            line.push(' ');
        }
        line.push_str(right.text);
    }
    line
}
