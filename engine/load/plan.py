"""A plan of future use."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from numbers import Real
from typing import Any, Self

MOST_STEPS = 100

Steps = Mapping[str, Any] | Iterable[Mapping[str, Any]]


@dataclass(frozen=True)
class Step:
    """What it leaves out goes on as before."""

    start: float = 0.0
    """From the latest reading, in units of RUL. Users write `from`."""
    conditions: Mapping[str, float] = field(default_factory=dict)
    duty: float | None = None
    """The share of the time spent running."""

    def __post_init__(self) -> None:
        if not _is_number(self.start) or self.start < 0:
            raise ValueError(f"`from` must be a finite number from 0 up, not {self.start!r}")
        if self.duty is not None and not (_is_number(self.duty) and 0 <= self.duty <= 1):
            raise ValueError(f"`duty` must be from 0 to 1, not {self.duty!r}")
        if not isinstance(self.conditions, Mapping):
            raise ValueError("`conditions` must give a number for each name, such as {'ambient': 45}")
        for name, value in self.conditions.items():
            if not _is_number(value):
                raise ValueError(f"the condition {name!r} must be a finite number, not {value!r}")


@dataclass(frozen=True)
class Plan:
    """Until its first step, the machine is used as usual."""

    steps: tuple[Step, ...] = ()

    def __post_init__(self) -> None:
        if len(self.steps) > MOST_STEPS:
            raise ValueError(f"a plan has at most {MOST_STEPS} steps, not {len(self.steps)}")
        if any(later.start <= earlier.start for earlier, later in pairwise(self.steps)):
            raise ValueError("each step's `from` must be later than the one before")

    @classmethod
    def of(cls, steps: Steps) -> Self:
        """From one step or several, as users write them: with `from`, `conditions` and `duty`."""
        return cls(
            tuple(
                map(
                    _step,
                    steps if isinstance(steps, Iterable) and not isinstance(steps, Mapping) else [steps],
                )
            )
        )

    @property
    def names(self) -> list[str]:
        """Of the conditions that it sets."""
        return sorted({name for step in self.steps for name in step.conditions}, key=str)


def _step(given: Mapping[str, Any]) -> Step:
    if not isinstance(given, Mapping):
        raise ValueError("a plan is a list of steps, such as [{'from': 0, 'conditions': {'ambient': 45}}]")
    if unknown := set(given) - {"from", "conditions", "duty"}:
        raise ValueError(f"a step has no {min(unknown, key=str)!r}. It has: from, conditions, duty")
    return Step(given.get("from", 0.0), given.get("conditions") or {}, given.get("duty"))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and math.isfinite(value)
