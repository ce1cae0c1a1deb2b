//! `check --format sarif`: SARIF 2.1.0, with each witness as a code flow.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use dynpar_ide::story::Story;
use dynpar_ide::{CheckReport, Diagnostic, Position, Snapshot, Span, Unit, Verdict};
use serde::Serialize;
use serde_json::{Value, json};

use super::{Checked, Printer};
use crate::cli::Status;
use crate::cli::model::Unloaded;
use crate::cli::options::advice;
use crate::lazy;

const OPENING: &str = r#"{"$schema":"https://json.schemastore.org/sarif-2.1.0.json","version":"2.1.0","runs":[{"columnKind":"unicodeCodePoints","results":["#;

#[derive(Default)]
pub(super) struct Sarif {
    begun: bool,
    /// Those that some result names, each with what it is about.
    rules: BTreeMap<String, String>,
    has_invalid_file: bool,
}

struct Finding<'a> {
    rule: &'static str,
    level: &'static str,
    message: String,
    location: Location<'a>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Location<'a> {
    physical_location: Place<'a>,
    #[serde(skip_serializing_if = "Option::is_none")]
    message: Option<Message>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Place<'a> {
    artifact_location: Artifact<'a>,
    region: Region,
}

#[derive(Serialize)]
struct Artifact<'a> {
    uri: &'a str,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Region {
    start_line: u32,
    start_column: u32,
    end_line: u32,
    end_column: u32,
}

#[derive(Serialize)]
struct Message {
    text: String,
}

#[derive(Serialize)]
struct ThreadFlow<Visits> {
    id: String,
    message: Message,
    locations: Visits,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Visit<'a> {
    execution_order: usize,
    location: Location<'a>,
}

impl Printer for Sarif {
    fn file(&mut self, out: &mut dyn Write, file: &Checked) -> io::Result<()> {
        self.has_invalid_file |= file.status() == Status::Invalid;
        let uri = &uri(&file.name);
        let model = match &file.snapshot {
            Ok(snapshot) => Model { uri, snapshot },
            Err(unloaded) => return self.result(out, of_the_file(&file.name, uri, unloaded), None),
        };
        for diagnostic in model.snapshot.diagnostics() {
            self.result(out, model.diagnostic(diagnostic), None)?;
        }
        for check in file.checks.iter().filter(|check| check.verdict != Verdict::Safe) {
            let witness = file.witness(check, |story| story.witness.steps.len());
            let finding = model.check(check, witness.and_then(Result::err));
            self.result(out, finding, witness.and_then(Result::ok))?;
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let rules = self
            .rules
            .iter()
            .map(|(id, about)| json!({"id": id, "shortDescription": {"text": about}}));
        let tool = json!({"driver": {
            "name": "dynpar",
            "version": env!("CARGO_PKG_VERSION"),
            "rules": rules.collect::<Value>(),
        }});
        let invocations = json!([{"executionSuccessful": !self.has_invalid_file}]);
        let opening = if self.begun { "" } else { OPENING };
        writeln!(out, "{opening}\n],\"tool\":{tool},\"invocations\":{invocations}}}]}}")
    }
}

impl Sarif {
    fn result(
        &mut self,
        out: &mut dyn Write,
        finding: Finding<'_>,
        witness: Option<Story<'_>>,
    ) -> io::Result<()> {
        let Finding { rule, level, message: text, location } = finding;
        self.rules.entry(rule.to_owned()).or_insert_with(|| about(rule));
        let separator = if std::mem::replace(&mut self.begun, true) { "," } else { OPENING };
        let (message, locations) = (json!(message(&text)), json!([location]));
        writeln!(out, "{separator}")?;
        write!(
            out,
            r#"{{"ruleId":"{rule}","level":"{level}","message":{message},"locations":{locations}"#
        )?;
        if let Some(story) = witness {
            let uri = location.physical_location.artifact_location.uri;
            let flows = Model { uri, snapshot: story.snapshot }.thread_flows(story);
            out.write_all(br#","codeFlows":[{"threadFlows":"#)?;
            serde_json::to_writer(&mut *out, &flows)?;
            out.write_all(b"}]")?;
        }
        out.write_all(b"}")
    }
}

fn about(rule: &str) -> String {
    match rule {
        "reachable" => "A check can fail, with some number of threads".to_owned(),
        "unknown" => "A check could not be decided within the limits".to_owned(),
        _ => format!("A problem in the model: {}", rule.replace('-', " ")),
    }
}

fn of_the_file<'a>(name: &str, uri: &'a str, unloaded: &Unloaded) -> Finding<'a> {
    let (level, rule) = unloaded.severity_and_code();
    let location = location(uri, Position::default(), Position::default());
    Finding { rule, level, message: unloaded.message(name), location }
}

