//! Messages of the Debug Adapter Protocol.

use std::io::{self, Write};

use serde::Deserialize;
use serde_json::{Value, json};

use crate::framing::frame;

#[derive(Deserialize)]
pub(super) struct Request {
    pub(super) seq: i64,
    pub(super) command: String,
    #[serde(default)]
    pub(super) arguments: Value,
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
        self.output.write_all(&frame(message.to_string().as_bytes()))?;
        self.output.flush()
    }
}
