"""A fleet's learned health, and one machine's way through it."""

import math
from dataclasses import dataclass

import numpy as np

from engine.core.distribution import RulDistribution
from engine.core.model import Level
from engine.core.rows import Rows
from engine.core.series import Floats, Series
from engine.health import tracking
from engine.health.conditions import Conditions
from engine.health.lifetimes import Lifetimes
from engine.health.lives import held
from engine.health.predictor import Predictor
from engine.load.stress import Stress
from engine.numerics.quantiles import as_distribution, stretched

MOST_USAGE = 8
"""Of the conditions, whose means over the life so far may tell how fast it wears."""

_FAR = 0.25
"""A condition is new when it is this share of its span outside what the fleet has seen."""
_NEW_DOUBT = 0.5
"""The chance that the signals mislead in a new condition."""
_FEW_FAILURES = 8
_NO_ROWS = np.empty(0, np.intp)


@dataclass(frozen=True, slots=True, eq=False)
class HealthState:
    time: float
    conditions: Floats
    """The latest of each."""
    usage: Floats
    """The integral of each over time."""
    memory: Floats
    """Of the signals that tell of failure."""
    smoothed: Floats
    """Of every signal, as it reads."""
    clock: float = 0.0
    """`time` on the stress clock, by which all of the above runs."""

    @property
    def pace(self) -> float:
        """The stress clock's mean so far."""
        return self.clock / self.time if self.clock else 1.0


@dataclass(frozen=True, slots=True, eq=False)
class HealthPrediction:
    rul: RulDistribution
    """From the latest row, at the mean pace so far."""
    index: Level
    levels: dict[str, Level]
    """Of each signal that has been read, in its own units."""
    weights: dict[str, float]
    """Each signal's part in this answer. They sum to 1, or are all 0 when it rests on age alone."""
    warnings: tuple[str, ...]


@dataclass(frozen=True, slots=True, eq=False)
class HealthModel:
    signals: tuple[str, ...]
    importance: Floats
    """Each signal's share in the health index. They sum to 1, or are all 0."""
    lives: int
    failures: int
    typical: float
    """The median length of the failed lives, which is the unit of time of all that is learned."""
    lifetimes: Lifetimes
    conditions: Conditions
    predictor: Predictor | None
    stress: Stress | None = None
    """Where there are conditions."""
    is_clocked: bool = False
    """Whether all that is learned here is on the stress clock. Otherwise that only answers plans."""

    def start(self) -> HealthState:
        count = len(self.conditions.names)
        memory = tracking.blank_memory(len(self.predictor.names) if self.predictor else 0)
        usage = np.zeros(min(count, MOST_USAGE))
        return HealthState(0.0, np.full(count, np.nan), usage, memory, np.zeros((len(self.signals), 5)))

    def update(self, state: HealthState, rows: Rows) -> tuple[HealthState, Series]:
        """The state after `rows`, and the health index at those of them that bring a signal."""
        if not len(rows):
            return state, Series.empty()
        values = np.array(rows.columns(self.signals), order="C")
        since = held(np.vstack((state.conditions, rows.columns(self.conditions.names))))
        times, conditions = self._on_the_clock(state, rows.times, since[:-1]), since[1:]
        terms = self.conditions.terms(conditions)
        gaps = times - np.concatenate(([state.clock], times[:-1]))
        usage = np.cumsum(np.vstack((state.usage, terms[:, : len(state.usage)] * gaps[:, None])), axis=0)
        memory, smoothed = state.memory.copy(), state.smoothed.copy()
        tracking.smooth(smoothed, times, values, tracking.WINDOWS[0] * self.typical)
        if self.predictor is None:
            index = times / self.typical
        else:
            telling = np.array(rows.columns(self.predictor.names), order="C")
            index, _ = tracking.track(
                self.predictor.sensors, memory, times, telling, terms, self.typical, _NO_ROWS
            )
        latest = conditions[-1].copy(), usage[-1].copy()
        after = HealthState(float(rows.times[-1]), *latest, memory, smoothed, float(times[-1]))
        return after, Series(rows.times, index)[np.flatnonzero(np.isfinite(values).any(axis=1))]

    def predict(self, state: HealthState) -> HealthPrediction:
        age = state.clock / self.typical
        law = self.lifetimes.quantiles(np.array([age]))[0]
        index, weights, warnings = Level(age, 0.0), dict.fromkeys(self.signals, 0.0), self._fleet_warnings()
        levels = {
            name: Level(mean, math.sqrt(variance * squares) / weight)
            for name, (_, weight, squares, mean, variance) in zip(
                self.signals, state.smoothed.tolist(), strict=True
            )
            if weight
        }
        excess = self.conditions.excess(state.conditions)
        new = [name for name, far in zip(self.conditions.names, excess > _FAR, strict=True) if far]
        if (predictor := self.predictor) is not None:
            summary = tracking.summarise(predictor.sensors, state.memory, state.clock)
            lost = np.isnan(summary[:, 0])
            index, parts = predictor.index(summary, self.typical)
            weights.update(zip(predictor.names, parts.tolist(), strict=True))
            if not lost.all():
                terms = self.conditions.terms(state.conditions[None])[0]
                usage = state.usage / state.clock if state.clock else terms[: len(state.usage)]
                law = predictor.law(summary, age, usage, law, _NEW_DOUBT if new else 0.0)
                levels |= predictor.levels(summary, terms, self.typical)
            overdue = lost & (state.clock > predictor.sensors[:, tracking.LOST_AFTER])
            if gone := [name for name, each in zip(predictor.names, overdue, strict=True) if each]:
                result = "rests on the fleet's lifetimes" if lost.all() else "is wider"
                warnings.append(f"No usable recent readings of {', '.join(gone)}, so the answer {result}.")
        if new:
            law = stretched(law, 1 + min(float(excess.max()), 1.0))
            warnings.append(f"The fleet has not run at this {' or '.join(new)}, so the answer is wider.")
        rul = as_distribution(law + math.log(self.typical / state.pace))
        return HealthPrediction(rul, index, levels, weights, tuple(warnings))

    def _on_the_clock(self, state: HealthState, times: Floats, conditions: Floats) -> Floats:
        """`conditions` are those that held in the step up to each of the times."""
        if not self.is_clocked or self.stress is None or self.stress.clock is None:
            return np.array(times, np.float64)
        every = Rows(times, self.conditions.names, conditions).columns(self.stress.names)
        steps = np.diff(times, prepend=state.time) * self.stress.clock.paces(every, np.zeros(every.shape))
        return np.cumsum(np.append(state.clock, steps))[1:]

    def _fleet_warnings(self) -> list[str]:
        failures = f"{self.failures} failure{'s' * (self.failures != 1)}"
        if self.predictor is None:
            return [
                f"After {failures}, no signal is known to tell of failure, "
                "so the answer rests on the fleet's lifetimes."
            ]
        if self.failures < _FEW_FAILURES or self.predictor.calibration.trust < 0.5:
            return [
                f"After {failures}, the signals tell little for sure, "
                "so the answer leans on the fleet's lifetimes."
            ]
        return []
