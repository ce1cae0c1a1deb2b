//! The client's breakpoints, which may be set before there is a run to put them in.

use dynpar_ide::debug::{Breakpoint, Debugger};
use serde::Deserialize;
use serde_json::{Value, json};

use super::client::{Client, is_same_file};

/// The arguments of `setBreakpoints`.
#[derive(Deserialize)]
pub(super) struct Wanted {
    source: Source,
    #[serde(default)]
    breakpoints: Vec<SourceBreakpoint>,
}

#[derive(Deserialize)]
struct Source {
    #[serde(default)]
    path: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct SourceBreakpoint {
    line: u32,
    condition: Option<String>,
    hit_condition: Option<String>,
}

#[derive(Default)]
pub(super) struct Breakpoints {
    /// For each file, its breakpoints and the id of the first.
    files: Vec<(Wanted, usize)>,
    ids: usize,
}

/// The model's path, with its run.
pub(super) type Target<'a> = (&'a str, &'a mut Debugger);

impl Breakpoints {
    /// Replaces those of one file, and describes them.
    pub(super) fn set(
        &mut self,
        wanted: Wanted,
        client: &Client,
        target: Option<Target<'_>>,
    ) -> Vec<Value> {
        self.files.retain(|(old, _)| !is_same_file(&old.source.path, &wanted.source.path));
        let first = self.ids + 1;
        self.ids += wanted.breakpoints.len();
        let described = install(&wanted, first, client, target);
        self.files.push((wanted, first));
        described
    }

    /// Puts those that were set before the launch into its run, and describes them anew.
    pub(super) fn install(&self, client: &Client, (program, debugger): Target<'_>) -> Vec<Value> {
        let files = self.files.iter();
        files
            .flat_map(|(it, first)| install(it, *first, client, Some((program, debugger))))
            .collect()
    }
}

fn install(
    wanted: &Wanted,
    first: usize,
    client: &Client,
    target: Option<Target<'_>>,
) -> Vec<Value> {
    let count = wanted.breakpoints.len();
    let outcomes = match target {
        Some((program, debugger)) if is_same_file(program, &wanted.source.path) => {
            let breakpoints = wanted.breakpoints.iter().map(|it| Breakpoint {
                line: it.line.wrapping_sub(client.first_line()),
                condition: it.condition.clone(),
                hit_condition: it.hit_condition.clone(),
            });
            debugger.break_at(&Vec::from_iter(breakpoints))
        }
        Some(_) => vec![Err("This is not the model that is being debugged.".to_owned()); count],
        None => vec![Ok(()); count],
    };
    let described = (first..).zip(&wanted.breakpoints).zip(outcomes).map(|((id, it), outcome)| {
        let mut described = json!({ "id": id, "line": it.line, "verified": outcome.is_ok() });
        if let Err(why) = outcome {
            described["message"] = why.into();
        }
        described
    });
    described.collect()
}
