//! `textDocument/documentSymbol`.

// The protocol's structures have a deprecated field, which must still be filled in.
#![allow(deprecated)]

use dynpar_ide::editing::{self, Entry};
use dynpar_lang::SymbolKind as Kind;
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::*;

use crate::lsp::context::Context;

pub(crate) fn answer(
    cx: &Context,
    _: DocumentSymbolParams,
) -> Result<Option<DocumentSymbolResponse>> {
    let nests = cx
        .session
        .abilities()
        .has("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport");
    Ok(Some(if nests {
        Vec::from_iter(editing::outline(&cx.snapshot).iter().map(|entry| nested(cx, entry))).into()
    } else {
        let all = editing::search(&cx.snapshot, "");
        Vec::from_iter(all.iter().map(|entry| flat(entry, cx.location(entry.span)))).into()
    }))
}

fn nested(cx: &Context, entry: &Entry) -> DocumentSymbol {
    DocumentSymbol {
        name: entry.name.to_string(),
        detail: Some(entry.detail.clone()).filter(|detail| !detail.is_empty()),
        kind: kind(entry),
        tags: None,
        deprecated: None,
        range: cx.range(entry.span),
        selection_range: cx.range(entry.name_span),
        children: Some(entry.children.iter().map(|child| nested(cx, child)).collect()),
    }
}

pub(super) fn flat(entry: &Entry, location: Location) -> SymbolInformation {
    SymbolInformation {
        name: entry.name.to_string(),
        kind: kind(entry),
        tags: None,
        deprecated: None,
        location,
        container_name: entry.parent.as_deref().map(str::to_owned),
    }
}

pub(super) fn kind(entry: &Entry) -> SymbolKind {
    match entry.kind {
        Kind::Constant => SymbolKind::CONSTANT,
        Kind::Type => SymbolKind::ENUM,
        Kind::Symbol | Kind::State => SymbolKind::ENUM_MEMBER,
        Kind::Local | Kind::Counter | Kind::Channel => SymbolKind::FIELD,
        Kind::Procedure => SymbolKind::FUNCTION,
        Kind::Automaton => SymbolKind::CLASS,
        _ => SymbolKind::VARIABLE,
    }
}
