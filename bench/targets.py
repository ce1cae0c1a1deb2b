"""The tables that hold dynpar against its own targets."""

import statistics
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import algorithms
import families
import latency
import sync_families
from runner import LIMIT, REFUSED, Run, Runner, as_run, examples, random_programs, synchronises
from tables import Report, Target
from timing import duration, once, ratio

GROWTH = "Model", "Time", "Memory", "Target", "2×", "5×", "10×", "Memory at 10×", "Growth", "Target at 10×"
# Ten times the model may take this many times the time and the memory, where its parts are independent.
LINEAR = 12
# So many families must be quick at ten times their size. The aim is all.
QUICK_AT_TENFOLD = 12
# The text of `clique` grows as the square of its size. These sizes make the text about so many times as long.
CLIQUE = {1: 30, 2: 42, 5: 67, 10: 100}


def typing(runner: Runner, report: Report) -> None:
    script = Path(__file__).with_name("latency.py")
    done = subprocess.run([sys.executable, script, runner.binary], stdout=subprocess.PIPE, text=True, check=False)
    lines = [line for line in done.stdout.splitlines() if line.startswith("|")]
    if not lines:
        sys.exit(f"{done.stdout}error: {script.name} printed no table")
    report.begin("typing")
    for line in lines:
        report.line(line)
    if done.returncode != 0:
        report.missed.append("while you type")


def memory(runner: Runner, report: Report) -> None:
    report.table("memory", "Model", "After 300 edits", "After 1,000", "After 3,000", "Target")
    sizes = latency.memory(str(runner.binary), sync_families.monitors(25), "  spawn(client24);")
    report.row("`monitors` 25", *(f"{size:.0f} MB" for size in sizes), Target("flat", sizes[2] <= 1.1 * sizes[1]))


def grow(runner: Runner, make: Callable[[int], str], size: int) -> list[Run]:
    """The runs at 1, 2, 5 and 10 times the size, as far as the first that is not decided."""
    runs: list[Run] = []
    for factor in (1, 2, 5, 10):
        model = make(CLIQUE[factor] if make is families.clique else factor * size)
        runs.append(runner.check(model, limit=LINEAR if make is sync_families.monitors else LIMIT))
        if not runs[-1].is_decided:
            break
    return runs


def tenfold(runs: list[Run]) -> Run | None:
    return runs[3] if len(runs) == 4 and runs[3].is_decided else None


def growth_row(report: Report, name: str, runs: list[Run], target: Target, at_tenfold: Target | str) -> None:
    first, last = runs[0], tenfold(runs)
    larger = [*runs[1:], "", "", ""][:3]
    growth = (last.memory, ratio(last, first)) if last else ("", "")
    report.row(name, first, first.memory, target, *larger, *growth, at_tenfold)


def linear(runs: list[Run]) -> Target:
    first, last = runs[0], tenfold(runs)
    holds = last is not None and max(last.seconds / first.seconds, last.megabytes / first.megabytes) <= LINEAR
    return Target(f"{LINEAR} times the time and memory", holds)


def plain_families(runner: Runner, report: Report) -> None:
    report.table("families", *GROWTH)
    quick = 0
    for make, size in families.SIZES.items():
        runs = grow(runner, make, size)
        at_tenfold = runs[-1].within(2, 1024, is_aim=True)
        quick += at_tenfold.holds
        if make is families.consensus:
            at_tenfold = runs[-1].within(1)
        elif make is families.services:
            at_tenfold = linear(runs)
        target = runs[0].within(1 if make is families.seqlock else 0.25, 300)
        growth_row(report, f"`{make.__name__}` {size}", runs, target, at_tenfold)
    enough = Target(f"{QUICK_AT_TENFOLD} within 2 s, 1024 MB", quick >= QUICK_AT_TENFOLD)
    report.row(f"all {len(families.SIZES)}", *[""] * 5, f"{quick} are quick", "", "", enough)


def lock_families(runner: Runner, report: Report) -> None:
    report.table("sync-families", *GROWTH)
    for make, size in sync_families.SIZES.items():
        runs = grow(runner, make, size)
        at_tenfold = linear(runs) if make is sync_families.monitors else ""
        growth_row(report, f"`{make.__name__}` {size}", runs, runs[0].within(1, 500), at_tenfold)


def sync_examples(runner: Runner, report: Report) -> None:
    report.table("examples", "Example", "Time", "Memory", "Target")
    times = []
    for name, model in examples().items():
        if synchronises(model):
            run = runner.check(model, fails=name.endswith("-broken"))
            report.row(f"`{name}`", run, run.memory, run.within(0.25, 300))
            times.append(run.seconds)
    if times:
        middle = statistics.median(times)
        report.row("the median", duration(middle), "", Target("30 ms", middle <= 0.03))


def certificates(runner: Runner, report: Report) -> None:
    report.table("certificates", "Models", "Safe checks", "Certified", "Ratio", "Target")
    for name, models in (("the examples", list(examples().values())), ("the random programs", random_programs(30))):
        ratios, safe = [], []
        for model in models:
            plain = runner.time(model, limit=1)
            if any(check["verdict"] == "safe" for check in plain.checks):
                certified = runner.time(model, "--certify", limit=1)
                if certified.status == REFUSED:
                    sys.exit(f"{certified.output}error: `check --certify` was refused")
                ratios.append(certified.seconds / plain.seconds)
                safe += [check for check in certified.checks or plain.checks if check["verdict"] == "safe"]
        middle, count = statistics.median(ratios), sum(check.get("certified", False) for check in safe)
        report.row(f"{len(ratios)} of {name}", len(safe), count, f"{middle:.2f}", Target("3", middle <= 3))


def others(runner: Runner, report: Report) -> None:
    report.table("others", "Work", "Measured", "Target")
    for name, model in algorithms.PLAIN.items():
        run = runner.check(model)
        report.row(name, run, run.within(1))
    for name, model in algorithms.SLOW.items():
        report.row(name, runner.check(model), "")
    runs = [as_run(once(runner.command(program), runner.folder, 1)) for program in random_programs(200)]
    decided = sum(run.is_decided for run in runs)
    target = Target("all", decided == len(runs))
    report.row(f"{len(runs)} random three-level programs", f"{decided} within 1 s", target)
