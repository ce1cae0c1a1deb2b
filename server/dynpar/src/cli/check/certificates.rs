//! `check --certify` and `--certificate-out`.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use dynpar_ide::certify::Certification;
use dynpar_ide::threads::lock;
use dynpar_ide::{Limits, Report, Run, Snapshot, Stage};

use super::Checked;
use crate::files::cause;

/// Certifies the safe checks of a run, and keeps what it has so far where the watchdog finds it.
pub(super) fn certify(
    snapshot: &Snapshot,
    run: &Run,
    limits: &Limits,
    kept: &Mutex<Certification>,
) {
    let mut certification = Certification::default();
    // A check that is never decided would otherwise leave no time for the others.
    for patience in [limits.time_left() / 2, limits.time_left()] {
        run.wait(Stage::Shrinking, patience);
        snapshot.certify(run.read(Report::safe_checks), &mut certification, limits);
        lock(kept).clone_from(&certification);
    }
}

pub(super) struct Folder {
    path: PathBuf,
    /// In lower case, as some file systems compare them.
    written: HashSet<String>,
}

impl Folder {
    pub(super) fn new(path: &Path) -> Result<Self, String> {
        let problem =
            |error| format!("cannot make the folder {}: {}", path.display(), cause(&error));
        fs::create_dir_all(path).map_err(problem)?;
        Ok(Folder { path: path.to_owned(), written: HashSet::new() })
    }

    /// A model with errors has no certificate, and an older one stays as it is.
    pub(super) fn save(&mut self, file: &Checked) -> Result<(), String> {
        let is_valid = file.snapshot.as_ref().is_ok_and(|it| it.model().is_some());
        let Some(certification) = file.certification.as_ref().filter(|_| is_valid) else {
            return Ok(());
        };
        let path = self.path(&file.name);
        fs::write(&path, certification.certificate().to_json())
            .map_err(|error| format!("cannot write {}: {}", path.display(), cause(&error)))
    }

    /// `MODEL.cert.json`, with a number if this command has used that name.
    fn path(&mut self, model: &str) -> PathBuf {
        let stem = Path::new(model).file_stem().unwrap_or_default().to_string_lossy();
        let stem: String =
            stem.chars().filter(|c| !c.is_control() && !"<>".contains(*c)).take(50).collect();
        let (mut name, mut number) = (stem.clone(), 1);
        while !self.written.insert(name.to_lowercase()) {
            number += 1;
            name = format!("{stem}-{number}");
        }
        self.path.join(name + ".cert.json")
    }
}
