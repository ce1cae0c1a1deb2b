//! Which characters make names, numbers, messages, spaces and comments. `grammar/grammar.js` says the same.

use dynpar_model::Name;
use unicode_normalization::UnicodeNormalization;

/// The words that cannot be names, sorted.
#[rustfmt::skip]
pub const KEYWORDS: &[&str] = &[
    "and", "assert", "automaton", "await", "bool", "break", "case", "choose", "const", "continue",
    "default", "else", "false", "for", "global", "if", "in", "local", "loop", "or", "parallel",
    "parent", "proc", "return", "skip", "spawn", "switch", "true", "type", "var", "while", "write",
];

pub(crate) fn starts_name(c: char) -> bool {
    c == '_' || unicode_ident::is_xid_start(c)
}

pub(crate) fn continues_name(c: char) -> bool {
    c == '\'' || unicode_ident::is_xid_continue(c)
}

pub(crate) fn is_space(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}')
}

/// Whether the text may be declared as a name.
pub fn is_name(text: &str) -> bool {
    let mut chars = text.chars();
    chars.next().is_some_and(starts_name)
        && chars.all(continues_name)
        && KEYWORDS.binary_search(&text).is_err()
}

/// The name that a spelling stands for: composed (NFC), and without invisible joiners.
pub fn normalize(spelling: &str) -> Name {
    if spelling.is_ascii() {
        return spelling.into();
    }
    spelling.chars().filter(|&c| !is_space(c)).nfc().collect::<String>().into()
}

/// The length of the comment that the text begins with. One that is never closed takes all of it.
pub(crate) fn comment_length(text: &str) -> Option<usize> {
    match text.as_bytes() {
        [b'/', b'/', ..] => Some(text.find(['\r', '\n']).unwrap_or(text.len())),
        [b'/', b'*', ..] => Some(text[2..].find("*/").map_or(text.len(), |end| end + 4)),
        _ => None,
    }
}

pub(crate) fn is_unclosed_comment(comment: &str) -> bool {
    comment.strip_prefix("/*").is_some_and(|rest| !rest.ends_with("*/"))
}

/// A decimal or hexadecimal number, which may have a sign. `None` if it does not fit in 64 bits.
pub(crate) fn parse_number(text: &str) -> Option<i64> {
    match text.split_once(['x', 'X']) {
        Some((zero @ ("0" | "-0"), digits)) if !digits.is_empty() => {
            i64::from_str_radix(&format!("{zero}{digits}"), 16).ok()
        }
        _ => text.parse().ok(),
    }
}

/// The length of the message in quotes that the text begins with, if its line closes it.
pub(crate) fn string_length(text: &str) -> Option<usize> {
    let inside = text.strip_prefix('"')?;
    let end = inside.find(['"', '\r', '\n'])?;
    inside[end..].starts_with('"').then_some(end + 2)
}
