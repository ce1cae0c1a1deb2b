//! One model's diagnostics and verdicts as results.

use std::collections::BTreeMap;

use dynpar_ide::story::Story;
use dynpar_ide::{CheckReport, Diagnostic, Position, Severity, Snapshot, Span, Unit, Verdict};

use super::schema::{
    Artifact, CodeFlow, Finding, Fingerprints, Location, Message, RelatedLocation, ThreadFlow,
    ThreadFlowLocation,
};
use crate::cli::check::Checked;
use crate::cli::model::Unloaded;
use crate::cli::options::advice;

/// GitHub refuses a log in which one result has more locations in its thread flows.
const MOST_STEPS_A_RESULT: usize = 10_000;

/// The steps that a witness keeps once the log has no room for more: its start and its failure.
const LEAST_STEPS_A_RESULT: usize = 2;

/// GitHub keeps no more locations of a result.
const MOST_RELATED: usize = 100;

/// They have no fingerprints yet. `room` is the number of steps that the log can still take.
pub(super) fn of_file(file: &Checked, artifact: &Artifact, room: &mut usize) -> Vec<Finding> {
    let model = match &file.snapshot {
        Ok(snapshot) => Model { artifact, snapshot },
        Err(unloaded) => return vec![not_loaded(&file.name, artifact, unloaded)],
    };
    let diagnostics = model.snapshot.diagnostics().iter().map(|it| model.diagnostic(it));
    let checks = file.checks.iter().filter_map(|check| match &check.verdict {
        Verdict::Safe => check.is_vacuous().then(|| model.never_reached(check)),
        Verdict::Reachable(_) => Some(model.reachable(file, check, room)),
        Verdict::Checking | Verdict::Unknown(_) => {
            let message = with_more(check.headline(), check.stop().map(advice));
            Some(finding("unknown", Severity::Warning, &message, model.location(check.span)))
        }
    });
    diagnostics.chain(checks).collect()
}

fn finding(rule_id: &'static str, level: Severity, message: &str, location: Location) -> Finding {
    Finding {
        rule_id,
        level,
        message: Message::new(message),
        locations: [location],
        partial_fingerprints: Fingerprints::default(),
        related_locations: Vec::new(),
        code_flows: Vec::new(),
    }
}

fn with_more(message: String, more: Option<impl AsRef<str>>) -> String {
    more.into_iter().fold(message, |message, more| message + "; " + more.as_ref())
}

fn not_loaded(name: &str, artifact: &Artifact, unloaded: &Unloaded) -> Finding {
    let (severity, rule) = unloaded.severity_and_code();
    let level =
        if severity == Severity::Error.as_str() { Severity::Error } else { Severity::Warning };
    let location = Location::new(artifact, Position::default(), Position::default());
    finding(rule, level, &unloaded.message(name), location)
}

#[derive(Clone, Copy)]
struct Model<'a> {
    artifact: &'a Artifact,
    snapshot: &'a Snapshot,
}

impl Model<'_> {
    fn location(self, span: Span) -> Location {
        let position = |offset| self.snapshot.text().position(offset, Unit::Character);
        Location::new(self.artifact, position(span.start), position(span.end))
    }

    fn related<'t>(self, places: impl Iterator<Item = (Span, &'t str)>) -> Vec<RelatedLocation> {
        let related = (1..=MOST_RELATED).zip(places).map(|(id, (span, text))| RelatedLocation {
            id,
            location: self.location(span).saying(text),
        });
        related.collect()
    }

    fn diagnostic(self, found: &Diagnostic) -> Finding {
        let message = with_more(found.message.clone(), found.help.as_ref());
        Finding {
            related_locations: self.related(found.related.iter().map(|it| (it.span, &*it.message))),
            ..finding(found.code.as_str(), found.severity, &message, self.location(found.span))
        }
    }

    fn never_reached(self, check: &CheckReport) -> Finding {
        let location = self.location(check.span);
        Finding {
            related_locations: self.related(check.barriers().iter().map(|it| (it.span, it.why))),
            ..finding("never-reached", Severity::Warning, &check.headline(), location)
        }
    }

    fn reachable(self, file: &Checked, check: &CheckReport, room: &mut usize) -> Finding {
        let most = (*room).clamp(LEAST_STEPS_A_RESULT, MOST_STEPS_A_RESULT);
        let kept = |story: Story<'_>| story.witness.steps.len().min(most);
        let (code_flows, remark) = match file.witness(check, kept) {
            Some(Ok(story)) => {
                let (kept, all) = (kept(story), story.witness.steps.len());
                *room = room.saturating_sub(kept);
                let remark = (kept < all).then(|| {
                    let left_out = all - kept;
                    format!(
                        "the code flow leaves out the middle {left_out} of the run's {all} steps"
                    )
                });
                (vec![self.code_flow(story, kept)], remark)
            }
            omitted => (Vec::new(), omitted.and_then(Result::err).map(str::to_owned)),
        };
        let message = with_more(check.headline(), remark);
        let location = self.location(check.span);
        let waiting = check.witness().map(|it| Story::new(self.snapshot, it).waiting());
        let waiting: Vec<_> = waiting.iter().flatten().map(|it| (it.span, it.sentence())).collect();
        let related_locations = self.related(waiting.iter().map(|(span, text)| (*span, &**text)));
        Finding {
            code_flows,
            related_locations,
            ..finding("reachable", Severity::Error, &message, location)
        }
    }

    /// `kept` steps from the two ends of the run, with a flow for each thread and each branch of `parallel`.
    fn code_flow(self, story: Story<'_>, kept: usize) -> CodeFlow {
        let steps = &story.witness.steps;
        let mut lanes = BTreeMap::new();
        for at in (0..kept / 2).chain(steps.len() - kept.div_ceil(2)..steps.len()) {
            let step = &steps[at];
            let flow = lanes.entry((step.thread, &step.lane)).or_insert_with(|| {
                let id = story.actor(step);
                ThreadFlow { message: Message::new(&id), id, locations: Vec::new() }
            });
            let joined = if step.joined { ", in the same atomic step" } else { "" };
            let text = format!("{} {}{joined}", flow.id, story.text(step));
            let location = self.location(story.span(step)).saying(&text);
            flow.locations.push(ThreadFlowLocation { execution_order: at + 1, location });
        }
        CodeFlow { thread_flows: lanes.into_values().collect() }
    }
}
