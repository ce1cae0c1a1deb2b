//! The loading of a model, and what is said when that fails.

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use dynpar_engine::Stop;
use dynpar_ide::{Limits, Options, Snapshot};

use super::options::{ModelOptions, advice};
use super::progress::Progress;
use super::terminal::{Source, Terminal};
use super::watchdog::watch;
use super::{Status, complain};
use crate::files::Found;

/// The arguments of a command on one model.
#[derive(Args)]
pub(super) struct OneModel {
    /// A model, or - for standard input
    #[arg(value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    pub(super) path: PathBuf,

    #[command(flatten)]
    pub(super) options: ModelOptions,
}

/// Why there is no snapshot of a file.
pub(super) enum Unloaded {
    /// The message names the file.
    Refused {
        code: &'static str,
        message: String,
    },
    Stopped(Stop),
}

/// A valid model.
pub(super) struct Loaded {
    pub(super) name: String,
    pub(super) snapshot: Snapshot,
    /// Their clock has been running since the file was read.
    pub(super) limits: Limits,
}

impl ModelOptions {
    pub(super) fn analyse(
        &self,
        name: &str,
        bytes: &[u8],
        limits: &Limits,
    ) -> Result<Snapshot, Unloaded> {
        let decoded = dynpar_lang::decode(bytes)
            .map_err(|error| Unloaded::unreadable(format!("cannot read {name}: {error}")))?;
        let method = self.method();
        let options = Options { overrides: self.overrides.iter().cloned().collect(), method };
        Snapshot::of(&decoded.text, &options, limits).map_err(Unloaded::Stopped)
    }

    /// Refuses a valid model that lacks a constant which `-D` names.
    pub(super) fn require_constants(
        &self,
        name: &str,
        snapshot: &Snapshot,
    ) -> Result<(), Unloaded> {
        let mut names = self.overrides.iter().map(|(constant, _)| constant);
        match names.find(|constant| !snapshot.analysis().has_constant(constant)) {
            Some(constant) if snapshot.model().is_some() => {
                let message = format!("-D {constant}: {name} declares no `const {constant}`");
                Err(Unloaded::Refused { code: "unknown-constant", message })
            }
            _ => Ok(()),
        }
    }
}

impl OneModel {
    /// Runs a job on the model, under the limits and with progress. Whatever keeps the model from
    /// loading goes to standard error. The job gives its output, which is then printed.
    pub(super) fn run(
        self,
        job: impl FnOnce(&Loaded) -> (String, Status) + Send + 'static,
    ) -> io::Result<Status> {
        let (file, options) = (Found::file(&self.path), self.options);
        let (name, bytes) = (file.name(), file.read());
        let limits = options.limits();
        let work = {
            let (name, limits) = (name.clone(), limits.clone());
            move || {
                let snapshot =
                    options.analyse(&name, &bytes.map_err(Unloaded::unreadable)?, &limits)?;
                options.require_constants(&name, &snapshot)?;
                if snapshot.model().is_none() {
                    print_errors(&name, &snapshot);
                    return Ok((String::new(), Status::Invalid));
                }
                Ok(job(&std::mem::ManuallyDrop::new(Loaded { name, snapshot, limits })))
            }
        };
        let mut progress = Progress::new();
        let ended = watch(&limits, work, || progress.tick(limits.elapsed(), || name.clone()));
        drop(progress);
        match ended.map_err(Unloaded::Stopped).flatten() {
            Ok((output, status)) => io::stdout().write_all(output.as_bytes()).map(|()| status),
            Err(unloaded) => {
                complain(unloaded.message(&name));
                Ok(unloaded.status())
            }
        }
    }
}

impl Unloaded {
    pub(super) fn unreadable(message: String) -> Self {
        Unloaded::Refused { code: "unreadable", message }
    }

    pub(super) fn message(&self, name: &str) -> String {
        match self {
            Unloaded::Refused { message, .. } => message.clone(),
            Unloaded::Stopped(stop) => format!("gave up on {name}: {stop}; {}", advice(stop)),
        }
    }

    pub(super) fn severity_and_code(&self) -> (&'static str, &'static str) {
        match self {
            Unloaded::Refused { code, .. } => ("error", code),
            Unloaded::Stopped(_) => ("warning", "unknown"),
        }
    }

    pub(super) fn status(&self) -> Status {
        match self {
            Unloaded::Refused { .. } => Status::Invalid,
            Unloaded::Stopped(_) => Status::Unknown,
        }
    }
}

pub(super) fn print_errors(name: &str, snapshot: &Snapshot) {
    let (terminal, source) = (Terminal::stderr(), Source { name, text: snapshot.text() });
    for error in snapshot.diagnostics().iter().filter(|found| found.is_error()) {
        writeln!(io::stderr(), "{}\n", terminal.diagnostic(source, error)).ok();
    }
}
