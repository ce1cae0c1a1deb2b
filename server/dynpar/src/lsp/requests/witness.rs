//! `dynpar/witness`: a check's witness, with a range for each step.

use std::time::Duration;

use dynpar_ide::story::Story;
use dynpar_ide::{CheckReport, Stage, Verdict};
use serde::Serialize;
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::{Position, Range, TextDocumentPositionParams};

use crate::json::WitnessJson;
use crate::lsp::context::Context;

/// How long a witness that is known is given to shrink.
const SHRINKING: Duration = Duration::from_millis(500);

#[derive(Serialize)]
pub(crate) struct Answer {
    check: Place,
    #[serde(flatten)]
    witness: WitnessJson,
}

#[derive(Serialize)]
struct Place {
    kind: &'static str,
    range: Range,
}

pub(crate) fn answer(cx: &Context, params: TextDocumentPositionParams) -> Result<Option<Answer>> {
    let check = decided_check(cx, params.position)?;
    Ok(check.and_then(|check| {
        let story = Story::new(&cx.snapshot, check.witness()?);
        Some(Answer {
            check: Place { kind: check.kind_name(), range: cx.range(check.span) },
            witness: WitnessJson::with_ranges(story, |span| cx.range(span)),
        })
    }))
}

/// The check at a position, once it has a verdict. Its witness is the point, so this does wait.
pub(super) fn decided_check(cx: &Context, position: Position) -> Result<Option<CheckReport>> {
    while cx.check_at(position).is_some_and(|check| check.verdict == Verdict::Checking) {
        cx.run.wait(Stage::Shrinking, Duration::from_millis(20));
        cx.still_current()?;
    }
    if cx.check_at(position).is_some_and(|check| check.witness().is_some()) {
        cx.run.wait(Stage::Done, SHRINKING);
    }
    cx.still_current()?;
    Ok(cx.check_at(position))
}
