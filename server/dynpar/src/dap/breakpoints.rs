//! The client's breakpoints, which may be set before there is a run to put them in.

use dynpar_ide::debug::Debugger;
use serde::Deserialize;
use serde_json::{Value, json};

use super::client::{Client, is_same_file};

/// The arguments of `setBreakpoints`.
#[derive(Deserialize)]
pub(super) struct Wanted {
    source: Source,
    #[serde(default)]
    breakpoints: Vec<Line>,
}

#[derive(Deserialize)]
struct Source {
    #[serde(default)]
    path: String,
}

#[derive(Deserialize)]
struct Line {
    line: u32,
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
    let lines = wanted.breakpoints.iter().map(|it| it.line);
    let from_0: Vec<u32> =
        lines.clone().map(|line| line.wrapping_sub(client.first_line())).collect();
    let (reached, complaint) = match target {
        Some((program, debugger)) if is_same_file(program, &wanted.source.path) => {
            (debugger.set_breakpoints(&from_0), "This run starts no statement on this line.")
        }
        Some(_) => (vec![false; from_0.len()], "This is not the model that is being debugged."),
        None => (vec![true; from_0.len()], ""),
    };
    let described =
        (first..).zip(lines).zip(reached).map(|((id, line), verified)| match verified {
            true => json!({ "id": id, "line": line, "verified": true }),
            false => json!({ "id": id, "line": line, "verified": false, "message": complaint }),
        });
    described.collect()
}
