"""Times `dynpar check` on a model, and sees that its verdict is right."""

import json
import re
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import nested
from tables import Target
from timing import TIMED_OUT, Measure, duration, measure

ROOT = Path(__file__).resolve().parent.parent
SAFE, REACHABLE, REFUSED, UNKNOWN = 0, 1, 2, 3
# The seconds after which a run is cut short, unless its row says otherwise.
LIMIT = 4
SYNCHRONISES = re.compile(r"(\batomic\s*\{|\b(cas|swap|fetch_add|fetch_sub|fork|wait_until)\(|:\s*mutex\b)")


@dataclass(frozen=True)
class Run(Measure):
    @cached_property
    def checks(self) -> list[dict[str, Any]]:
        has_report = self.status in (SAFE, REACHABLE, UNKNOWN)
        return json.loads(self.output)["files"][0]["checks"] if has_report else []

    @property
    def is_decided(self) -> bool:
        return self.status in (SAFE, REACHABLE) and all(check["verdict"] != "unknown" for check in self.checks)

    def __str__(self) -> str:
        return super().__str__() if self.is_decided or self.status == TIMED_OUT else "unknown"

    def within(self, seconds: float, megabytes: int | None = None, is_aim: bool = False) -> Target:
        text = duration(seconds) + (f", {megabytes} MB" if megabytes else "")
        fits = megabytes is None or self.megabytes <= megabytes
        return Target(text, self.is_decided and self.seconds <= seconds and fits, is_aim)


class Runner:
    def __init__(self, binary: Path, folder: Path) -> None:
        self.binary, self.folder = binary, folder
        self.known: dict[str, Run] = {}

    def command(self, model: str, *flags: str) -> list[str]:
        (self.folder / "model.dpp").write_text(model)
        return [str(self.binary), "check", "--format", "json", *flags, "model.dpp"]

    def time(self, model: str, *flags: str, limit: float = LIMIT) -> Run:
        return as_run(measure(self.command(model, *flags), self.folder, limit))

    def check(self, model: str, fails: bool | None = None, limit: float = LIMIT) -> Run:
        """Each model is timed once, so all tables agree. Unless `fails` is given, the model's marks tell."""
        if model not in self.known:
            run = self.known[model] = self.time(model, limit=limit)
            fails = "// reachable" in model if fails is None else fails
            if run.status not in (REACHABLE if fails else SAFE, UNKNOWN, TIMED_OUT):
                sys.exit(f"{model}\nerror: a wrong verdict on this model, with status {run.status}")
        return self.known[model]


def as_run(run: Measure) -> Run:
    return Run(run.seconds, run.megabytes, run.status, run.output)


def examples() -> dict[str, str]:
    return {path.stem: path.read_text(encoding="utf-8") for path in sorted((ROOT / "examples").glob("*.dpp"))}


def synchronises(model: str) -> bool:
    return SYNCHRONISES.search(re.sub(r"//.*", "", model)) is not None


def random_programs(count: int) -> list[str]:
    return [nested.Program(seed).text() for seed in range(1000, 1000 + count)]
