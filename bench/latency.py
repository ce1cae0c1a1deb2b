#!/usr/bin/env python3
"""Times the language server from `didChange` to the verdicts, witnesses included.

It speaks the real protocol over pipes. The clock starts before an edit is written, and stops when
the `done` status of that version has been read, which follows the diagnostics with every shrunk
witness. The exit status is 1 if a 95th percentile is over its target.
"""

import argparse
import json
import math
import os
import random
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import families

URI = "file:///bench.dpp"


@dataclass(frozen=True)
class Edit:
    """Puts `new` for one `old`. The next edit takes it back, and both are timed."""

    kind: str
    old: str
    new: str


EDITS = [
    Edit("comment", "  await parent.request;", "  // waits\n  await parent.request;"),
    Edit("same behaviour", "  if (*) parent.reply", "  skip;\n  if (*) parent.reply"),
    Edit("new behaviour", "parent.reply = failed;", "parent.reply = ok;"),
    Edit("new verdict", "assert !parent.stop;", "assert parent.stop;"),
    Edit("new variable", "local stop: bool;", "local stop: bool;\nlocal spare: bool;"),
    Edit("misspelt name", "await result != none;", "await resul != none;"),
    Edit("syntax error", "parent.reply = result;\n}", "parent.reply = (result;\n}"),
]


def failing_services(count: int) -> str:
    """`services`, with a failing check in each, so that every answer carries witnesses."""
    return families.services(count).replace("  stop = true;", "  assert reply == ok;\n  stop = true;")


# Each model, with its target for the 95th percentile in milliseconds.
MODELS = {
    "services 250": (families.services(250), 50),
    "services 250, all failing": (failing_services(250), 50),
    "services 4, all failing": (failing_services(4), 16),
}


class Server:
    def __init__(self, binary: str) -> None:
        self.process = subprocess.Popen([binary, "lsp"], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert self.process.stdin and self.process.stdout
        self.input, self.output = self.process.stdin, self.process.stdout
        self.version = 0
        options = {"status": True, "timeout": 60}
        capabilities = {"textDocument": {"publishDiagnostics": {"relatedInformation": True}}}
        self.send("initialize", {"capabilities": capabilities, "initializationOptions": options}, id=1)
        self.read()
        self.send("initialized", {})

    def send(self, method: str, params: Any, **more: int) -> None:
        body = json.dumps({"jsonrpc": "2.0", "method": method, "params": params, **more}).encode()
        self.input.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.input.flush()

    def read(self) -> bytes:
        header = self.output.readline()
        if not header:
            sys.exit("the server ended")
        self.output.readline()
        return self.output.read(int(header.split(b":")[1]))

    def done(self) -> float:
        """Waits for this version's end and gives its time. Only then is the status parsed."""
        while True:
            body = self.read()
            arrived = time.perf_counter()
            if b'"state":"done"' in body[:200]:
                status = json.loads(body)["params"]
                if any(check["verdict"] not in ("safe", "reachable") for check in status["checks"]):
                    sys.exit(f"a check is undecided in version {status['version']}")
                if status["version"] == self.version:
                    return arrived

    def open(self, text: str) -> None:
        document = {
            "uri": URI,
            "languageId": "dynpar",
            "version": self.version,
            "text": text,
        }
        self.send("textDocument/didOpen", {"textDocument": document})
        self.done()

    def replace(self, text: str, start: int, old: str, new: str) -> float:
        """Makes an edit, and gives the milliseconds until its verdicts."""
        span = {"start": position(text, start), "end": position(text, start + len(old))}
        self.version += 1
        params = {
            "textDocument": {"uri": URI, "version": self.version},
            "contentChanges": [{"range": span, "text": new}],
        }
        began = time.perf_counter()
        self.send("textDocument/didChange", params)
        return (self.done() - began) * 1000

    def cpu_milliseconds(self) -> float:
        """Of all its threads so far. NaN where the system has no /proc."""
        stat = Path(f"/proc/{self.process.pid}/stat")
        if not stat.exists():
            return math.nan
        user, system = stat.read_text().rsplit(")", 1)[1].split()[11:13]
        return (int(user) + int(system)) * 1000 / os.sysconf("SC_CLK_TCK")

    def close(self) -> None:
        self.send("shutdown", None, id=2)
        self.send("exit", None)
        self.process.communicate()


def position(text: str, offset: int) -> dict[str, int]:
    return {
        "line": text.count("\n", 0, offset),
        "character": offset - text.rfind("\n", 0, offset) - 1,
    }


def percentile(times: list[float], share: float) -> float:
    return sorted(times)[math.ceil(share * len(times)) - 1]


def row(name: str, times: list[float], cpu: float) -> str:
    figures = (
        percentile(times, 0.5),
        percentile(times, 0.95),
        max(times),
        cpu / len(times),
    )
    return f"  {name:16}" + "".join(f"{figure:9.1f}" for figure in figures)


def measure(binary: str, text: str, rounds: int) -> float:
    """Prints a row for each kind of edit, and gives the 95th percentile of them all."""
    server, rng, everything = Server(binary), random.Random(1), []
    server.open(text)
    opened = server.cpu_milliseconds()
    for edit in EDITS:
        places = [at for at in range(len(text)) if text.startswith(edit.old, at)]
        times, before = [], server.cpu_milliseconds()
        for at in rng.choices(places, k=rounds):
            times.append(server.replace(text, at, edit.old, edit.new))
            edited = text[:at] + edit.new + text[at + len(edit.old) :]
            times.append(server.replace(edited, at, edit.new, edit.old))
        print(row(edit.kind, times, server.cpu_milliseconds() - before))
        everything += times
    print(row("all", everything, server.cpu_milliseconds() - opened))
    server.close()
    return percentile(everything, 0.95)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", nargs="?", default="target/release/dynpar")
    parser.add_argument("--rounds", type=int, default=25, help="edits of each kind, each also undone")
    arguments = parser.parse_args()
    missed = False
    for name, (text, target) in MODELS.items():
        print(f"{name}: {text.count(chr(10))} lines, target {target} ms")
        print(f"  {'edit':16}{'median':>9}{'p95':>9}{'worst':>9}{'mean CPU':>9}")
        missed |= measure(arguments.binary, text, arguments.rounds) > target
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
