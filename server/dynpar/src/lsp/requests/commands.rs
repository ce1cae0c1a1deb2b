//! `workspace/executeCommand`, with the commands that start and stop checks.

use serde_json::{Value, json};
use tower_lsp_server::jsonrpc::{Error, Result};
use tower_lsp_server::ls_types::{Command, ExecuteCommandParams, Uri};

use super::{apply_fix, check_workspace, show_run, show_witness};
use crate::lsp::context::Context;
use crate::lsp::schedule::Event;
use crate::lsp::server::Server;

const CHECK: &str = "dynpar.check";
const PAUSE: &str = "dynpar.pause";
const RESUME: &str = "dynpar.resume";

pub(crate) const ALL: [&str; 7] = [
    show_witness::COMMAND,
    show_run::COMMAND,
    apply_fix::COMMAND,
    check_workspace::COMMAND,
    CHECK,
    PAUSE,
    RESUME,
];

/// Checks this document, whenever the settings say that it should be.
pub(super) fn check(cx: &Context, title: &str) -> Command {
    Command::new(title.to_owned(), CHECK.to_owned(), Some(vec![json!(cx.uri)]))
}

pub(crate) async fn run(server: &Server, params: ExecuteCommandParams) -> Result<Option<Value>> {
    match params.command.as_str() {
        show_witness::COMMAND => show_witness::run(server, params, show_witness::write).await,
        show_run::COMMAND => show_witness::run(server, params, show_run::write).await,
        apply_fix::COMMAND => apply_fix::run(server, params.arguments).await,
        check_workspace::COMMAND => check_workspace::run(server, params.arguments).await,
        CHECK => {
            let (uri,): (Uri,) = serde_json::from_value(params.arguments.into())
                .map_err(|_| Error::invalid_params(format!("{CHECK} takes the URI of a model")))?;
            server.session.note(&uri, Event::Demanded);
            Ok(None)
        }
        command @ (PAUSE | RESUME) => {
            server.session.set_paused(command == PAUSE);
            Ok(None)
        }
        other => Err(Error::invalid_params(format!("there is no command `{other}`"))),
    }
}
