//! `textDocument/hover` in a model.

use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::{Hover, HoverContents, MarkupContent, MarkupKind, Position};

use crate::lsp::context::Context;

pub(crate) fn answer(cx: &Context, position: Position) -> Result<Option<Hover>> {
    Ok(verdict(cx, position))
}

fn verdict(cx: &Context, position: Position) -> Option<Hover> {
    let offset = cx.offset(position);
    cx.check_at(position).filter(|check| check.span.touches(offset))?;
    let report = cx.glance();
    let checks: Vec<_> = report.checks.iter().filter(|check| check.span.touches(offset)).collect();
    let lines: Vec<_> = checks
        .iter()
        .map(|check| format!("{}: {}", check.verdict.name(), check.headline()))
        .collect();
    let text = MarkupContent { kind: MarkupKind::PlainText, value: lines.join("\n") };
    Some(Hover {
        contents: HoverContents::Markup(text),
        range: Some(cx.range(checks.first()?.span)),
    })
}
