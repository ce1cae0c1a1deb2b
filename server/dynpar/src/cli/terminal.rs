//! What the terminal can show, and messages in the style of rustc.

use std::io::{self, BufWriter, Write};

use annotate_snippets::{
    AnnotationKind, Element, Group, Level, Message, Origin, Renderer, Snippet,
};
use anstream::{AutoStream, ColorChoice};
use dynpar_ide::story::Story;
use dynpar_ide::{Diagnostic, Position, Severity, Span, Text, Unit};

use crate::printable::printable;
use crate::table;

/// For output that goes to a file or a pipe.
const DEFAULT_WIDTH: usize = 120;

/// The most characters of a line that are quoted on each side of a span's start.
const CONTEXT: u32 = 300;

/// Past this many, a file's diagnostics are only counted.
const MOST_DIAGNOSTICS: usize = 200;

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

    /// A witness's table, in which a longer run than `most_steps` loses its middle.
    pub(super) fn table(self, story: Story<'_>, most_steps: usize) -> String {
        let format = table::Format { width: self.width, colour: self.colour, most_steps };
        table::render(story, &format).join("\n")
    }

    /// Diagnostics of the front end. Of too many, the gravest are shown.
    pub(super) fn diagnostics(self, source: Source<'_>, mut all: Vec<&Diagnostic>) -> String {
        if all.len() > MOST_DIAGNOSTICS {
            all.sort_by_key(|found| found.severity);
        }
        let shown = all.iter().take(MOST_DIAGNOSTICS);
        let shown: String = shown.map(|found| self.diagnostic(source, found) + "\n\n").collect();
        shown + &count_the_rest(all.len(), MOST_DIAGNOSTICS)
    }

    fn diagnostic(self, source: Source<'_>, found: &Diagnostic) -> String {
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

/// Ends a list of which only the first `most` were printed.
pub(super) fn count_the_rest(count: usize, most: usize) -> String {
    match count.saturating_sub(most) {
        0 => String::new(),
        more => format!("… and {more} more; `dynpar check --format json` lists them all\n\n"),
    }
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
