#!/usr/bin/env python3
"""Models of any size that synchronise, whose verdicts follow from how they are built.

usage: sync_families.py NAME SIZE     prints one model; lines that can fail end in `// reachable`
"""

import sys
from collections.abc import Callable


def buffer(n: int, wake: str = "notify_all", mark: str = "") -> str:
    """A monitor around n slots, for any number of producers and consumers."""

    def side(name: str, blocked: int, change: str) -> str:
        return f"""{name}() {{
  loop {{
    lock(m);
    while (items == {blocked})
      wait(changed, m);{mark}
    items {change} 1;
    {wake}(changed);
    unlock(m);
  }}
}}
"""

    return f"""global m: mutex;
global changed: condition;
global items: 0..{n};
root() {{ fork(producer); fork(consumer); spawn(producer); spawn(consumer); }}
{side("producer", n, "+=")}{side("consumer", 0, "-=")}"""


def buffer_deadlock(n: int) -> str:
    """The same with `notify`. The deadlock takes 2n + 1 workers, so no search by rising numbers of threads finds it."""
    return buffer(n, "notify", " // reachable")


def semaphore(n: int) -> str:
    """At most n threads are inside, and n can be."""
    return f"""global permits: 0..{n} = {n};
global inside: nat;
invariant inside <= {n};
invariant inside < {n}; // reachable
root() {{ spawn(worker); }}
worker() {{
  while (*) {{
    atomic {{ wait_until(permits > 0); permits -= 1; }}
    fetch_add(inside, 1);
    fetch_sub(inside, 1);
    fetch_add(permits, 1);
  }}
}}
"""


def philosophers(n: int, first: str | None = None, mark: str = "") -> str:
    """Any number of diners at each of n seats, who take the lower stick first."""
    return f"""global stick[{n}]: mutex;
global dirty[{n}]: bool;
root() {{ for (seat in 0..{n - 1}) spawn(diner(seat)); }}
diner(seat: 0..{n - 1}) {{
  var first: 0..{n - 1} = seat;
  var second: 0..{n - 1} = (seat + 1) % {n};
  {first or "if (second == 0) { first = 0; second = seat; }"}
  lock(stick[first]);
  lock(stick[second]);{mark}
  assert !swap(dirty[first], true);
  dirty[first] = false;
  unlock(stick[second]);
  unlock(stick[first]);
}}
"""


def philosophers_deadlock(n: int) -> str:
    """All take the left stick first: a circle of n."""
    return philosophers(n, "skip;", " // reachable")


def tickets(n: int) -> str:
    """A ticket lock whose counters wrap at n, and which admits nobody to a full line."""
    return f"""global next: 0..{n - 1};
global serving: 0..{n - 1};
global inside: bool;
root() {{ spawn(worker); }}
worker() {{
  var mine: 0..{n - 1};
  atomic {{ await (next + 1) % {n} != serving; mine = next; next = (next + 1) % {n}; }}
  wait_until(serving == mine);
  assert !swap(inside, true);
  inside = false;
  serving = (mine + 1) % {n};
}}
"""


def maximum(n: int) -> str:
    """Any number of threads offer any of n values, by a loop around `cas`."""
    return f"""global best: 0..{n};
root() {{ spawn(offer); }}
offer() {{
  var mine: 0..{n} = *;
  var seen: 0..{n} = best;
  while (seen < mine && !cas(best, seen, mine)) seen = best;
  assert best >= mine;
  assert best == mine; // reachable
}}
"""


def monitors(n: int) -> str:
    """n independent services, each with a lock of its own: a large file in which an edit affects little."""
    text = "root() {\n" + "".join(f"  spawn(client{k});\n" for k in range(n)) + "}\n"
    for k in range(n):
        text += f"""global guard{k}: mutex;
global users{k}: nat;
global open{k}: bool;
client{k}() {{
  lock(guard{k});
  if (fetch_add(users{k}, 1) == 0) open{k} = true;
  unlock(guard{k});
  assert open{k};
  lock(guard{k});
  if (fetch_sub(users{k}, 1) == 1) open{k} = false;
  unlock(guard{k});
}}
"""
    return text


def stages(n: int) -> str:
    """n nested kinds of thread, each of which lends a locked local to its children and joins them."""
    text = "local guard: mutex;\nlocal busy: bool;\nlocal open: bool;\nroot() { open = true; spawn(stage0); join(); open = false; }\n"
    for k in range(n):
        below = f"open = true; spawn(stage{k + 1}); join(); open = false;" if k + 1 < n else "skip;"
        text += f"""stage{k}() {{
  {below}
  assert !busy;
  lock(parent.guard);
  assert parent.open && !swap(parent.busy, true);
  parent.busy = false;
  unlock(parent.guard);
}}
"""
    return text


# Each family with the size that must be decided within a second.
SIZES: dict[Callable[[int], str], int] = {
    buffer: 50,
    buffer_deadlock: 10,
    semaphore: 30,
    philosophers: 30,
    philosophers_deadlock: 30,
    tickets: 8,
    maximum: 30,
    monitors: 250,
    stages: 20,
}

if __name__ == "__main__":
    by_name = {family.__name__: family for family in SIZES}
    if len(sys.argv) != 3 or sys.argv[1] not in by_name:
        sys.exit(f"{__doc__}\nnames: {', '.join(by_name)}")
    print(by_name[sys.argv[1]](int(sys.argv[2])), end="")
