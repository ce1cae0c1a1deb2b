//! `textDocument/prepareRename` and `rename`.

use dynpar_ide::editing;
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::*;

use super::refusal;
use crate::lsp::context::Context;

pub(crate) fn prepare_rename(
    cx: &Context,
    at: TextDocumentPositionParams,
) -> Result<Option<PrepareRenameResponse>> {
    let span = editing::prepare_rename(&cx.snapshot, cx.offset(at.position)).map_err(refusal)?;
    Ok(Some(PrepareRenameResponse::Range(cx.range(span))))
}

pub(crate) fn rename(cx: &Context, params: RenameParams) -> Result<Option<WorkspaceEdit>> {
    let offset = cx.offset(params.text_document_position.position);
    let edits = editing::rename(&cx.snapshot, offset, &params.new_name).map_err(refusal)?;
    cx.still_current()?;
    Ok(Some(cx.workspace_edit(&edits)))
}
