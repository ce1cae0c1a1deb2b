//! `textDocument/inlayHint`: each check's verdict, and each constant that a setting overrides.

use dynpar_ide::{Span, Verdict};
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::{InlayHint, InlayHintParams, InlayHintTooltip, Position};

use crate::lsp::constants;
use crate::lsp::context::Context;

pub(crate) fn answer(cx: &Context, params: InlayHintParams) -> Result<Option<Vec<InlayHint>>> {
    let wanted = cx.span(params.range);
    let report = cx.glance();
    cx.still_current()?;
    let mut checks = report.labelled();
    checks.retain(|check| {
        check.verdict != Verdict::Checking
            && check.span.start <= wanted.end
            && wanted.start <= check.span.end
    });
    let verdicts = checks.iter().map(|check| {
        hint(cx.position(past_semicolon(cx, check.span.end)), check.label(), check.headline())
    });
    let mut constants = constants::overridden(cx);
    constants.retain(|it| it.range.start <= params.range.end && params.range.start <= it.range.end);
    let constants = constants.into_iter().map(|constant| {
        hint(constant.range.end, constant.label, "set by dynpar.constants".to_owned())
    });
    Ok(Some(verdicts.chain(constants).collect()))
}

fn hint(position: Position, label: String, tooltip: String) -> InlayHint {
    InlayHint {
        position,
        label: label.into(),
        kind: None,
        text_edits: None,
        tooltip: Some(InlayHintTooltip::String(tooltip)),
        padding_left: Some(true),
        padding_right: None,
        data: None,
    }
}

/// A statement's span leaves out its `;`, which must not be stranded behind the hint.
fn past_semicolon(cx: &Context, end: usize) -> usize {
    end + usize::from(cx.snapshot.text().slice(Span::new(end, end + 1)) == ";")
}
