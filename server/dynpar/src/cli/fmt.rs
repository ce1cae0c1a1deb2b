//! `dynpar fmt`.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use dynpar_engine::Stop;
use dynpar_ide::{Limits, Options, Snapshot};
use dynpar_lang::{decode, format};

use super::model::errors;
use super::options::LimitOptions;
use super::progress::Progress;
use super::watchdog::watch;
use super::{Status, complain};
use crate::files::{Found, cause, expand, is_stdin};
use crate::printable::printable;

/// Format models in place, keeping their comments
#[derive(Args)]
#[command(after_help = "Exit status: 0 done, 1 --check found a file to format, \
    2 a file has a syntax error or could not be read or written, 3 a limit was reached.")]
pub(super) struct Fmt {
    /// Files, or folders of .dpp files; `-` formats standard input to standard output
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// Change nothing, and list the files that are not formatted
    #[arg(long)]
    check: bool,

    #[command(flatten)]
    limits: LimitOptions,
}

/// The bytes of a formatted file.
struct Outcome {
    bytes: Vec<u8>,
    /// The first line that differs, counting from 1, if one does.
    changed_at: Option<u32>,
}

/// Why a file is left as it is.
enum Refusal {
    /// The message names the file.
    Unusable(String),
    /// Rendered for standard error.
    SyntaxErrors(String),
    Stopped(Stop),
}

impl Fmt {
    pub(super) fn run(self) -> io::Result<Status> {
        let (mut worst, mut progress) = (Status::Success, Progress::new());
        for file in expand(&self.paths) {
            self.limits.wait_for_memory();
            let status = match self.format(&file, &mut progress) {
                Ok(outcome) => self.deliver(&file, &outcome)?,
                Err(refusal) => refusal.report(&file.name()),
            };
            worst = worst.max(status);
        }
        Ok(worst)
    }

    /// The job writes nothing, so one that is given up cannot change a file later.
    fn format(&self, file: &Found, progress: &mut Progress) -> Result<Outcome, Refusal> {
        let (name, bytes) = (file.name(), file.read().map_err(Refusal::Unusable)?);
        let limits = self.limits.start();
        let job = {
            let (name, limits) = (name.clone(), limits.clone());
            move || outcome(&name, &bytes, &limits)
        };
        let ended = watch(&limits, job, || progress.tick(|| name.clone()));
        progress.erase();
        limits.cancel();
        ended.map_err(Refusal::Stopped)?
    }

    fn deliver(&self, file: &Found, outcome: &Outcome) -> io::Result<Status> {
        let (name, mut stdout) = (printable(&file.name()), io::stdout());
        match outcome.changed_at {
            Some(line) if self.check => {
                writeln!(stdout, "{name}:{line}: not formatted")?;
                return Ok(Status::Failure);
            }
            _ if is_stdin(&file.path) && !self.check => {
                stdout.write_all(&outcome.bytes).and_then(|()| stdout.flush())?;
            }
            Some(_) => match replace(&file.path, &outcome.bytes) {
                Ok(()) => writeln!(stdout, "formatted {name}")?,
                Err(error) => return Ok(fail(format!("cannot write {name}: {}", cause(&error)))),
            },
            None => {}
        }
        Ok(Status::Success)
    }
}

fn fail(message: String) -> Status {
    complain(message);
    Status::Invalid
}

impl Refusal {
    fn report(self, name: &str) -> Status {
        let stop = match self {
            Refusal::Unusable(message) => return fail(message),
            Refusal::SyntaxErrors(errors) => {
                io::stderr().write_all(errors.as_bytes()).ok();
                return fail(format!("{name} has syntax errors, so it was left as it is"));
            }
            Refusal::Stopped(stop) => stop,
        };
        let (status, advice) = match stop {
            Stop::Timeout => (Status::Unknown, "raise `--timeout`"),
            Stop::Memory => (Status::Unknown, "raise `--memory`"),
            _ => (Status::Invalid, "please report this"),
        };
        complain(format_args!("{name} was left as it is: {stop}; {advice}"));
        status
    }
}

fn outcome(name: &str, bytes: &[u8], limits: &Limits) -> Result<Outcome, Refusal> {
    let decoded =
        decode(bytes).map_err(|error| Refusal::Unusable(format!("cannot read {name}: {error}")))?;
    let snapshot =
        Snapshot::of(&decoded.text, &Options::default(), limits).map_err(Refusal::Stopped)?;
    let formatted = format(&decoded.text, snapshot.analysis(), &limits.budget())
        .map_err(Refusal::Stopped)?
        .ok_or_else(|| Refusal::SyntaxErrors(errors(name, &snapshot)))?;
    let unencodable = || Refusal::Unusable(format!("{name} cannot be saved in its encoding"));
    Ok(Outcome {
        bytes: decoded.form.encode(&formatted.text).ok_or_else(unencodable)?,
        changed_at: formatted.edits.first().map(|edit| snapshot.text().line_number(edit.span)),
    })
}

/// Puts a whole new file in place of the one that the path leads to, or else changes nothing.
fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let target = fs::canonicalize(path)?;
    let old = fs::metadata(&target)?;
    if !old.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    } else if old.permissions().readonly() {
        return Err(io::Error::other("it is read-only"));
    }
    // The folder's permissions alone would let us replace a file that we may not write.
    fs::OpenOptions::new().write(true).open(&target)?;
    let mut new = tempfile::NamedTempFile::new_in(target.parent().unwrap_or(&target))?;
    new.as_file_mut().write_all(bytes)?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only some users may give a file away.
        fchown(new.as_file(), Some(old.uid()), None).ok();
        fchown(new.as_file(), None, Some(old.gid())).ok();
    }
    new.as_file().set_permissions(old.permissions())?;
    new.as_file().sync_all()?;
    new.persist(&target).map(drop).map_err(|failure| failure.error)
}
