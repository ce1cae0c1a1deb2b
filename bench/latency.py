#!/usr/bin/env python3
"""Times the language server from `didChange` to the verdicts, witnesses included.

It speaks the real protocol over pipes. The clock starts before an edit is written, and stops when
the `done` status of that version has been read, which follows the diagnostics with every shrunk
witness. The exit status is 1 if a 95th percentile is over its target.
"""

import argparse
import json
import math
import random
import re
import subprocess
import sys
import time
from dataclasses import dataclass
from typing import Any

import families
import sync_families
from tables import Target

URI = "file:///bench.dpp"


@dataclass(frozen=True)
class Edit:
    """Puts `new` for one `old`. The next edit takes it back, and both are timed."""

    kind: str
    old: str
    new: str


SERVICE_EDITS = [
    Edit("comment", "  await parent.request;", "  // waits\n  await parent.request;"),
    Edit("same behaviour", "  if (*) parent.reply", "  skip;\n  if (*) parent.reply"),
    Edit("new behaviour", "parent.reply = failed;", "parent.reply = ok;"),
    Edit("new verdict", "assert !parent.stop;", "assert parent.stop;"),
    Edit("new variable", "local stop: bool;", "local stop: bool;\nlocal spare: bool;"),
    Edit("misspelt name", "await result != none;", "await resul != none;"),
    Edit("syntax error", "parent.reply = result;\n}", "parent.reply = (result;\n}"),
]
MONITOR_EDITS = [
    Edit("comment", "  assert open", "  // in use\n  assert open"),
    Edit("same behaviour", "  assert open", "  skip;\n  assert open"),
    Edit("new behaviour", ", 1) == 1) open", ", 1) == 0) open"),
    Edit("new verdict", ", 1) == 0) open", ", 1) == 1) open"),
    Edit("new variable", ": nat;", ": nat;\nglobal spare: bool;"),
    Edit("misspelt name", "  assert open", "  assert opn"),
    Edit("syntax error", "  assert open", "  assert (open"),
]


def failing_services(count: int) -> str:
    """`services`, with a failing check in each, so that every answer carries witnesses."""
    return families.services(count).replace("  stop = true;", "  assert reply == ok;\n  stop = true;")


def failing_monitors(count: int, failing: int) -> str:
    """`monitors`, of which the first few close while they have a user left."""
    return sync_families.monitors(count).replace(", 1) == 1) open", ", 1) <= 2) open", failing)


# Each model, with its edits and its target for the 95th percentile in milliseconds.
MODELS = {
    "`services` 250": (families.services(250), SERVICE_EDITS, 8),
    "the same, with 250 failing checks": (failing_services(250), SERVICE_EDITS, 16),
    "`monitors` 250, with 49 failing checks": (failing_monitors(250, 49), MONITOR_EDITS, 16),
    "`services` 2500": (families.services(2500), SERVICE_EDITS, 50),
    "`services` 4, with failing checks": (failing_services(4), SERVICE_EDITS, 16),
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

    def megabytes(self) -> float:
        """Its resident size."""
        size = subprocess.run(["ps", "-o", "rss=", "-p", str(self.process.pid)], capture_output=True, check=True)
        return int(size.stdout) / 1024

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


def measure(binary: str, text: str, edits: list[Edit], rounds: int) -> dict[str, list[float]]:
    """The times of each kind of edit."""
    server, rng = Server(binary), random.Random(1)
    server.open(text)
    times: dict[str, list[float]] = {}
    for edit in edits:
        places = [found.start() for found in re.finditer(re.escape(edit.old), text)]
        for at in rng.choices(places, k=rounds):
            edited = text[:at] + edit.new + text[at + len(edit.old) :]
            there = server.replace(text, at, edit.old, edit.new)
            times.setdefault(edit.kind, []).extend([there, server.replace(edited, at, edit.new, edit.old)])
    server.close()
    return times


def memory(binary: str, text: str, old: str) -> list[float]:
    """The server's size after 300, 1,000 and 3,000 edits, each of which brings a check and names never seen before."""
    server, sizes, last = Server(binary), [], ""
    server.open(text)
    at = text.index(old) + len(old)
    for edit in range(1, 3001):
        new = f"spawn(p{edit}); }}\nglobal g{edit}: bool;\np{edit}() {{ g{edit} = *; assert g{edit}; spawn(client0);"
        server.replace(text[:at] + last + text[at:], at, last, new)
        last = new
        if edit in (300, 1000, 3000):
            sizes.append(server.megabytes())
    server.close()
    return sizes


def row(name: str, lines: str, times: list[float], target: str) -> str:
    return f"| {name} | {lines} | {percentile(times, 0.5):.1f} ms | {percentile(times, 0.95):.1f} ms | {target} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", nargs="?", default="target/release/dynpar")
    parser.add_argument("--rounds", type=int, default=25, help="edits of each kind, each also undone")
    parser.add_argument("--only", default="", metavar="TEXT", help="just the models whose names hold this")
    parser.add_argument("--kinds", action="store_true", help="add a row for each kind of edit")
    arguments = parser.parse_args()
    print("| Model | Lines | Median | 95th percentile | Target |\n| --- | --- | --- | --- | --- |")
    missed = False
    for name, (text, edits, target) in MODELS.items():
        if arguments.only in name:
            kinds = measure(arguments.binary, text, edits, arguments.rounds)
            times = [time for of_kind in kinds.values() for time in of_kind]
            goal = Target(f"{target} ms", percentile(times, 0.95) <= target)
            print(row(name, f"{text.count(chr(10)):,}", times, str(goal)), flush=True)
            for kind, of_kind in kinds.items() if arguments.kinds else []:
                print(row(f"… {kind}", "", of_kind, ""))
            missed |= not goal.holds
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
