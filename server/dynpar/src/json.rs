//! A witness as JSON, the same for `check` and for `dynpar/witness`.

use std::collections::BTreeMap;
use std::ops::Not;

use dynpar_engine::concrete::{Event, Step, WaitsFor};
use dynpar_engine::model::{Reach, Scope};
use dynpar_ide::Span;
use dynpar_ide::story::{Story, Waiting, action, branch, mutex_or_condition};
use serde::{Deserialize, Serialize};
use tower_lsp_server::ls_types::Range;

use crate::lazy;

#[derive(Serialize, Deserialize)]
pub(crate) struct WitnessJson<Cells = BTreeMap<String, String>, Steps = Vec<StepJson>> {
    pub(crate) initial: Initial<Cells>,
    pub(crate) threads: Vec<ThreadJson>,
    pub(crate) steps: Steps,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) waiting: Vec<WaiterJson>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Initial<Cells> {
    pub(crate) globals: Cells,
    pub(crate) locals: Cells,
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
    /// Whether a mutex or a condition is the parent's. A read or a write says so in its action.
    #[serde(default, skip_serializing_if = "Not::not")]
    pub(crate) parent: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) value: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) from: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) children: Option<Vec<u32>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) woken: Option<Vec<u32>>,
    /// The branch of each of `woken`, if any of them is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) woken_branches: Option<Vec<Option<String>>>,
    #[serde(default, skip_serializing_if = "Not::not")]
    pub(crate) joined: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) message: Option<String>,
    #[serde(default)]
    pub(crate) text: String,
    /// Only in the language server.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) range: Option<Range>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct WaiterJson {
    pub(crate) thread: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) branch: Option<String>,
    pub(crate) line: u32,
    /// The mutex or the condition, if it waits at one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) variable: Option<String>,
    /// The thread that holds the mutex.
    #[serde(skip_serializing_if = "Option::is_none")]
    holder: Option<u32>,
    /// Positions in `waiting`.
    #[serde(default)]
    behind: Vec<usize>,
    #[serde(default)]
    blamed: bool,
    #[serde(default, skip_serializing_if = "Not::not")]
    idle: bool,
    #[serde(default)]
    text: String,
    /// Only in the language server.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) range: Option<Range>,
}

impl WitnessJson {
    pub(crate) fn with_ranges(story: Story<'_>, range: impl Fn(Span) -> Range) -> Self {
        let placed = |at| StepJson { range: Some(range(story.span(at))), ..step(story, at) };
        let steps = story.witness.steps.iter().map(placed).collect();
        witness(story, |scope| cells(story, scope).collect(), steps, |span| Some(range(span)))
    }
}

/// The witness without ranges, and without ever holding all its cells or steps.
pub(crate) fn streamed(story: Story<'_>) -> impl Serialize {
    let steps = lazy::List(move || story.witness.steps.iter().map(move |at| step(story, at)));
    witness(story, move |scope| lazy::Map(move || cells(story, scope)), steps, |_| None)
}

fn witness<C, S>(
    story: Story<'_>,
    cells: impl Fn(Scope) -> C,
    steps: S,
    range: impl Fn(Span) -> Option<Range>,
) -> WitnessJson<C, S> {
    let threads = (0..).zip(&story.witness.threads).map(|(id, thread)| ThreadJson {
        id,
        parent: thread.parent,
        process: thread.process.to_string(),
        label: story.label(id),
    });
    let initial = Initial { globals: cells(Scope::Global), locals: cells(Scope::Local) };
    let waiting = story.waiting().into_iter().map(|it| waiter(story, range(it.span), it));
    WitnessJson { initial, threads: threads.collect(), steps, waiting: waiting.collect() }
}

fn waiter(story: Story<'_>, range: Option<Range>, waiting: Waiting<'_>) -> WaiterJson {
    let Waiting { waiter, span, text, is_blamed, behind, .. } = waiting;
    let (cell, holder) = match &waiter.waits_for {
        WaitsFor::Mutex { cell, holder, .. } => (Some(cell), Some(holder.0)),
        WaitsFor::Notify { cell, .. } => (Some(cell), None),
        WaitsFor::Value | WaitsFor::Children | WaitsFor::Branches => (None, None),
    };
    WaiterJson {
        thread: waiter.thread,
        branch: branch(&waiter.lane),
        line: story.snapshot.text().line_number(span),
        variable: cell.map(ToString::to_string),
        holder,
        behind,
        blamed: is_blamed,
        idle: waiter.is_idle,
        text,
        range,
    }
}

fn cells(story: Story<'_>, scope: Scope) -> impl Iterator<Item = (String, String)> {
    story.initial(scope).map(|(cell, value)| (cell.to_string(), value.to_string()))
}

fn step(story: Story<'_>, step: &Step) -> StepJson {
    let mut json = StepJson {
        thread: step.thread,
        branch: story.branch(step),
        line: story.line(step),
        action: action(&step.event).to_owned(),
        joined: step.joined,
        text: story.text(step),
        ..StepJson::default()
    };
    if let Event::Read { cell, value, .. } | Event::Write { cell, value, .. } = &step.event {
        json.variable = Some(cell.to_string());
        json.value = Some(value.to_string());
    }
    if let Some((reach, cell)) = mutex_or_condition(&step.event) {
        json.variable = Some(cell.to_string());
        json.parent = reach == Reach::Parent;
    }
    match &step.event {
        Event::Notify { woken, .. } => {
            json.woken = Some(woken.iter().map(|(thread, _)| *thread).collect());
            json.woken_branches = (woken.iter().any(|(_, lane)| !lane.is_empty()))
                .then(|| woken.iter().map(|(_, lane)| branch(lane)).collect());
        }
        Event::Read { from, .. } => json.from = *from,
        Event::Spawn { children } => json.children = Some(children.clone()),
        Event::Choose { value } | Event::Return { value: Some(value) } => {
            json.value = Some(value.to_string());
        }
        Event::Fail(failure) => json.message = Some(story.message(step, failure)),
        _ => {}
    }
    json
}
