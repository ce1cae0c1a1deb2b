"""The tables that put dynpar beside Spin, CaDiCaL, and another build of itself."""

import sys
from dataclasses import dataclass
from pathlib import Path

import algorithms
import families
import formulas
import plot
import sync_families
from runner import LIMIT, REFUSED, Run, Runner, as_run, examples
from tables import Report, Target
from timing import TIMED_OUT, Measure, duration, measure, median, once, ratio

PROMELA = Path(__file__).resolve().parent / "promela"
SATISFIABLE = 10
# The seconds after which Spin's search is cut short, and a run on a formula.
SPIN_LIMIT, FORMULA_LIMIT = 15, 25
# Two runs of one program may differ by this factor, plus these seconds.
NOISE, JITTER = 1.15, 0.003


@dataclass(frozen=True)
class Contest:
    """A model for dynpar, and one instance of it for Spin."""

    name: str
    size: int | None
    model: str
    threads: int
    # The least ratio that is wanted.
    target: int | None = None
    # How long a path Spin's search may follow. Its memory grows with this.
    depth: int = 10_000


CONTESTS = [
    Contest("futex", None, algorithms.FUTEX, 5, target=300, depth=10_000_000),
    Contest("futex", None, algorithms.FUTEX, 6, depth=10_000_000),
    Contest("buffer", 2, sync_families.buffer(2), 8, depth=1_000_000),
    Contest("rwlock", None, algorithms.RWLOCK, 6, depth=1_000_000),
    Contest("consensus", 20, families.consensus(20), 3, target=100),
    Contest("seqlock", 30, families.seqlock(30), 1),
    Contest("seqlock", 30, families.seqlock(30), 2),
    Contest("relay", 250, families.relay(250), 3),
    Contest("relay", 6, families.relay(6), 6),
]

FORMULAS = {
    f"3-SAT {n}, seed {seed}": formulas.random_3sat(n, seed)
    for n, seed in [(50, 1), (100, 1), (150, 1), (150, 2), (200, 1), (200, 2)]
} | {f"pigeonhole {holes}": formulas.pigeonhole(holes) for holes in (7, 8, 9)}


def run_spin(contest: Contest, folder: Path) -> tuple[Measure, Measure]:
    """The making of the verifier, and its search."""
    (folder / "model.pml").write_text((PROMELA / f"{contest.name}.pml").read_text())
    build = f"spin -DSIZE={contest.size} -DN={contest.threads} -a model.pml && cc -O2 -DSAFETY -o pan pan.c"
    compiling = once(["sh", "-c", build], folder, 120)
    if compiling.status != 0:
        sys.exit(compiling.output)
    search = measure(["./pan", f"-m{contest.depth}"], folder, SPIN_LIMIT)
    if "max search depth too small" in search.output and search.status != TIMED_OUT:
        sys.exit(f"error: Spin's search of {contest.name} left out the runs over {contest.depth} steps")
    return compiling, search


def spin(runner: Runner, report: Report) -> list[plot.Pair]:
    columns = "Spin's threads", "Compiling", "Spin's search", "Memory", "dynpar", "Memory"
    report.table("spin", "Model", *columns, "Ratio", "Target")
    pairs, shown = [], {make(size) for make, size in families.SIZES.items()}
    for contest in CONTESTS:
        (compiling, theirs), ours = run_spin(contest, runner.folder), runner.check(contest.model)
        size = "" if contest.size is None else f" {contest.size}"
        figures = ("above", "") if contest.model in shown else (ours, ours.memory)
        least = contest.target
        target = Target(str(least), ours.is_decided and theirs.seconds >= least * ours.seconds) if least else ""
        both = theirs, theirs.memory, *figures, ratio(theirs, ours) if ours.is_decided else ""
        report.row(f"`{contest.name}`{size}", contest.threads, compiling, *both, target)
        pairs.append(plot.Pair(f"{contest.name}{size}, Spin with {contest.threads}", ours.seconds, theirs.seconds))
        shown.add(contest.model)
    return pairs


def solve(runner: Runner, formula: formulas.Formula) -> tuple[Measure, Run]:
    """CaDiCaL on the formula, and dynpar on its model."""
    (runner.folder / "formula.cnf").write_text(formulas.as_dimacs(formula))
    theirs = measure(["cadical", "-q", "formula.cnf"], runner.folder, FORMULA_LIMIT)
    return theirs, runner.check(formulas.as_model(formula), theirs.status == SATISFIABLE, FORMULA_LIMIT)


def cadical(runner: Runner, report: Report) -> list[plot.Pair]:
    report.table("cadical", "Formula", "Satisfiable", "CaDiCaL", "Memory", "dynpar", "Memory", "Ratio", "Target")
    pairs = []
    for name, formula in FORMULAS.items():
        runs = [solve(runner, formula)]
        satisfiable = runs[0][0].status == SATISFIABLE
        if satisfiable:
            # How soon a solver meets a solution is mostly luck, which renaming averages out.
            runs += [solve(runner, formulas.renamed(formula, seed)) for seed in range(10)]
        theirs, ours = median([run[0] for run in runs]), as_run(median([run[1] for run in runs]))
        both = theirs, theirs.memory, ours, ours.memory, ratio(theirs, ours)
        report.row(name, "yes" if satisfiable else "no", *both, ours.within(3 * theirs.seconds + 0.2))
        pairs.append(plot.Pair(name, ours.seconds, theirs.seconds))
    return pairs


def against(runner: Runner, other: Runner, report: Report) -> None:
    """Both builds on each model that both accept. They run in turns, so that a busy machine slows both alike."""
    report.table("against", "Model", "This build", "Memory", "The other", "Memory", "Ratio", "Target")
    sizes = [*families.SIZES.items(), *sync_families.SIZES.items()]
    models = {f"`{make.__name__}` {size}": make(size) for make, size in sizes} | algorithms.PLAIN
    models |= {name: formulas.as_model(FORMULAS[name]) for name in ("3-SAT 150, seed 1", "pigeonhole 7")}
    for name, model in (models | {f"`{name}.dpp`": model for name, model in examples().items()}).items():
        turns: list[list[Measure]] = []
        while len(turns) < 9 and sum(run.seconds for turn in turns for run in turn) < 7:
            turns.append([once(it.command(model), it.folder, LIMIT) for it in (runner, other)])
        ours, theirs = (as_run(median(runs)) for runs in zip(*turns, strict=True))
        if theirs.status != REFUSED:
            limit = NOISE * theirs.seconds + JITTER
            target = Target(duration(limit), ours.is_decided and ours.seconds <= limit) if theirs.is_decided else ""
            report.row(name, ours, ours.memory, theirs, theirs.memory, ratio(theirs, ours), target)
