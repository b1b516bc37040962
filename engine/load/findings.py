"""What was learned of each condition, in users' terms. Intervals are at 90%."""

from dataclasses import dataclass
from typing import NamedTuple

from engine.core.series import Floats
from engine.load.laws import Law


class Estimate(NamedTuple):
    value: float
    lower: float
    upper: float


@dataclass(frozen=True, slots=True)
class Finding:
    """How one condition bears on the pace of wear."""

    condition: str
    law: Law | None
    """None where none was named and the condition has never varied."""
    can_tell: bool
    """Whether the data show an effect. False is no finding that there is none."""
    coefficient: Estimate | None
    """Positive if wear is faster at higher values. None for a category, or with nothing to go by."""
    unit: str
    """Of the coefficient: "eV", "exponent" or "per unit", which is of the log of the pace. Else empty."""
    lowest: float | None
    highest: float | None
    usual: float | None
    """These three are None before the condition's first value."""
    categories: tuple[float, ...]
    """The values seen, where the law is `category`."""
    summary: str
    """All of this in a sentence."""


@dataclass(frozen=True, slots=True, eq=False)
class LifeCurve:
    """A fleet's lives against one condition, in running time and units of RUL."""

    finding: Finding
    values: Floats
    """Each life's mean of the condition."""
    lengths: Floats
    failed: tuple[bool, ...]
    grid: Floats
    """Values of the condition. It is empty where no curve can be drawn."""
    median: Floats
    lower: Floats
    upper: Floats
    """At `grid`, with the other conditions as usual: the median life, and the interval of that median."""
