"""Draws pairs of times on a logarithmic scale, as SVG."""

import math
from dataclasses import dataclass
from html import escape

LEFT, DECADE, TOP, ROW = 290, 100, 50, 20
TICKS = ["1 ms", "10 ms", "100 ms", "1 s", "10 s", "100 s"]
OURS, THEIRS = "#0b6bcb", "#d9730d"


@dataclass(frozen=True)
class Pair:
    label: str
    ours: float
    theirs: float


def position(seconds: float) -> float:
    return round(LEFT + DECADE * max(0, math.log10(seconds * 1000)), 1)


def text(x: float, y: float, words: str, anchor: str) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(words)}</text>'


def dot(x: float, y: float, colour: str) -> str:
    return f'<circle cx="{x}" cy="{y}" r="5" fill="{colour}"/>'


def line(x1: float, y1: float, x2: float, y2: float, colour: str) -> str:
    return f'<line x1="{x1}" y1="{y1}" x2="{x2}" y2="{y2}" stroke="{colour}"/>'


def draw(pairs: list[Pair]) -> str:
    width, bottom = LEFT + DECADE * len(TICKS) - 60, TOP + ROW * len(pairs)
    parts = [f'<rect width="{width}" height="{bottom + 30}" fill="white"/>']
    for x, name, colour in ((LEFT, "dynpar", OURS), (LEFT + 90, "Spin or CaDiCaL", THEIRS)):
        parts += [dot(x, 18, colour), text(x + 10, 22, name, "start")]
    for decade, tick in enumerate(TICKS):
        x = LEFT + DECADE * decade
        parts += [line(x, TOP - 12, x, bottom, "#ddd"), text(x, bottom + 16, tick, "middle")]
    for row, pair in enumerate(pairs):
        y, ours, theirs = TOP + ROW * row, position(pair.ours), position(pair.theirs)
        parts += [text(LEFT - 12, y + 4, pair.label, "end"), line(ours, y, theirs, y, "#888")]
        parts += [dot(theirs, y, THEIRS), dot(ours, y, OURS)]
    size = f'width="{width}" height="{bottom + 30}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">'
    return "\n".join([head, *parts, "</svg>\n"])
