//! The options that every command on a model shares, and the loading of that model.

use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use clap::{Args, ValueEnum};
use dynpar_engine::model::{Name, Value};
use dynpar_engine::{Method, Stop};
use dynpar_ide::{Limits, Options, Snapshot};

use super::files::Found;
use super::terminal::{Progress, Source, Terminal};
use super::watchdog::watch;
use super::{Status, complain};
use crate::memory;

#[derive(Args, Clone)]
pub(super) struct ModelOptions {
    /// Give a constant of the model another value
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = dynpar_lang::parse_override)]
    pub(super) overrides: Vec<(Name, Value)>,

    /// Give up on a file after this long
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = positive)]
    timeout: f64,

    /// Give up on a file that needs more memory than this
    #[arg(long, value_name = "MB", default_value = "2048", value_parser = positive)]
    memory: f64,

    /// How to decide; every method gives the same verdicts
    #[arg(long, value_enum, default_value_t = MethodName::Auto)]
    method: MethodName,
}

#[derive(Clone, Copy, ValueEnum)]
enum MethodName {
    /// Use a special case wherever the model allows it
    Auto,
    /// Use summaries, and no special case
    General,
    /// Use exact cores, as the paper does (slow)
    Paper,
}

fn positive(text: &str) -> Result<f64, String> {
    let number = text.parse().ok().filter(|number: &f64| *number > 0.0);
    number.ok_or_else(|| "expected a number above 0".to_owned())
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
    pub(super) fn bytes(&self) -> usize {
        (self.memory * f64::from(1 << 20)) as usize
    }

    pub(super) fn method(&self) -> Method {
        match self.method {
            MethodName::Auto => Method::Auto,
            MethodName::General => Method::General,
            MethodName::Paper => Method::Paper,
        }
    }

    /// Limits whose clock starts now.
    pub(super) fn limits(&self) -> Limits {
        let time = Duration::try_from_secs_f64(self.timeout).unwrap_or(Duration::MAX);
        Limits::new(time, self.bytes(), memory::in_use)
    }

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

    /// Runs a command on one model, under the limits and with progress. Whatever keeps the model from
    /// loading goes to standard error. The job gives its output, which is then printed.
    pub(super) fn with_model(
        self,
        path: &Path,
        job: impl FnOnce(&Loaded) -> (String, Status) + Send + 'static,
    ) -> io::Result<Status> {
        let file = Found::file(path);
        let (name, bytes) = (file.name(), file.read());
        let limits = self.limits();
        let work = {
            let (name, limits) = (name.clone(), limits.clone());
            move || {
                let snapshot =
                    self.analyse(&name, &bytes.map_err(Unloaded::unreadable)?, &limits)?;
                self.require_constants(&name, &snapshot)?;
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

/// What to try after a stop.
pub(super) fn advice(stop: &Stop) -> String {
    dynpar_ide::advice(stop, "--timeout", "--memory")
}

pub(super) fn print_errors(name: &str, snapshot: &Snapshot) {
    let (terminal, source) = (Terminal::stderr(), Source { name, text: snapshot.text() });
    for error in snapshot.diagnostics().iter().filter(|found| found.is_error()) {
        writeln!(io::stderr(), "{}\n", terminal.diagnostic(source, error)).ok();
    }
}
