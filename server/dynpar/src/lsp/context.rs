//! One version of an open document, as a request or the publisher sees it.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use dynpar_engine::Stop;
use dynpar_ide::bookmark::History;
use dynpar_ide::{CheckReport, Limits, Report, Run, Snapshot, Span, Stage, Text, Unit};
use dynpar_lang::Edit;
use tower_lsp_server::jsonrpc::{Error, ErrorCode, Result};
use tower_lsp_server::ls_types::{Location, Position, Range, TextEdit, Uri, WorkspaceEdit};

use super::schedule::Idle;
use super::session::Session;
use super::settings::Settings;
use super::turn::Ticket;

/// How long a request may wait for verdicts, so that one sent right after an edit sees them.
const GLANCE: Duration = Duration::from_millis(100);

#[derive(Clone)]
pub(super) struct Context {
    pub(super) session: Arc<Session>,
    pub(super) uri: Uri,
    pub(super) version: i32,
    /// Those that this version was analysed with.
    pub(super) settings: Arc<Settings>,
    pub(super) snapshot: Snapshot,
    /// The edits that led to this version.
    pub(super) history: Arc<History>,
    /// The check of this version, which may still be under way, or else why there is none.
    pub(super) run: std::result::Result<Run, Idle>,
    /// Those of the check. In a request they are its own, and end with it.
    pub(super) limits: Limits,
    pub(super) ticket: Ticket,
}

impl Context {
    pub(super) fn file_name(&self) -> String {
        let name = self.uri.path().split('/').next_back();
        name.map(|name| name.decode().to_string_lossy().into_owned()).unwrap_or_default()
    }

    /// A document that is no file has only its name.
    pub(super) fn path(&self) -> PathBuf {
        self.uri.to_file_path().map_or_else(|| self.file_name().into(), |path| path.into_owned())
    }

    pub(super) fn offset(&self, position: Position) -> usize {
        offset(self.snapshot.text(), position, self.session.abilities().unit)
    }

    pub(super) fn span(&self, range: Range) -> Span {
        span(self.snapshot.text(), range, self.session.abilities().unit)
    }

    pub(super) fn position(&self, offset: usize) -> Position {
        position(self.snapshot.text(), offset, self.session.abilities().unit)
    }

    pub(super) fn range(&self, span: Span) -> Range {
        range(self.snapshot.text(), span, self.session.abilities().unit)
    }

    pub(super) fn location(&self, span: Span) -> Location {
        Location::new(self.uri.clone(), self.range(span))
    }

    pub(super) fn text_edits(&self, edits: &[Edit]) -> Vec<TextEdit> {
        edits.iter().map(|edit| TextEdit::new(self.range(edit.span), edit.text.clone())).collect()
    }

    pub(super) fn workspace_edit(&self, edits: &[Edit]) -> WorkspaceEdit {
        WorkspaceEdit::new([(self.uri.clone(), self.text_edits(edits))].into())
    }

    /// The verdicts that are known. A text that is not being checked has none.
    pub(super) fn report(&self) -> Report {
        self.run.as_ref().map(Run::report).unwrap_or_default()
    }

    pub(super) fn wait(&self, stage: Stage, at_most: Duration) {
        if let Ok(run) = &self.run {
            run.wait(stage, at_most);
        }
    }

    /// The verdicts that are known, or become known within a moment.
    pub(super) fn glance(&self) -> Report {
        self.wait(Stage::Done, GLANCE);
        self.report()
    }

    /// What is known now of the check at a position, or else of one on its line.
    pub(super) fn check_at(&self, position: Position) -> Option<CheckReport> {
        let line = self.snapshot.text().line(position.line);
        self.run.as_ref().ok()?.read(|report| report.check_at(self.offset(position), line).cloned())
    }

    /// For a search of a request's own, which an edit cancels too.
    pub(super) fn search_limits(&self) -> &Limits {
        self.ticket.watch(&self.limits);
        &self.limits
    }

    /// An error if the text has been edited since, or if the client has cancelled the request.
    pub(super) fn still_current(&self) -> Result<()> {
        match self.limits.poll() {
            _ if !self.ticket.is_current() => Err(Error::new(ErrorCode::ContentModified)),
            Err(Stop::Cancelled) => Err(Error::request_cancelled()),
            _ => Ok(()),
        }
    }
}

pub(super) fn unanalysed(stop: Stop) -> String {
    format!("this file was not analysed: {stop}")
}

fn position(text: &Text, offset: usize, unit: Unit) -> Position {
    let position = text.position(offset, unit);
    Position::new(position.line, position.column)
}

pub(super) fn range(text: &Text, span: Span, unit: Unit) -> Range {
    Range::new(position(text, span.start, unit), position(text, span.end, unit))
}

fn offset(text: &Text, position: Position, unit: Unit) -> usize {
    text.offset(dynpar_ide::Position { line: position.line, column: position.character }, unit)
}

pub(super) fn span(text: &Text, range: Range, unit: Unit) -> Span {
    let (start, end) = (offset(text, range.start, unit), offset(text, range.end, unit));
    Span::new(start.min(end), start.max(end))
}
