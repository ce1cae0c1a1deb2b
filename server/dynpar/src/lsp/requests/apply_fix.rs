//! The command `dynpar.applyFix`: a quick fix, for a client whose code actions can only be commands.

use serde_json::{Value, json};
use tower_lsp_server::jsonrpc::{Error, Result};
use tower_lsp_server::ls_types::{Command, Uri, WorkspaceEdit};

use super::refusal;
use crate::lsp::context::Context;
use crate::lsp::server::Server;

pub(crate) const COMMAND: &str = "dynpar.applyFix";

/// `None` if the client cannot be asked to edit either.
pub(super) fn command(cx: &Context, title: String, edit: &WorkspaceEdit) -> Option<Command> {
    let arguments = vec![json!(cx.uri), json!(cx.version), json!(edit)];
    let command = Command::new(title, COMMAND.to_owned(), Some(arguments));
    cx.session.abilities().has("/workspace/applyEdit").then_some(command)
}

pub(crate) async fn run(server: &Server, arguments: Vec<Value>) -> Result<Option<Value>> {
    let (uri, version, edit): (Uri, i32, WorkspaceEdit) = serde_json::from_value(arguments.into())
        .map_err(|_| {
            Error::invalid_params(format!("{COMMAND} takes a URI, a version and an edit"))
        })?;
    if server.answer(&uri, |cx| Ok(Some(cx.version))).await? != Some(version) {
        return Err(refusal("the text has changed since this fix was offered".to_owned()));
    }
    server.session.client.apply_edit(edit).await.map(|_| None)
}
