//! The diagnostics of files that are not open, each kept only while its file stays as it was.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, SystemTime};

use dynpar_ide::threads::lock;
use tower_lsp_server::ls_types::{Diagnostic, PublishDiagnosticsParams, Uri};

use super::wire::Outbox;

/// Not every client can watch files, so the few that have problems are looked at this often.
pub(super) const POLL: Duration = Duration::from_secs(1);

/// Tells one content of a file from the next. `None` is a file that cannot be read.
#[derive(PartialEq)]
pub(super) struct Stamp(Option<(u64, SystemTime)>);

impl Stamp {
    pub(super) fn of(path: &Path) -> Self {
        Stamp(path.metadata().and_then(|file| Ok((file.len(), file.modified()?))).ok())
    }
}

/// The same for every spelling of a file's URI, and for every link to it.
pub(super) fn real_path(uri: &Uri) -> Option<PathBuf> {
    let path = uri.to_file_path().filter(|_| uri.scheme().as_str() == "file")?;
    Some(path.canonicalize().unwrap_or_else(|_| path.into_owned()))
}

pub(super) struct Problems {
    outbox: Outbox,
    files: Mutex<HashMap<PathBuf, Listed>>,
}

struct Listed {
    uri: Uri,
    stamp: Stamp,
    diagnostics: Vec<Diagnostic>,
    /// The open document's own diagnostics are on show instead.
    is_open: bool,
}

impl Problems {
    pub(super) fn new(outbox: Outbox) -> Self {
        Problems { outbox, files: Mutex::default() }
    }

    /// `stamp` is that of the file before it was read. The file must not be open.
    pub(super) fn list(&self, uri: Uri, stamp: Stamp, diagnostics: Vec<Diagnostic>) {
        if let Some(path) = real_path(&uri).filter(|_| !diagnostics.is_empty()) {
            let listed = Listed { uri, stamp, diagnostics, is_open: false };
            self.send(&listed.uri, &listed.diagnostics);
            lock(&self.files).insert(path, listed);
        }
    }

    /// Hides a file's problems while it is open, and tells whether it has any.
    pub(super) fn set_open(&self, uri: &Uri, is_open: bool) -> bool {
        self.drop_outdated();
        let mut files = lock(&self.files);
        let Some(listed) = real_path(uri).and_then(|path| files.get_mut(&path)) else {
            return false;
        };
        listed.is_open = is_open;
        self.send(&listed.uri, if is_open { &[] } else { &listed.diagnostics });
        true
    }

    pub(super) fn drop_outdated(&self) {
        self.retain(|path, listed| Stamp::of(path) == listed.stamp);
    }

    pub(super) fn clear(&self) {
        self.retain(|_, _| false);
    }

    fn retain(&self, keeps: impl Fn(&Path, &Listed) -> bool) {
        for (_, dropped) in lock(&self.files).extract_if(|path, listed| !keeps(path, listed)) {
            if !dropped.is_open {
                self.send(&dropped.uri, &[]);
            }
        }
    }

    fn send(&self, uri: &Uri, diagnostics: &[Diagnostic]) {
        let params = PublishDiagnosticsParams::new(uri.clone(), diagnostics.to_vec(), None);
        self.outbox.notify("textDocument/publishDiagnostics", params);
    }
}
