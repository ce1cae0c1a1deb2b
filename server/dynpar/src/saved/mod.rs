//! Reads the witnesses out of what `check --format json` printed, trusting none of it.

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::Path;

use dynpar_engine::concrete::follow::{Act, Cue, Operation, SavedWaiter, Script, Target, Touch};
use dynpar_engine::model::{Cell, Value};
use dynpar_engine::schedule::{Actor, Lane, ThreadId};
use dynpar_ide::saved::{Saved, SavedStep, SavedThread};
use serde::Deserialize;

use crate::json::{StepJson, WaiterJson, WitnessJson};

pub(crate) const VERSION: u64 = 1;

/// A report may hold many witnesses, each of up to 100,000 steps.
pub(crate) const MOST_BYTES: usize = 256 << 20;

/// Read first and alone, since a later version may have any other fields.
#[derive(Deserialize)]
struct Versioned {
    version: u64,
}

#[derive(Deserialize)]
struct Report {
    files: Vec<File>,
}

#[derive(Deserialize)]
struct File {
    path: String,
    checks: Vec<Check>,
}

#[derive(Deserialize)]
struct Check {
    kind: String,
    line: u32,
    witness: Option<WitnessJson>,
}

/// The witnesses that were saved for a model, or for one of its lines as it was then.
pub(crate) fn read(bytes: &[u8], model: &Path, line: Option<u32>) -> Result<Vec<Saved>, String> {
    let text = decode(bytes)?;
    let damaged = |error| format!("it is not what `dynpar check --format json` prints: {error}");
    let Versioned { version } = serde_json::from_str(&text).map_err(damaged)?;
    if version != VERSION {
        return Err(format!("it has version {version}, and this dynpar reads version {VERSION}"));
    }
    let Report { files } = serde_json::from_str(&text).map_err(damaged)?;
    let checks = file_of(files, model)?.checks.into_iter();
    let saved =
        checks.filter(|check| line.is_none_or(|line| line == check.line)).filter_map(|check| {
            let place = |error| format!("the witness of line {} is damaged: {error}", check.line);
            Some(saved(&check, check.witness.as_ref()?).map_err(place))
        });
    match (saved.collect::<Result<Vec<_>, _>>()?, line) {
        (none, Some(line)) if none.is_empty() => Err(format!("it has no witness of line {line}")),
        (none, None) if none.is_empty() => Err("it has no witness of this model".to_owned()),
        (saved, _) => Ok(saved),
    }
}

/// A shell may have saved it with a byte order mark, or as UTF-16. As UTF-8 it may be longer than a model.
fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, String> {
    match str::from_utf8(bytes) {
        Ok(text) if !text.contains('\0') => Ok(text.trim_start_matches('\u{feff}').into()),
        _ => Ok(dynpar_lang::decode(bytes).map_err(|error| error.to_string())?.text.into()),
    }
}

/// The only file, or else the one whose path ends most like the model's.
fn file_of(mut files: Vec<File>, model: &Path) -> Result<File, String> {
    let likeness = |file: &File| {
        let parts = Path::new(&file.path).components().rev().zip(model.components().rev());
        parts.take_while(|(saved, given)| saved == given).count()
    };
    let best = files.iter().map(likeness).max().unwrap_or(0);
    let count = files.len();
    files.retain(|file| likeness(file) == best);
    match (files.pop(), files.is_empty()) {
        (Some(only), true) => Ok(only),
        _ if best == 0 => Err(format!("none of its {count} files is called {}", model.display())),
        _ => Err(format!(
            "several of its files are called {}; give more of the path",
            model.display()
        )),
    }
}

fn saved(check: &Check, witness: &WitnessJson) -> Result<Saved, String> {
    let mut cast = Cast::new(witness)?;
    let (mut cues, mut steps) = (Vec::new(), Vec::new());
    for (number, step) in (1..).zip(&witness.steps) {
        let cue = cast.cue(step).map_err(|error| format!("step {number} {error}"))?;
        if matches!(cue.act, Act::Fail) && number < witness.steps.len() {
            return Err(format!("step {number} is a `fail`, which only the last step may be"));
        }
        steps.push(SavedStep { line: step.line, text: text(step), joined: step.joined });
        cues.push(cue);
    }
    let waiters = witness.waiting.iter().map(|it| cast.waiter(it));
    let waiters = waiters.collect::<Result<_, _>>().map_err(|error| format!("a waiter {error}"))?;
    let failure = match &*check.kind {
        "assert" | "fault" | "hash" => Act::Fail,
        "deadlock" => Act::Deadlock(waiters),
        "invariant" => Act::Violation,
        other => return Err(format!("`{other}` is no kind of check")),
    };
    let last = cues.last_mut().filter(|last| matches!(last.act, Act::Fail));
    last.ok_or("its steps do not end in a `fail`")?.act = failure;
    let script = Script { parents: cast.parents, cues };
    Ok(Saved { kind: check.kind.clone(), line: check.line, script, threads: cast.threads, steps })
}

/// The threads that have been spawned so far, numbered in that order.
struct Cast<'a> {
    /// The position in the witness's `threads` of each id.
    listed: HashMap<u32, usize>,
    witness: &'a WitnessJson,
    numbers: HashMap<u32, ThreadId>,
    parents: Vec<Option<ThreadId>>,
    threads: Vec<SavedThread>,
}

