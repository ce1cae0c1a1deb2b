//! `textDocument/documentSymbol`.

// The protocol's structures have a deprecated field, which must still be filled in.
#![allow(deprecated)]

use dynpar_ide::editing::{self, Entry};
use dynpar_lang::SymbolKind as Kind;
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::*;

use crate::lsp::capabilities::Abilities;
use crate::lsp::context::Context;

pub(crate) fn answer(
    cx: &Context,
    _: DocumentSymbolParams,
) -> Result<Option<DocumentSymbolResponse>> {
    let nests = cx
        .session
        .abilities()
        .has("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport");
    let abilities = cx.session.abilities();
    Ok(Some(if nests {
        Vec::from_iter(editing::outline(&cx.snapshot).iter().map(|entry| nested(cx, entry))).into()
    } else {
        let all = editing::search(&cx.snapshot, "");
        Vec::from_iter(all.iter().map(|entry| flat(abilities, entry, cx.location(entry.span))))
            .into()
    }))
}

fn nested(cx: &Context, entry: &Entry) -> DocumentSymbol {
    DocumentSymbol {
        name: entry.name.to_string(),
        detail: Some(entry.detail.clone()).filter(|detail| !detail.is_empty()),
        kind: kind(cx.session.abilities(), entry),
        tags: None,
        deprecated: None,
        range: cx.range(entry.span),
        selection_range: cx.range(entry.name_span),
        children: Some(entry.children.iter().map(|child| nested(cx, child)).collect()),
    }
}

pub(super) fn flat(abilities: &Abilities, entry: &Entry, location: Location) -> SymbolInformation {
    SymbolInformation {
        name: entry.name.to_string(),
        kind: kind(abilities, entry),
        tags: None,
        deprecated: None,
        location,
        container_name: entry.parent.as_deref().map(str::to_owned),
    }
}

/// A client that lists no kinds knows only those of the protocol's first version.
pub(super) fn kind(abilities: &Abilities, entry: &Entry) -> SymbolKind {
    let has_new_kinds = || abilities.has("/textDocument/documentSymbol/symbolKind/valueSet");
    match entry.kind {
        Kind::Type => SymbolKind::ENUM,
        Kind::Symbol | Kind::State if has_new_kinds() => SymbolKind::ENUM_MEMBER,
        Kind::Constant | Kind::Symbol | Kind::State => SymbolKind::CONSTANT,
        Kind::Local | Kind::Counter | Kind::Channel => SymbolKind::FIELD,
        Kind::Procedure => SymbolKind::FUNCTION,
        Kind::Invariant => SymbolKind::BOOLEAN,
        Kind::Automaton => SymbolKind::CLASS,
        _ => SymbolKind::VARIABLE,
    }
}
