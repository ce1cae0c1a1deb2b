#!/usr/bin/env python3
"""Times dynpar against its own targets, and beside Spin and CaDiCaL. Prints the tables of docs/performance.md.

The exit status is 1 if a target is missed.
"""

import argparse
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

sys.dont_write_bytecode = True
import peers  # noqa: E402
import plot  # noqa: E402
import targets  # noqa: E402
from runner import ROOT, Runner  # noqa: E402
from tables import Report  # noqa: E402

PAGE, FIGURE = ROOT / "docs/performance.md", ROOT / "docs/images/benchmark.svg"

# Each part prints the table of its name. Those that are drawn give their pairs of times.
PARTS: dict[str, Callable[[Runner, Report], list[plot.Pair] | None]] = {
    "typing": targets.typing,
    "memory": targets.memory,
    "examples": targets.sync_examples,
    "families": targets.plain_families,
    "sync-families": targets.lock_families,
    "others": targets.others,
    "spin": peers.spin,
    "cadical": peers.cadical,
    "certificates": targets.certificates,
}
DRAWN = {"spin", "cadical"}


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("binary", type=Path, help="the dynpar to time, which bench/run gives")
    parser.add_argument("--only", choices=PARTS, action="append", help="run just this part; may be given again")
    parser.add_argument("--write", action="store_true", help="put the tables and the figure into the manual")
    parser.add_argument("--plot", type=Path, metavar="FILE.svg", help="draw the comparisons into this file")
    parser.add_argument("--against", type=Path, metavar="OTHER", help="instead, compare with another dynpar")
    args = parser.parse_args()
    if args.against and (args.only or args.write or args.plot):
        parser.error("--against makes a table of its own, and takes no other option")
    if args.against and not args.against.is_file():
        parser.error(f"there is no program {args.against}")
    return args


def run_parts(args: argparse.Namespace, runner: Runner, report: Report) -> None:
    parts, pairs = [part for part in PARTS if part in (args.only or PARTS)], []
    for part in parts:
        pairs += PARTS[part](runner, report) or []
        if args.write:
            try:
                PAGE.write_text(report.put_into(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
            except ValueError as error:
                sys.exit(f"error: {PAGE}: {error}")
    if args.write and DRAWN.issubset(parts):
        FIGURE.write_text(plot.draw(pairs))
    if args.plot:
        args.plot.write_text(plot.draw(pairs))


def main() -> None:
    args, report = arguments(), Report()
    with tempfile.TemporaryDirectory() as folder:
        runner = Runner(args.binary.resolve(), Path(folder))
        if args.against:
            peers.against(runner, Runner(args.against.resolve(), Path(folder)), report)
        else:
            run_parts(args, runner, report)
    if report.missed:
        sys.exit(f"\nmissed: {'; '.join(report.missed)}")


if __name__ == "__main__":
    main()
