//! The debug adapter. Requests are answered one at a time, as nothing runs between them.

mod breakpoints;
mod client;
mod inspection;
mod session;
mod wire;

use std::io::{self, BufRead, Write};

use dynpar_ide::debug::Debugger;
use serde::Deserialize;
use serde_json::json;

use self::session::Session;
use self::wire::{Request, Sender};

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

/// Finds the run that a launch asks for, or says why there is none.
pub(crate) type Launcher<'a> = &'a dyn Fn(&Launch) -> Result<Debugger, String>;

/// Serves one session, until `disconnect` or the end of the input.
pub(crate) fn serve(
    mut input: impl BufRead,
    output: impl Write,
    launcher: Launcher<'_>,
) -> io::Result<()> {
    let (mut sender, mut session) = (Sender::new(output), Session::new(launcher));
    while let Some(body) = wire::receive(&mut input)? {
        match serde_json::from_slice::<Request>(&body) {
            Ok(request) => {
                sender.respond(&request, session.answer(&request))?;
                if request.command == "disconnect" {
                    break;
                }
            }
            Err(error) => {
                let output = format!("dynpar ignored a message that is not a request: {error}\n");
                sender.event("output", json!({ "category": "stderr", "output": output }))?;
            }
        }
        for (event, body) in session.take_events() {
            sender.event(event, body)?;
        }
    }
    Ok(())
}
