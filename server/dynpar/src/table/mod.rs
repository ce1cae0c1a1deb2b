//! A witness as a table: time runs down, and each thread has a column.
//!
//! Where that is too wide, the threads of one process share a column, and failing that all do.

mod layout;
mod waiting;

use anstyle::{AnsiColor, Style};
use dynpar_engine::concrete::{Event, Step};
use dynpar_ide::counted;
use dynpar_ide::story::{Story, mutex_or_condition};
use unicode_width::UnicodeWidthStr;

use self::layout::{Cells, Entry, by_process, by_thread, list};
use crate::printable::clip;

const GAP: usize = 2;

/// The least room in which the source is worth showing, and the most that it takes.
const SOURCE_WIDTH: (usize, usize) = (16, 60);

const DIM: Style = Style::new().dimmed();
const BOLD: Style = Style::new().bold();
const WRITE: Style = AnsiColor::Yellow.on_default();
const SPAWN: Style = AnsiColor::Cyan.on_default();
const SYNC: Style = AnsiColor::Magenta.on_default();
const FAIL: Style = AnsiColor::BrightRed.on_default().bold();

pub(crate) struct Format {
    pub(crate) width: usize,
    pub(crate) colour: bool,
    /// A longer run loses its middle.
    pub(crate) most_steps: usize,
}

impl Format {
    fn paint(&self, style: Style, text: &str) -> String {
        if self.colour { format!("{style}{text}{style:#}") } else { text.to_owned() }
    }
}

/// The lines above the first step.
pub(crate) const HEADER_LINES: usize = 2;

/// In a terminal, a witness with more steps loses its middle, unless all are asked for.
pub(crate) const MOST_STEPS: usize = 60;

/// A line for each step shown, without line ends. Those who wait at the end come below them.
pub(crate) fn render(story: Story<'_>, format: &Format) -> Vec<String> {
    let steps = &story.witness.steps;
    let hidden = if steps.len() > format.most_steps {
        format.most_steps / 3..steps.len() - format.most_steps * 2 / 3
    } else {
        0..0
    };
    let shown = steps.iter().enumerate().filter(|(at, _)| !hidden.contains(at));
    let numbers = story.numbers();
    let rows = shown.map(|(at, _)| Row::new(story, at, numbers[at], at == hidden.end));
    let rows: Vec<Row<'_>> = rows.collect();
    let table = Table::fit(story, &rows, format);
    let mut lines = Vec::from(table.header());
    for (position, row) in rows.iter().enumerate() {
        if position == hidden.start && !hidden.is_empty() {
            let count = steps[hidden.clone()].iter().filter(|step| !step.joined).count();
            let note = format!("⋮  {} more; --all-steps shows them", counted(count, "step"));
            lines.push(table.line([(table.step_width - 1, DIM, note.as_str())]));
        }
        let repeats = position > 0 && rows[position - 1].is_at_the_statement_of(row);
        lines.push(table.row(position, row, repeats));
    }
    lines.extend(waiting::lines(story, format));
    lines
}

struct Row<'a> {
    /// Its position among the steps.
    at: usize,
    step: &'a Step,
    /// Empty inside an atomic step.
    number: String,
    line: String,
    text: String,
}

impl<'a> Row<'a> {
    fn new(story: Story<'a>, at: usize, number: usize, follows_a_gap: bool) -> Self {
        let (step, next) = (&story.witness.steps[at], story.witness.steps.get(at + 1));
        let bracket = match (step.joined, next.is_some_and(|next| next.joined)) {
            (false, false) => "",
            (false, true) => "┌ ",
            (true, true) => "├ ",
            (true, false) => "└ ",
        };
        let number = if step.joined && !follows_a_gap { String::new() } else { number.to_string() };
        let text = format!("{bracket}{}", story.text(step));
        Row { at, step, number, line: story.line(step).to_string(), text }
    }

    fn is_at_the_statement_of(&self, other: &Row<'_>) -> bool {
        let (a, b) = (self.step, other.step);
        (a.thread, &a.lane, &a.routine, a.site) == (b.thread, &b.lane, &b.routine, b.site)
    }

    fn style(&self) -> Style {
        match &self.step.event {
            Event::Write { .. } | Event::Hash => WRITE,
            Event::Spawn { .. } => SPAWN,
            Event::Fail(_) => FAIL,
            Event::Read { .. } => Style::new(),
            event if mutex_or_condition(event).is_some() => SYNC,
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
    /// Each row's cells, from left to right.
    cells: Vec<Vec<Entry>>,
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
        let Cells { titles, rows: cells } = match layout {
            Layout::ByThread => by_thread(story, rows, format.width),
            Layout::ByProcess => by_process(story, rows),
            Layout::List => list(story, rows),
        };
        let mut widths: Vec<usize> = titles.iter().map(|title| title.width()).collect();
        // The failure is last, and may run on over its neighbours.
        for Entry { column, text, .. } in cells.iter().flatten().rev().skip(1) {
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
        last.map_or(0, |it| self.columns[it.column].start + it.text.width())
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
        parts.extend(cells.map(|it| (self.columns[it.column].start, it.style, it.text.as_str())));
        parts.extend(source.as_deref().map(|source| (self.end() + GAP, DIM, source)));
        self.line(parts)
    }

    /// Puts each text at its column.
    fn line<'t>(&self, parts: impl IntoIterator<Item = (usize, Style, &'t str)>) -> String {
        let (mut line, mut column) = (String::new(), 0);
        for (start, style, text) in parts {
            line.extend(std::iter::repeat_n(' ', start.saturating_sub(column)));
            line += &self.format.paint(style, text);
            column = column.max(start) + text.width();
        }
        line
    }
}
