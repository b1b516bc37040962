"""Past lives replayed: at moments along each, what the unit's own readings said and the RUL that followed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from engine.core.failure_level import FailureLevel
from engine.core.frame import Frame
from engine.core.model import Units
from engine.core.past_life import PastLife
from engine.core.series import Floats, Series
from engine.models.auto.own_prediction import OWN, SPREAD, predict_own, predict_own_over
from engine.models.auto.summary import Summary

_SHARES = np.append(np.linspace(0.04, 0.93, 21), (0.955, 0.975, 0.99))
_LAST_STRETCH = 0.95
# A fleet keeps only so many readings of a life, and an answer depends on how many there are. So past lives
# and running units alike are thinned to about this many in a typical life.
_READINGS_A_LIFE = 600
# A life with fewer rows than this counts as less than one life.
_ROWS_OF_A_WHOLE_LIFE = 4
# A survivor's row counts half once the guess at its remaining life blurs it by this variance.
_BLUR = 0.04
# The variance of that guess's log, where the survivor may never wear.
_NEVER_VARIANCE = 10.0

# One version of a fleet is learned many times over, each time with other lives left out.
_replayed: WeakKeyDictionary[PastLife, Floats] = WeakKeyDictionary()


@dataclass(frozen=True, slots=True)
class Replays:
    """One row for each moment, in order of life and then of age."""

    spacing: float
    figures: Floats
    outcome: Floats
    """The log of RUL over age. For a survivor, its own evidence stands in for the part not seen."""
    blur: Floats
    """The variance that this adds."""
    late: NDArray[np.bool_]
    """Whether it is the latest answer at some time in the last stretch of a life that failed."""
    life: NDArray[np.intp]
    share: Floats
    """The row's share of its life."""

    @classmethod
    def of(cls, lives: Sequence[PastLife]) -> Self:
        lengths = [life.failed_at for life in lives if life.failed_at] or [
            life.readings.times[-1] for life in lives
        ]
        spacing = float(np.median(lengths)) / _READINGS_A_LIFE
        tables = [table for life in lives if len(table := _cached_rows(life, spacing))]
        if not tables:
            raise ValueError("no life has a threshold and three readings before it failed")
        rows, sizes = np.concatenate(tables), np.array([len(table) for table in tables])
        life = np.repeat(np.arange(len(tables)), sizes)
        share = 1 / np.maximum(sizes, _ROWS_OF_A_WHOLE_LIFE)[life]
        return cls(spacing, rows[:, :-3], rows[:, -3], rows[:, -2], rows[:, -1] > 0, life, share)

    @property
    def lived(self) -> Floats:
        """The share of the life that had passed."""
        return np.asarray(1 / (1 + np.exp(self.outcome)))

    @property
    def sharpness(self) -> Floats:
        return _BLUR / (_BLUR + self.blur)

    @property
    def worth(self) -> float:
        """How many finished lives the rows are worth."""
        return float(self.share @ self.sharpness)


def thinned(readings: Series, spacing: float, before: float) -> Series:
    """The first reading in each stretch of `spacing`. `before` is the time of the one before these."""
    # The odd factor keeps evenly spaced readings off the edges, where rounding would place them.
    stretches = np.floor(np.concatenate(([before], readings.times)) * (1.0001234 / spacing))
    is_first = stretches[1:] > stretches[:-1]
    return readings if is_first.all() else readings[is_first]


def _cached_rows(life: PastLife, spacing: float) -> Floats:
    if len(kept := thinned(life.readings, spacing, -math.inf)) < len(life.readings):
        return _rows(life, kept)
    if life not in _replayed:
        _replayed[life] = _rows(life, kept)
    return _replayed[life]


def _rows(life: PastLife, readings: Series) -> Floats:
    """The figures at each moment, then its outcome, its blur and whether it is late."""
    times = readings.times
    end = life.failed_at or float(times[-1])
    # A survivor's last moment is its last reading.
    moments = _SHARES * end / (1 if life.failed_at else _SHARES[-1] - 1e-9)
    counts = np.unique(np.searchsorted(times, moments, "right"))
    counts = counts[(counts >= 3) & ((times[counts - 1] < end) | (life.failed_at is None))]
    figures, p_never = _figures_at(counts, readings, life.threshold)
    if not len(figures):
        return figures
    ages = times[counts - 1]
    unseen = 0.0 if life.failed_at else ages[-1] * math.exp(figures[-1, OWN])
    left = end + unseen - ages
    blur = (figures[-1, SPREAD] ** 2 + _NEVER_VARIANCE * p_never) * (unseen / left) ** 2
    late = (counts >= np.searchsorted(times, _LAST_STRETCH * end, "right")) & (life.failed_at is not None)
    rows = np.column_stack((figures, np.log(left / ages), blur, late))
    return np.compress(np.isfinite(rows).all(axis=1), rows, axis=0)


def _figures_at(
    counts: NDArray[np.intp], readings: Series, limit: float | FailureLevel | None
) -> tuple[Floats, float]:
    """After each count of readings. Also gives the chance, at the last, that the unit never wears."""
    first = float(readings.values[0])
    typical = limit.typical_beyond(first) if isinstance(limit, FailureLevel) else limit
    if typical is None or typical == first or not len(counts):
        return np.empty(0), 0.0
    frame = Frame(0.0, first, typical - first, float(readings.times[1]))
    seen, summary, done, figures = frame.to_model(readings), Summary.at_origin(), 1, []
    for count in counts:
        summary, done = summary.after(seen[done:count]), count
        own = predict_own(summary, 1.0)
        if isinstance(limit, FailureLevel):
            own = predict_own_over(summary, frame.signals(limit.beyond(frame.value(own.level.mean))))
        figures.append(own.figures(Units(frame.span, frame.step)))
    return np.array(figures), own.p_never
