//! Which version of a document may publish. The turn moves on the moment that an edit arrives.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use dynpar_ide::Limits;
use dynpar_ide::threads::lock;

#[derive(Default)]
struct Turn {
    number: u64,
    /// The searches that the next turn cancels.
    running: Vec<Limits>,
    marks: Marks,
}

/// The diagnostics that the client has.
#[derive(Default)]
enum Marks {
    #[default]
    None,
    Current,
    OutdatedSince(Instant),
}

impl Turn {
    fn advance(&mut self) -> u64 {
        self.running.drain(..).for_each(|limits| limits.cancel());
        if let Marks::Current = self.marks {
            self.marks = Marks::OutdatedSince(Instant::now());
        }
        self.number += 1;
        self.number
    }
}

/// The right of one version to publish. The default is the first turn of a new document.
#[derive(Clone, Default)]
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

    /// The same for diagnostics, of which it notes whether there are any.
    pub(super) fn mark(&self, are_any: bool, publish: impl FnOnce()) {
        let mut turn = lock(&self.turn);
        if turn.number == self.number {
            publish();
            turn.marks = if are_any { Marks::Current } else { Marks::None };
        }
    }

    /// Clears the diagnostics on show, if they have been those of an older text for this long.
    pub(super) fn clear_outdated(&self, long: Duration, clear: impl FnOnce()) {
        let mut turn = lock(&self.turn);
        if matches!(turn.marks, Marks::OutdatedSince(then) if then.elapsed() > long) {
            clear();
            turn.marks = Marks::None;
        }
    }

    /// Has the next edit cancel the limits.
    pub(super) fn watch(&self, limits: &Limits) {
        match &mut *lock(&self.turn) {
            turn if turn.number == self.number => turn.running.push(limits.clone()),
            _ => limits.cancel(),
        }
    }

    /// Ends the turn, whoever has it, and gives the ticket of the next.
    pub(super) fn next(&self) -> Ticket {
        Ticket { turn: self.turn.clone(), number: lock(&self.turn).advance() }
    }

    /// Starts a new turn for the same text, unless an edit has started one already.
    pub(super) fn renew(&mut self) {
        let mut turn = lock(&self.turn);
        if turn.number == self.number {
            self.number = turn.advance();
        }
    }
}
