//! The command `dynpar.showRun`: a run that gets to a statement, shown as a witness is.

use std::path::PathBuf;

use dynpar_ide::story::Story;
use dynpar_ide::{Verdict, counted};
use serde_json::json;
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::*;

use super::show_witness;
use crate::lsp::context::Context;
use crate::lsp::settings::advice;

pub(crate) const COMMAND: &str = "dynpar.showRun";
const TITLE: &str = "Show a run that gets here";

/// A request that the editor makes by itself gets none, or every line would have a light bulb.
pub(super) fn action(cx: &Context, params: &CodeActionParams) -> Option<CodeAction> {
    let is_automatic = params.context.trigger_kind == Some(CodeActionTriggerKind::AUTOMATIC);
    let at = params.range.start;
    let line = cx.snapshot.text().line(at.line);
    let (_, head) = cx.snapshot.statement_at(cx.offset(at), line).filter(|_| !is_automatic)?;
    let arguments = vec![json!(cx.uri), json!(cx.position(head.start))];
    Some(CodeAction {
        title: TITLE.to_owned(),
        command: Some(Command::new(TITLE.to_owned(), COMMAND.to_owned(), Some(arguments))),
        ..CodeAction::default()
    })
}

pub(crate) fn write(cx: &Context, position: Position) -> Result<Option<PathBuf>> {
    let line = cx.snapshot.text().line(position.line);
    let why = match cx.snapshot.statement_at(cx.offset(position), line) {
        None => "there is no statement on this line, or the file has errors".to_owned(),
        Some((spot, head)) => {
            let verdict = cx.snapshot.run_to(&spot, &cx.limits.renewed());
            cx.still_current()?;
            match verdict {
                Verdict::Reachable(Some(run)) => {
                    let headline =
                        format!("a run gets here with {}", counted(run.threads.len(), "thread"));
                    let story = Story::new(&cx.snapshot, &run);
                    return show_witness::write_story(cx, story, head, &headline, "-run").map(Some);
                }
                Verdict::Reachable(None) => "the run that gets here is too long to show".to_owned(),
                Verdict::Unknown(stop) => {
                    format!("{stop}; {}", advice(&stop))
                }
                _ => "no run gets here, with any number of threads".to_owned(),
            }
        }
    };
    cx.session.show(MessageType::INFO, &format!("Nothing to show: {why}."));
    Ok(None)
}
