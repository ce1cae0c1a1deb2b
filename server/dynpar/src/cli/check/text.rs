//! `check`'s text: each finding with its line of source, then one line of totals.

use std::io::{self, Write};

use annotate_snippets::renderer::{DEFAULT_ERROR_STYLE, DEFAULT_NOTE_STYLE, DEFAULT_WARNING_STYLE};
use annotate_snippets::{Group, Level};
use anstyle::Style;
use dynpar_engine::Stop;
use dynpar_engine::model::CheckKind;
use dynpar_ide::story::Story;
use dynpar_ide::{Arrival, CheckReport, Verdict, counted};
use unicode_width::UnicodeWidthStr;

use super::{Checked, Printer};
use crate::cli::Status;
use crate::cli::options::advice;
use crate::cli::terminal::{Source, Terminal, help};
use crate::printable::{clip, printable};
use crate::table::MOST_STEPS;

const SAFE: Style = DEFAULT_NOTE_STYLE;
const UNKNOWN: Style = DEFAULT_WARNING_STYLE;
const FAILED: Style = DEFAULT_ERROR_STYLE;

pub(super) struct Text {
    terminal: Terminal,
    most_steps: usize,
    totals: Totals,
}

#[derive(Default)]
struct Totals {
    files: usize,
    invalid: usize,
    /// Files whose analysis was given up.
    unfinished: usize,
    safe: usize,
    /// `None` unless certificates were asked for.
    certified: Option<usize>,
    reachable: usize,
    unknown: usize,
}

impl Printer for Text {
    fn file(&mut self, out: &mut dyn Write, file: &Checked) -> io::Result<()> {
        self.totals.add(file);
        match &file.snapshot {
            Ok(snapshot) => {
                let source = Source { name: &file.name, text: snapshot.text() };
                let found = snapshot.diagnostics().iter().collect();
                write!(out, "{}", self.terminal.diagnostics(source, found))?;
                super::dead_code::print(out, self.terminal, source, file)?;
                self.checks(out, source, file)
            }
            Err(unloaded) => {
                let level =
                    if file.status() == Status::Invalid { Level::ERROR } else { Level::WARNING };
                let title = level.primary_title(printable(&unloaded.message(&file.name)));
                writeln!(out, "{}\n", self.terminal.render(&[Group::with_title(title)]))
            }
        }
    }

    fn finish(&mut self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "{}", self.totals.line(self.terminal))
    }
}

impl Text {
    pub(super) fn new(all_steps: bool) -> Self {
        let most_steps = if all_steps { usize::MAX } else { MOST_STEPS };
        Text { terminal: Terminal::stdout(), most_steps, totals: Totals::default() }
    }

    /// The failures come last, where a terminal leaves them in view.
    fn checks(&self, out: &mut dyn Write, source: Source<'_>, file: &Checked) -> io::Result<()> {
        let checks = &file.checks;
        let safe: Vec<_> = checks.iter().filter(|check| check.verdict == Verdict::Safe).collect();
        self.list(out, source, SAFE, &safe)?;
        let reasons = Vec::from_iter(safe.iter().filter_map(|check| check.uncertified()));
        for alike in reasons.chunk_by(|a, b| a == b) {
            let title =
                format!("no certificate for {}: {}", counted(alike.len(), "safe check"), alike[0]);
            let is_limit = matches!(alike[0], Stop::Timeout | Stop::Memory | Stop::Internal(_));
            let group = Level::NOTE
                .primary_title(printable(&title))
                .elements(is_limit.then(|| help(&advice(alike[0]))));
            writeln!(out, "{}\n", self.terminal.render(&[group]))?;
        }
        let unknown: Vec<_> = checks.iter().filter(|check| check.stop().is_some()).collect();
        for alike in unknown.chunk_by(|a, b| a.verdict == b.verdict) {
            self.finding(out, source, file, alike[0], None)?;
            self.list(out, source, UNKNOWN, &alike[1..])?;
        }
        let mut shown = None;
        for check in checks.iter().filter(|check| matches!(check.verdict, Verdict::Reachable(_))) {
            self.finding(out, source, file, check, shown.replace(check))?;
        }
        Ok(())
    }

