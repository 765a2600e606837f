"""The benchmark's results, as a table and as a chart."""

import math
from dataclasses import dataclass, field
from html import escape
from typing import Iterator, Sequence


@dataclass
class Row:
    """Our rate and a peer's rate. Both are in `unit`, and higher is better."""

    work: str
    unit: str
    ours: float
    peer: str
    theirs: float
    target: float | None
    more: dict[str, str] = field(default_factory=dict)  # further columns

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs

    @property
    def is_met(self) -> bool:
        return self.target is None or round(self.ratio, 2) >= self.target


def number(value: float) -> str:
    """Three significant digits."""
    return f"{float(f'{value:.3g}'):,g}"


def table(rows: Sequence[Row]) -> str:
    more = list(dict.fromkeys(name for row in rows for name in row.more))
    head = ["Work", "Unit", "sealgate", "Peer", "Ratio", "Target", *more]
    lines = [head, ["---"] * len(head)]
    for row in rows:
        target = "" if row.target is None else f"{row.target:g}" + ("" if row.is_met else ", missed")
        lines.append([row.work, row.unit, number(row.ours), f"{row.peer} {number(row.theirs)}",
                      f"{row.ratio:.2f}", target,
                      *(row.more.get(name, "") for name in more)])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


LEFT, WIDTH, LINE, TOP = 290, 440, 18, 46
TICKS = (0.25, 0.5, 1, 2, 4, 8, 16, 32, 64)


def position(ratio: float) -> float:
    ratio = min(max(ratio, TICKS[0]), TICKS[-1])
    return LEFT + WIDTH * math.log(ratio / TICKS[0]) / math.log(TICKS[-1] / TICKS[0])


def shapes(rows: Sequence[Row]) -> Iterator[str]:
    yield '<text x="8" y="16">Speed as a multiple of the other program\'s, or of the baseline.</text>'
    for tick in TICKS:
        yield f'<path d="M{position(tick):.0f} {TOP - 4}v{LINE * len(rows) + 4}" stroke="#ddd"/>'
        yield f'<text x="{position(tick):.0f}" y="{TOP - 9}" text-anchor="middle">{tick:g}</text>'
    for index, row in enumerate(rows):
        y, end = TOP + LINE * index, position(row.ratio)
        yield f'<text x="{LEFT - 6}" y="{y + 12}" text-anchor="end">{escape(row.work)}</text>'
        yield f'<rect x="{LEFT}" y="{y + 2}" width="{end - LEFT:.0f}" height="12" fill="#3b7dbd"/>'
        yield f'<text x="{end + 5:.0f}" y="{y + 12}">{row.ratio:.2f}</text>'


def chart(rows: Sequence[Row]) -> str:
    size = f'width="{LEFT + WIDTH + 50}" height="{TOP + LINE * len(rows) + 8}"'
    font = 'font-family="sans-serif" font-size="12"'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {size} {font}>',
                      f'<rect {size} fill="white"/>', *shapes(rows), "</svg>\n"])
