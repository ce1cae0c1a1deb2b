//! `--timeout`, while a file's witnesses are written out.

use std::cell::Cell;
use std::time::Duration;

use dynpar_ide::Limits;

/// The percentage past the timeout until which writing goes on. The watchdog leaves some of it.
const OVERRUN: u32 = 15;

/// The steps that are written however late it is, so that no ordinary witness is lost.
const FREE_STEPS: usize = 20_000;

/// About how long a slow machine takes to write one.
const STEP_TIME: Duration = Duration::from_micros(4);

pub(super) const TOO_LATE: &str = "there was no time left to write the witness; raise `--timeout`";

pub(super) struct Allowance {
    limits: Limits,
    free: Cell<usize>,
}

impl Allowance {
    pub(super) fn new(limits: &Limits) -> Self {
        Allowance { limits: limits.stretched(OVERRUN), free: Cell::new(FREE_STEPS) }
    }

    /// Whether to begin on output that is as much work as so many steps.
    pub(super) fn grants(&self, steps: usize) -> bool {
        let free = self.free.get().checked_sub(steps).inspect(|&left| self.free.set(left));
        free.is_some() || STEP_TIME.mul_f64(steps as f64) < self.limits.time_left()
    }
}