fn location(uri: &str, start: Position, end: Position) -> Location<'_> {
    let region = Region {
        start_line: start.line + 1,
        start_column: start.column + 1,
        end_line: end.line + 1,
        end_column: end.column + 1,
    };
    Location {
        physical_location: Place { artifact_location: Artifact { uri }, region },
        message: None,
    }
}

#[derive(Clone, Copy)]
struct Model<'a> {
    uri: &'a str,
    snapshot: &'a Snapshot,
}

impl<'a> Model<'a> {
    fn location(self, span: Span) -> Location<'a> {
        let position = |offset| self.snapshot.text().position(offset, Unit::Character);
        location(self.uri, position(span.start), position(span.end))
    }

    fn diagnostic(self, found: &Diagnostic) -> Finding<'a> {
        let help = found.help.as_ref().map(|help| format!("; {help}")).unwrap_or_default();
        Finding {
            rule: found.code.as_str(),
            level: found.severity.as_str(),
            message: format!("{}{help}", found.message),
            location: self.location(found.span),
        }
    }

    /// `omitted` says why a reachable check has no witness.
    fn check(self, check: &CheckReport, omitted: Option<&str>) -> Finding<'a> {
        let (rule, level, more) = match check.verdict {
            Verdict::Reachable(_) => ("reachable", "error", omitted.map(str::to_owned)),
            _ => ("unknown", "warning", check.stop().map(advice)),
        };
        let message = check.headline() + &more.map(|more| format!("; {more}")).unwrap_or_default();
        Finding { rule, level, message, location: self.location(check.span) }
    }

    /// One for each thread, and for each branch of `parallel`.
    fn thread_flows(self, story: Story<'a>) -> Vec<impl Serialize> {
        let steps = &story.witness.steps;
        let mut lanes = BTreeMap::<_, Vec<usize>>::new();
        for (at, step) in steps.iter().enumerate() {
            lanes.entry((step.thread, &step.lane)).or_default().push(at);
        }
        let visit = move |at: usize| {
            let step = &steps[at];
            let message = Some(message(&format!("{} {}", story.actor(step), story.text(step))));
            Visit {
                execution_order: at + 1,
                location: Location { message, ..self.location(story.span(step)) },
            }
        };
        let flows = lanes.into_values().map(|lane| {
            let id = story.actor(&steps[lane[0]]);
            let locations = lazy::List(move || lane.clone().into_iter().map(visit));
            ThreadFlow { message: message(&id), id, locations }
        });
        flows.collect()
    }
}

/// In a message, single braces would mark a placeholder, and `[…](…)` a link.
fn message(text: &str) -> Message {
    Message { text: text.replace('{', "{{").replace('}', "}}").replace("](", "] (") }
}

/// A relative path stays relative, which is how code scanning finds the file in a repository.
fn uri(path: &str) -> String {
    let slashed = path.replace(std::path::MAIN_SEPARATOR, "/");
    let (mut uri, rest) = match Path::new(path).is_absolute() {
        true => ("file:///".to_owned(), slashed.trim_start_matches('/')),
        false => (String::new(), slashed.trim_start_matches("./")),
    };
    for byte in rest.bytes() {
        match byte {
            b'/' | b'-' | b'.' | b'_' | b'~' => uri.push(byte.into()),
            _ if byte.is_ascii_alphanumeric() => uri.push(byte.into()),
            _ => uri += &format!("%{byte:02X}"),
        }
    }
    uri
}
