//! An open document: a thread that takes its edits and requests in the order that they came.
//!
//! The thread parses but never searches, so nothing waits for a search. Edits that arrive while it
//! parses are all applied before it parses again, so nothing piles up.

use std::io;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use dynpar_engine::Stop;
use dynpar_ide::threads::{lock, spawn};
use dynpar_ide::{Document, Limits, Options, Stage, Verdict};
use tower_lsp_server::ls_types::{TextDocumentContentChangeEvent, TextDocumentItem, Uri};

use super::context::{Context, span};
use super::session::Session;
use super::{dead_code, publish};
use crate::memory;

/// However low the limits on a check are set, errors are still reported.
const ANALYSIS_TIME: Duration = Duration::from_secs(10);

pub(super) struct OpenDocument {
    messages: Sender<Message>,
    turn: Arc<Mutex<Turn>>,
    pub(super) version: i32,
}

enum Message {
    /// With no changes, the same text is checked again.
    Edit {
        turn: u64,
        version: i32,
        changes: Vec<TextDocumentContentChangeEvent>,
    },
    Ask(Box<dyn FnOnce(&Context) + Send>),
    /// Checks again if the user cancelled the last check.
    Resume,
}

/// Whose turn it is to publish. It moves on the moment an edit arrives.
#[derive(Default)]
struct Turn {
    number: u64,
    running: Limits,
}

/// The right of one version to publish.
#[derive(Clone)]
pub(super) struct Ticket {
    turn: Arc<Mutex<Turn>>,
    number: u64,
}

impl Ticket {
    pub(super) fn is_current(&self) -> bool {
        self.if_current(|| ())
    }

    /// Publishes, unless an edit has arrived. None can arrive meanwhile.
    pub(super) fn if_current(&self, publish: impl FnOnce()) -> bool {
        let turn = lock(&self.turn);
        (turn.number == self.number).then(publish).is_some()
    }

    /// Has the next edit cancel the limits.
    fn watch(&self, limits: &Limits) {
        match &mut *lock(&self.turn) {
            turn if turn.number == self.number => turn.running = limits.clone(),
            _ => limits.cancel(),
        }
    }
}

impl OpenDocument {
    pub(super) fn open(session: Arc<Session>, item: TextDocumentItem) -> io::Result<Self> {
        let (messages, inbox) = channel();
        let (turn, version) = (Arc::<Mutex<Turn>>::default(), item.version);
        let ticket = Ticket { turn: turn.clone(), number: 0 };
        spawn("document", move || {
            let document = Document::new(&item.text, Options::default());
            Keeper { session, uri: item.uri, version, document, ticket, state: State::Edited }
                .serve(&inbox);
            memory::release();
        })?;
        Ok(OpenDocument { messages, turn, version })
    }

    pub(super) fn edit(&mut self, version: i32, changes: Vec<TextDocumentContentChangeEvent>) {
        self.version = version;
        self.send(Message::Edit { turn: self.next_turn(), version, changes });
    }

    pub(super) fn check_again(&mut self) {
        self.edit(self.version, Vec::new());
    }

    pub(super) fn resume(&self) {
        self.send(Message::Resume);
    }

    /// Calls `then` with the text as it is now. It must not take long.
    pub(super) fn ask(&self, then: impl FnOnce(&Context) + Send + 'static) {
        self.send(Message::Ask(Box::new(then)));
    }

    fn send(&self, message: Message) {
        // The thread ends only when this is dropped.
        self.messages.send(message).ok();
    }

    fn next_turn(&self) -> u64 {
        let mut turn = lock(&self.turn);
        turn.running.cancel();
        turn.number += 1;
        turn.number
    }
}

impl Drop for OpenDocument {
    fn drop(&mut self) {
        self.next_turn();
    }
}

struct Keeper {
    session: Arc<Session>,
    uri: Uri,
    version: i32,
    document: Document,
    ticket: Ticket,
    state: State,
}

enum State {
    Edited,
    Analysed(Box<Context>),
    /// The analysis of this version panicked, or took too long.
    Failed,
}

impl Keeper {
    fn serve(mut self, inbox: &Receiver<Message>) {
        loop {
            let message = inbox.try_recv().or_else(|_| {
                if self.ticket.is_current() {
                    self.analyse();
                }
                inbox.recv()
            });
            let Ok(message) = message else { return };
            self.session.clone().contain(|| self.handle(message)).ok();
        }
    }

    fn handle(&mut self, message: Message) {
        match message {
            Message::Edit { turn, version, changes } => {
                (self.ticket.number, self.version, self.state) = (turn, version, State::Edited);
                for change in changes {
                    let (text, unit) = (self.document.text(), self.session.abilities().unit);
                    match change.range.map(|range| span(text, range, unit)) {
                        Some(span) => self.document.edit(span, &change.text),
                        None => self.document.set_text(&change.text),
                    }
                }
            }
            Message::Ask(then) => self.analyse().map_or((), then),
            Message::Resume => {
                let cancelled = Verdict::Unknown(Stop::Cancelled);
                if let State::Analysed(cx) = &self.state
                    && cx.run.wait(Stage::Done, Duration::ZERO)
                    && cx.run.read(|report| report.checks.iter().any(|at| at.verdict == cancelled))
                {
                    self.state = State::Edited;
                }
            }
        }
    }

    /// Analyses the text and starts its check, unless that has been done.
    fn analyse(&mut self) -> Option<&Context> {
        if let State::Edited = self.state {
            let started = self.session.clone().contain(|| self.start_check());
            self.state = match started.flatten() {
                Ok(cx) => State::Analysed(Box::new(cx)),
                Err(message) => {
                    let text = self.document.text().to_string();
                    self.document = Document::new(&text, Options::default());
                    let (session, uri) = (&self.session, &self.uri);
                    self.ticket
                        .if_current(|| publish::failure(session, uri, self.version, message));
                    State::Failed
                }
            };
        }
        match &self.state {
            State::Analysed(cx) => Some(cx),
            _ => None,
        }
    }

    fn start_check(&mut self) -> Result<Context, String> {
        let settings = self.session.settings();
        let patience = Limits::lasting(settings.timeout.max(ANALYSIS_TIME));
        let snapshot = self.document.snapshot(&patience);
        let snapshot = snapshot.map_err(|stop| format!("this file was not analysed: {stop}"))?;
        let limits = settings.limits(settings.timeout);
        self.ticket.watch(&limits);
        let cx = Context {
            session: self.session.clone(),
            uri: self.uri.clone(),
            version: self.version,
            run: snapshot.check_thoroughly(limits.clone(), dead_code::QUICK_WORK),
            limits,
            snapshot,
            ticket: self.ticket.clone(),
        };
        let followed = cx.clone();
        self.session
            .runtime
            .spawn_blocking(move || followed.session.contain(|| publish::follow(&followed)));
        Ok(cx)
    }
}
