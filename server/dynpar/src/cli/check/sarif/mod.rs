//! `check --format sarif`: SARIF 2.1.0, within the rules of GitHub's code scanning.
//!
//! The results are kept until the last file is checked, since a log with too many must drop the
//! least severe. The limits here also bound the memory that this takes.

mod findings;
mod fingerprint;
mod rules;
mod schema;

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::Path;
use std::rc::Rc;

use dynpar_ide::{Severity, Span};

use self::schema::{Artifact, Driver, Finding, Invocation, Log, Message, Notification, Run, Tool};
use super::{Checked, Printer};
use crate::cli::Status;
use crate::file_uri;

/// GitHub refuses a run with more.
const MOST_RESULTS: usize = 25_000;

/// Of all witnesses together. GitHub takes 10 MB after gzip, and a step then has under 30 bytes.
const MOST_STEPS: usize = 100_000;

pub(super) struct Sarif {
    results: Vec<Finding>,
    dropped_results: usize,
    room_for_steps: usize,
    /// A file that is reached by two paths is reported once.
    uris: HashSet<Rc<str>>,
    has_invalid_file: bool,
}

impl Default for Sarif {
    fn default() -> Self {
        Sarif {
            results: Vec::new(),
            dropped_results: 0,
            room_for_steps: MOST_STEPS,
            uris: HashSet::new(),
            has_invalid_file: false,
        }
    }
}

impl Printer for Sarif {
    fn file(&mut self, _: &mut dyn Write, file: &Checked) -> io::Result<()> {
        self.has_invalid_file |= file.status() == Status::Invalid;
        let artifact = Artifact { uri: uri(&file.name).into() };
        if self.uris.insert(artifact.uri.clone()) {
            let mut found = findings::of_file(file, &artifact, &mut self.room_for_steps);
            add_fingerprints(&mut found, file);
            self.results.append(&mut found);
            self.drop_excess();
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut dyn Write) -> io::Result<()> {
        let driver =
            Driver { name: "dynpar", version: env!("CARGO_PKG_VERSION"), rules: rules::all() };
        let run = Run {
            tool: Tool { driver },
            invocations: [self.invocation()],
            column_kind: "unicodeCodePoints",
            results: std::mem::take(&mut self.results),
        };
        let schema = "https://json.schemastore.org/sarif-2.1.0.json";
        serde_json::to_writer(&mut *out, &Log { schema, version: "2.1.0", runs: [run] })?;
        writeln!(out)
    }
}

impl Sarif {
    /// Drops the least severe results, and of those the latest.
    fn drop_excess(&mut self) {
        for level in [Severity::Note, Severity::Warning, Severity::Error] {
            let excess = self.results.len().saturating_sub(MOST_RESULTS);
            if excess == 0 {
                return;
            }
            let count = self.results.iter().filter(|it| it.level == level).count();
            let mut places = 0..count.saturating_sub(excess);
            self.results.retain(|it| it.level != level || places.next().is_some());
            self.dropped_results += count.min(excess);
        }
    }

    fn invocation(&self) -> Invocation {
        // Code scanning makes absolute URIs relative to this folder.
        let has_absolute_uri = self.uris.iter().any(|uri| uri.starts_with("file:"));
        let folder = std::env::current_dir().ok().filter(|_| has_absolute_uri);
        let folder = folder.map(|it| file_uri::from_path(&it.join("").to_string_lossy()));
        let dropped = (self.dropped_results > 0).then(|| {
            let text = format!(
                "a log holds {MOST_RESULTS} results, so the {} least severe were left out",
                self.dropped_results
            );
            Notification { message: Message::new(&text) }
        });
        Invocation {
            execution_successful: !self.has_invalid_file,
            working_directory: folder.map(|uri| Artifact { uri: uri.into() }),
            tool_execution_notifications: Vec::from_iter(dropped),
        }
    }
}

fn add_fingerprints(results: &mut [Finding], file: &Checked) {
    let line = |it: &Finding| it.locations[0].physical_location.region.start_line as usize;
    let Some(last_line) = results.iter().map(line).max() else { return };
    let text = file.snapshot.as_ref().map(|it| it.text().slice(Span::new(0, it.text().len())));
    let hashes = fingerprint::line_hashes(&text.unwrap_or_default(), last_line);
    for result in results {
        let (hash, number) = hashes.get(line(result) - 1).copied().unwrap_or_default();
        result.partial_fingerprints.primary_location_line_hash = format!("{hash:x}:{number}");
    }
}

/// A relative path stays relative, which is how code scanning finds the file in a repository. It
/// cannot follow a link there, so links within the working folder are resolved.
fn uri(name: &str) -> String {
    let resolved = || {
        let real = Some(Path::new(name)).filter(|it| it.is_relative())?.canonicalize().ok()?;
        let inside = real.strip_prefix(Path::new(".").canonicalize().ok()?).ok()?;
        inside.to_str().filter(|it| !it.is_empty()).map(str::to_owned)
    };
    file_uri::from_path(resolved().as_deref().unwrap_or(name))
}
