//! The command `dynpar.checkWorkspace`: checks every model in the folders, one after the other.
//!
//! An open model is checked as it stands in the editor. The problems of the others go to `problems`.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use dynpar_engine::Stop;
use dynpar_ide::{Limits, Run, Snapshot, Stage, Verdict, counted};
use serde::Serialize;
use serde_json::{Value, json};
use tower_lsp_server::jsonrpc::{Error, Result};
use tower_lsp_server::ls_types::*;

use crate::files::{self, Found};
use crate::lsp::context::{Context, unanalysed};
use crate::lsp::problems::{Stamp, real_path};
use crate::lsp::progress::Progress;
use crate::lsp::schedule::Event;
use crate::lsp::server::Server;
use crate::lsp::session::{CancelOnDrop, Session};
use crate::lsp::{dead_code, diagnostics, witness_files};

pub(crate) const COMMAND: &str = "dynpar.checkWorkspace";

const TICK: Duration = Duration::from_millis(50);

/// How many models came out each way.
#[derive(Default, Serialize)]
struct Totals {
    safe: usize,
    reachable: usize,
    unknown: usize,
    invalid: usize,
    /// Cancelled, or edited during their check.
    unchecked: usize,
}

/// The arguments are the URIs of folders, and by default those that the client named at the start.
pub(crate) async fn run(server: &Server, arguments: Vec<Value>) -> Result<Option<Value>> {
    let given: Vec<Uri> = serde_json::from_value(arguments.into())
        .map_err(|_| Error::invalid_params(format!("{COMMAND} takes the URIs of folders")))?;
    let session = server.session.clone();
    let folders: Vec<PathBuf> = match given.is_empty() {
        true => session.abilities().folders.clone(),
        false => given.iter().filter_map(|uri| Some(uri.to_file_path()?.into_owned())).collect(),
    };
    let limits = session.settings().limits(Duration::MAX);
    session.replace_workspace_check(&limits);
    let _until_answered = CancelOnDrop(limits.clone());
    let totals = server.detach(move || Ok(check_all(&session, &folders, &limits))).await?;
    server.session.show(MessageType::INFO, &totals.sentence());
    Ok(Some(json!(totals)))
}

fn check_all(session: &Arc<Session>, folders: &[PathBuf], limits: &Limits) -> Totals {
    let goes_on = || limits.poll() != Err(Stop::Cancelled);
    let mut progress = Progress::new(session, limits, "Checking the workspace".to_owned());
    let (models, mut totals) = (models(folders, goes_on), Totals::default());
    for (number, (uri, file)) in (1..).zip(&models) {
        let name = file.path.file_name().unwrap_or_default().to_string_lossy();
        let message = format!("{name} ({number} of {})", models.len());
        let mut wait = |run: &Run| {
            progress.update(message.clone());
            while !run.wait(Stage::Done, TICK) && goes_on() {
                progress.update(message.clone());
            }
        };
        match session.open_as(uri) {
            _ if !goes_on() => totals.unchecked += 1,
            Some(open) => totals.add(check_open(session, &open, &mut wait).as_ref()),
            None => match check_saved(session, uri, file, limits, &mut wait) {
                Some(cx) => totals.add(Some(&cx)),
                None => totals.invalid += 1,
            },
        }
    }
    totals
}

/// Each model once, though folders may overlap.
fn models(folders: &[PathBuf], goes_on: impl Fn() -> bool) -> Vec<(Uri, Found)> {
    let (mut found, mut seen) = (Vec::new(), HashSet::new());
    folders.iter().for_each(|folder| files::walk(folder, &mut found, &goes_on));
    let named = found.into_iter().filter_map(|file| Some((Uri::from_file_path(&file.path)?, file)));
    named.filter(|(uri, _)| !witness_files::is_one(uri) && seen.insert(real_path(uri))).collect()
}

fn check_open(session: &Session, uri: &Uri, wait: impl FnOnce(&Run)) -> Option<Context> {
    session.note(uri, Event::Demanded);
    let cx = session.context(uri)?.blocking_recv().ok()?;
    wait(cx.run.as_ref().ok()?);
    Some(cx)
}

/// `None` for a file that cannot be read or analysed.
fn check_saved(
    session: &Arc<Session>,
    uri: &Uri,
    file: &Found,
    limits: &Limits,
    wait: impl FnOnce(&Run),
) -> Option<Context> {
    let stamp = Stamp::of(&file.path);
    let started = start(session, uri, file, limits);
    let mut found = match &started {
        Ok(cx) => {
            cx.run.as_ref().map(wait).ok();
            diagnostics::all(cx, &cx.report())
        }
        Err(message) => vec![diagnostics::unanalysed(message.clone())],
    };
    found.retain(|it| it.severity != Some(DiagnosticSeverity::HINT));
    session.unless_open(uri, || {
        if limits.poll() != Err(Stop::Cancelled) {
            session.problems.list(uri.clone(), stamp, found);
        }
    });
    started.ok()
}

fn start(
    session: &Arc<Session>,
    uri: &Uri,
    file: &Found,
    limits: &Limits,
) -> std::result::Result<Context, String> {
    let settings = session.settings();
    let text = dynpar_lang::decode(&file.read()?).map_err(|error| error.to_string())?.text;
    let snapshot = Snapshot::of(&text, &settings.options(), &settings.analysis_limits())
        .map_err(unanalysed)?;
    let limits = limits.renewed().within(settings.timeout);
    Ok(Context {
        session: session.clone(),
        uri: uri.clone(),
        version: 0,
        run: Ok(dead_code::check(&snapshot, &limits)),
        history: Arc::default(),
        ticket: Default::default(),
        settings,
        limits,
        snapshot,
    })
}

impl Totals {
    fn add(&mut self, model: Option<&Context>) {
        let checks = model.map(|cx| cx.report().checks).unwrap_or_default();
        let any = |wanted: fn(&Verdict) -> bool| checks.iter().any(|it| wanted(&it.verdict));
        *match model {
            None => &mut self.unchecked,
            Some(cx) if cx.snapshot.model().is_none() => &mut self.invalid,
            _ if any(|it| matches!(it, Verdict::Checking | Verdict::Unknown(Stop::Cancelled))) => {
                &mut self.unchecked
            }
            _ if any(|it| matches!(it, Verdict::Reachable(_))) => &mut self.reachable,
            _ if any(|it| *it != Verdict::Safe) => &mut self.unknown,
            _ => &mut self.safe,
        } += 1;
    }

    fn sentence(&self) -> String {
        let parts = [
            (self.reachable, "failing"),
            (self.invalid, "with errors"),
            (self.unknown, "unknown"),
            (self.safe, "safe"),
            (self.unchecked, "not checked"),
        ];
        let told = parts.iter().filter(|(count, _)| *count > 0);
        let told: Vec<_> = told.map(|(count, how)| format!("{count} {how}")).collect();
        match parts.iter().map(|(count, _)| count).sum() {
            0 => "No .dpp file was found in the workspace.".to_owned(),
            models => {
                format!("{} in the workspace: {}.", counted(models, "model"), told.join(", "))
            }
        }
    }
}
