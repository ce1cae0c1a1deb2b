//! What every thread of the server shares.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use dynpar_ide::Limits;
use dynpar_ide::threads::{lock, panic_message};
use serde_json::json;
use tokio::runtime::Handle;
use tokio::sync::oneshot;
use tower_lsp_server::Client;
use tower_lsp_server::ls_types::{MessageType, ProgressToken, Uri};

use super::capabilities::Abilities;
use super::context::Context;
use super::document::OpenDocument;
use super::lifetime::Lifetime;
use super::problems::{Problems, real_path};
use super::schedule::Event;
use super::settings::{Configuration, Section, Settings};
use super::wire::Outbox;

pub(super) struct Session {
    /// For requests to the client.
    pub(super) client: Client,
    pub(super) outbox: Outbox,
    pub(super) runtime: Handle,
    pub(super) lifetime: Arc<Lifetime>,
    pub(super) abilities: OnceLock<Abilities>,
    pub(super) configuration: Mutex<Configuration>,
    pub(super) documents: Mutex<HashMap<Uri, OpenDocument>>,
    pub(super) problems: Problems,
    /// The checks whose progress is on show, to be cancelled by their tokens.
    pub(super) cancellable: Mutex<HashMap<ProgressToken, Limits>>,
    workspace_check: Mutex<Limits>,
    is_paused: AtomicBool,
}

/// Ends a request's work with the request, whose future is dropped if the client cancels it.
pub(super) struct CancelOnDrop(pub(super) Limits);

impl Drop for CancelOnDrop {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

impl Session {
    pub(super) fn new(client: Client, outbox: Outbox, lifetime: Arc<Lifetime>) -> Self {
        Session {
            problems: Problems::new(outbox.clone()),
            client,
            outbox,
            runtime: Handle::current(),
            lifetime,
            abilities: OnceLock::new(),
            configuration: Mutex::default(),
            documents: Mutex::default(),
            cancellable: Mutex::default(),
            workspace_check: Mutex::default(),
            is_paused: AtomicBool::new(false),
        }
    }

    pub(super) fn abilities(&self) -> &Abilities {
        self.abilities.get_or_init(Abilities::default)
    }

    pub(super) fn settings(&self) -> Arc<Settings> {
        lock(&self.configuration).settings.clone()
    }

    /// Takes the client's section `dynpar`, if it has one. A change withdraws every verdict.
    pub(super) fn configure(&self, section: Option<&Section>) {
        let before = self.settings();
        for complaint in lock(&self.configuration).update(section) {
            self.show(MessageType::WARNING, &complaint);
        }
        if self.settings() != before {
            self.replace_workspace_check(&Limits::default());
            self.note_all(Event::Configured);
        }
    }

    /// Cancels the last check of the workspace, and withdraws its problems.
    pub(super) fn replace_workspace_check(&self, limits: &Limits) {
        std::mem::replace(&mut *lock(&self.workspace_check), limits.clone()).cancel();
        let _no_listing_meanwhile = lock(&self.documents);
        self.problems.clear();
    }

    pub(super) fn is_paused(&self) -> bool {
        self.is_paused.load(Ordering::Relaxed)
    }

    pub(super) fn set_paused(&self, is_paused: bool) {
        self.is_paused.store(is_paused, Ordering::Relaxed);
        if is_paused {
            lock(&self.workspace_check).cancel();
        }
        self.note_all(if is_paused { Event::Paused } else { Event::Resumed });
    }

    pub(super) fn note(&self, uri: &Uri, event: Event) {
        if let Some(document) = lock(&self.documents).get(uri) {
            document.note(event);
        }
    }

    fn note_all(&self, event: Event) {
        lock(&self.documents).values().for_each(|document| document.note(event));
    }

    /// The document as it is now, if it is open. Nothing arrives if it cannot be analysed.
    pub(super) fn context(&self, uri: &Uri) -> Option<oneshot::Receiver<Context>> {
        let (sender, context) = oneshot::channel();
        lock(&self.documents).get(uri)?.ask(move |cx| drop(sender.send(cx.clone())));
        Some(context)
    }

    /// The URI under which the client has a file open.
    pub(super) fn open_as(&self, file: &Uri) -> Option<Uri> {
        spelling_among(&lock(&self.documents), file)
    }

    /// Acts unless the file is open. It cannot be opened meanwhile.
    pub(super) fn unless_open(&self, file: &Uri, act: impl FnOnce()) {
        let documents = lock(&self.documents);
        if spelling_among(&documents, file).is_none() {
            act();
        }
    }

    pub(super) fn show(&self, kind: MessageType, message: &str) {
        self.outbox.notify("window/showMessage", json!({"type": kind, "message": message}));
    }

    /// Runs a job. If it panics the user is told, and so is the caller.
    pub(super) fn contain<T>(&self, job: impl FnOnce() -> T) -> Result<T, String> {
        catch_unwind(AssertUnwindSafe(job)).map_err(|payload| {
            let cause = panic_message(&*payload);
            let message = format!("internal error in dynpar: {cause}; please report it");
            self.show(MessageType::ERROR, &message);
            message
        })
    }
}

fn spelling_among(documents: &HashMap<Uri, OpenDocument>, file: &Uri) -> Option<Uri> {
    let path = real_path(file)?;
    documents.keys().find(|open| real_path(open).as_ref() == Some(&path)).cloned()
}
