#!/usr/bin/env python3
"""Times dynpar beside Spin and CaDiCaL, and against its own targets. Prints Markdown tables.

The exit status is 1 if a target is missed.
"""

import argparse
import sys
import tempfile
from pathlib import Path

sys.dont_write_bytecode = True
import families  # noqa: E402
import formulas  # noqa: E402
import nested  # noqa: E402
import plot  # noqa: E402
from timing import TIMED_OUT, Measure, measure, median, once  # noqa: E402

PROMELA = Path(__file__).resolve().parent / "promela"
SAFE, REACHABLE, UNKNOWN, SATISFIABLE = 0, 1, 3, 10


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


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def table(title: str, *columns: str) -> None:
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def memory(run: Measure) -> str:
    return f"{run.megabytes:.0f} MB"


def ratio(theirs: Measure, ours: Measure) -> str:
    times = theirs.seconds / ours.seconds
    return ("over " if theirs.status == TIMED_OUT else "") + f"{times:.{2 if times < 10 else 0}f}"


class Bench:
    def __init__(self, binary: Path, folder: Path) -> None:
        self.binary, self.folder = binary, folder
        self.pairs: list[plot.Pair] = []
        self.missed: list[str] = []

    def command(self, model: str) -> list[str]:
        (self.folder / "model.dpp").write_text(model)
        return [str(self.binary), "check", "--format", "json", "model.dpp"]

    def check(self, model: str, fails: bool | None = None) -> Measure:
        run = measure(self.command(model), self.folder)
        fails = "// reachable" in model if fails is None else fails
        if run.status not in (REACHABLE if fails else SAFE, UNKNOWN, TIMED_OUT):
            sys.exit(f"a wrong verdict, with status {run.status}, on:\n{model}")
        return run

    def require(self, holds: bool, target: str) -> None:
        if not holds:
            self.missed.append(target)

    def families(self) -> None:
        table("Families", "Family", "Size", "Time", "Memory", "Time at twice the size", "Growth")
        for make, size in families.SIZES.items():
            run, doubled = self.check(make(size)), self.check(make(2 * size))
            row(f"`{make.__name__}`", size, run, memory(run), doubled, ratio(doubled, run))
            seconds = 1 if make is families.seqlock else 0.25
            self.require(run.seconds <= seconds and run.megabytes <= 300, make.__name__)

    def spin(self) -> None:
        columns = "Spin's children", "Compiling", "Spin's search", "Memory", "dynpar", "Memory"
        table("Spin", "Model", *columns, "Ratio")
        for make, size, children in (
            (families.consensus, 20, 3),
            (families.seqlock, 30, 1),
            (families.seqlock, 30, 2),
            (families.relay, 250, 3),
            (families.relay, 6, 6),
        ):
            name = make.__name__
            (self.folder / "model.pml").write_text((PROMELA / f"{name}.pml").read_text())
            build = f"spin -DSIZE={size} -DN={children} -a model.pml && cc -O2 -DSAFETY -o pan pan.c"
            compiling = once(["sh", "-c", build], self.folder, 120)
            if compiling.status != 0:
                sys.exit(compiling.output)
            theirs, ours = measure(["./pan"], self.folder), self.check(make(size))
            both = theirs, memory(theirs), ours, memory(ours), ratio(theirs, ours)
            row(f"`{name}` {size}", children, compiling, *both)
            label = f"{name} {size}, Spin with {children}"
            self.pairs.append(plot.Pair(label, ours.seconds, theirs.seconds))
            self.require(name != "consensus" or theirs.seconds >= 100 * ours.seconds, label)

    def solve(self, formula: formulas.Formula) -> tuple[Measure, Measure]:
        """CaDiCaL on the formula, and dynpar on its model."""
        (self.folder / "formula.cnf").write_text(formulas.as_dimacs(formula))
        theirs = measure(["cadical", "-q", "formula.cnf"], self.folder)
        return theirs, self.check(formulas.as_model(formula), theirs.status == SATISFIABLE)

    def cadical(self) -> None:
        table("CaDiCaL", "Formula", "Satisfiable", "CaDiCaL", "Memory", "dynpar", "Memory", "Ratio")
        sizes = [(50, 1), (100, 1), (150, 1), (150, 2), (200, 1), (200, 2)]
        cases = {f"3-SAT {n}, seed {seed}": formulas.random_3sat(n, seed) for n, seed in sizes}
        cases |= {f"pigeonhole {holes}": formulas.pigeonhole(holes) for holes in (7, 8, 9)}
        for name, formula in cases.items():
            theirs, ours = self.solve(formula)
            satisfiable = theirs.status == SATISFIABLE
            if satisfiable:
                # How soon a solver meets a solution is mostly luck, which renaming averages out.
                others = [self.solve(formulas.renamed(formula, seed)) for seed in range(10)]
                theirs, ours = map(median, zip((theirs, ours), *others, strict=True))
            both = theirs, memory(theirs), ours, memory(ours), ratio(theirs, ours)
            row(name, "yes" if satisfiable else "no", *both)
            self.pairs.append(plot.Pair(name, ours.seconds, theirs.seconds))
            self.require(ours.seconds <= 3 * theirs.seconds + 0.2, name)

    def targets(self) -> None:
        table("Other targets", "Work", "Measured", "Target")
        for name, model in (
            ("one child watches 60 flags", watcher(60)),
            ("a filter lock for four threads", filter_lock(4)),
        ):
            run = self.check(model)
            row(name, run, "1 s")
            self.require(run.seconds <= 1, name)
        small, large = self.check(families.services(250)), self.check(families.services(2500))
        time, space = large.seconds / small.seconds, large.megabytes / small.megabytes
        row("`services` 2500 against 250", f"{time:.1f} times the time, {space:.1f} the memory", 12)
        self.require(max(time, space) <= 12, "services 2500")
        programs = (nested.Program(seed).text() for seed in range(1000, 1200))
        runs = [once(self.command(program), self.folder, 1) for program in programs]
        share = sum(run.status in (SAFE, REACHABLE) for run in runs) / len(runs)
        row(f"{len(runs)} random three-level programs", f"{share:.1%} within 1 s", "97%")
        self.require(share >= 0.97, "random programs")


def main() -> None:
    parts = ["families", "spin", "cadical", "targets"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=Path)
    parser.add_argument("--only", choices=parts, action="append", help="run just this part")
    parser.add_argument("--plot", type=Path, help="draw the comparisons into this SVG file")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(args.binary.resolve(), Path(folder))
        for part in args.only or parts:
            getattr(bench, part)()
    if args.plot:
        args.plot.write_text(plot.draw(bench.pairs))
    if bench.missed:
        sys.exit(f"\nmissed: {', '.join(bench.missed)}")


if __name__ == "__main__":
    main()