impl<'a> Cast<'a> {
    fn new(witness: &'a WitnessJson) -> Result<Self, String> {
        let listed: HashMap<_, _> = witness.threads.iter().map(|it| it.id).zip(0..).collect();
        if listed.len() < witness.threads.len() {
            return Err("two of its threads have the same id".to_owned());
        }
        let mut cast =
            Cast { listed, witness, numbers: HashMap::new(), parents: vec![], threads: vec![] };
        cast.start(0, None).map_err(|_| "it has no thread 0 without a parent")?;
        Ok(cast)
    }

    fn start(&mut self, id: u32, parent: Option<u32>) -> Result<ThreadId, String> {
        let listed = self.listed.get(&id).map(|&at| &self.witness.threads[at]);
        let listed = listed.filter(|thread| thread.parent == parent);
        let listed = listed
            .ok_or_else(|| format!("spawns thread {id}, which is not listed as its child"))?;
        let number = self.threads.len() as ThreadId;
        if self.numbers.insert(id, number).is_some() {
            return Err(format!("spawns thread {id} a second time"));
        }
        let label = Some(listed.label.clone()).filter(|label| !label.is_empty());
        self.threads.push(SavedThread { process: listed.process.clone(), label });
        self.parents.push(parent.and_then(|parent| self.numbers.get(&parent).copied()));
        Ok(number)
    }

    fn cue(&mut self, step: &StepJson) -> Result<Cue, String> {
        let thread = self.numbers.get(&step.thread).copied();
        let thread = thread
            .ok_or_else(|| format!("is by thread {}, which has not been spawned", step.thread))?;
        let act = match &*step.action {
            "r" | "i" => Act::Read(touch(step)?),
            "w" | "o" => Act::Write(touch(step)?),
            "spawn" => {
                let children = step.children.as_ref().ok_or("has no `children`")?;
                let started = children.iter().map(|&child| self.start(child, Some(step.thread)));
                Act::Spawn(started.collect::<Result<_, _>>()?)
            }
            "lock" => Act::Sync(Operation::Lock, target(step)?),
            "try_lock" => Act::Sync(Operation::Busy, target(step)?),
            "unlock" => Act::Sync(Operation::Unlock, target(step)?),
            "wait" => Act::Sync(Operation::Wait, target(step)?),
            "wake" => Act::Sync(Operation::Wake, target(step)?),
            "notify" | "notify_all" => {
                Act::Sync(Operation::Notify(self.woken(step)?), target(step)?)
            }
            "join" => Act::Join,
            "fail" => Act::Fail,
            "call" | "return" | "choose" | "rule" | "hash" => Act::Private,
            other => return Err(format!("has the unknown action `{other}`")),
        };
        Ok(Cue { thread, lane: lane(step.branch.as_deref())?, act })
    }

    fn waiter(&self, waiter: &WaiterJson) -> Result<SavedWaiter, &'static str> {
        let thread =
            *self.numbers.get(&waiter.thread).ok_or("is a thread that is never spawned")?;
        let cell = waiter.variable.as_deref().map(named_cell).transpose()?;
        Ok(SavedWaiter { actor: (thread, lane(waiter.branch.as_deref())?), cell })
    }

    fn woken(&self, step: &StepJson) -> Result<Vec<Actor>, String> {
        let woken = step.woken.as_ref().ok_or("has no `woken`")?.iter().enumerate();
        let actors = woken.map(|(at, id)| {
            let thread = self.numbers.get(id);
            let thread = thread.ok_or(format!("wakes thread {id}, which has not been spawned"))?;
            let branch = step.woken_branches.as_ref().and_then(|all| all.get(at)?.as_deref());
            Ok((*thread, lane(branch)?))
        });
        actors.collect()
    }
}

fn lane(branch: Option<&str>) -> Result<Lane, &'static str> {
    let parts = branch.into_iter().flat_map(|branch| branch.split('.')).map(str::parse);
    parts.collect::<Result<_, _>>().map_err(|_| "has a bad `branch`")
}

fn cell(step: &StepJson) -> Result<Cell, &'static str> {
    named_cell(step.variable.as_deref().ok_or("has no `variable`")?)
}

fn named_cell(variable: &str) -> Result<Cell, &'static str> {
    Ok(match variable.strip_suffix(']').and_then(|rest| rest.split_once('[')) {
        Some((name, index)) => {
            let index = index.parse().map_err(|_| "has a bad index in its `variable`")?;
            Cell { variable: name.into(), index: Some(index) }
        }
        None => Cell { variable: variable.into(), index: None },
    })
}

fn target(step: &StepJson) -> Result<Target, &'static str> {
    Ok(Target { of_parent: step.parent, cell: cell(step)? })
}

fn touch(step: &StepJson) -> Result<Touch, &'static str> {
    let cell = cell(step)?;
    let value = match step.value.as_deref().ok_or("has no `value`")? {
        "#" => Value::Hash,
        "true" => Value::Bool(true),
        "false" => Value::Bool(false),
        other => other.parse().map_or_else(|_| Value::Symbol(other.into()), Value::Number),
    };
    Ok(Touch { of_parent: matches!(&*step.action, "i" | "o"), cell, value })
}

/// An access is put in words from its own fields, which are what the replay goes by.
fn text(step: &StepJson) -> String {
    let verb = match &*step.action {
        "r" => "reads ",
        "i" => "reads parent.",
        "w" => "writes ",
        "o" => "writes parent.",
        action if step.text.is_empty() => return format!("{action}s"),
        _ => return step.text.clone(),
    };
    let (variable, value) = (step.variable.as_deref(), step.value.as_deref());
    format!("{verb}{} = {}", variable.unwrap_or_default(), value.unwrap_or_default())
}

#[cfg(test)]
mod tests;
