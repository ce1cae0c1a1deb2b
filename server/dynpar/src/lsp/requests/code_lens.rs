//! `textDocument/codeLens`: each check's verdict. A failure's lens opens its witness.

use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::{CodeLens, CodeLensParams, Command};

use super::show_witness;
use crate::lsp::context::Context;

pub(crate) fn answer(cx: &Context, _: CodeLensParams) -> Result<Option<Vec<CodeLens>>> {
    let lenses = cx.glance().checks.into_iter().map(|check| {
        let title = check.label();
        let command = match check.witness() {
            Some(_) => show_witness::command(cx, &check, title),
            None => Command::new(title, String::new(), None),
        };
        CodeLens { range: cx.range(check.span), command: Some(command), data: None }
    });
    let lenses = lenses.collect();
    cx.still_current()?;
    Ok(Some(lenses))
}
