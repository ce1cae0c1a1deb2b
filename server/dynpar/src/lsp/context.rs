//! One version of an open document, as a request or the publisher sees it.

use std::sync::Arc;
use std::time::Duration;

use dynpar_ide::{CheckReport, Limits, Report, Run, Snapshot, Span, Stage, Text, Unit};
use dynpar_lang::Edit;
use tower_lsp_server::jsonrpc::{Error, ErrorCode, Result};
use tower_lsp_server::ls_types::{Location, Position, Range, TextEdit, Uri, WorkspaceEdit};

use super::document::Ticket;
use super::session::Session;

/// How long a request may wait for verdicts, so that one sent right after an edit sees them.
const GLANCE: Duration = Duration::from_millis(100);

#[derive(Clone)]
pub(super) struct Context {
    pub(super) session: Arc<Session>,
    pub(super) uri: Uri,
    pub(super) version: i32,
    pub(super) snapshot: Snapshot,
    /// The check of this version, which may still be under way.
    pub(super) run: Run,
    /// Those of the check. An edit cancels them.
    pub(super) limits: Limits,
    pub(super) ticket: Ticket,
}

impl Context {
    pub(super) fn file_name(&self) -> String {
        let name = self.uri.path().split('/').next_back();
        name.map(|name| name.decode().to_string_lossy().into_owned()).unwrap_or_default()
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

    /// The verdicts that are known, or become known within a moment.
    pub(super) fn glance(&self) -> Report {
        self.run.wait(Stage::Done, GLANCE);
        self.run.report()
    }

    /// What is known now of the check at a position, or else of one on its line.
    pub(super) fn check_at(&self, position: Position) -> Option<CheckReport> {
        let line = self.snapshot.text().line(position.line);
        self.run.read(|report| report.check_at(self.offset(position), line).cloned())
    }

    /// An error if the text has been edited since, for answers that would then mislead.
    pub(super) fn still_current(&self) -> Result<()> {
        if self.ticket.is_current() { Ok(()) } else { Err(Error::new(ErrorCode::ContentModified)) }
    }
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