    /// A line for each check.
    fn list(
        &self,
        out: &mut dyn Write,
        source: Source<'_>,
        style: Style,
        checks: &[&CheckReport],
    ) -> io::Result<()> {
        for check in checks {
            let (verdict, place) = (check.verdict.name(), source.place(check.span));
            let kind = [(CheckKind::Fault, "fault check"), (CheckKind::Deadlock, "deadlock check")];
            let kind = kind.iter().filter(|it| it.0 == check.kind).map(|it| it.1);
            let arrival = match check.arrival {
                Arrival::Never { .. } => Some("never reached"),
                Arrival::Undecided => Some("not known to be reached"),
                Arrival::Unknown | Arrival::Reached => None,
            };
            let uncertified = check.uncertified().map(|_| "no certificate");
            let remarks: Vec<&str> = kind.chain(arrival).chain(uncertified).collect();
            let remark = if remarks.is_empty() {
                String::new()
            } else {
                format!(" ({})", remarks.join(", "))
            };
            let used = verdict.len() + place.width() + remark.len() + 4;
            let room = self.terminal.width.saturating_sub(used);
            let statement = clip(&source.text.slice(check.span), room.max(20));
            writeln!(out, "{}: {place}: {statement}{remark}", self.terminal.paint(style, verdict))?;
        }
        if checks.is_empty() { Ok(()) } else { writeln!(out) }
    }

    fn finding(
        &self,
        out: &mut dyn Write,
        source: Source<'_>,
        file: &Checked,
        check: &CheckReport,
        above: Option<&CheckReport>,
    ) -> io::Result<()> {
        let is_repeat = above.is_some_and(|above| is_same_deadlock(check, above));
        let steps = |story: Story| story.witness.steps.len().min(self.most_steps);
        let witness = if is_repeat { None } else { file.witness(check, steps) };
        let (level, remark) = match check.stop() {
            Some(stop) => (Level::WARNING, Some(help(&(advice(stop) + check.more_advice())))),
            None if is_repeat => {
                (Level::ERROR, Some(Level::NOTE.message("the run is the one above")))
            }
            None => {
                (Level::ERROR, witness.and_then(Result::err).map(|why| Level::NOTE.message(why)))
            }
        };
        let title = level.primary_title(check.headline()).id(check.verdict.name());
        let group = title.elements(source.quote(check.span)).elements(remark);
        writeln!(out, "{}\n", self.terminal.render(&[group]))?;
        if let Some(Ok(story)) = witness {
            writeln!(out, "{}\n", self.terminal.table(story, self.most_steps))?;
        }
        Ok(())
    }
}

fn is_same_deadlock(one: &CheckReport, other: &CheckReport) -> bool {
    let [one, other] =
        [one, other].map(|it| it.witness().filter(|_| it.kind == CheckKind::Deadlock));
    one.zip(other).is_some_and(|(one, other)| one.schedule.turns == other.schedule.turns)
}

impl Totals {
    fn add(&mut self, file: &Checked) {
        self.files += 1;
        match file.status() {
            Status::Invalid => self.invalid += 1,
            _ if file.snapshot.is_err() => self.unfinished += 1,
            _ => {}
        }
        if file.certification.is_some() {
            let certified = file.checks.iter().filter(|check| check.is_certified() == Some(true));
            *self.certified.get_or_insert(0) += certified.count();
        }
        for check in &file.checks {
            match check.verdict {
                Verdict::Safe => self.safe += 1,
                Verdict::Reachable(_) => self.reachable += 1,
                Verdict::Checking | Verdict::Unknown(_) => self.unknown += 1,
            }
        }
    }

    /// `3 checks in 2 files: 2 safe for any number of threads, 1 reachable`.
    fn line(&self, terminal: Terminal) -> String {
        let mut line = counted(self.safe + self.reachable + self.unknown, "check");
        if self.files > 1 {
            line += &format!(" in {} files", self.files);
        }
        let certified = self.certified.map(|it| format!(" ({it} certified)")).unwrap_or_default();
        let parts = [
            (self.safe, SAFE, format!("{} safe for any number of threads{certified}", self.safe)),
            (self.reachable, FAILED, format!("{} reachable", self.reachable)),
            (self.unknown, UNKNOWN, format!("{} unknown", self.unknown)),
            (
                self.unfinished,
                UNKNOWN,
                format!("{} not finished", counted(self.unfinished, "file")),
            ),
            (self.invalid, FAILED, format!("{} with errors", counted(self.invalid, "file"))),
        ];
        let parts = parts.iter().filter(|(count, ..)| *count > 0);
        let parts: Vec<_> = parts.map(|(_, style, text)| terminal.paint(*style, text)).collect();
        match self.files {
            _ if parts.is_empty() => line,
            files if files == self.invalid + self.unfinished => {
                format!("no verdicts: {}", parts.join(", "))
            }
            _ => format!("{line}: {}", parts.join(", ")),
        }
    }
}
