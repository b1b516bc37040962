"""What the stages are told about an asset."""

import math
from dataclasses import dataclass, field

import numpy as np

from engine.core.series import Floats
from engine.core.threshold import Threshold
from engine.load.laws import Condition

DETECTED = ("stops", "cycles", "levels", "repairs")


@dataclass(frozen=True, slots=True)
class Stages:
    """Which stages look for their pattern. A stated stop rule takes the place of finding one."""

    stops: bool = True
    cycles: bool = True
    levels: bool = True
    repairs: bool = True
    stopped_below: float | None = None
    stopped_above: float | None = None
    effects: bool = True
    """False for a signal that is free of its conditions already."""

    def __post_init__(self) -> None:
        if self.stopped_below is not None and self.stopped_above is not None:
            raise ValueError("Give `stopped_below` or `stopped_above`, not both.")
        if not math.isfinite(self.stopped_below or self.stopped_above or 0.0):
            raise ValueError("The level of a stop must be a finite number.")


@dataclass(frozen=True, slots=True, eq=False)
class Records:
    """The sorted times of the events that users recorded. Each happened just after its time."""

    repairs: Floats = field(default_factory=lambda: np.empty(0))
    sensor_changes: Floats = field(default_factory=lambda: np.empty(0))
    dismissals: Floats = field(default_factory=lambda: np.empty(0))
    """Of falls that were found, and that a user says were no repair."""


@dataclass(frozen=True, slots=True, eq=False)
class PlantSettings:
    threshold: Threshold
    stages: Stages = Stages()
    records: Records = field(default_factory=Records)
    shocks: Floats = field(default_factory=lambda: np.empty(0))
    calendar: bool = False
    """Whether times are in microseconds, so that days, weeks and years mean something."""
    screening: bool = True
    """Whether suspect readings are set aside: here, those of a wrong clock."""
    conditions: tuple[Condition, ...] = ()
    """In the order of the columns of use. With none, their bearing on the pace is not looked for."""
    passes_on_stress: bool = True
    """False keeps the readings in running time. The stress clock then only serves to find the pattern."""
