//! An open document: a thread that takes its edits and requests in the order that they came.
//!
//! The thread parses but never searches, so nothing waits for a search. Edits that arrive while it
//! parses are all applied before it parses again, so nothing piles up.

use std::io;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};

use dynpar_engine::Stop;
use dynpar_ide::bookmark::History;
use dynpar_ide::threads::spawn;
use dynpar_ide::{Document, Limits, Report, Run, Snapshot, Span, Stage};
use tower_lsp_server::ls_types::{TextDocumentContentChangeEvent, TextDocumentItem, Uri};

use super::context::{Context, span, unanalysed};
use super::publish;
use super::schedule::{Event, Schedule};
use super::session::Session;
use super::settings::Settings;
use super::turn::Ticket;
use crate::memory;

pub(super) struct OpenDocument {
    messages: Sender<Message>,
    ticket: Ticket,
    pub(super) version: i32,
}

enum Message {
    Edit { ticket: Ticket, version: i32, changes: Vec<TextDocumentContentChangeEvent> },
    Ask(Box<dyn FnOnce(&Context) + Send>),
    Note(Event),
}

impl OpenDocument {
    pub(super) fn open(
        session: Arc<Session>,
        item: TextDocumentItem,
        schedule: Schedule,
    ) -> io::Result<Self> {
        let (messages, inbox) = channel();
        let open = OpenDocument { messages, ticket: Ticket::default(), version: item.version };
        let ticket = open.ticket.clone();
        spawn("document", move || {
            let settings = session.settings();
            let keeper = Keeper {
                document: Document::new(&item.text, settings.options()),
                history: History::default(),
                uri: item.uri,
                version: item.version,
                state: State::Edited,
                search: None,
                session,
                settings,
                ticket,
                schedule,
            };
            keeper.serve(&inbox);
            memory::release();
        })?;
        Ok(open)
    }

    pub(super) fn edit(
        &mut self,
        version: i32,
        changes: Vec<TextDocumentContentChangeEvent>,
    ) -> &Ticket {
        (self.version, self.ticket) = (version, self.ticket.next());
        self.send(Message::Edit { ticket: self.ticket.clone(), version, changes });
        &self.ticket
    }

    pub(super) fn note(&self, event: Event) {
        self.send(Message::Note(event));
    }

    /// Calls `then` with the text as it is now. It must not take long.
    pub(super) fn ask(&self, then: impl FnOnce(&Context) + Send + 'static) {
        self.send(Message::Ask(Box::new(then)));
    }

    fn send(&self, message: Message) {
        // The thread ends only when this is dropped.
        self.messages.send(message).ok();
    }
}

impl Drop for OpenDocument {
    fn drop(&mut self) {
        self.ticket.next();
    }
}

struct Keeper {
    session: Arc<Session>,
    settings: Arc<Settings>,
    uri: Uri,
    version: i32,
    document: Document,
    history: History,
    schedule: Schedule,
    ticket: Ticket,
    state: State,
    /// The last check of a valid text.
    search: Option<Search>,
}

/// An edit does not cancel it until the new text is known to have another model, so it outlasts a
/// comment, and the lone `/` on the way to one. Dropping it does.
struct Search {
    run: Run,
    limits: Limits,
}

impl Drop for Search {
    fn drop(&mut self) {
        self.limits.cancel();
    }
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
            Message::Edit { ticket, version, changes } => {
                (self.ticket, self.version, self.state) = (ticket, version, State::Edited);
                self.schedule = Schedule::default();
                changes.iter().for_each(|change| self.apply(change));
            }
            Message::Ask(then) => self.analyse().map_or((), then),
            Message::Note(event) => {
                self.schedule.note(event);
                if event == Event::Configured {
                    self.configure();
                }
                if self.must_start_over(event) {
                    self.ticket.renew();
                    (self.state, self.search) = (State::Edited, None);
                }
            }
        }
    }

    fn apply(&mut self, change: &TextDocumentContentChangeEvent) {
        let (text, unit) = (self.document.text(), self.session.abilities().unit);
        let replaced = change.range.map(|range| span(text, range, unit));
        self.history.record(replaced.unwrap_or(Span::new(0, text.len())), change.text.len());
        match replaced {
            Some(span) => self.document.edit(span, &change.text),
            None => self.document.set_text(&change.text),
        }
    }

    fn configure(&mut self) {
        let old = std::mem::replace(&mut self.settings, self.session.settings());
        if old.constants != self.settings.constants {
            self.forget_results();
        }
    }

    fn forget_results(&mut self) {
        self.search = None;
        self.document = Document::new(&self.document.text().to_string(), self.settings.options());
    }

    /// Verdicts that are complete stay through a pause, since their text has not changed.
    fn must_start_over(&self, event: Event) -> bool {
        let State::Analysed(cx) = &self.state else { return true };
        let idle = self.schedule.idle(self.settings.check_on, self.session.is_paused());
        let is_cancelled = |report: &Report| {
            report.checks.iter().any(|check| check.stop() == Some(&Stop::Cancelled))
        };
        match &cx.run {
            _ if event == Event::Configured => true,
            Err(was) => idle != Some(*was),
            Ok(run) if idle.is_some() => run.read(|report| report.stage) != Stage::Done,
            Ok(run) => run.read(is_cancelled),
        }
    }

    /// Analyses the text and starts its check, unless that has been done.
    fn analyse(&mut self) -> Option<&Context> {
        if let State::Edited = self.state {
            let started = self.session.clone().contain(|| self.start_check());
            self.state = match started.flatten() {
                Ok(cx) => State::Analysed(Box::new(cx)),
                Err(message) => {
                    self.forget_results();
                    publish::failure(&self.session, &self.uri, self.version, &self.ticket, message);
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
        let settings = self.settings.clone();
        let snapshot = self.document.snapshot(&settings.analysis_limits()).map_err(unanalysed)?;
        let mut limits = settings.limits(settings.timeout);
        let run = match self.schedule.idle(settings.check_on, self.session.is_paused()) {
            None => Ok(self.check(&snapshot, &mut limits)),
            Some(idle) => {
                self.search = None;
                Err(idle)
            }
        };
        let cx = Context {
            session: self.session.clone(),
            uri: self.uri.clone(),
            version: self.version,
            run,
            history: Arc::new(self.history.clone()),
            ticket: self.ticket.clone(),
            settings,
            limits,
            snapshot,
        };
        let followed = cx.clone();
        self.session
            .runtime
            .spawn_blocking(move || followed.session.contain(|| publish::follow(&followed)));
        Ok(cx)
    }

    /// Takes over the last search if it can, and then gives that search's limits for `limits`.
    fn check(&mut self, snapshot: &Snapshot, limits: &mut Limits) -> Run {
        if snapshot.model().is_none() {
            return super::dead_code::check(snapshot, limits);
        }
        if let Some(search) = self.search.as_mut().filter(|it| it.limits.poll().is_ok())
            && let Some(run) = search.run.carry_over(snapshot)
        {
            (search.run, *limits) = (run.clone(), search.limits.clone());
            return run;
        }
        self.search = None;
        let run = super::dead_code::check(snapshot, limits);
        self.search.insert(Search { run, limits: limits.clone() }).run.clone()
    }
}
