//! Reads the pieces of a long text on two cores: a second thread begins in the middle.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::thread::{Builder, scope};
use std::time::Duration;

use dynpar_model::{Answer, Budget, Stop};
use tree_sitter::{Node, Parser};

use super::ast::Piece;
use super::{parser, read_piece};
use crate::{STACK_BYTES, Span};

/// Fewer pieces than this are read before a thread has started.
const MANY: usize = 128;
/// How often the budget is polled while the other thread is waited for.
const PATIENCE: Duration = Duration::from_millis(5);

pub(crate) struct PieceReader<'a> {
    text: &'a str,
    parser: Parser,
    budget: &'a Budget<'a>,
    /// The pieces that the other thread reads, less those that have been taken.
    ahead: &'a [Span],
    /// Each of them, with the work that it took.
    read: Receiver<(Answer<Piece>, u64)>,
}

/// Gives `task` a reader, of which it must ask for the `unparsed` pieces in their order.
pub(crate) fn reading_ahead<T>(
    text: &str,
    unparsed: &[Span],
    budget: &Budget,
    task: impl FnOnce(&mut PieceReader) -> Answer<T>,
) -> Answer<T> {
    let (second_half, is_over) = (&unparsed[unparsed.len() / 2..], &AtomicBool::new(false));
    let (sender, read) = channel();
    let help = move || {
        let budget = Budget::new(|| {
            if is_over.load(Ordering::Relaxed) { Err(Stop::Cancelled) } else { Ok(()) }
        });
        let mut parser = parser().ok()?;
        second_half.iter().try_for_each(|&span| {
            let (begun, piece) =
                (budget.spent(), read_piece(&mut parser, text, (span, None), &budget));
            sender.send((piece, budget.spent() - begun)).ok()
        })
    };
    scope(|scope| {
        let has_help = unparsed.len() >= MANY
            && Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, help).is_ok();
        let ahead = if has_help { second_half } else { &[] };
        let answer = task(&mut PieceReader { text, parser: parser()?, budget, ahead, read });
        is_over.store(true, Ordering::Relaxed);
        answer
    })
}

impl PieceReader<'_> {
    /// Reads one of the [`super::pieces`] of the text.
    pub(crate) fn read(&mut self, span: Span, node: Option<Node>) -> Answer<Piece> {
        if self.ahead.first() != Some(&span) {
            return read_piece(&mut self.parser, self.text, (span, node), self.budget);
        }
        self.ahead = &self.ahead[1..];
        loop {
            match self.read.recv_timeout(PATIENCE) {
                Ok((piece, work)) => return self.budget.spend(work as usize).and(piece),
                Err(RecvTimeoutError::Timeout) => self.budget.poll()?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Stop::Internal("the reading of a piece ended early".into()));
                }
            }
        }
    }
}
