//! The files that paths stand for, and their bytes.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use dynpar_ide::MAX_FILE_BYTES;

/// A file to read, or a path that gave none, with the reason.
pub(crate) struct Found {
    pub(crate) path: PathBuf,
    problem: Option<String>,
}

impl Found {
    pub(crate) fn file(path: &Path) -> Self {
        Found { path: path.to_owned(), problem: None }
    }

    /// What messages call it.
    pub(crate) fn name(&self) -> String {
        if is_stdin(&self.path) { "<stdin>".to_owned() } else { self.path.display().to_string() }
    }

    /// The bytes, or a message that names the file and the cause.
    pub(crate) fn read(&self) -> Result<Vec<u8>, String> {
        self.read_up_to(MAX_FILE_BYTES)
    }

    pub(crate) fn read_up_to(&self, limit: usize) -> Result<Vec<u8>, String> {
        let bytes = match &self.problem {
            Some(problem) => Err(problem.clone()),
            None => read_at_most(&self.path, limit).map_err(|error| cause(&error)),
        };
        bytes.map_err(|cause| format!("cannot read {}: {cause}", self.name()))
    }
}

pub(crate) fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// A folder stands for the `.dpp` files below it, in the order of their names.
pub(crate) fn expand(paths: &[PathBuf]) -> Vec<Found> {
    let mut found = Vec::new();
    for path in paths {
        let before = found.len();
        if is_stdin(path) || !path.is_dir() {
            found.push(Found::file(path));
        } else {
            walk(path, &mut found, || true);
        }
        if found.len() == before {
            let problem = Some("the folder holds no .dpp file".to_owned());
            found.push(Found { path: path.clone(), problem });
        }
    }
    found
}

/// Follows links, but enters each folder once, so that a cycle of them ends.
pub(crate) fn walk(folder: &Path, found: &mut Vec<Found>, goes_on: impl Fn() -> bool) {
    let mut entered = HashSet::new();
    let mut pending = vec![folder.to_owned()];
    while let Some(path) = pending.pop().filter(|_| goes_on()) {
        if path.is_dir() {
            match entries(&path, &mut entered) {
                Ok(entries) => pending.extend(entries.into_iter().rev()),
                Err(error) => found.push(Found { path, problem: Some(cause(&error)) }),
            }
        } else if path.extension().is_some_and(|extension| extension == "dpp") {
            // Opening a named pipe would wait for ever.
            let special = path.exists() && !path.is_file();
            found.push(Found { path, problem: special.then(|| "not a regular file".to_owned()) });
        }
    }
}

/// Leaves out hidden names: `.git`, and the lock files that editors keep beside a model.
fn entries(folder: &Path, entered: &mut HashSet<PathBuf>) -> io::Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    if entered.insert(folder.canonicalize()?) {
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            if !entry.file_name().as_encoded_bytes().starts_with(b".") {
                paths.push(entry.path());
            }
        }
    }
    paths.sort();
    Ok(paths)
}

fn read_at_most(path: &Path, limit: usize) -> io::Result<Vec<u8>> {
    let too_large = || io::Error::other(format!("it is over the limit of {} MB", limit >> 20));
    let mut bytes = Vec::new();
    if is_stdin(path) {
        io::stdin().take(limit as u64 + 1).read_to_end(&mut bytes)?;
    } else {
        let file = File::open(path)?;
        let size = file.metadata()?.len();
        if size > limit as u64 {
            return Err(too_large());
        }
        bytes.reserve(size as usize + 1);
        file.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    }
    if bytes.len() > limit { Err(too_large()) } else { Ok(bytes) }
}

/// The system's words for an error, without its number.
pub(crate) fn cause(error: &io::Error) -> String {
    let words = error.to_string();
    words.split(" (os error").next().unwrap_or(&words).to_owned()
}
