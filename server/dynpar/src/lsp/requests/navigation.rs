//! `textDocument/definition`, `references` and `documentHighlight` in a model.

use dynpar_ide::editing;
use dynpar_lang::{Occurrence, Role};
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::*;

use crate::lsp::context::Context;

pub(crate) fn definition(cx: &Context, position: Position) -> Option<GotoDefinitionResponse> {
    let spans = editing::definitions(&cx.snapshot, cx.offset(position));
    let locations: Vec<_> = spans.into_iter().map(|span| cx.location(span)).collect();
    (!locations.is_empty()).then(|| locations.into())
}

pub(crate) fn references(cx: &Context, params: ReferenceParams) -> Result<Option<Vec<Location>>> {
    let mut all = occurrences(cx, &params.text_document_position);
    all.retain(|found| params.context.include_declaration || found.role != Role::Definition);
    Ok(Some(all.iter().map(|found| cx.location(found.span)).collect()))
}

pub(crate) fn document_highlight(
    cx: &Context,
    params: DocumentHighlightParams,
) -> Result<Option<Vec<DocumentHighlight>>> {
    let all = occurrences(cx, &params.text_document_position_params).into_iter();
    let highlights = all.map(|found| DocumentHighlight {
        range: cx.range(found.span),
        kind: Some(match found.role {
            Role::Definition => DocumentHighlightKind::TEXT,
            Role::Write => DocumentHighlightKind::WRITE,
            Role::Read | Role::Call | Role::Spawn => DocumentHighlightKind::READ,
        }),
    });
    Ok(Some(highlights.collect()))
}

fn occurrences(cx: &Context, at: &TextDocumentPositionParams) -> Vec<Occurrence> {
    editing::occurrences(&cx.snapshot, cx.offset(at.position))
}
