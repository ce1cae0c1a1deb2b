//! A witness as a table: time runs down, and each thread has a column.
//!
//! Where that is too wide, the threads of one process share a column, and failing that all do.

use std::collections::BTreeMap;
use std::fmt::Write;

use anstyle::{AnsiColor, Style};
use dynpar_engine::concrete::{Event, Step};
use dynpar_ide::counted;
use dynpar_ide::story::Story;
use unicode_width::UnicodeWidthStr;

use crate::printable::clip;

const GAP: usize = 2;

/// The least room in which the source is worth showing, and the most that it takes.
const SOURCE_WIDTH: (usize, usize) = (16, 60);

const DIM: Style = Style::new().dimmed();
const BOLD: Style = Style::new().bold();
const WRITE: Style = AnsiColor::Yellow.on_default();
const SPAWN: Style = AnsiColor::Cyan.on_default();
const FAIL: Style = AnsiColor::BrightRed.on_default().bold();

pub(crate) struct Format {
    pub(crate) width: usize,
    pub(crate) colour: bool,
    /// A longer run loses its middle.
    pub(crate) most_steps: usize,
}

/// The lines above the first step.
pub(crate) const HEADER_LINES: usize = 2;

/// In a terminal, a witness with more steps loses its middle, unless all are asked for.
pub(crate) const MOST_STEPS: usize = 60;

/// A line for each step shown, without line ends.
pub(crate) fn render(story: Story<'_>, format: &Format) -> Vec<String> {
    let steps = &story.witness.steps;
    let hidden = if steps.len() > format.most_steps {
        format.most_steps / 3..steps.len() - format.most_steps * 2 / 3
    } else {
        0..0
    };
    let shown = steps.iter().enumerate().filter(|(at, _)| !hidden.contains(at));
    let rows: Vec<Row<'_>> = shown.map(|(at, step)| Row::new(story, at, step)).collect();
    let table = Table::fit(story, &rows, format);
    let mut lines = Vec::from(table.header());
    for (position, row) in rows.iter().enumerate() {
        if position == hidden.start && !hidden.is_empty() {
            let note = format!("⋮  {} more; --all-steps shows them", counted(hidden.len(), "step"));
            lines.push(table.line([(table.step_width - 1, DIM, note.as_str())]));
        }
        let repeats = position > 0 && rows[position - 1].is_at_the_statement_of(row);
        lines.push(table.row(position, row, repeats));
    }
    lines
}

struct Row<'a> {
    step: &'a Step,
    number: String,
    line: String,
    text: String,
}

impl<'a> Row<'a> {
    fn new(story: Story<'a>, at: usize, step: &'a Step) -> Self {
        let line = story.line(step);
        Row { step, number: (at + 1).to_string(), line: line.to_string(), text: story.text(step) }
    }

    fn is_at_the_statement_of(&self, other: &Row<'_>) -> bool {
        let (a, b) = (self.step, other.step);
        (a.thread, &a.lane, &a.routine, a.site) == (b.thread, &b.lane, &b.routine, b.site)
    }

    fn style(&self) -> Style {
        match self.step.event {
            Event::Write { .. } | Event::Hash => WRITE,
            Event::Spawn { .. } => SPAWN,
            Event::Fail(_) => FAIL,
            Event::Read { .. } => Style::new(),
            _ => DIM,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Layout {
    ByThread,
    ByProcess,
    List,
}

struct Column {
    title: String,
    start: usize,
    width: usize,
}

struct Table<'a> {
    story: Story<'a>,
    format: &'a Format,
    step_width: usize,
    line_width: usize,
    columns: Vec<Column>,
    /// Each row's cells, with their columns.
    cells: Vec<Vec<(usize, String)>>,
}

impl<'a> Table<'a> {
    fn fit(story: Story<'a>, rows: &[Row<'_>], format: &'a Format) -> Self {
        let lay_out = |layout| Table::new(story, rows, format, layout);
        let fitting = [Layout::ByThread, Layout::ByProcess].into_iter().map(lay_out);
        let mut fitting =
            fitting.filter(|table| table.end().max(table.end_of_failure()) <= format.width);
        fitting.next().unwrap_or_else(|| lay_out(Layout::List))
    }

    fn new(story: Story<'a>, rows: &[Row<'_>], format: &'a Format, layout: Layout) -> Self {
        let step_width = rows.iter().map(|row| row.number.len()).fold("step".len(), usize::max);
        let line_width = rows.iter().map(|row| row.line.len()).fold("line".len(), usize::max);
        let (titles, cells) = match layout {
            Layout::ByThread => by_thread(story, rows),
            Layout::ByProcess => by_process(story, rows),
            Layout::List => list(story, rows),
        };
        let mut widths: Vec<usize> = titles.iter().map(|title| title.width()).collect();
        // The failure is last, and may run on over its neighbours.
        for (column, text) in cells.iter().flatten().rev().skip(1) {
            widths[*column] = widths[*column].max(text.width());
        }
        let mut start = step_width + GAP + line_width + GAP;
        let columns = titles.into_iter().zip(widths).map(|(title, width)| {
            start += width + GAP;
            Column { title, start: start - width - GAP, width }
        });
        Table { story, format, step_width, line_width, columns: columns.collect(), cells }
    }

