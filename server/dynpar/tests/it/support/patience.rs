//! Waiting that a busy machine only makes longer. No test may depend on how soon something happens.

use std::time::{Duration, Instant};

/// Only a hang takes this long.
pub(super) const PATIENCE: Duration = Duration::from_secs(120);

/// Tries until it succeeds. An error says what it saw instead.
#[track_caller]
pub(crate) fn eventually<T>(mut attempt: impl FnMut() -> Result<T, String>) -> T {
    let began = Instant::now();
    loop {
        match attempt() {
            Ok(answer) => return answer,
            Err(instead) => assert!(began.elapsed() < PATIENCE, "{instead}"),
        }
        std::thread::sleep(Duration::from_millis(5));
    }
}
