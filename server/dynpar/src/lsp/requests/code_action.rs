//! `textDocument/codeAction`.

use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::*;

use super::show_witness;
use crate::lsp::context::Context;
use crate::lsp::publish;

pub(crate) fn answer(cx: &Context, params: CodeActionParams) -> Result<Option<CodeActionResponse>> {
    let actions = witnesses(cx, params.range);
    let wanted = |action: &CodeAction| {
        let kind = action.kind.as_ref().map_or("", CodeActionKind::as_str);
        let only = params.context.only.as_ref();
        only.is_none_or(|only| only.iter().any(|wish| kind.starts_with(wish.as_str())))
    };
    let literals = cx.session.abilities().has("/textDocument/codeAction/codeActionLiteralSupport");
    let offered = actions.into_iter().filter(wanted).filter_map(|action| {
        if literals || action.edit.is_some() {
            Some(action.into())
        } else {
            action.command.map(CodeActionOrCommand::Command)
        }
    });
    Ok(Some(offered.collect()))
}

/// One for each reachable check on the lines of the range.
fn witnesses(cx: &Context, range: Range) -> Vec<CodeAction> {
    let text = cx.snapshot.text();
    let lines = text.line(range.start.line).start..=text.line(range.end.line).end;
    let mut checks = cx.glance().checks;
    checks.retain(|check| lines.contains(&check.span.start) && check.witness().is_some());
    checks.dedup_by_key(|check| check.span.start);
    let actions = checks.iter().map(|check| CodeAction {
        title: show_witness::TITLE.to_owned(),
        kind: Some(CodeActionKind::QUICKFIX),
        diagnostics: publish::of_check(cx, check).map(|diagnostic| vec![diagnostic]),
        command: Some(show_witness::command(cx, check, show_witness::TITLE.to_owned())),
        ..CodeAction::default()
    });
    actions.collect()
}
