//! `textDocument/hover` in a model.

use std::time::Duration;

use dynpar_ide::hover::Block;
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::{Hover, HoverContents, MarkupContent, MarkupKind, Position};

use crate::lsp::context::Context;

pub(crate) fn answer(cx: &Context, position: Position) -> Result<Option<Hover>> {
    let offset = cx.offset(position);
    let is_on_a_check = cx.check_at(position).is_some_and(|check| check.span.touches(offset));
    let mut checks = if is_on_a_check { cx.glance().checks } else { Vec::new() };
    checks.retain(|check| check.span.touches(offset));
    let limits = cx.settings.limits(Duration::MAX);
    let Some(hover) = cx.snapshot.hover(offset, &checks, &limits) else { return Ok(None) };
    cx.still_current()?;
    let kind = cx.session.abilities().hover_markup();
    let blocks: Vec<String> = hover.blocks.iter().map(|block| render(block, &kind)).collect();
    let contents = HoverContents::Markup(MarkupContent { kind, value: blocks.join("\n\n") });
    Ok(Some(Hover { contents, range: Some(cx.range(hover.span)) }))
}

pub(super) fn render(block: &Block, kind: &MarkupKind) -> String {
    let fenced = |language: &str, code: &str| match kind {
        MarkupKind::Markdown => format!("```{language}\n{code}\n```"),
        MarkupKind::PlainText => code.to_owned(),
    };
    match block {
        Block::Source(code) => fenced("dynpar", code),
        Block::Table(lines) => fenced("text", &lines.join("\n")),
        Block::Text(text) => text.clone(),
        Block::List(items) => format!("- {}", items.join("\n- ")),
    }
}
