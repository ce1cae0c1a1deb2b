//! One line on standard error that says what is taking so long.

use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use super::terminal::Terminal;
use crate::printable::clip;

/// It shows only on a terminal, and is gone once this is dropped.
pub(super) struct Progress {
    width: Option<usize>,
    next: Duration,
    shown: bool,
}

impl Progress {
    pub(super) fn new() -> Self {
        let capable = io::stderr().is_terminal() && std::env::var("TERM").as_deref() != Ok("dumb");
        let width = capable.then(|| Terminal::stderr().width);
        Progress { width, next: Duration::from_secs(1), shown: false }
    }

    pub(super) fn tick(&mut self, elapsed: Duration, state: impl FnOnce() -> String) {
        let Some(width) = self.width.filter(|_| elapsed >= self.next) else { return };
        let line = clip(&format!("{:.1} s  {}", elapsed.as_secs_f64(), state()), width - 1);
        write!(io::stderr(), "\r{line}\x1b[K").ok();
        self.next = elapsed + Duration::from_millis(100);
        self.shown = true;
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.shown {
            write!(io::stderr(), "\r\x1b[K").ok();
        }
    }
}
