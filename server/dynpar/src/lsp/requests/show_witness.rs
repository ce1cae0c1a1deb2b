//! The command `dynpar.showWitness`: writes a witness as a text file, and has the editor open it.

use std::path::PathBuf;
use std::time::Duration;

use dynpar_ide::story::Story;
use dynpar_ide::{CheckReport, Span};
use serde_json::{Value, json};
use tower_lsp_server::jsonrpc::{Error, Result};
use tower_lsp_server::ls_types::*;

use super::witness::{decided_check, why_none};
use crate::json::WitnessJson;
use crate::lsp::context::Context;
use crate::lsp::server::Server;
use crate::lsp::witness_files::{Anchor, Index};
use crate::printable::printable;
use crate::table;

pub(crate) const COMMAND: &str = "dynpar.showWitness";
pub(super) const TITLE: &str = "Show witness…";

const FORMAT: table::Format = table::Format { width: 160, colour: false, most_steps: usize::MAX };

/// The lines above the table.
const PREAMBLE_LINES: usize = 3;

pub(super) fn command(cx: &Context, check: &CheckReport, title: String) -> Command {
    let arguments = vec![json!(cx.uri), json!(cx.position(check.span.start))];
    Command::new(title, COMMAND.to_owned(), Some(arguments))
}

/// Answers with the URI of the file that `write` makes, or with `null`.
pub(crate) async fn run(
    server: &Server,
    params: ExecuteCommandParams,
    write: fn(&Context, Position) -> Result<Option<PathBuf>>,
) -> Result<Option<Value>> {
    let (source, position): (Uri, Position) = serde_json::from_value(params.arguments.into())
        .map_err(|_| {
            Error::invalid_params(format!("{} takes a URI and a position", params.command))
        })?;
    let Some(path) = server.answer(&source, move |cx| write(cx, position)).await? else {
        return Ok(None);
    };
    let (session, uri) = (server.session.clone(), Uri::from_file_path(&path));
    let answer = json!(uri);
    let showing = tokio::spawn(async move {
        let start = Position::new((PREAMBLE_LINES + table::HEADER_LINES) as u32, 0);
        let (take_focus, selection) = (Some(true), Some(Range::new(start, start)));
        let shown = match uri.filter(|_| session.abilities().has("/window/showDocument/support")) {
            Some(uri) => {
                let params = ShowDocumentParams { uri, external: None, take_focus, selection };
                session.client.show_document(params).await.unwrap_or(false)
            }
            None => false,
        };
        if !shown {
            session.show(MessageType::INFO, &format!("The witness is in {}", path.display()));
        }
    });
    // Some editors open nothing until their command has been answered.
    tokio::time::timeout(Duration::from_millis(500), showing).await.ok();
    Ok(Some(answer))
}

pub(crate) fn write(cx: &Context, position: Position) -> Result<Option<PathBuf>> {
    let check = decided_check(cx, position)?;
    let Some((check, witness)) = check.as_ref().and_then(|check| Some((check, check.witness()?)))
    else {
        cx.session.show(MessageType::INFO, &why_none(cx, check.as_ref()));
        return Ok(None);
    };
    write_story(cx, Story::new(&cx.snapshot, witness), check.span, &check.headline(), "").map(Some)
}

/// The file is named after the model, the line of `end`, and the suffix.
pub(super) fn write_story(
    cx: &Context,
    story: Story<'_>,
    end: Span,
    headline: &str,
    suffix: &str,
) -> Result<PathBuf> {
    let (file, line) = (cx.file_name(), cx.snapshot.text().line_number(end));
    let preamble: [String; PREAMBLE_LINES] = [
        format!("// {}:{line}: {}", printable(&file), printable(headline)),
        "// On a step, go to definition for its source, or hover for the memory.".to_owned(),
        String::new(),
    ];
    let text = preamble.join("\n") + "\n" + &table::render(story, &FORMAT).join("\n") + "\n";
    let name = format!("{}-{line}{suffix}", file.trim_end_matches(".dpp"));
    match cx.session.lifetime.witness_files.write(&name, &text, &index(cx, story)) {
        Ok(path) => Ok(path),
        Err(error) => {
            let message = format!("the witness file cannot be written: {error}").into();
            Err(Error { message, ..Error::internal_error() })
        }
    }
}

fn index(cx: &Context, story: Story<'_>) -> Index {
    let anchors = story.witness.steps.iter().map(|step| Anchor::new(story, step));
    Index {
        source: cx.uri.clone(),
        first_line: (PREAMBLE_LINES + table::HEADER_LINES) as u32,
        witness: WitnessJson::with_ranges(story, |span| cx.range(span)),
        anchors: anchors.collect(),
    }
}
