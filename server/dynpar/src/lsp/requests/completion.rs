//! `textDocument/completion`.

use dynpar_ide::editing::{self, Offer};
use dynpar_lang::{BuiltinKind, SymbolKind as Kind};
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::*;

use crate::lsp::context::Context;

pub(crate) fn answer(cx: &Context, params: CompletionParams) -> Result<Option<CompletionResponse>> {
    let found =
        editing::completions(&cx.snapshot, cx.offset(params.text_document_position.position));
    let range = cx.range(found.span);
    let snippets =
        cx.session.abilities().has("/textDocument/completion/completionItem/snippetSupport");
    let new_kinds =
        cx.session.abilities().has("/textDocument/completion/completionItemKind/valueSet");
    let items = found.items.into_iter().enumerate().map(|(rank, item)| {
        let snippet = item.snippet.filter(|_| snippets);
        CompletionItem {
            kind: Some(kind(item.offer, new_kinds)),
            detail: Some(item.detail).filter(|detail| !detail.is_empty()),
            documentation: item.documentation.map(Documentation::String),
            filter_text: Some(item.label.clone()),
            sort_text: Some(format!("{rank:07}")),
            insert_text_format: snippet.is_some().then_some(InsertTextFormat::SNIPPET),
            text_edit: Some(TextEdit::new(range, snippet.unwrap_or(item.label.clone())).into()),
            label: item.label,
            ..CompletionItem::default()
        }
    });
    Ok(Some(CompletionResponse::Array(items.collect())))
}

/// A client that lists no kinds knows only those of the protocol's first version.
fn kind(offer: Offer, new_kinds: bool) -> CompletionItemKind {
    let kind = match offer {
        Offer::Name(kind) => kind,
        Offer::Keyword => return CompletionItemKind::KEYWORD,
        Offer::Builtin(BuiltinKind::Type) => Kind::Type,
        Offer::Builtin(BuiltinKind::Value) => Kind::Constant,
        Offer::Builtin(BuiltinKind::Procedure) => Kind::Procedure,
    };
    match kind {
        Kind::Constant | Kind::Symbol | Kind::State | Kind::StackSymbol | Kind::Message
            if !new_kinds =>
        {
            CompletionItemKind::VALUE
        }
        Kind::Constant => CompletionItemKind::CONSTANT,
        Kind::Type => CompletionItemKind::ENUM,
        Kind::Symbol | Kind::State | Kind::StackSymbol | Kind::Message => {
            CompletionItemKind::ENUM_MEMBER
        }
        Kind::Local | Kind::Counter | Kind::Channel => CompletionItemKind::FIELD,
        Kind::Global | Kind::Parameter | Kind::Variable | Kind::LoopVariable => {
            CompletionItemKind::VARIABLE
        }
        Kind::Procedure => CompletionItemKind::FUNCTION,
        Kind::Invariant => CompletionItemKind::KEYWORD,
        Kind::Automaton => CompletionItemKind::CLASS,
    }
}
