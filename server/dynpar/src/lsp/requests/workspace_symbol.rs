//! `workspace/symbol`: in the open models, and then in those of the workspace's folders.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use dynpar_ide::{Limits, Options, Snapshot, editing};
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::*;

use super::document_symbol::flat;
use crate::files::{self, Found};
use crate::lsp::capabilities::Abilities;
use crate::lsp::context::range;
use crate::lsp::server::Server;

/// A workspace may be a whole home folder. What has not been read by then is left out.
const SEARCH_TIME: Duration = Duration::from_secs(2);

/// The client asks again as the query grows.
const MOST_SYMBOLS: usize = 2000;

pub(crate) async fn answer(
    server: &Server,
    query: String,
) -> Result<Option<WorkspaceSymbolResponse>> {
    let mut open = Vec::new();
    for uri in server.open_uris() {
        open.extend(
            server.answer(&uri, |cx| Ok(Some((cx.uri.clone(), cx.snapshot.clone())))).await?,
        );
    }
    let session = server.session.clone();
    let search = move || {
        let (abilities, limits) = (session.abilities(), Limits::lasting(SEARCH_TIME));
        let saved = saved(&abilities.folders, &open, &limits).into_iter();
        let models = open.into_iter().chain(saved.filter_map(|file| read(&file, &limits)));
        let found = models.flat_map(|(uri, snapshot)| symbols(&uri, &snapshot, &query, abilities));
        Ok(Some(WorkspaceSymbolResponse::Flat(found.take(MOST_SYMBOLS).collect())))
    };
    server.detach(search).await
}

/// The models in the folders that are not open, each once.
fn saved(folders: &[PathBuf], open: &[(Uri, Snapshot)], limits: &Limits) -> Vec<Found> {
    let real = |path: &Path| path.canonicalize().ok();
    let mut seen: HashSet<_> =
        open.iter().filter_map(|(uri, _)| real(&uri.to_file_path()?)).collect();
    let (mut found, half) = (Vec::new(), || limits.elapsed() < SEARCH_TIME / 2);
    folders.iter().for_each(|folder| files::walk(folder, &mut found, half));
    found.retain(|file| real(&file.path).is_some_and(|path| seen.insert(path)));
    found
}

fn read(file: &Found, limits: &Limits) -> Option<(Uri, Snapshot)> {
    limits.poll().ok()?;
    let decoded = dynpar_lang::decode(&file.read().ok()?).ok()?;
    let snapshot = Snapshot::of(&decoded.text, &Options::default(), limits).ok()?;
    Some((Uri::from_file_path(&file.path)?, snapshot))
}

fn symbols(
    uri: &Uri,
    snapshot: &Snapshot,
    query: &str,
    abilities: &Abilities,
) -> Vec<SymbolInformation> {
    let location = |span| Location::new(uri.clone(), range(snapshot.text(), span, abilities.unit));
    editing::search(snapshot, query)
        .iter()
        .map(|entry| flat(abilities, entry, location(entry.name_span)))
        .collect()
}
