//! `--dead-code`, and its findings as text.

use std::io::{self, Write};

use annotate_snippets::Level;
use annotate_snippets::renderer::DEFAULT_WARNING_STYLE;
use clap::ValueEnum;
use dynpar_ide::{CheckReport, Span};
use unicode_width::UnicodeWidthStr;

use super::Checked;
use crate::cli::terminal::{Source, Terminal, count_the_rest};
use crate::printable::clip;

/// Some hundredths of a second at most, and the same on every run.
const QUICK_WORK: u64 = 200_000;

/// Past this many of a kind, a file's findings are only counted.
const MOST_FINDINGS: usize = 10;

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Effort {
    /// Do not look
    Off,
    /// Decide whether each safe check is reached, and spend a little on other statements
    Quick,
    /// Until the timeout
    Full,
}

impl Effort {
    pub(super) fn work(self) -> u64 {
        match self {
            Effort::Off => 0,
            Effort::Quick => QUICK_WORK,
            Effort::Full => u64::MAX,
        }
    }
}

pub(super) fn print(
    out: &mut dyn Write,
    terminal: Terminal,
    source: Source<'_>,
    file: &Checked,
) -> io::Result<()> {
    list(out, terminal, source, "never passes", &file.dead_code.blocked)?;
    list(out, terminal, source, "dead code", &file.dead_code.stretches)?;
    let vacuous: Vec<_> = file.checks.iter().filter(|check| check.is_vacuous()).collect();
    for check in vacuous.iter().take(MOST_FINDINGS) {
        writeln!(out, "{}\n", warning(terminal, source, check))?;
    }
    write!(out, "{}", count_the_rest(vacuous.len(), MOST_FINDINGS))
}

fn list(
    out: &mut dyn Write,
    terminal: Terminal,
    source: Source<'_>,
    label: &str,
    spans: &[Span],
) -> io::Result<()> {
    for &span in spans.iter().take(MOST_FINDINGS) {
        let (place, text) = (source.place(span), source.text.slice(span));
        let room = terminal.width.saturating_sub(label.len() + place.width() + 4).max(20);
        let words: Vec<&str> = text.split_whitespace().take(room).collect();
        let label = terminal.paint(DEFAULT_WARNING_STYLE, label);
        writeln!(out, "{label}: {place}: {}", clip(&words.join(" "), room))?;
    }
    match spans.len() {
        1..=MOST_FINDINGS => writeln!(out),
        count => write!(out, "{}", count_the_rest(count, MOST_FINDINGS)),
    }
}

fn warning(terminal: Terminal, source: Source<'_>, check: &CheckReport) -> String {
    let title = Level::WARNING.primary_title(check.headline()).id("never-reached");
    let mut groups = vec![title.elements(source.quote(check.span))];
    let barriers = check.barriers().iter();
    groups.extend(
        barriers.map(|it| Level::NOTE.secondary_title(it.why).elements(source.quote(it.span))),
    );
    terminal.render(&groups)
}
