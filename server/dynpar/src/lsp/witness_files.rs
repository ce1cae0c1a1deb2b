//! Witnesses as text files in the user's cache folder, for editors with no plugin.
//!
//! A file ends in `.dpp`, so that the editor sends its hovers and jumps to a dynpar server. That may
//! be another process than the one that wrote it, so what they need is kept in a file beside it.

use std::fs::{self, File};
use std::io::{self, BufReader, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use dynpar_engine::concrete::Step;
use dynpar_engine::model::Site;
use dynpar_ide::story::Story;
use dynpar_ide::threads::lock;
use dynpar_ide::{Snapshot, Span};
use serde::{Deserialize, Serialize};
use tempfile::TempDir;
use tower_lsp_server::ls_types::{TextDocumentPositionParams, Uri};

use crate::json::WitnessJson;

const FOLDER_PREFIX: &str = "witnesses-";
const SUFFIX: &str = ".witness.dpp";

/// Locked for as long as the folder's server lives.
const LOCK: &str = "lock";

/// What a witness file's lines mean.
#[derive(Serialize, Deserialize)]
pub(super) struct Index {
    pub(super) source: Uri,
    /// The line of the first step. The others follow it.
    pub(super) first_line: u32,
    pub(super) witness: WitnessJson,
    /// For each step, to find its statement again after edits.
    pub(super) anchors: Vec<Anchor>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Anchor {
    routine: String,
    site: Option<Site>,
    statement: String,
}

impl Anchor {
    pub(super) fn new(story: Story<'_>, step: &Step) -> Self {
        let statement = story.snapshot.text().slice(story.span(step)).into_owned();
        Anchor { routine: step.routine.to_string(), site: step.site, statement }
    }

    /// The nearest statement of the routine that reads the same, or else the one in its place.
    pub(super) fn find(&self, snapshot: &Snapshot) -> Option<Span> {
        let map = &snapshot.analysis().source_map;
        let nearest = self.site.and_then(|was| {
            let heads = map.sites(&self.routine).map(|(site, source)| (site, source.head));
            let same = heads.filter(|(_, head)| snapshot.text().slice(*head) == self.statement);
            same.min_by_key(|(site, _)| was.abs_diff(*site))
        });
        nearest.map(|(_, head)| head).or_else(|| map.edge(&self.routine, self.site))
    }
}

impl Index {
    /// The index of the witness file, and the step on that line of it.
    pub(super) fn step_at(at: &TextDocumentPositionParams) -> Option<(Index, usize)> {
        let file = File::open(at.text_document.uri.to_file_path()?.with_extension("json")).ok()?;
        let index: Index = serde_json::from_reader(BufReader::new(file)).ok()?;
        let step = at.position.line.checked_sub(index.first_line)? as usize;
        (step < index.witness.steps.len().min(index.anchors.len())).then_some((index, step))
    }
}

pub(super) fn is_one(uri: &Uri) -> bool {
    let mut names = uri.path().as_str().rsplit('/');
    names.next().is_some_and(|file| file.ends_with(SUFFIX))
        && names.next().is_some_and(|folder| folder.starts_with(FOLDER_PREFIX))
}

/// This server's folder, made when it is first needed.
#[derive(Default)]
pub(super) struct Folder(Mutex<Option<(File, TempDir)>>);

impl Folder {
    /// Each text gets a name of its own, since editors do not reload a file that they have open.
    pub(super) fn write(&self, name: &str, text: &str, index: &Index) -> io::Result<PathBuf> {
        let mut made = lock(&self.0);
        let (_, folder) = match made.take().filter(|(_, folder)| folder.path().is_dir()) {
            Some(kept) => made.insert(kept),
            None => made.insert(create()?),
        };
        let plain = |letter: char| if letter.is_alphanumeric() { letter } else { '-' };
        let prefix: String = name.chars().map(plain).take(50).chain(['.']).collect();
        let mut names = tempfile::Builder::new();
        let mut file = names.prefix(&prefix).rand_bytes(3).suffix(SUFFIX).tempfile_in(&folder)?;
        file.write_all(text.as_bytes())?;
        let mut beside = tempfile::NamedTempFile::new_in(&folder)?;
        beside.write_all(&serde_json::to_vec(index)?)?;
        beside.persist(file.path().with_extension("json"))?;
        Ok(file.keep()?.1)
    }

    pub(super) fn remove(&self) {
        lock(&self.0).take();
    }
}

fn create() -> io::Result<(File, TempDir)> {
    let in_cache = |cache: PathBuf| {
        let home = cache.join("dynpar");
        fs::create_dir_all(&home)?;
        sweep(&home);
        create_in(&home)
    };
    let made = cache_folder().ok_or(io::ErrorKind::NotFound.into()).and_then(in_cache);
    made.or_else(|_| create_in(&std::env::temp_dir()))
}

fn create_in(home: &Path) -> io::Result<(File, TempDir)> {
    let mut names = tempfile::Builder::new();
    #[cfg(unix)]
    names.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
    let folder = names.prefix(FOLDER_PREFIX).tempdir_in(home)?;
    // It takes its name once it is locked, so that no other server can find it free.
    let guard = tempfile::NamedTempFile::new_in(&folder)?;
    guard.as_file().lock().ok();
    Ok((guard.persist(folder.path().join(LOCK))?, folder))
}

/// Removes the folders of servers that were killed.
fn sweep(home: &Path) {
    for entry in fs::read_dir(home).into_iter().flatten().flatten() {
        let ours = entry.file_name().as_encoded_bytes().starts_with(FOLDER_PREFIX.as_bytes());
        if ours && File::open(entry.path().join(LOCK)).is_ok_and(|file| file.try_lock().is_ok()) {
            fs::remove_dir_all(entry.path()).ok();
        }
    }
}

fn cache_folder() -> Option<PathBuf> {
    let set = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let below_home = if cfg!(target_os = "macos") { "Library/Caches" } else { ".cache" };
    set("XDG_CACHE_HOME")
        .or_else(|| set("LOCALAPPDATA"))
        .or_else(|| Some(std::env::home_dir()?.join(below_home)))
}
