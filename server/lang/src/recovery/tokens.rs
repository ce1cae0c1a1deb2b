//! Cuts any text into tokens. On text that parses, they are the parser's own.

use dynpar_model::{Answer, Budget};

use crate::Span;
use crate::syntax::{
    KEYWORDS, comment_length, continues_name, is_space, is_unclosed_comment, starts_name,
    string_length,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Name,
    Keyword,
    Number,
    /// An operator, a bracket, a brace of a set, or a character that is none of these.
    Sign,
    /// The braces of a block. Those of a set are signs.
    Open,
    Close,
    /// A `#` with the rest of its line, where it cannot be a value.
    HashComment,
    UnclosedComment,
    /// A name that recovery puts in place of an expression or a type.
    Hole,
    /// A message in quotes.
    Text,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    /// A pasted sign such as `→` has its ASCII spelling here.
    pub text: &'a str,
    pub span: Span,
    /// The width of the line's indentation, if this is its first token.
    pub indent: Option<u32>,
}

pub(super) const HOLE: &str = "_";

impl Token<'_> {
    pub(super) fn inserted(text: &'static str, at: usize) -> Self {
        let kind = match text {
            HOLE => Kind::Hole,
            "{" => Kind::Open,
            "}" => Kind::Close,
            _ if text.starts_with(starts_name) => Kind::Keyword,
            _ => Kind::Sign,
        };
        Token { kind, text, span: Span::empty(at), indent: None }
    }

    pub(super) fn is_inserted(&self) -> bool {
        self.span.range().is_empty()
    }

    pub fn is_word(&self) -> bool {
        matches!(self.kind, Kind::Name | Kind::Keyword)
    }

    /// Whether something must follow it, as after an operator or a comma.
    pub fn needs_more(&self) -> bool {
        self.kind == Kind::Sign && !matches!(self.text, ")" | "]" | "}" | ";" | "#")
    }
}

#[rustfmt::skip]
const LONG_SIGNS: &[(&str, &str)] = &[
    ("->", "->"), ("..", ".."), ("==", "=="), ("!=", "!="), ("<=", "<="), (">=", ">="),
    ("&&", "&&"), ("||", "||"), ("+=", "+="), ("-=", "-="), ("<<", "<<"), (">>", ">>"),
    ("→", "->"), ("≠", "!="), ("≤", "<="), ("≥", ">="), ("−=", "-="), ("−", "-"),
];

/// Comments are not tokens, unless they are errors.
pub fn tokens<'a>(text: &'a str, budget: &Budget) -> Answer<Vec<Token<'a>>> {
    let mut tokens: Vec<Token> = Vec::new();
    let (mut at, mut indent) = (0, Some(0u32));
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        if is_space(first) {
            let width = if first == '\t' { 4 } else { 1 };
            indent = if matches!(first, '\r' | '\n') { Some(0) } else { indent.map(|n| n + width) };
            at += first.len_utf8();
        } else if let Some(length) =
            comment_length(rest).filter(|&end| !is_unclosed_comment(&rest[..end]))
        {
            at += length;
        } else {
            budget.spend(1)?;
            let (kind, length, text) = token(rest, first, tokens.last());
            tokens.push(Token {
                kind,
                text,
                span: Span::new(at, at + length),
                indent: indent.take(),
            });
            at += length;
        }
    }
    mark_blocks(&mut tokens);
    Ok(tokens)
}

/// The comments in a stretch of the text that lies between two tokens.
pub fn comments(text: &str, between: Span) -> impl Iterator<Item = Span> {
    let mut at = between.start;
    std::iter::from_fn(move || {
        let start = at + text[at..between.end].find('/')?;
        at = start + comment_length(&text[start..between.end])?;
        Some(Span::new(start, at))
    })
}

fn line(text: &str) -> &str {
    text.split(['\r', '\n']).next().unwrap_or_default()
}

/// The kind, length and spelling of the token that the text begins with.
fn token<'a>(text: &'a str, first: char, previous: Option<&Token>) -> (Kind, usize, &'a str) {
    let run = |goes_on: fn(char) -> bool| &text[..text.find(|c| !goes_on(c)).unwrap_or(text.len())];
    let (kind, spelling) = match first {
        '0'..='9' => (Kind::Number, hexadecimal(text).unwrap_or(run(|c| c.is_ascii_digit()))),
        _ if starts_name(first) => match run(continues_name) {
            word if KEYWORDS.binary_search(&word).is_ok() => (Kind::Keyword, word),
            word => (Kind::Name, word),
        },
        '/' if text.starts_with("/*") => (Kind::UnclosedComment, text),
        '#' if is_hash_comment(&text[1..], previous) => (Kind::HashComment, line(text)),
        '"' => string_length(text).map_or((Kind::Sign, "\""), |end| (Kind::Text, &text[..end])),
        _ => match LONG_SIGNS.iter().find(|(written, _)| text.starts_with(written)) {
            Some((written, meant)) => return (Kind::Sign, written.len(), meant),
            None => (Kind::Sign, &text[..first.len_utf8()]),
        },
    };
    (kind, spelling.len(), spelling)
}

/// The hexadecimal number that the text begins with, unless it runs on into a name.
fn hexadecimal(text: &str) -> Option<&str> {
    let digits = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"))?;
    let rest = digits.trim_start_matches(|c: char| c.is_ascii_hexdigit());
    let is_whole = rest.len() < digits.len() && !rest.starts_with(continues_name);
    is_whole.then(|| &text[..text.len() - rest.len()])
}

/// A value cannot follow the end of something, and no word but `else` can follow a value.
fn is_hash_comment(after: &str, previous: Option<&Token>) -> bool {
    let after = after.trim_start_matches([' ', '\t', '#']);
    let word_follows = after.starts_with(starts_name) && !after.starts_with("else");
    word_follows || previous.is_none_or(|token| token.kind != Kind::Keyword && !token.needs_more())
}

/// Tells the braces of blocks from those of sets, by what stands before the `{`.
fn mark_blocks(tokens: &mut [Token]) {
    let (mut in_set, mut in_label, mut previous) = (false, false, "");
    for at in 0..tokens.len() {
        let text = tokens[at].text;
        match text {
            "{" => {
                let mut after = tokens[at + 1..].iter().map(|token| token.text);
                let is_closed = after.find(|text| matches!(*text, "{" | "}" | ";")) == Some("}");
                in_set = matches!(previous, "=" | "in" | "(" | "," | ":" | "&")
                    || (previous == "->" && is_closed);
                tokens[at].kind = if in_set { Kind::Sign } else { Kind::Open };
            }
            "}" if !std::mem::take(&mut in_set) => tokens[at].kind = Kind::Close,
            ";" => (in_set, in_label) = (false, false),
            "case" | "default" => in_label = true,
            _ => {}
        }
        let ends_label = text == ":" && std::mem::take(&mut in_label);
        if tokens[at].kind != Kind::HashComment {
            previous = if ends_label { "" } else { text };
        }
    }
}
