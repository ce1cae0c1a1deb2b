//! `textDocument/formatting`. There is one style, so the client's options are ignored.

use dynpar_engine::Budget;
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::{DocumentFormattingParams, TextEdit};

use super::refusal;
use crate::lsp::context::Context;

/// `None` for a text with syntax errors, so that formatting on save does not nag.
pub(crate) fn answer(cx: &Context, _: DocumentFormattingParams) -> Result<Option<Vec<TextEdit>>> {
    let text = cx.snapshot.text().to_string();
    let formatted = dynpar_lang::format(&text, cx.snapshot.analysis(), &Budget::unlimited());
    let formatted = formatted.map_err(|stop| refusal(stop.to_string()))?;
    cx.still_current()?;
    Ok(formatted.map(|formatted| cx.text_edits(&formatted.edits)))
}
