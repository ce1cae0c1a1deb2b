"""Times a command as a whole process."""

import statistics
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

# `timeout` gives this status when the time is up.
TIMED_OUT = 124


@dataclass(frozen=True)
class Measure:
    seconds: float
    megabytes: float
    status: int
    output: str

    def __str__(self) -> str:
        return f"over {self.seconds:.0f} s" if self.status == TIMED_OUT else duration(self.seconds)

    @property
    def memory(self) -> str:
        return f"{self.megabytes:.0f} MB"


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1000:.0f} ms"


def ratio(slow: Measure, quick: Measure) -> str:
    """The first time over the second, or a bound on that if one was cut short."""
    times = slow.seconds / quick.seconds
    bound = {(True, False): "over ", (False, True): "under ", (False, False): ""}
    prefix = bound.get((slow.status == TIMED_OUT, quick.status == TIMED_OUT))
    return "" if prefix is None else f"{prefix}{times:.{2 if times < 10 else 0}f}"


def once(command: list[str], folder: Path, limit: float) -> Measure:
    # A child of this script would inherit its peak memory, so a small process stands in between.
    usage, output = folder / "usage", folder / "output"
    wrapped = ["time", "-f", "%M", "-o", str(usage), "timeout", str(limit), *command]
    with output.open("wb") as sink:
        began = time.perf_counter()
        done = subprocess.run(wrapped, cwd=folder, stdout=sink, stderr=sink, check=False)
        seconds = time.perf_counter() - began
    megabytes = int(usage.read_text().split()[-1]) / 1024
    return Measure(seconds, megabytes, done.returncode, output.read_text(errors="replace"))


def measure(command: list[str], folder: Path, limit: float) -> Measure:
    """The median of five runs, or of fewer once they have taken a second in all."""
    runs = [once(command, folder, limit)]
    while len(runs) < 5 and sum(run.seconds for run in runs) < 1:
        runs.append(once(command, folder, limit))
    return median(runs)


def median(runs: Sequence[Measure]) -> Measure:
    middle = statistics.median_low(run.seconds for run in runs)
    return next(run for run in runs if run.seconds == middle)
