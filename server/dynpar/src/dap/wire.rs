//! Messages of the Debug Adapter Protocol: a `Content-Length` header, then JSON.

use std::io::{self, BufRead, Read, Write};

use serde::Deserialize;
use serde_json::{Value, json};

/// A message may hold the text of a model, with every character escaped.
const MOST_BYTES: usize = 8 * dynpar_ide::MAX_FILE_BYTES;
const MOST_HEADER_BYTES: u64 = 1024;

#[derive(Deserialize)]
pub(super) struct Request {
    seq: i64,
    pub(super) command: String,
    #[serde(default)]
    pub(super) arguments: Value,
}

/// The next message's body, or `None` at the end of the input.
pub(super) fn receive(input: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let mut length = None;
    loop {
        let mut line = Vec::new();
        if input.take(MOST_HEADER_BYTES).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(&line);
        match (line.split_once(':'), length) {
            (Some((name, value)), _) if name.eq_ignore_ascii_case("content-length") => {
                let given =
                    value.trim().parse::<usize>().ok().filter(|&length| length <= MOST_BYTES);
                length = Some(given.ok_or_else(|| io::Error::other("a bad Content-Length"))?);
            }
            (None, Some(length)) if line.trim().is_empty() => {
                let mut body = Vec::new();
                input.take(length as u64).read_to_end(&mut body)?;
                return Ok((body.len() == length).then_some(body));
            }
            _ => {}
        }
    }
}

pub(super) struct Sender<W> {
    output: W,
    sent: i64,
}

impl<W: Write> Sender<W> {
    pub(super) fn new(output: W) -> Self {
        Sender { output, sent: 0 }
    }

    pub(super) fn respond(
        &mut self,
        to: &Request,
        answer: Result<Value, String>,
    ) -> io::Result<()> {
        let mut message = match answer {
            Ok(Value::Null) => json!({ "success": true }),
            Ok(body) => json!({ "success": true, "body": body }),
            Err(why) => {
                // Braces in a format would be taken for variables, so the words go in as one.
                let error = json!({ "id": 1, "format": "{_why}", "variables": { "_why": why } });
                json!({ "success": false, "message": why, "body": { "error": error } })
            }
        };
        message["type"] = "response".into();
        message["request_seq"] = to.seq.into();
        message["command"] = to.command.as_str().into();
        self.send(message)
    }

    pub(super) fn event(&mut self, event: &str, body: Value) -> io::Result<()> {
        self.send(json!({ "type": "event", "event": event, "body": body }))
    }

    fn send(&mut self, mut message: Value) -> io::Result<()> {
        self.sent += 1;
        message["seq"] = self.sent.into();
        let body = message.to_string();
        write!(self.output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
        self.output.flush()
    }
}
