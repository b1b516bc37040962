"""How long a run is, what it finds, and its table in docs/performance.md."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from benchmarks import report

SECTION = "service"
_HEADER = ("Part", "Figure", "Ours", "Beside", "Ratio", "Target", "Verdict")


@dataclass(frozen=True)
class Scale:
    rounds: int
    turn_seconds: float
    assets: int
    """The smaller of the two populations, and the dashboard's."""
    readings: int
    """The longer of the two histories, and the dashboard's."""


FULL = Scale(rounds=5, turn_seconds=1.0, assets=10_000, readings=1_000_000)
QUICK = Scale(rounds=1, turn_seconds=0.3, assets=200, readings=20_000)


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1000:.3g} ms"


def rate(per_second: float) -> str:
    return f"{per_second:,.0f}/s"


def size(count: float) -> str:
    return f"{count / 1e6:,.0f} MB"


@dataclass(frozen=True)
class Row:
    figure: str
    ours: float
    beside: float
    rule: Literal["at least", "at most", "faster by"]
    target: float
    notes: tuple[str, str] = ("", "")
    """What follows each of the two numbers."""
    unit: Callable[[float], str] = duration

    def cells(self) -> list[str]:
        ratio = self.beside / self.ours if self.rule == "faster by" else self.ours / self.beside
        met = ratio <= self.target if self.rule == "at most" else ratio >= self.target
        bound = "at most" if self.rule == "at most" else "at least"
        return [
            self.figure,
            f"{self.unit(self.ours)} {self.notes[0]}".strip(),
            f"{self.unit(self.beside)} {self.notes[1]}".strip(),
            f"{ratio:,.1f} times faster" if self.rule == "faster by" else f"{ratio:.3g}",
            f"{bound} {self.target:.3g}",
            "met" if met else "**miss**",
        ]


def within(figure: str, seconds: float, allowed: float) -> Row:
    return Row(figure, seconds, allowed, "at most", 1, ("", "allowed"))


def text(parts: dict[str, list[list[str]]]) -> str:
    rows = ([f"`{part}`", *cells] for part, own in parts.items() for cells in own)
    return f"{report.table(_HEADER, rows)}\n\n{_hardware()}"


def published(parts: Sequence[str]) -> dict[str, list[list[str]]]:
    """The page's rows, by part. Raises if they are from other hardware, which the page names only once."""
    page = report.PAGE.read_text(encoding="utf-8")
    section = page.partition(f"<!-- begin {SECTION} -->")[2].partition(f"<!-- end {SECTION} -->")[0]
    found = {
        part: [
            cells.split(" | ") for cells in re.findall(rf"^\| `{part}` \| (.+) \|$", section, re.MULTILINE)
        ]
        for part in parts
    }
    if any(found.values()) and _hardware() not in section:
        raise ValueError("the page's other rows are from other hardware, so write all the parts")
    return found


def _hardware() -> str:
    return f"Measured on {report.hardware()}."
