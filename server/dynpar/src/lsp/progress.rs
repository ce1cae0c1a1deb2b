//! `$/progress` for long work, which the user may cancel.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::Duration;

use dynpar_ide::Limits;
use dynpar_ide::threads::lock;
use serde_json::{Value, json};
use tower_lsp_server::ls_types::ProgressToken;

use super::session::Session;

const QUIET_FOR: Duration = Duration::from_millis(300);

/// It ends when it is dropped, at the latest.
pub(super) struct Progress<'a> {
    session: &'a Session,
    limits: &'a Limits,
    title: String,
    state: State,
}

enum State {
    Quiet,
    /// The flag is set once the client has accepted the token.
    Asked(ProgressToken, Arc<AtomicBool>),
    Shown(ProgressToken, String),
}

impl<'a> Progress<'a> {
    /// The work began when the limits did, and cancelling it cancels them.
    pub(super) fn new(session: &'a Session, limits: &'a Limits, title: String) -> Self {
        Progress { session, limits, title, state: State::Quiet }
    }

    pub(super) fn update(&mut self, message: String) {
        match &self.state {
            State::Quiet if self.limits.elapsed() > QUIET_FOR => self.ask(),
            State::Asked(token, accepted) if accepted.load(Ordering::Relaxed) => {
                lock(&self.session.cancellable).insert(token.clone(), self.limits.clone());
                let begin = json!({"kind": "begin", "title": self.title, "message": message, "cancellable": true});
                self.send(token, begin);
                self.state = State::Shown(token.clone(), message);
            }
            State::Shown(token, shown) if *shown != message => {
                self.send(token, json!({"kind": "report", "message": message}));
                self.state = State::Shown(token.clone(), message);
            }
            _ => {}
        }
    }

    fn ask(&mut self) {
        static TOKENS: AtomicU64 = AtomicU64::new(0);
        if self.session.abilities().has("/window/workDoneProgress") {
            let number = TOKENS.fetch_add(1, Ordering::Relaxed);
            let token = ProgressToken::String(format!("dynpar/check/{number}"));
            let accepted = Arc::new(AtomicBool::new(false));
            self.state = State::Asked(token.clone(), accepted.clone());
            let client = self.session.client.clone();
            self.session.runtime.spawn(async move {
                let answer = client.create_work_done_progress(token).await;
                accepted.store(answer.is_ok(), Ordering::Relaxed);
            });
        }
    }

    pub(super) fn end(&mut self) {
        if let State::Shown(token, _) = std::mem::replace(&mut self.state, State::Quiet) {
            lock(&self.session.cancellable).remove(&token);
            self.send(&token, json!({"kind": "end"}));
        }
    }

    fn send(&self, token: &ProgressToken, value: Value) {
        self.session.outbox.notify("$/progress", json!({"token": token, "value": value}));
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        self.end();
    }
}
