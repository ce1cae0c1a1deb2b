//! The requests that look at a run where it stands: threads, frames, scopes and variables.

use std::ops::Range;

use dynpar_ide::debug::{Actor, Debugger, FrameId, Holder, Shown};
use serde::Deserialize;
use serde_json::{Value, json};

use super::client::Client;

/// The most cells that one answer holds.
const MOST_CELLS: usize = 10_000;

/// The arguments of all these requests, and of those that step.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub(super) struct Asked {
    thread_id: Option<usize>,
    frame_id: Option<usize>,
    variables_reference: usize,
    #[serde(alias = "startFrame")]
    start: usize,
    /// 0 is all.
    #[serde(alias = "levels")]
    count: usize,
    filter: Option<String>,
    expression: String,
}

/// A launched run, with the numbers that the client has been given since it last moved.
pub(super) struct Inspector {
    pub(super) program: String,
    pub(super) debugger: Debugger,
    frames: Vec<FrameId>,
    /// A scope, or an array in it.
    groups: Vec<(Holder, Option<String>)>,
}

/// The protocol's threads count from 1.
pub(super) fn thread_id(actor: Actor) -> usize {
    actor + 1
}

impl Asked {
    fn page(&self, most: usize) -> Range<usize> {
        self.start..self.start.saturating_add(if self.count == 0 {
            most
        } else {
            self.count.min(most)
        })
    }
}

impl Inspector {
    pub(super) fn new(program: String, debugger: Debugger) -> Self {
        Inspector { program, debugger, frames: Vec::new(), groups: Vec::new() }
    }

    pub(super) fn forget_numbers(&mut self) {
        self.frames.clear();
        self.groups.clear();
    }

    /// The thread that was asked for, or else the one that moves next.
    pub(super) fn actor(&self, asked: &Asked) -> Actor {
        asked.thread_id.and_then(|id| id.checked_sub(1)).unwrap_or(self.debugger.current())
    }

    pub(super) fn threads(&self) -> Value {
        let actors = self.debugger.actors().into_iter();
        let threads = actors.map(|(actor, name)| json!({ "id": thread_id(actor), "name": name }));
        json!({ "threads": threads.collect::<Value>() })
    }

    pub(super) fn stack_trace(&mut self, asked: &Asked, client: &Client) -> Result<Value, String> {
        let (frames, total) = self.debugger.stack(self.actor(asked), asked.page(usize::MAX));
        if total == 0 {
            return Err("there is no such thread at this point of the run".to_owned());
        }
        let text = self.debugger.story().snapshot.text();
        let frames = frames.into_iter().map(|frame| {
            let placed = frame.span.map(|span| client.place(&self.program, text, span));
            let mut described = placed.unwrap_or_else(|| json!({ "line": 0, "column": 0 }));
            self.frames.push(frame.id);
            described["id"] = self.frames.len().into();
            described["name"] = frame.name.into();
            described
        });
        Ok(json!({ "stackFrames": frames.collect::<Value>(), "totalFrames": total }))
    }

    pub(super) fn scopes(&mut self, asked: &Asked) -> Result<Value, String> {
        let scopes = self.debugger.scopes(self.frame(asked)?).into_iter().map(|(name, holder)| {
            json!({ "name": name, "variablesReference": self.number(holder, None), "expensive": false })
        });
        Ok(json!({ "scopes": scopes.collect::<Value>() }))
    }

    pub(super) fn variables(&mut self, asked: &Asked) -> Result<Value, String> {
        let (holder, array) = numbered(&self.groups, asked.variables_reference)?;
        let shown = match (&array, asked.filter.as_deref()) {
            (Some(_), Some("named")) | (None, Some("indexed")) => Vec::new(),
            (Some(array), _) => self.debugger.cells(holder, array, asked.page(MOST_CELLS)),
            (None, _) => self.debugger.variables(holder),
        };
        let variables = shown.into_iter().map(|shown| self.describe(holder, shown, "value"));
        Ok(json!({ "variables": variables.collect::<Value>() }))
    }

    pub(super) fn evaluate(&mut self, asked: &Asked) -> Result<Value, String> {
        let (holder, shown) = self.debugger.evaluate(self.frame(asked)?, &asked.expression)?;
        Ok(self.describe(holder, shown, "result"))
    }

    fn frame(&self, asked: &Asked) -> Result<FrameId, String> {
        let top = FrameId { actor: self.debugger.current(), level: 0 };
        asked.frame_id.map_or(Ok(top), |number| numbered(&self.frames, number))
    }

    fn number(&mut self, holder: Holder, array: Option<String>) -> usize {
        self.groups.push((holder, array));
        self.groups.len()
    }

    /// `key` is what this answer calls the value.
    fn describe(
        &mut self,
        holder: Holder,
        Shown { name, value, length }: Shown,
        key: &str,
    ) -> Value {
        let mut described = json!({ "name": name, key: value, "variablesReference": 0 });
        if let Some(length) = length {
            described["variablesReference"] = self.number(holder, Some(name)).into();
            described["indexedVariables"] = length.into();
        }
        described
    }
}

fn numbered<T: Clone>(all: &[T], number: usize) -> Result<T, String> {
    let found = number.checked_sub(1).and_then(|at| all.get(at));
    found.cloned().ok_or_else(|| "that number is from before the last step".to_owned())
}
