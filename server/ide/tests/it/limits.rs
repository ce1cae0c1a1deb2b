//! A stopped check gives `unknown`, keeps what it had found, and leaves nothing in the cache.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use dynpar_engine::{Queries, Stop};
use dynpar_ide::{Limits, Stage, Verdict};

use crate::support::{Editor, services, verdicts};

/// Only a search that failed to stop takes this long.
const HANG: Duration = Duration::from_secs(120);

/// The first check fails at once, and the second only after 2^48 steps.
const ENDLESS: &str = include_str!("../../../../tests/models/endless.dpp");

#[test]
fn a_stop_is_never_cached() {
    let mut editor = Editor::new(&services(2));
    for (limits, stop) in [
        (Limits::lasting(Duration::ZERO), Stop::Timeout),
        (Limits::new(Duration::MAX, 1, || 100), Stop::Memory),
    ] {
        let report = editor.snapshot().check(limits).join().report();
        assert!(report.checks.iter().all(|check| check.stop() == Some(&stop)), "{report:?}");
    }
    assert_eq!(verdicts(&editor.check()), ["safe", "reachable"].repeat(2));
}

#[test]
fn a_stop_at_any_moment_gives_no_wrong_verdict_then_or_later() {
    static POLLS: AtomicUsize = AtomicUsize::new(0);
    let right = Editor::new(&services(2)).check();
    for allowed in 0..60 {
        let mut editor = Editor::new(&services(2));
        POLLS.store(0, Ordering::Relaxed);
        let limits = Limits::new(Duration::MAX, allowed, || POLLS.fetch_add(1, Ordering::Relaxed));
        let stopped = editor.snapshot().check(limits).join().report();
        for (got, right) in verdicts(&stopped).into_iter().zip(verdicts(&right)) {
            assert!(got == right || got == "unknown", "{stopped:?}");
        }
        assert_eq!(editor.check().checks, right.checks, "after {allowed} polls");
    }
}

#[test]
fn a_verdict_shows_during_a_long_search_and_outlives_its_end() {
    let limits = Limits::lasting(HANG);
    let run = Editor::new(ENDLESS).snapshot().check(limits.clone());
    while run.report().checks[0].verdict == Verdict::Checking {
        run.wait(Stage::Done, Duration::from_millis(5));
    }
    assert_eq!(verdicts(&run.report()), ["reachable", "checking"]);
    limits.cancel();
    let report = run.join().report();
    assert_eq!(report.checks[0].witness().unwrap().threads.len(), 2);
    assert_eq!(report.checks[1].stop(), Some(&Stop::Cancelled));
}

#[test]
fn checking_a_later_version_ends_the_search_of_an_earlier_one() {
    let mut editor = Editor::new(ENDLESS);
    let old = editor.snapshot();
    let run = old.check(Limits::lasting(HANG));
    assert_eq!(verdicts(&editor.replace("3 * 65535", "2").check()), ["reachable"; 2]);
    assert_eq!(run.join().report().checks[1].stop(), Some(&Stop::Cancelled));
    assert_eq!(old.ask(Limits::default(), |db| db.order()), Err(Stop::Cancelled));
}

#[test]
fn a_panic_in_a_question_is_an_internal_error_and_spoils_nothing() {
    let mut editor = Editor::new(&services(1));
    let answer = editor.snapshot().ask::<()>(Limits::default(), |_| panic!("on purpose"));
    assert_eq!(answer, Err(Stop::Internal("on purpose".to_owned())));
    assert_eq!(verdicts(&editor.check()), ["safe", "reachable"]);
}
