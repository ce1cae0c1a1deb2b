//! The framing that LSP and DAP share: a `Content-Length` header, an empty line, and the body.

use std::io::{self, BufRead};
use std::{fmt, mem};

use tokio::io::{AsyncBufRead, AsyncBufReadExt};

/// The largest message from a client. One may hold a whole model, with every character escaped.
pub(crate) const MOST_BYTES: usize = 8 * dynpar_ide::MAX_FILE_BYTES;

/// Of a longer line only the end is kept, which is where a header stands after stray bytes.
const MOST_LINE_BYTES: usize = 1024;

/// The body with its header.
pub(crate) fn frame(body: &[u8]) -> Vec<u8> {
    [format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat()
}

/// Why no more messages can be read.
#[derive(Debug)]
pub(crate) enum Broken {
    /// The session cannot go on without that message: it may have been an edit.
    TooLarge,
    Input(io::Error),
}

impl fmt::Display for Broken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Broken::TooLarge => {
                write!(f, "the client sent a message over the limit of {} MB", MOST_BYTES >> 20)
            }
            Broken::Input(error) => {
                write!(f, "cannot read a message: {}", crate::files::cause(error))
            }
        }
    }
}

/// The next body, or `None` at the end of the input.
pub(crate) type Received = Result<Option<Vec<u8>>, Broken>;

pub(crate) fn read(input: &mut impl BufRead) -> Received {
    let mut message = Partial::new(MOST_BYTES);
    while !message.is_whole() {
        match input.fill_buf().map_err(Broken::Input)? {
            [] => return Ok(None),
            bytes => message.take(bytes).map(|taken| input.consume(taken))?,
        }
    }
    Ok(Some(message.bytes))
}

/// As [`read`], with a limit of the caller's.
pub(crate) async fn read_async(input: &mut (impl AsyncBufRead + Unpin), limit: usize) -> Received {
    let mut message = Partial::new(limit);
    while !message.is_whole() {
        match input.fill_buf().await.map_err(Broken::Input)? {
            [] => return Ok(None),
            bytes => message.take(bytes).map(|taken| input.consume(taken))?,
        }
    }
    Ok(Some(message.bytes))
}

/// A message as far as it has arrived. Lines that give no length are passed over.
struct Partial {
    limit: usize,
    length: Option<usize>,
    is_in_body: bool,
    /// The line or the body so far.
    bytes: Vec<u8>,
}

impl Partial {
    fn new(limit: usize) -> Self {
        Partial { limit, length: None, is_in_body: false, bytes: Vec::new() }
    }

    fn is_whole(&self) -> bool {
        self.is_in_body && self.length == Some(self.bytes.len())
    }

    /// Takes some of the bytes, and none of the next message. It says how many.
    fn take(&mut self, bytes: &[u8]) -> Result<usize, Broken> {
        if let Some(length) = self.length.filter(|_| self.is_in_body) {
            let taken = bytes.len().min(length - self.bytes.len());
            self.bytes.extend(&bytes[..taken]);
            return Ok(taken);
        }
        let line_end = bytes.iter().position(|&byte| byte == b'\n');
        let taken = line_end.map_or(bytes.len(), |at| at + 1);
        self.bytes.extend(&bytes[..taken]);
        self.bytes.drain(..self.bytes.len().saturating_sub(MOST_LINE_BYTES));
        if line_end.is_some() {
            let line = String::from_utf8_lossy(&mem::take(&mut self.bytes)).to_ascii_lowercase();
            match line.rsplit_once("content-length:") {
                Some((_, number)) => self.length = self.parse_length(number.trim())?,
                None => self.is_in_body = self.length.is_some() && line.trim().is_empty(),
            }
        }
        Ok(taken)
    }

    fn parse_length(&self, text: &str) -> Result<Option<usize>, Broken> {
        if text.is_empty() || !text.bytes().all(|byte| byte.is_ascii_digit()) {
            return Ok(None);
        }
        text.parse().ok().filter(|&length| length <= self.limit).map(Some).ok_or(Broken::TooLarge)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_are_found_among_noise_however_the_bytes_arrive() {
        let noise = "x".repeat(5000);
        let input = format!(
            "Content-Length: 2\r\nContent-Type: a\r\n\r\n{{}}content-length:0\n\n\
             Content-Length: many\r\n\r\n{noise}Content-Length: 3\r\n\r\n[\n]Content-Length: 9\r\n\r\ncut"
        );
        for capacity in [1, 2, 7, 1 << 16] {
            let mut input = io::BufReader::with_capacity(capacity, input.as_bytes());
            let bodies: Vec<_> =
                std::iter::from_fn(|| read(&mut input).expect("in limits")).collect();
            assert_eq!(bodies, [&b"{}"[..], b"", b"[\n]"]);
        }
    }
}
