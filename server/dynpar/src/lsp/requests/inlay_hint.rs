//! `textDocument/inlayHint`: each check's verdict, after its statement.

use dynpar_ide::{Span, Verdict};
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::{InlayHint, InlayHintParams, InlayHintTooltip};

use crate::lsp::context::Context;

pub(crate) fn answer(cx: &Context, params: InlayHintParams) -> Result<Option<Vec<InlayHint>>> {
    let wanted = cx.span(params.range);
    let mut checks = cx.glance().checks;
    cx.still_current()?;
    checks.retain(|check| {
        check.verdict != Verdict::Checking
            && check.span.start <= wanted.end
            && wanted.start <= check.span.end
    });
    let hints = checks.iter().map(|check| InlayHint {
        position: cx.position(past_semicolon(cx, check.span.end)),
        label: check.label().into(),
        kind: None,
        text_edits: None,
        tooltip: Some(InlayHintTooltip::String(check.headline())),
        padding_left: Some(true),
        padding_right: None,
        data: None,
    });
    Ok(Some(hints.collect()))
}

/// A statement's span leaves out its `;`, which must not be stranded behind the hint.
fn past_semicolon(cx: &Context, end: usize) -> usize {
    end + usize::from(cx.snapshot.text().slice(Span::new(end, end + 1)) == ";")
}
