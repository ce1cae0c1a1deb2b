"""Markdown tables that are printed row by row, and put into a page after their markers."""

import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Target:
    text: str
    holds: bool
    # An aim is shown like any other target, but to miss it does not fail the run.
    is_aim: bool = False

    def __str__(self) -> str:
        return self.text if self.holds else f"{self.text}, **missed**"


class Report:
    def __init__(self) -> None:
        self.tables: dict[str, list[str]] = {}
        self.missed: list[str] = []
        self.lines: list[str] = []

    def begin(self, name: str) -> None:
        print(f"\n{marker(name)}\n")
        self.lines = self.tables[name] = []

    def table(self, name: str, *columns: str) -> None:
        self.begin(name)
        self.row(*columns)
        self.row(*["---"] * len(columns))

    def row(self, *cells: object) -> None:
        self.line("| " + " | ".join(map(str, cells)) + " |")
        if any(isinstance(cell, Target) and not (cell.holds or cell.is_aim) for cell in cells):
            self.missed.append(str(cells[0]))

    def line(self, line: str) -> None:
        print(line, flush=True)
        self.lines.append(line)

    def put_into(self, page: str) -> str:
        """The page, with each of these tables in place of the one that follows its marker."""
        for name, lines in self.tables.items():
            old = re.search(re.escape(marker(name)) + r"\n\n((?:\|.*\n)+)", page)
            if not old:
                raise ValueError(f"no table follows {marker(name)}")
            page = page[: old.start(1)] + "".join(f"{line}\n" for line in lines) + page[old.end(1) :]
        return page


def marker(name: str) -> str:
    return f"<!-- bench: {name} -->"
