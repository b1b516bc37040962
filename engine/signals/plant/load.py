"""The stress clock among the plant stages: a fleet's, or one that a review learns from the sample."""

from dataclasses import dataclass

import numpy as np

from engine.core.exposure import Exposure
from engine.core.series import Floats, Series
from engine.load.clock import Clock
from engine.load.stress import Stress
from engine.signals.plant.stops import Mask, StopRule
from engine.signals.use import IDLE_TIME, STANDS, conditions_between, conditions_in


@dataclass(frozen=True, slots=True)
class Load:
    of_fleet: Stress | None = None
    own: Stress | None = None
    """Looked for only where the fleet gives no clock."""
    looked_at: float = 0.0
    """The count of readings when that was last done."""
    pace: float = 1.0
    """The stress clock's mean pace, as of the last review."""

    @property
    def stress(self) -> Stress | None:
        return self.own if self.own is not None and self.own.plain.terms else self.of_fleet or self.own

    @property
    def clock(self) -> Clock | None:
        return None if self.stress is None else self.stress.clock

    @property
    def has_fleets_clock(self) -> bool:
        return self.of_fleet is not None and bool(self.of_fleet.plain.terms)


def exposure_of(times: Floats, use: Floats, running: Floats, stopped: Mask | None = None) -> Exposure:
    """Between readings at these times, which are `running` on the clock of running time. It starts at 0."""
    runs = (use[:, STANDS] == 0) & (True if stopped is None else ~stopped)
    seen = conditions_in(use[runs] if runs.any() else use)
    return Exposure.of_spans(np.diff(running), *conditions_between(times, use), seen)


def sampled_exposure(readings: Series, use: Floats, stop: StopRule | None) -> Exposure:
    stopped = None if stop is None else stop.holds(readings.values)
    return exposure_of(readings.times, use, running_time(readings.times, use, stopped), stopped)


def running_time(times: Floats, use: Floats, stopped: Mask | None) -> Floats:
    """`stopped` is by the signal's own rule, where no speed is logged."""
    if stopped is None:
        return times - use[:, IDLE_TIME]
    running = 1 - (stopped[1:].astype(np.float64) + stopped[:-1]) / 2
    return np.concatenate(([0.0], np.cumsum(np.diff(times) * running)))


def on_stress_clock(clock: Clock, times: Floats, use: Floats, running: Floats) -> Floats:
    spans = np.diff(running) * clock.paces(*conditions_between(times, use))
    return np.asarray(running[0] + np.concatenate(([0.0], np.cumsum(spans))))
