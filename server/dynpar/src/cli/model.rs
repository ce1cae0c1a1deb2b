//! The loading of a model, and what is said when that fails.

use std::fmt::Display;
use std::io::{self, Write};
use std::mem::ManuallyDrop;
use std::path::PathBuf;

use annotate_snippets::Level;
use clap::Args;
use dynpar_engine::Stop;
use dynpar_ide::{Limits, Options, Snapshot, Span};

use super::options::{ModelOptions, advice};
use super::progress::Progress;
use super::terminal::{Source, Terminal, help};
use super::watchdog::watch;
use super::{Status, complain, complaint};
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

/// What came of a job. It prints nothing itself, since the progress line may be on show.
pub(super) enum Outcome {
    Output(String, Status),
    /// Rendered for standard error.
    Errors(String),
    Stopped(Stop),
}

impl Outcome {
    pub(super) fn error(message: impl Display) -> Self {
        Outcome::Errors(complaint(message))
    }

    /// An error that shows its place in the model.
    pub(super) fn error_at(loaded: &Loaded, span: Span, message: &str, advice: &str) -> Self {
        let quote = Source { name: &loaded.name, text: loaded.snapshot.text() }.quote(span);
        let report = Level::ERROR.primary_title(message).elements(quote).element(help(advice));
        Outcome::Errors(Terminal::stderr().render(&[report]) + "\n")
    }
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
    /// Runs a job on the model, under the limits and with progress, and then prints what came of it.
    pub(super) fn run(
        self,
        job: impl FnOnce(&Loaded) -> Outcome + Send + 'static,
    ) -> io::Result<Status> {
        let (file, options) = (Found::file(&self.path), self.options);
        let (name, bytes) = (file.name(), file.read());
        let limits = options.limits.start();
        let work = {
            let (name, limits) = (name.clone(), limits.clone());
            move || {
                let snapshot =
                    options.analyse(&name, &bytes.map_err(Unloaded::unreadable)?, &limits)?;
                options.require_constants(&name, &snapshot)?;
                Ok(match snapshot.model() {
                    None => Outcome::Errors(errors(&name, &snapshot)),
                    // Ending the process frees it sooner.
                    Some(_) => job(&ManuallyDrop::new(Loaded { name, snapshot, limits })),
                })
            }
        };
        let mut progress = Progress::new();
        let ended = watch(&limits, work, || progress.tick(|| name.clone()));
        progress.erase();
        let unloaded = match ended.map_err(Unloaded::Stopped).flatten() {
            Ok(Outcome::Output(text, status)) => {
                return io::stdout().write_all(text.as_bytes()).map(|()| status);
            }
            Ok(Outcome::Errors(text)) => {
                io::stderr().write_all(text.as_bytes()).ok();
                return Ok(Status::Invalid);
            }
            Ok(Outcome::Stopped(stop)) => Unloaded::Stopped(stop),
            Err(unloaded) => unloaded,
        };
        complain(unloaded.message(&name));
        Ok(unloaded.status())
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

/// A model's errors, rendered for standard error.
pub(super) fn errors(name: &str, snapshot: &Snapshot) -> String {
    let (terminal, source) = (Terminal::stderr(), Source { name, text: snapshot.text() });
    let errors = snapshot.diagnostics().iter().filter(|found| found.is_error());
    terminal.diagnostics(source, errors.collect())
}
