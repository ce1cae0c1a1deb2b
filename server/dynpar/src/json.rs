//! A witness as JSON, the same for `check` and for `dynpar/witness`.

use std::collections::BTreeMap;

use dynpar_engine::concrete::{Event, Step};
use dynpar_engine::model::Scope;
use dynpar_ide::Span;
use dynpar_ide::story::{Story, action, failure_message};
use serde::{Deserialize, Serialize};
use tower_lsp_server::ls_types::Range;

#[derive(Serialize, Deserialize)]
pub(crate) struct WitnessJson {
    pub(crate) initial: Initial,
    pub(crate) threads: Vec<ThreadJson>,
    pub(crate) steps: Vec<StepJson>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Initial {
    pub(crate) globals: BTreeMap<String, String>,
    pub(crate) locals: BTreeMap<String, String>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ThreadJson {
    pub(crate) id: u32,
    pub(crate) parent: Option<u32>,
    pub(crate) process: String,
    #[serde(default)]
    pub(crate) label: String,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct StepJson {
    pub(crate) thread: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) branch: Option<String>,
    pub(crate) line: u32,
    pub(crate) action: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) variable: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) value: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) from: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) children: Option<Vec<u32>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) message: Option<String>,
    #[serde(default)]
    pub(crate) text: String,
    /// Only in the language server.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) range: Option<Range>,
}

impl WitnessJson {
    /// `range` gives each step's range, where one is wanted.
    pub(crate) fn new(story: Story<'_>, range: impl Fn(Span) -> Option<Range>) -> Self {
        let cells = |scope| {
            story
                .initial(scope)
                .map(|(cell, value)| (cell.to_string(), value.to_string()))
                .collect()
        };
        let threads = (0..).zip(&story.witness.threads).map(|(id, thread)| ThreadJson {
            id,
            parent: thread.parent,
            process: thread.process.to_string(),
            label: story.label(id),
        });
        WitnessJson {
            initial: Initial { globals: cells(Scope::Global), locals: cells(Scope::Local) },
            threads: threads.collect(),
            steps: story.witness.steps.iter().map(|at| step(story, at, &range)).collect(),
        }
    }
}

fn step(story: Story<'_>, step: &Step, range: impl Fn(Span) -> Option<Range>) -> StepJson {
    let mut json = StepJson {
        thread: step.thread,
        branch: story.branch(step),
        line: story.line(step),
        action: action(&step.event).to_owned(),
        text: story.text(step),
        range: range(story.span(step)),
        ..StepJson::default()
    };
    if let Event::Read { cell, value, .. } | Event::Write { cell, value, .. } = &step.event {
        json.variable = Some(cell.to_string());
        json.value = Some(value.to_string());
    }
    match &step.event {
        Event::Read { from, .. } => json.from = *from,
        Event::Spawn { children } => json.children = Some(children.clone()),
        Event::Choose { value } | Event::Return { value: Some(value) } => {
            json.value = Some(value.to_string());
        }
        Event::Fail(failure) => json.message = Some(failure_message(failure)),
        _ => {}
    }
    json
}
