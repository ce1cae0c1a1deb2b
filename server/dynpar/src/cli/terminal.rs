//! What the terminal can show, and messages in the style of rustc.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::time::Duration;

use annotate_snippets::{
    AnnotationKind, Element, Group, Level, Message, Origin, Renderer, Snippet,
};
use anstream::{AutoStream, ColorChoice};
use dynpar_ide::{Diagnostic, Position, Severity, Span, Text, Unit};

use crate::table::{clip, printable};

/// For output that goes to a file or a pipe.
const DEFAULT_WIDTH: usize = 120;

/// The most characters of a line that are quoted on each side of a span's start.
const CONTEXT: u32 = 300;

/// Standard output, buffered. Flush it.
pub(super) fn stdout() -> impl Write {
    BufWriter::with_capacity(1 << 16, io::stdout().lock())
}

#[derive(Clone, Copy)]
pub(super) struct Terminal {
    pub(super) width: usize,
    pub(super) colour: bool,
}

impl Terminal {
    pub(super) fn stdout() -> Self {
        let width = terminal_size::terminal_size_of(io::stdout());
        Terminal::new(width.map(|size| size.0.0), AutoStream::choice(&io::stdout()))
    }

    pub(super) fn stderr() -> Self {
        let width = terminal_size::terminal_size_of(io::stderr());
        Terminal::new(width.map(|size| size.0.0), AutoStream::choice(&io::stderr()))
    }

    fn new(width: Option<u16>, choice: ColorChoice) -> Self {
        let columns = || std::env::var("COLUMNS").ok()?.parse().ok();
        let width = width.or_else(columns).map_or(DEFAULT_WIDTH, usize::from).max(20);
        let colour = choice != ColorChoice::Never
            && anstyle_query::windows::enable_ansi_colors().unwrap_or(true);
        Terminal { width, colour }
    }

    pub(super) fn paint(self, style: anstyle::Style, text: &str) -> String {
        if self.colour { format!("{style}{text}{style:#}") } else { text.to_owned() }
    }

    /// A diagnostic of the front end.
    pub(super) fn diagnostic(self, source: Source<'_>, found: &Diagnostic) -> String {
        let level = match found.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        let title = level.primary_title(&found.message).id(found.code.as_str());
        let help = found.help.as_deref().map(help);
        let mut groups = vec![title.elements(source.quote(found.span)).elements(help)];
        groups.extend(found.related.iter().map(|related| {
            Level::NOTE
                .secondary_title(printable(&related.message))
                .elements(source.quote(related.span))
        }));
        self.render(&groups)
    }

    pub(super) fn render(self, groups: &[Group<'_>]) -> String {
        let renderer = if self.colour { Renderer::styled() } else { Renderer::plain() };
        renderer.term_width(self.width).render(groups)
    }
}

pub(super) fn help(text: &str) -> Message<'static> {
    Level::HELP.message(printable(text))
}

/// A file that messages can point into.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub(super) name: &'a str,
    pub(super) text: &'a Text,
}

impl<'a> Source<'a> {
    /// `NAME:LINE:COLUMN`.
    pub(super) fn place(self, span: Span) -> String {
        let at = self.text.position(span.start, Unit::Character);
        format!("{}:{}:{}", printable(self.name), at.line + 1, at.column + 1)
    }

    /// The place of a span and its first line, underlined. A very long line is cut at both ends.
    pub(super) fn quote(self, span: Span) -> Vec<Element<'a>> {
        let at = self.text.position(span.start, Unit::Character);
        let line = self.text.line(at.line);
        let around = |column| self.text.offset(Position { column, ..at }, Unit::Character);
        let shown =
            Span::new(around(at.column.saturating_sub(CONTEXT)), around(at.column + CONTEXT));
        let cut = |is_cut| if is_cut { "…" } else { "" };
        let (before, after) = (cut(shown.start > line.start), cut(shown.end < line.end));
        let [start, end] =
            [span.start, span.end].map(|offset| before.len() + offset.min(shown.end) - shown.start);
        let number = at.line as usize + 1;
        let snippet = Snippet::source(format!("{before}{}{after}", self.text.slice(shown)))
            .line_start(number)
            .fold(false)
            .annotation(AnnotationKind::Primary.span(start..end));
        if before.is_empty() {
            return vec![snippet.path(printable(self.name)).into()];
        }
        let origin = Origin::path(printable(self.name)).line(number);
        vec![origin.char_column(at.column as usize + 1).into(), snippet.into()]
    }
}

/// One line on standard error that says what is taking so long. It is gone once this is dropped.
pub(super) struct Progress {
    width: Option<usize>,
    next: Duration,
    shown: bool,
}

impl Progress {
    pub(super) fn new() -> Self {
        let capable = io::stderr().is_terminal() && std::env::var("TERM").as_deref() != Ok("dumb");
        let width = capable.then(|| Terminal::stderr().width);
        Progress { width, next: Duration::from_secs(1), shown: false }
    }

    pub(super) fn tick(&mut self, elapsed: Duration, state: impl FnOnce() -> String) {
        let Some(width) = self.width.filter(|_| elapsed >= self.next) else { return };
        let line = clip(&format!("{:.1} s  {}", elapsed.as_secs_f64(), state()), width - 1);
        write!(io::stderr(), "\r{line}\x1b[K").ok();
        self.next = elapsed + Duration::from_millis(100);
        self.shown = true;
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.shown {
            write!(io::stderr(), "\r\x1b[K").ok();
        }
    }
}
