//! The debug adapter. Requests are answered one at a time, as nothing runs between them.

mod breakpoints;
mod client;
mod inbox;
mod inspection;
mod session;
mod wire;

use std::io::{self, Read, Write};

use dynpar_ide::debug::Debugger;
use serde::Deserialize;
use serde_json::json;

use self::inbox::{Inbox, Incoming};
use self::session::Session;
use self::wire::Sender;
use crate::framing::Broken;

/// The arguments of `launch`.
#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Launch {
    pub(crate) program: String,
    /// The line of the check, from 1.
    pub(crate) line: Option<u32>,
    /// Stands in for the file's contents.
    pub(crate) text: Option<String>,
    /// A saved witness, to be debugged in place of a new one.
    pub(crate) witness: Option<String>,
    stop_on_entry: Option<bool>,
    #[serde(default)]
    no_debug: bool,
}

/// Says whether the client has given up on the request at hand.
pub(crate) type IsWithdrawn<'a> = &'a mut dyn FnMut() -> bool;

/// Finds the run that a launch asks for, or says why there is none.
pub(crate) type Launcher<'a> = &'a dyn Fn(&Launch, IsWithdrawn<'_>) -> Result<Debugger, String>;

/// Serves one session, until `disconnect` or the end of the input. The outer error is the output's.
pub(crate) fn serve(
    input: impl Read + Send + 'static,
    output: impl Write,
    launcher: Launcher<'_>,
) -> io::Result<Result<(), Broken>> {
    let (mut sender, mut session) = (Sender::new(output), Session::new(launcher));
    let mut inbox = Inbox::new(input)?;
    loop {
        match inbox.next() {
            Incoming::Request(request) => {
                let answer = session.answer(&request, &mut || inbox.has_withdrawn(&request));
                sender.respond(&request, answer)?;
                if request.command == "disconnect" {
                    return Ok(Ok(()));
                }
            }
            Incoming::NotARequest(error) => {
                let output = format!("dynpar ignored a message that is not a request: {error}\n");
                sender.event("output", json!({ "category": "stderr", "output": output }))?;
            }
            Incoming::End(ended) => return Ok(ended),
        }
        for (event, body) in session.take_events() {
            sender.event(event, body)?;
        }
    }
}
