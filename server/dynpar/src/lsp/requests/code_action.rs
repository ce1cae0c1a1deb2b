//! `textDocument/codeAction`.

use dynpar_ide::editing;
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::*;

use super::{apply_fix, commands, show_run, show_witness};
use crate::lsp::context::Context;
use crate::lsp::diagnostics;

pub(crate) fn answer(cx: &Context, params: CodeActionParams) -> Result<Option<CodeActionResponse>> {
    let actions = fixes(cx, params.range).chain(witnesses(cx, params.range));
    let actions = actions.chain(check(cx, &params)).chain(show_run::action(cx, &params));
    let wanted = |action: &CodeAction| {
        let kind = action.kind.as_ref().map_or("", CodeActionKind::as_str);
        let only = params.context.only.as_ref();
        only.is_none_or(|only| only.iter().any(|wish| kind.starts_with(wish.as_str())))
    };
    let literals = cx.session.abilities().has("/textDocument/codeAction/codeActionLiteralSupport");
    let offered = actions.filter(wanted).filter_map(|action| match &action.edit {
        _ if literals => Some(action.into()),
        Some(edit) => apply_fix::command(cx, action.title, edit).map(Into::into),
        None => action.command.map(Into::into),
    });
    Ok(Some(offered.collect()))
}

/// For a text that waits to be checked. It gives no line a light bulb.
fn check(cx: &Context, params: &CodeActionParams) -> Option<CodeAction> {
    let is_automatic = params.context.trigger_kind == Some(CodeActionTriggerKind::AUTOMATIC);
    let command =
        (cx.run.is_err() && !is_automatic).then(|| commands::check(cx, "Check this model"))?;
    Some(CodeAction { title: command.title.clone(), command: Some(command), ..Default::default() })
}

fn fixes(cx: &Context, range: Range) -> impl Iterator<Item = CodeAction> {
    let prefers = cx.session.abilities().has("/textDocument/codeAction/isPreferredSupport");
    editing::fixes(&cx.snapshot, cx.span(range)).into_iter().map(move |(found, fix)| CodeAction {
        title: fix.title.clone(),
        kind: Some(CodeActionKind::QUICKFIX),
        diagnostics: Some(vec![diagnostics::of_text(cx, found)]),
        edit: Some(cx.workspace_edit(&fix.edits)),
        is_preferred: prefers.then(|| found.fixes.first() == Some(fix)),
        ..CodeAction::default()
    })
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
        diagnostics: diagnostics::of_check(cx, check).map(|diagnostic| vec![diagnostic]),
        command: Some(show_witness::command(cx, check, show_witness::TITLE.to_owned())),
        ..CodeAction::default()
    });
    actions.collect()
}
