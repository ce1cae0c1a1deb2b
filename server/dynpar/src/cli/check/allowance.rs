//! `--timeout`, while a file's witnesses are written out.

use std::cell::Cell;

use dynpar_ide::Limits;

/// The percentage past the timeout until which writing goes on. The watchdog leaves some of it.
const OVERRUN: u32 = 14;

/// The steps and cells that are written however late it is, so that no ordinary witness is lost.
const FREE_ITEMS: usize = 20_000;

pub(super) const TOO_LATE: &str =
    "the time ran out before the witness was written; raise `--timeout`";

pub(super) struct Allowance {
    limits: Limits,
    written: Cell<usize>,
}

impl Allowance {
    pub(super) fn new(limits: &Limits) -> Self {
        Allowance { limits: limits.stretched(OVERRUN), written: Cell::new(0) }
    }

    /// Whether to begin on so many more steps and cells.
    pub(super) fn grants(&self, items: usize) -> bool {
        let before = self.written.replace(self.written.get().saturating_add(items));
        before < FREE_ITEMS || !self.limits.is_out_of_time()
    }
}
