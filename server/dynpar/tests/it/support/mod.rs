//! Ways to drive the binary, and models that many tests share.

mod client;
mod patience;
mod shell;
#[cfg(unix)]
mod terminal;

pub(crate) use client::{Client, position, range};
pub(crate) use patience::eventually;
pub(crate) use shell::{Output, Shell, repository};
#[cfg(unix)]
pub(crate) use terminal::Terminal;

/// Fails on line 4, with two adders.
pub(crate) const RELAY: &str = "global count: 0..2;
root() {
  spawn(adder);
  assert count < 2;
}
adder() {
  var seen: 0..2 = count;
  if (seen < 2) count = seen + 1;
}
";

pub(crate) const SAFE: &str = "global g: bool;\nroot() {\n  assert !g;\n}\n";

pub(crate) const BROKEN: &str = "global g: bool;\nroot() {\n  assert !h;\n}\n";

/// The check on line 4 fails at once, and the one on line 9 only after 2^48 steps.
pub(crate) const ENDLESS: &str = include_str!("../../../../../tests/models/endless.dpp");

/// The check on line 4 fails at once, and the one on line 6 has a billion states before it.
pub(crate) const HUNGRY: &str = "global g: bool;
root() {
  spawn(child);
  assert !g;
  var a: 0..999 = *; g = false; var b: 0..999 = *; g = false; var c: 0..999 = *; g = false;
  assert a * a + b * b != 4 * c + 3;
}
child() { g = true; }
";

/// A circle of two, at lines 16 and 26.
pub(crate) const LOCK_ORDER: &str = include_str!("../../../../../tests/models/lock-order.dpp");

/// The waiter sleeps for ever on line 18.
pub(crate) const LOST_WAKEUP: &str = include_str!("../../../../../tests/models/lost-wakeup.dpp");

/// Fails on line 4, with `adders` of them.
pub(crate) fn relay(adders: usize) -> String {
    RELAY.replace('2', &adders.to_string())
}

/// Only level 1 lets `worker` set `parent.x = 2`, and only after it has seen 1 twice.
pub(crate) const NESTED: &str = "local x: 0..3;
root() {
  spawn(worker);
  x = 1;
  assert x != 2;
}
worker() {
  await parent.x == 1;
  parent.x = 0;
  spawn(helper(1));
  await x == 1;
  await parent.x == 1;
  parent.x = 2;
}
helper(n: 0..1) { parent.x = n; }
";

/// No worker answers, so the root never gets past line 9, and its assertion tests nothing.
pub(crate) const VACUOUS: &str = "global g: 0..2;
local ready: bool;
root() {
  spawn(worker(1));
  wait();
  g = 2;
  assert g == 2;
}
wait() { await ready; }
worker(n: 0..1) {
  if (n == 0) parent.ready = true;
  g = 1;
  if (g == 2) write(#);
}
";
