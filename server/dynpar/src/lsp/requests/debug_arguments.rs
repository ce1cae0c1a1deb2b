//! `dynpar/debugArguments`: what makes `dynpar dap` see a model as this server does.

use serde::Deserialize;
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::TextDocumentIdentifier;

use crate::lsp::constants;
use crate::lsp::server::Server;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Params {
    text_document: TextDocumentIdentifier,
}

/// A model that is not open gets only the limits, since `-D` refuses a constant that it lacks.
pub(crate) async fn answer(server: &Server, params: Params) -> Result<Vec<String>> {
    let constants =
        server.answer(&params.text_document.uri, |cx| Ok(Some(constants::overridden(cx))));
    let constants = constants.await?.unwrap_or_default().into_iter();
    let settings = server.session.settings();
    let limits = [
        format!("--timeout={}", settings.timeout.as_secs_f64()),
        format!("--memory={}", settings.megabytes),
    ];
    Ok(limits
        .into_iter()
        .chain(constants.map(|it| format!("-D{}={}", it.name, it.value)))
        .collect())
}
