//! The command `dynpar.showRun`: a run that gets to a statement, shown as a witness is.

use std::path::PathBuf;
use std::sync::Arc;

use dynpar_engine::concrete::Witness;
use dynpar_engine::probe::Spot;
use dynpar_ide::story::Story;
use dynpar_ide::{Span, Verdict, counted};
use serde_json::json;
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::*;

use super::show_witness;
use crate::lsp::context::Context;
use crate::lsp::settings::advice;

pub(crate) const COMMAND: &str = "dynpar.showRun";
const TITLE: &str = "Show a run that gets here";
pub(super) const NO_STATEMENT: &str = "there is no statement on this line, or the file has errors";

/// A request that the editor makes by itself gets none, or every line would have a light bulb.
pub(super) fn action(cx: &Context, params: &CodeActionParams) -> Option<CodeAction> {
    let is_automatic = params.context.trigger_kind == Some(CodeActionTriggerKind::AUTOMATIC);
    let (_, head) = statement_at(cx, params.range.start).filter(|_| !is_automatic)?;
    let arguments = vec![json!(cx.uri), json!(cx.position(head.start))];
    Some(CodeAction {
        title: TITLE.to_owned(),
        command: Some(Command::new(TITLE.to_owned(), COMMAND.to_owned(), Some(arguments))),
        ..CodeAction::default()
    })
}

pub(crate) fn write(cx: &Context, position: Position) -> Result<Option<PathBuf>> {
    let statement = statement_at(cx, position).ok_or_else(|| NO_STATEMENT.to_owned());
    let found = statement.and_then(|(spot, head)| Ok((search(cx, &spot)?, head)));
    cx.still_current()?;
    match found {
        Ok((run, head)) => {
            let headline = format!("a run gets here with {}", counted(run.actors(), "thread"));
            let story = Story::new(&cx.snapshot, &run);
            show_witness::write_story(cx, story, head, &headline, "-run").map(Some)
        }
        Err(why) => {
            cx.session.show(MessageType::INFO, &format!("Nothing to show: {why}."));
            Ok(None)
        }
    }
}

pub(super) fn statement_at(cx: &Context, position: Position) -> Option<(Spot, Span)> {
    cx.snapshot.statement_at(cx.offset(position), cx.snapshot.text().line(position.line))
}

/// A run that gets to the statement, or why there is none to show.
pub(super) fn search(cx: &Context, spot: &Spot) -> std::result::Result<Arc<Witness>, String> {
    match cx.snapshot.run_to(spot, cx.search_limits()) {
        Verdict::Reachable(Some(run)) => Ok(run),
        Verdict::Reachable(None) => Err("the run that gets here is too long to show".to_owned()),
        Verdict::Unknown(stop) => Err(format!("{stop}; {}", advice(&stop))),
        _ => Err("no run gets here, with any number of threads".to_owned()),
    }
}
