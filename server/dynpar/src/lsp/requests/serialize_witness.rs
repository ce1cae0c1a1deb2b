//! `dynpar/serializeWitness`: the text of a file that `dynpar replay` reads.
//!
//! The client sends the witness back, so that a run can still be saved once its bug is mended.

use serde::Deserialize;
use serde_json::json;
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::TextDocumentIdentifier;

use super::refusal;
use super::witness::{Placed, RUN};
use crate::lsp::context::Context;
use crate::saved::VERSION;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Params {
    pub(crate) text_document: TextDocumentIdentifier,
    witness: Placed,
}

pub(crate) fn answer(cx: &Context, params: Params) -> Result<Option<String>> {
    let Placed { check, mut witness, .. } = params.witness;
    if check.kind == RUN {
        return Err(refusal("only a run that fails a check can be saved".to_owned()));
    }
    witness.steps.iter_mut().for_each(|step| step.range = None);
    witness.waiting.iter_mut().for_each(|waiter| waiter.range = None);
    let check = json!({
        "kind": check.kind,
        "line": check.range.start.line.saturating_add(1),
        "column": check.range.start.character.saturating_add(1),
        "verdict": "reachable",
        "witness": witness,
    });
    let file = json!({"path": cx.file_name(), "verdict": "reachable", "diagnostics": [], "checks": [check]});
    Ok(Some(format!("{}\n", json!({"version": VERSION, "files": [file]}))))
}
