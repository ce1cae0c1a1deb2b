//! `dynpar fmt`.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use dynpar_ide::{Limits, Options, Snapshot};
use dynpar_lang::{decode, format};

use super::model::errors;
use super::{Status, complain};
use crate::files::{Found, cause, expand, is_stdin};
use crate::printable::printable;

/// Format models in place, keeping their comments
#[derive(Args)]
#[command(after_help = "Exit status: 0 done, 1 --check found a file to format, \
    2 a file has a syntax error or could not be read or written.")]
pub(super) struct Fmt {
    /// Files, or folders of .dpp files; `-` formats standard input to standard output
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// Change nothing, and list the files that are not formatted
    #[arg(long)]
    check: bool,
}

/// The bytes of a formatted file.
struct Outcome {
    bytes: Vec<u8>,
    /// The first line that differs, counting from 1, if one does.
    changed_at: Option<u32>,
}

impl Fmt {
    pub(super) fn run(self) -> io::Result<Status> {
        let mut worst = Status::Success;
        for file in expand(&self.paths) {
            let status = match file.read().and_then(|bytes| outcome(&file.name(), &bytes)) {
                Ok(outcome) => self.deliver(&file, &outcome)?,
                Err(message) => fail(message),
            };
            worst = worst.max(status);
        }
        Ok(worst)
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

fn outcome(name: &str, bytes: &[u8]) -> Result<Outcome, String> {
    let decoded = decode(bytes).map_err(|error| format!("cannot read {name}: {error}"))?;
    let bug = |stop| format!("{name} was left as it is: {stop}; please report this");
    let limits = Limits::default();
    let snapshot = Snapshot::of(&decoded.text, &Options::default(), &limits).map_err(bug)?;
    let formatted = format(&decoded.text, snapshot.analysis(), &limits.budget()).map_err(bug)?;
    let Some(formatted) = formatted else {
        io::stderr().write_all(errors(name, &snapshot).as_bytes()).ok();
        return Err(format!("{name} has syntax errors, so it was left as it is"));
    };
    let bytes = decoded.form.encode(&formatted.text);
    Ok(Outcome {
        bytes: bytes.ok_or_else(|| format!("{name} cannot be saved in its encoding"))?,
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
