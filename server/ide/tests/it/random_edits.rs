//! After any edits, a document says what a fresh one with the same text says.
//!
//! `DYNPAR_FUZZ_SECONDS=600` goes on with new seeds for that long.

use std::time::{Duration, Instant};

use dynpar_engine::Stop;
use dynpar_ide::{Limits, Options, Report, Snapshot, Span};
use fastrand::Rng;

use crate::support::{Editor, services};

const MIXED: &str = "const N = 2;
global count: 0..N;
local x: 0..2;
root() {
  spawn(node);
  spawn(clerk);
  assert count < N;
  if (x == 2) write(#);
}
node() {
  spawn(node);
  var seen = x; // é 😀
  if (seen < 2) parent.x = seen + 1;
  bump(1);
}
bump(by: 0..1) {
  count += by;
}
automaton clerk {
  start idle[Z];
  idle[Z] -> busy[A Z] : i(x, 1);
  busy[A] -> idle : w(count, 0);
}
";

/// Two monitors that share nothing, a join, and a pair of locks that is one edit from a deadlock.
const LOCKS: &str = "global m: mutex;
global inside: bool;
global first: mutex;
global second: mutex;
global users: nat;
invariant users < 2;
root() {
  spawn(visitor);
  fork(payer);
  spawn(payer);
}
visitor() {
  lock(m);
  assert swap(inside, true) == false;
  inside = false;
  unlock(m);
}
payer() {
  lock(first);
  lock(second);
  fetch_add(users, 1);
  if (users == 0) write(#);
  fetch_sub(users, 1);
  unlock(second);
  unlock(first);
}
";

const SCRAPS: &[&str] = &[
    "{",
    "}",
    "(",
    ")",
    ";",
    " ",
    "\n",
    "\r\n",
    "\r",
    "//",
    "/*",
    "*/",
    "😀",
    "é",
    "\u{2028}",
    "!",
    "0",
    "1",
    "*",
    "#",
    "parent.",
    "else ",
    "x",
    "skip;",
    "assert false;",
    "write(#);",
    "return;",
    "spawn(root);",
    "await *;",
    "local y: bool;",
    "join();",
    "const x = 1;",
    "spare() { assert *; }",
];

/// Swaps that mostly keep a model valid, and change what it does.
const SWAPS: &[(&str, &str)] = &[
    ("==", "!="),
    ("true", "false"),
    ("ok", "failed"),
    ("assert", "await"),
    ("0", "1"),
    ("1", "2"),
    ("<", "<="),
    ("request", "stop"),
    ("local", "global"),
    ("first", "second"),
    ("spawn", "fork"),
    ("parent.", ""),
];

#[test]
fn fuzzed_edits_agree_with_a_fresh_database() {
    let seconds = std::env::var("DYNPAR_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap());
    let began = Instant::now();
    let (mut edits, mut valid) = (0, 0);
    for seed in (0..).take_while(|seed| *seed < 15 || began.elapsed().as_secs() < seconds) {
        let mut rng = Rng::with_seed(seed);
        let mut last_valid = [&services(2), MIXED, LOCKS][seed as usize % 3].to_owned();
        let mut editor = Editor::new(&last_valid);
        for _ in 0..40 {
            let mut text = editor.0.text().to_string();
            for _ in 0..rng.usize(1..3) {
                let (span, new) = random_edit(&mut rng, &text);
                editor.0.edit(span, &new);
                text.replace_range(span.range(), &new);
            }
            edits += 1;
            if compare(&mut editor, &text, &mut rng, seed) {
                (valid, last_valid) = (valid + 1, text);
            } else if rng.u8(..4) > 0 {
                editor.0.set_text(&last_valid);
                assert!(compare(&mut editor, &last_valid, &mut rng, seed));
            }
        }
    }
    println!("{edits} edits, of which {valid} left a valid model");
    assert!(valid > edits / 10 && valid < edits * 9 / 10);
}

fn random_edit(rng: &mut Rng, text: &str) -> (Span, String) {
    let at = text.floor_char_boundary(rng.usize(..=text.len()));
    let line_around = |at: usize| {
        let start = text[..at].rfind('\n').map_or(0, |end| end + 1);
        Span::new(start, text[at..].find('\n').map_or(text.len(), |end| at + end + 1))
    };
    let scrap = SCRAPS[rng.usize(..SCRAPS.len())].to_owned();
    match rng.u8(..10) {
        0 => (Span::empty(at), scrap),
        1 => (Span::new(at, text.ceil_char_boundary(at + rng.usize(..12))), String::new()),
        2 => (Span::empty(line_around(at).start), scrap),
        3 => (line_around(at), String::new()),
        4 => {
            let elsewhere = text.floor_char_boundary(at.saturating_sub(rng.usize(..80)));
            (Span::empty(line_around(at).start), text[line_around(elsewhere).range()].to_owned())
        }
        _ => {
            let (a, b) = SWAPS[rng.usize(..SWAPS.len())];
            let (old, new) = if rng.bool() || b.is_empty() { (a, b) } else { (b, a) };
            match text[at..].find(old) {
                Some(found) => (Span::new(at + found, at + found + old.len()), new.to_owned()),
                None => (Span::empty(at), String::new()),
            }
        }
    }
}

/// Whether the text is a valid model.
fn compare(editor: &mut Editor, text: &str, rng: &mut Rng, seed: u64) -> bool {
    let edited = editor.snapshot();
    let fresh = Snapshot::of(text, &Options::default(), &Limits::default());
    let fresh = fresh.unwrap_or_else(|stop| panic!("{stop}, seed {seed}:\n{text}"));
    assert_eq!(edited.text().to_string(), text, "seed {seed}");
    assert_eq!(edited.diagnostics(), fresh.diagnostics(), "seed {seed}:\n{text}");
    assert_eq!(edited.model(), fresh.model(), "seed {seed}:\n{text}");
    // As when the user types on: a check that is cut short, and not waited for.
    edited.check(Limits::lasting(Duration::from_micros(rng.u64(..2000))));
    if rng.u8(..5) > 0
        && let [Some(edited), Some(fresh)] = [&edited, &fresh].map(|it| in_time(it, text))
    {
        assert_eq!(edited.checks, fresh.checks, "seed {seed}:\n{text}");
        assert_eq!(edited.dead_code, fresh.dead_code, "seed {seed}:\n{text}");
    }
    fresh.model().is_some()
}

/// The report, unless the clock may have ended the search, or the shrinking of a witness.
fn in_time(snapshot: &Snapshot, text: &str) -> Option<Report> {
    let limits = Limits::lasting(Duration::from_secs(2));
    let run = snapshot.check(limits.clone());
    run.join().find_dead_code(snapshot, u64::MAX, &limits);
    let report = run.report();
    let mut stops = report.checks.iter().filter_map(|check| check.stop());
    assert!(
        stops.all(|stop| !matches!(stop, Stop::Internal(_) | Stop::Cancelled)),
        "{report:?}\n{text}"
    );
    limits.poll().is_ok().then_some(report)
}
