"""Single algorithms that are timed, as models."""


def watcher(n: int) -> str:
    """One child counts n flags, each of which is raised by children of its own."""
    return f"""global flag[{n}]: bool;
local all: bool;
root() {{
  for (k in 0..{n - 1}) spawn(raise(k));
  spawn(watcher);
  await all;
  assert flag[0];
  assert !flag[{n - 1}]; // reachable
}}
raise(k: 0..{n - 1}) {{ flag[k] = true; }}
watcher() {{
  var count: 0..{n};
  for (k in 0..{n - 1}) if (flag[k]) count += 1;
  parent.all = count == {n};
}}
"""


def filter_lock(n: int) -> str:
    return f"""local level[{n}]: 0..{n - 1};
local victim[{n}]: 0..{n - 1};
local inside: bool;
root() {{
  parallel for (me in 0..{n - 1}) loop {{
    for (l in 1..{n - 1}) {{
      level[me] = l;
      victim[l] = me;
      for (k in 0..{n - 1}) await k == me || level[k] < l || victim[l] != me;
    }}
    assert !inside;
    inside = true;
    inside = false;
    level[me] = 0;
  }}
}}
"""


def read_again(n: int) -> str:
    """The root and a child both test n flags for ever, while other children raise them."""
    tests = f"loop for (k in 0..{n - 1}) if (flag[k]) assert flag[k];"
    return f"""global flag[{n}]: bool;
root() {{
  for (k in 0..{n - 1}) spawn(raise(k));
  spawn(watcher);
  {tests}
}}
raise(k: 0..{n - 1}) {{ flag[k] = true; }}
watcher() {{ {tests} }}
"""


def two_types(n: int) -> str:
    """A child keeps one value of 0..n while it reads another."""
    return f"""global ahead: 0..{n};
global behind: 0..{n};
root() {{
  spawn(reader);
  for (k in 1..{n}) {{ ahead = k; behind = k; }}
}}
reader() {{
  var first = behind;
  assert ahead >= first;
}}
"""


PLAIN = {
    "one child watches 60 flags": watcher(60),
    "the root and a child read 30 flags again and again": read_again(30),
    "a filter lock for four threads": filter_lock(4),
}
# These have no target: they show how the work grows.
SLOW = {
    "the root and a child read 60 flags again and again": read_again(60),
    **{f"two types of {n + 1:,} values meet in one thread": two_types(n) for n in (255, 1023)},
}

# The model of promela/futex.pml, for any number of threads.
FUTEX = """global word: 0..2;
global sleepers: condition;
global inside: bool;
root() { spawn(worker); }
worker() {
  while (*) {
    var seen: 0..2;
    atomic { seen = word; if (seen == 0) word = 1; }
    if (seen == 1) seen = swap(word, 2);
    while (seen != 0) {
      atomic { if (word == 2) wait(sleepers); }
      seen = swap(word, 2);
    }
    assert !swap(inside, true);
    inside = false;
    if (swap(word, 0) == 2) notify(sleepers);
  }
}
"""

# The model of promela/rwlock.pml, for any number of threads.
RWLOCK = """global guard: mutex;
global room: bool;
global readers: nat;
global reading: nat;
global writing: bool;
root() { spawn(worker); }
enter_room() { atomic { wait_until(!room); room = true; } }
worker() {
  while (*) {
    if (*) {
      lock(guard);
      if (fetch_add(readers, 1) == 0) enter_room();
      unlock(guard);
      atomic { reading += 1; assert !writing; }
      fetch_sub(reading, 1);
      lock(guard);
      if (fetch_sub(readers, 1) == 1) room = false;
      unlock(guard);
    } else {
      enter_room();
      atomic { assert !writing && reading == 0; writing = true; }
      writing = false;
      room = false;
    }
  }
}
"""
