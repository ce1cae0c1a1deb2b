//! What every thread of the server shares.

use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, OnceLock};

use dynpar_ide::Limits;
use dynpar_ide::threads::{lock, panic_message};
use serde_json::json;
use tokio::runtime::Handle;
use tower_lsp_server::Client;
use tower_lsp_server::ls_types::{MessageType, ProgressToken};

use super::capabilities::Abilities;
use super::settings::Settings;
use super::wire::Outbox;
use super::witness_files::Folder;

pub(super) struct Session {
    /// For requests to the client.
    pub(super) client: Client,
    pub(super) outbox: Outbox,
    pub(super) runtime: Handle,
    pub(super) abilities: OnceLock<Abilities>,
    pub(super) settings: Mutex<Settings>,
    /// The checks whose progress is on show, to be cancelled by their tokens.
    pub(super) cancellable: Mutex<HashMap<ProgressToken, Limits>>,
    pub(super) witness_files: Arc<Folder>,
}

impl Session {
    pub(super) fn new(client: Client, outbox: Outbox, witness_files: Arc<Folder>) -> Self {
        Session {
            client,
            outbox,
            runtime: Handle::current(),
            abilities: OnceLock::new(),
            settings: Mutex::default(),
            cancellable: Mutex::default(),
            witness_files,
        }
    }

    pub(super) fn abilities(&self) -> &Abilities {
        self.abilities.get_or_init(Abilities::default)
    }

    pub(super) fn settings(&self) -> Settings {
        *lock(&self.settings)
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
