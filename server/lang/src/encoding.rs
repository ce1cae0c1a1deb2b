//! Files as people save them: from bytes to text, and back in the same form.

use std::fmt;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::MAX_FILE_BYTES;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Encoding {
    #[default]
    Utf8,
    Utf16Little,
    Utf16Big,
    Windows1252,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum LineEnd {
    #[default]
    Lf,
    CrLf,
    Cr,
}

impl LineEnd {
    /// How the first line of a text ends.
    pub fn of(text: &str) -> Self {
        match text.find(['\r', '\n']).map(|at| &text.as_bytes()[at..]) {
            Some([b'\r', b'\n', ..]) => LineEnd::CrLf,
            Some([b'\r', ..]) => LineEnd::Cr,
            _ => LineEnd::Lf,
        }
    }

    pub fn as_str(self) -> &'static str {
        match self {
            LineEnd::Lf => "\n",
            LineEnd::CrLf => "\r\n",
            LineEnd::Cr => "\r",
        }
    }

    /// The text with each of its lines ending this way.
    pub fn apply(self, text: &str) -> String {
        text.replace("\r\n", "\n").replace(['\r', '\n'], self.as_str())
    }
}

/// How a file was saved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Form {
    pub encoding: Encoding,
    pub byte_order_mark: bool,
    pub line_end: LineEnd,
}

impl Form {
    /// The bytes of a file in this form. `None` if the encoding lacks one of the characters.
    pub fn encode(self, text: &str) -> Option<Vec<u8>> {
        let mut text = self.line_end.apply(text);
        if self.byte_order_mark {
            text.insert(0, '\u{feff}');
        }
        Some(match self.encoding {
            Encoding::Utf8 => text.into_bytes(),
            Encoding::Utf16Little => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Encoding::Utf16Big => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            Encoding::Windows1252 => match WINDOWS_1252.encode(&text) {
                (bytes, _, false) => bytes.into_owned(),
                _ => return None,
            },
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Decoded {
    /// Without the byte-order mark. Its lines end as in the file: with LF, CRLF or CR.
    pub text: String,
    pub form: Form,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum DecodeError {
    TooLarge,
    /// It has NUL characters, as a binary file and UTF-32 do.
    NotText,
    /// It is marked or laid out as this encoding, and breaks its rules.
    Damaged(&'static str),
}

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            DecodeError::TooLarge => {
                write!(f, "the file is larger than the limit of {} MB", MAX_FILE_BYTES >> 20)
            }
            DecodeError::NotText => {
                write!(f, "the file is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")
            }
            DecodeError::Damaged(encoding) => {
                write!(f, "the file begins as {encoding}, but part of it is not; save it as UTF-8")
            }
        }
    }
}

impl std::error::Error for DecodeError {}

/// Reads UTF-8 or UTF-16, with or without a byte-order mark. Anything else is Windows-1252.
pub fn decode(bytes: &[u8]) -> Result<Decoded, DecodeError> {
    if bytes.len() > MAX_FILE_BYTES {
        return Err(DecodeError::TooLarge);
    }
    let (encoding, mark) = match bytes {
        [0xef, 0xbb, 0xbf, ..] => (Encoding::Utf8, 3),
        [0xff, 0xfe, ..] => (Encoding::Utf16Little, 2),
        [0xfe, 0xff, ..] => (Encoding::Utf16Big, 2),
        _ => (guess(bytes), 0),
    };
    let decoder = match encoding {
        Encoding::Utf8 => encoding_rs::UTF_8,
        Encoding::Utf16Little => UTF_16LE,
        Encoding::Utf16Big => UTF_16BE,
        Encoding::Windows1252 => WINDOWS_1252,
    };
    let text = match decoder.decode_without_bom_handling_and_without_replacement(&bytes[mark..]) {
        Some(text) if !text.contains('\0') => text.into_owned(),
        None if mark > 0 => return Err(DecodeError::Damaged(decoder.name())),
        _ => return Err(DecodeError::NotText),
    };
    let form = Form { encoding, byte_order_mark: mark > 0, line_end: LineEnd::of(&text) };
    Ok(Decoded { text, form })
}

/// Every model has ASCII signs, and in UTF-16 each has a zero byte, whose side tells the order.
fn guess(bytes: &[u8]) -> Encoding {
    let zeros = |side: usize| bytes.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (0, 0) if str::from_utf8(bytes).is_ok() => Encoding::Utf8,
        (0, 0) => Encoding::Windows1252,
        (even, odd) if (even + odd) * 100 < bytes.len() => Encoding::Utf8,
        (even, odd) if even > odd => Encoding::Utf16Big,
        _ => Encoding::Utf16Little,
    }
}
