//! `textDocument/codeLens`: each check's verdict. A failure's lens opens its witness.

use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::{CodeLens, CodeLensParams, Command, Range};

use super::{commands, show_witness};
use crate::lsp::context::Context;

pub(crate) fn answer(cx: &Context, _: CodeLensParams) -> Result<Option<Vec<CodeLens>>> {
    if cx.run.is_err() {
        let command = Some(commands::check(cx, "not checked: check now"));
        return Ok(Some(vec![CodeLens { range: Range::default(), command, data: None }]));
    }
    let report = cx.glance();
    let lenses = report.labelled().into_iter().map(|check| {
        let title = check.label();
        let command = match check.witness() {
            Some(_) => show_witness::command(cx, check, title),
            None => Command::new(title, String::new(), None),
        };
        CodeLens { range: cx.range(check.span), command: Some(command), data: None }
    });
    let lenses = lenses.collect();
    cx.still_current()?;
    Ok(Some(lenses))
}
