//! The client's messages. A thread reads them as they come, so that a launch that is still
//! searching can see a request to stop behind it.

use std::collections::VecDeque;
use std::io::{self, BufReader, Read};
use std::sync::mpsc::{Receiver, channel};

use super::wire::Request;
use crate::framing::{self, Broken};

pub(super) enum Incoming {
    Request(Request),
    NotARequest(serde_json::Error),
    /// Nothing follows this.
    End(Result<(), Broken>),
}

pub(super) struct Inbox {
    arriving: Receiver<Incoming>,
    /// Those that were looked at ahead of their turn.
    waiting: VecDeque<Incoming>,
}

impl Inbox {
    pub(super) fn new(input: impl Read + Send + 'static) -> io::Result<Self> {
        let (sender, arriving) = channel();
        dynpar_ide::threads::spawn("input", move || {
            let mut input = BufReader::new(input);
            loop {
                let message = match framing::read(&mut input) {
                    Ok(Some(body)) => serde_json::from_slice(&body)
                        .map_or_else(Incoming::NotARequest, Incoming::Request),
                    ended => Incoming::End(ended.map(|_| ())),
                };
                let is_last = matches!(message, Incoming::End(_));
                if sender.send(message).is_err() || is_last {
                    break;
                }
            }
        })?;
        Ok(Inbox { arriving, waiting: VecDeque::new() })
    }

    pub(super) fn next(&mut self) -> Incoming {
        let next = self.waiting.pop_front().or_else(|| self.arriving.recv().ok());
        next.unwrap_or(Incoming::End(Ok(())))
    }

    /// Whether the client has said, since it sent this request, that it wants no answer to it.
    pub(super) fn has_withdrawn(&mut self, request: &Request) -> bool {
        self.waiting.extend(self.arriving.try_iter());
        self.waiting.iter().any(|message| match message {
            Incoming::Request(later) => match &*later.command {
                "disconnect" | "terminate" => true,
                "cancel" => later.arguments["requestId"] == request.seq,
                _ => false,
            },
            Incoming::NotARequest(_) => false,
            Incoming::End(_) => true,
        })
    }
}
