//! A file's text, and the conversions between byte offsets and lines and columns.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use memchr::memchr2_iter;
use ropey::Rope;

use crate::{MAX_FILE_BYTES, Span};

/// What a column counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    Byte,
    Utf16,
    Character,
}

/// Both count from 0. A line ends at LF, CRLF or CR, and at nothing else.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

/// Cheap to clone and to edit.
#[derive(Clone, Debug)]
pub struct Text {
    rope: Rope,
    /// Where each line starts. A report asks for thousands of positions, and the rope is slower.
    starts: Option<Arc<[u32]>>,
    /// Known to be ASCII, so that every unit is a byte.
    ascii: bool,
}

impl Text {
    pub fn new(text: &str) -> Self {
        Text { rope: Rope::from_str(text), starts: None, ascii: text.is_ascii() }
    }

    /// The same text, with quicker positions until it is edited.
    pub(crate) fn indexed(self) -> Self {
        if self.len() > MAX_FILE_BYTES {
            return self;
        }
        let (mut starts, mut offset, mut last_return) = (vec![0], 0, None);
        starts.reserve(self.rope.len_lines());
        for chunk in self.rope.chunks().map(str::as_bytes) {
            for at in memchr2_iter(b'\n', b'\r', chunk) {
                let after = offset + at as u32 + 1;
                if chunk[at] == b'\r' {
                    last_return = Some(after);
                } else if last_return == Some(after - 1) {
                    starts.pop();
                }
                starts.push(after);
            }
            offset += chunk.len() as u32;
        }
        Text { starts: Some(starts.into()), ..self }
    }

    pub(crate) fn replace(&mut self, bytes: Span, text: &str) {
        let start = self.rope.byte_to_char(bytes.start);
        self.rope.remove(start..self.rope.byte_to_char(bytes.end));
        self.rope.insert(start, text);
        self.starts = None;
        self.ascii = self.rope.len_chars() == self.len();
    }

    /// In bytes.
    pub fn len(&self) -> usize {
        self.rope.len_bytes()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn slice(&self, bytes: Span) -> Cow<'_, str> {
        self.rope.get_byte_slice(bytes.range()).map(Cow::from).unwrap_or_default()
    }

    /// The bytes of a line, without its end.
    pub fn line(&self, line: u32) -> Span {
        let Ok(start) = self.rope.try_line_to_byte(line as usize) else {
            return Span::empty(self.len());
        };
        let mut end = self.rope.try_line_to_byte(line as usize + 1).unwrap_or(self.len());
        while end > start && matches!(self.rope.byte(end - 1), b'\n' | b'\r') {
            end -= 1;
        }
        Span::new(start, end)
    }

    pub fn position(&self, offset: usize, unit: Unit) -> Position {
        let offset = offset.min(self.len());
        let (line, start) = match &self.starts {
            Some(starts) => {
                let line = starts.partition_point(|start| *start as usize <= offset) - 1;
                (line, starts[line] as usize)
            }
            None => {
                let line = self.rope.byte_to_line(offset);
                (line, self.rope.line_to_byte(line))
            }
        };
        let column = self.count(offset, unit) - self.count(start, unit);
        Position { line: line as u32, column: column as u32 }
    }

    /// The line on which a span starts, counted from 1 as a user counts.
    pub fn line_number(&self, span: Span) -> u32 {
        self.position(span.start, Unit::Byte).line + 1
    }

    /// A position past the end of its line is that end, and one inside a character is its start.
    pub fn offset(&self, position: Position, unit: Unit) -> usize {
        let line = self.line(position.line);
        let wanted = self.count(line.start, unit).saturating_add(position.column as usize);
        let wanted = wanted.min(self.count(line.end, unit));
        self.rope.char_to_byte(match unit {
            Unit::Byte => self.rope.byte_to_char(wanted),
            Unit::Utf16 => self.rope.utf16_cu_to_char(wanted),
            Unit::Character => wanted,
        })
    }

    /// The number of units before the offset.
    fn count(&self, offset: usize, unit: Unit) -> usize {
        match unit {
            _ if self.ascii => offset,
            Unit::Byte => offset,
            Unit::Utf16 => self.rope.char_to_utf16_cu(self.rope.byte_to_char(offset)),
            Unit::Character => self.rope.byte_to_char(offset),
        }
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rope.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(line: u32, column: u32) -> Position {
        Position { line, column }
    }

    #[test]
    fn columns_count_the_chosen_unit() {
        let text = Text::new("a\né😀x");
        for (unit, column) in [(Unit::Byte, 6), (Unit::Utf16, 3), (Unit::Character, 2)] {
            assert_eq!(text.position(8, unit), at(1, column));
            assert_eq!(text.offset(at(1, column), unit), 8);
        }
    }

    #[test]
    fn only_lf_crlf_and_cr_end_a_line() {
        let text = Text::new("a\r\nb\rc\x0c\u{2028}\u{85}d\ne");
        let lines: Vec<_> = (0..4).map(|line| text.slice(text.line(line))).collect();
        assert_eq!(lines, ["a", "b", "c\x0c\u{2028}\u{85}d", "e"]);
    }

    #[test]
    fn the_index_changes_no_position() {
        for source in ["", "\n", "a\r\n\rb\n\né\x0c\r"] {
            let (plain, indexed) = (Text::new(source), Text::new(source).indexed());
            for offset in 0..=source.len() {
                assert_eq!(
                    plain.position(offset, Unit::Utf16),
                    indexed.position(offset, Unit::Utf16)
                );
            }
        }
    }

    #[test]
    fn positions_outside_the_text_are_clamped() {
        let text = Text::new("😀\r\nb");
        assert_eq!(text.offset(at(0, 99), Unit::Utf16), 4);
        assert_eq!(text.offset(at(0, 1), Unit::Utf16), 0);
        assert_eq!(text.offset(at(0, 3), Unit::Byte), 0);
        assert_eq!(text.offset(at(2, 0), Unit::Byte), 7);
        assert_eq!(text.offset(at(u32::MAX, u32::MAX), Unit::Utf16), 7);
    }
}
