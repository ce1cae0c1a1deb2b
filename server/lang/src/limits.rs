//! How large a model may be. `docs/language.md` states these.

use crate::syntax::{comment_length, string_length};
use crate::{Code, DecodeError, Diagnostic, Span};

pub const MAX_FILE_BYTES: usize = 16 << 20;

/// Of statements, and of expressions or types. A chain of `else if` or of operators is not nesting.
pub const MAX_NESTING: u32 = 256;

/// The values in a type, and the cells in an array.
pub const MAX_VALUES: usize = 65_536;

/// The cells of all the variables in a model.
pub const MAX_CELLS: u64 = 1_000_000;

/// Each costs as much as a page of valid text, and nobody reads more of them.
pub(crate) const MAX_SYNTAX_ERRORS: usize = 1000;

/// The largest size of a number that an export can put in 32 bits, with room left for symbols.
pub(crate) const MAX_NARROW: i64 = 1 << 30;

/// The stack that the deepest nesting needs, in a build without optimisation.
pub const STACK_BYTES: usize = 8 << 20;

pub(crate) fn too_large(text: &str) -> Option<Diagnostic> {
    // A file at the limit takes up to three times as many bytes once it is decoded.
    (text.len() > MAX_FILE_BYTES && text.chars().count() > MAX_FILE_BYTES)
        .then(|| Diagnostic::new(Code::Limit, Span::default(), DecodeError::TooLarge.to_string()))
}

pub(crate) fn too_deep(span: Span) -> Diagnostic {
    let message = format!("this is nested more than {MAX_NESTING} deep, which is the limit");
    Diagnostic::new(Code::Limit, span, message)
}

/// Refuses a text so deep that parsing it would itself be costly: one whose brackets and prefix
/// operators go on to many times the limit.
pub(crate) fn far_too_deep(text: &str) -> Option<Diagnostic> {
    let (mut depth, mut prefixes, mut past_limit, mut at) = (0u32, 0, 0, 0);
    while let Some(&byte) = text.as_bytes().get(at) {
        match byte {
            b'(' | b'[' | b'{' => (depth, prefixes) = (depth + 1, 0),
            b')' | b']' | b'}' => (depth, prefixes) = (depth.saturating_sub(1), 0),
            b'!' | b'-' | b'&' => prefixes += 1,
            b'/' => at += comment_length(&text[at..]).map_or(0, |length| length - 1),
            b'"' => at += string_length(&text[at..]).map_or(0, |length| length - 1),
            b' ' => {}
            _ => prefixes = 0,
        }
        if depth + prefixes == MAX_NESTING + 2 && b"([{!-&".contains(&byte) {
            past_limit = at;
        } else if depth + prefixes > 16 * MAX_NESTING {
            return Some(too_deep(Span::new(past_limit, past_limit + 1)));
        }
        at += 1;
    }
    None
}
