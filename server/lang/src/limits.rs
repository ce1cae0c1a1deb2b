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

/// Refuses a text that is too large, or so deep that parsing it would itself be costly.
pub(crate) fn refuse(text: &str) -> Option<Diagnostic> {
    // A file at the limit takes up to three times as many bytes once it is decoded.
    if text.len() > MAX_FILE_BYTES && text.chars().count() > MAX_FILE_BYTES {
        return Some(Diagnostic::new(
            Code::Limit,
            Span::default(),
            DecodeError::TooLarge.to_string(),
        ));
    }
    far_too_deep(text).map(|at| too_deep(Span::new(at, at + 1)))
}

pub(crate) fn too_deep(span: Span) -> Diagnostic {
    let message = format!("this is nested more than {MAX_NESTING} deep, which is the limit");
    Diagnostic::new(Code::Limit, span, message)
}

/// Where brackets and prefix operators pass the limit, if they go on to many times that depth.
fn far_too_deep(text: &str) -> Option<usize> {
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
            return Some(past_limit);
        }
        at += 1;
    }
    None
}