    fn end(&self) -> usize {
        self.columns.last().map_or(0, |column| column.start + column.width)
    }

    fn end_of_failure(&self) -> usize {
        let last = self.cells.iter().flatten().next_back();
        last.map_or(0, |(column, text)| self.columns[*column].start + text.width())
    }

    /// The room left for each step's statement.
    fn source_width(&self) -> Option<usize> {
        let room = self.format.width.saturating_sub(self.end() + GAP);
        (room >= SOURCE_WIDTH.0).then_some(room.min(SOURCE_WIDTH.1))
    }

    fn header(&self) -> [String; HEADER_LINES] {
        let mut titles = vec![(0, self.step_width, "step")];
        titles.push((self.step_width + GAP, self.line_width, "line"));
        titles.extend(self.columns.iter().map(|at| (at.start, at.width, at.title.as_str())));
        titles.extend(self.source_width().map(|_| (self.end() + GAP, "source".len(), "source")));
        let rule = |start: usize, width: usize| {
            "─".repeat(width.min(self.format.width.saturating_sub(start)))
        };
        let rules: Vec<_> = titles.iter().map(|(at, width, _)| (*at, rule(*at, *width))).collect();
        [
            self.line(titles.iter().map(|(start, _, title)| (*start, BOLD, *title))),
            self.line(rules.iter().map(|(start, rule)| (*start, DIM, rule.as_str()))),
        ]
    }

    fn row(&self, position: usize, row: &Row<'_>, repeats: bool) -> String {
        let covered = position + 1 == self.cells.len() && self.end_of_failure() > self.end();
        let source = self
            .source_width()
            .filter(|_| !repeats && !covered)
            .map(|room| clip(&self.story.snapshot.text().slice(self.story.span(row.step)), room));
        let mut parts = vec![
            (self.step_width - row.number.len(), DIM, row.number.as_str()),
            (self.step_width + GAP + self.line_width - row.line.len(), DIM, row.line.as_str()),
        ];
        let cells = self.cells[position].iter();
        parts.extend(cells.map(|(at, text)| (self.columns[*at].start, row.style(), text.as_str())));
        parts.extend(source.as_deref().map(|source| (self.end() + GAP, DIM, source)));
        self.line(parts)
    }

    /// Puts each text at its column.
    fn line<'t>(&self, parts: impl IntoIterator<Item = (usize, Style, &'t str)>) -> String {
        let (mut line, mut column) = (String::new(), 0);
        for (start, style, text) in parts {
            let style = if self.format.colour { style } else { Style::new() };
            line.extend(std::iter::repeat_n(' ', start.saturating_sub(column)));
            write!(line, "{style}{text}{style:#}").ok();
            column = column.max(start) + text.width();
        }
        line
    }
}

/// The titles of the columns, and each row's cells.
type Cells = (Vec<String>, Vec<Vec<(usize, String)>>);

fn by_thread(story: Story<'_>, rows: &[Row<'_>]) -> Cells {
    let lanes: BTreeMap<_, _> =
        rows.iter().map(|row| ((row.step.thread, &row.step.lane), row.step)).collect();
    let order: Vec<_> = lanes.keys().collect();
    let cells = rows.iter().map(|row| {
        let column = order.partition_point(|lane| **lane < (row.step.thread, &row.step.lane));
        vec![(column, row.text.clone())]
    });
    (lanes.values().map(|step| story.actor(step)).collect(), cells.collect())
}

fn by_process(story: Story<'_>, rows: &[Row<'_>]) -> Cells {
    let (mut titles, mut columns) = (Vec::new(), BTreeMap::new());
    let cells = rows.iter().map(|row| {
        let thread = row.step.thread;
        let process = &story.witness.threads[thread as usize].process;
        let column = *columns.entry((thread == 0, process)).or_insert_with(|| {
            titles.push(process.to_string());
            titles.len() - 1
        });
        let id = if thread == 0 { String::new() } else { format!("#{thread} ") };
        let branch = story.branch(row.step).map(|at| format!("[{at}] ")).unwrap_or_default();
        vec![(column, format!("{id}{branch}{}", row.text))]
    });
    let cells = cells.collect();
    (titles, cells)
}

fn list(story: Story<'_>, rows: &[Row<'_>]) -> Cells {
    let cells = rows.iter().map(|row| vec![(0, story.actor(row.step)), (1, row.text.clone())]);
    (vec!["thread".to_owned(), "action".to_owned()], cells.collect())
}
