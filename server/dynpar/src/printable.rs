//! A user's text, made safe for a terminal.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// The text made [`printable`], and at most so wide.
pub(crate) fn clip(text: &str, width: usize) -> String {
    let text = printable(text);
    if text.width() <= width {
        return text;
    }
    let mut used = 1;
    let kept = text.chars().take_while(|letter| {
        used += letter.width().unwrap_or(0);
        used <= width
    });
    kept.chain(['…']).collect()
}

/// The text without characters that would move the cursor, or reorder what follows them.
pub(crate) fn printable(text: &str) -> String {
    let mend = |letter: char| match letter {
        '\t' | '\u{2028}' | '\u{2029}' => ' ',
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ if letter.is_control() => char::REPLACEMENT_CHARACTER,
        _ => letter,
    };
    text.chars().map(mend).collect()
}
