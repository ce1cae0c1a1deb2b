//! Keeps a method that works in short attempts to its share of all the work.

use crate::board::Board;

pub(super) struct Share {
    /// The reading of the board's clock at which its share begins.
    begins: u64,
    /// The others get this many times as much.
    others: u64,
    had: u64,
}

impl Share {
    pub(super) fn new(board: &Board, delay: u64, others: u64) -> Self {
        Share { begins: board.clock().saturating_add(delay), others, had: 0 }
    }

    pub(super) fn is_due(&self, board: &Board) -> bool {
        self.had.saturating_mul(self.others + 1) < board.clock().saturating_sub(self.begins)
    }

    pub(super) fn count<T>(&mut self, board: &Board, attempt: impl FnOnce() -> T) -> T {
        let (before, result) = (board.clock(), attempt());
        self.had += (board.clock() - before).max(1);
        result
    }
}
