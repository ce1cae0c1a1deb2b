//! `check --format sarif`: SARIF 2.1.0, with each witness as a code flow.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;

use dynpar_ide::story::Story;
use dynpar_ide::{CheckReport, Diagnostic, Snapshot, Span, Unit, Verdict, WITNESS_OMITTED};
use serde_json::{Value, json};

use super::{Checked, Printer};
use crate::cli::Status;
use crate::cli::model::Unloaded;
use crate::cli::options::advice;

const OPENING: &str = r#"{"$schema":"https://json.schemastore.org/sarif-2.1.0.json","version":"2.1.0","runs":[{"columnKind":"unicodeCodePoints","results":["#;

#[derive(Default)]
pub(super) struct Sarif {
    begun: bool,
    /// Those that some result names, each with what it is about.
    rules: BTreeMap<String, String>,
    has_invalid_file: bool,
}

struct Finding {
    rule: &'static str,
    level: &'static str,
    message: String,
    location: Value,
}

impl Printer for Sarif {
    fn file(&mut self, out: &mut dyn Write, file: &Checked) -> io::Result<()> {
        self.has_invalid_file |= file.status() == Status::Invalid;
        let uri = uri(&file.name);
        let snapshot = match &file.snapshot {
            Ok(snapshot) => snapshot,
            Err(unloaded) => {
                return self.result(out, of_the_file(&file.name, &uri, unloaded), None);
            }
        };
        let model = Model { uri, snapshot };
        for diagnostic in snapshot.diagnostics() {
            self.result(out, model.diagnostic(diagnostic), None)?;
        }
        for check in file.checks.iter().filter(|check| check.verdict != Verdict::Safe) {
            let flow = check.witness().map(|witness| model.flow(Story::new(snapshot, witness)));
            self.result(out, model.check(check), flow)?;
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
        finding: Finding,
        flow: Option<Value>,
    ) -> io::Result<()> {
        let Finding { rule, level, message: text, location } = finding;
        self.rules.entry(rule.to_owned()).or_insert_with(|| about(rule));
        let mut result = json!({"ruleId": rule, "level": level, "message": message(&text), "locations": [location]});
        if let Some(flow) = flow {
            result["codeFlows"] = json!([flow]);
        }
        let separator = if std::mem::replace(&mut self.begun, true) { "," } else { OPENING };
        write!(out, "{separator}\n{result}")
    }
}

fn about(rule: &str) -> String {
    match rule {
        "reachable" => "A check can fail, with some number of threads".to_owned(),
        "unknown" => "A check could not be decided within the limits".to_owned(),
        _ => format!("A problem in the model: {}", rule.replace('-', " ")),
    }
}

fn of_the_file(name: &str, uri: &str, unloaded: &Unloaded) -> Finding {
    let (level, rule) = unloaded.severity_and_code();
    let location =
        json!({"physicalLocation": {"artifactLocation": {"uri": uri}, "region": {"startLine": 1}}});
    Finding { rule, level, message: unloaded.message(name), location }
}

struct Model<'a> {
    uri: String,
    snapshot: &'a Snapshot,
}

impl Model<'_> {
    fn location(&self, span: Span) -> Value {
        let [start, end] =
            [span.start, span.end].map(|at| self.snapshot.text().position(at, Unit::Character));
        json!({"physicalLocation": {
            "artifactLocation": {"uri": self.uri},
            "region": {
                "startLine": start.line + 1,
                "startColumn": start.column + 1,
                "endLine": end.line + 1,
                "endColumn": end.column + 1,
            },
        }})
    }

    fn diagnostic(&self, found: &Diagnostic) -> Finding {
        let help = found.help.as_ref().map(|help| format!("; {help}")).unwrap_or_default();
        Finding {
            rule: found.code.as_str(),
            level: found.severity.as_str(),
            message: format!("{}{help}", found.message),
            location: self.location(found.span),
        }
    }

    fn check(&self, check: &CheckReport) -> Finding {
        let (rule, level, more) = match &check.verdict {
            Verdict::Reachable(Some(_)) => ("reachable", "error", None),
            Verdict::Reachable(None) => ("reachable", "error", Some(WITNESS_OMITTED.to_owned())),
            _ => ("unknown", "warning", check.stop().map(advice)),
        };
        let message = check.headline() + &more.map(|more| format!("; {more}")).unwrap_or_default();
        Finding { rule, level, message, location: self.location(check.span) }
    }

    /// A thread flow for each thread, and for each branch of `parallel`.
    fn flow(&self, story: Story) -> Value {
        let mut lanes = BTreeMap::new();
        for (order, step) in (1..).zip(&story.witness.steps) {
            let (actor, mut location) = (story.actor(step), self.location(story.span(step)));
            location["message"] = message(&format!("{actor} {}", story.text(step)));
            let (_, steps) = lanes.entry((step.thread, &step.lane)).or_insert((actor, Vec::new()));
            steps.push(json!({"executionOrder": order, "location": location}));
        }
        let flows = lanes.into_values().map(
            |(actor, steps)| json!({"id": actor, "message": message(&actor), "locations": steps}),
        );
        json!({"threadFlows": flows.collect::<Value>()})
    }
}

/// In a message, single braces would mark a placeholder, and `[…](…)` a link.
fn message(text: &str) -> Value {
    json!({"text": text.replace('{', "{{").replace('}', "}}").replace("](", "] (")})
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
