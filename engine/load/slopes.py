"""Evidence from within one life: its wear climbs more steeply while the load is high.

The rise from one block of readings to the next is exp(eta) times the stress time between them. The shape of
the wear is unknown, so eta is a Gaussian process over the life, and only a slope that changes when and as a
condition does is put down to it. The rise also has the noise of the readings, that of the process, and any
shift of the reading by a condition. The process is linearised about its mode, and the variances are refitted.
"""

from collections.abc import Sequence

import numpy as np

from engine.core.exposure import Exposure
from engine.core.series import Floats, Series
from engine.load.blocks import Blocks
from engine.load.clock import Part, log_paces, places_of
from engine.load.lengths import Quadratic

_LEAST_READINGS, _MOST_SPANS = 10, 192
# The wear must have risen by so many times the noise of a block.
_LEAST_RISE = 8.0
# A condition must have moved by this share of its range, or it shows little but the noise of its sensor.
_LEAST_MOVE = 0.05
# Prior deviations of eta: its level, its trend, its trend in log time as of a power law, and a smooth bend.
_LEVEL, _TREND, _POWER, _BEND, _BEND_LENGTH = 3.0, 2.0, 0.5, 0.5, 0.25
# Each counts as one observation: the process's noise as a share of a rise, and eta's wander over the life.
_UNEVEN, _WANDER = 0.05, 0.2
# The deviation of a shift of the reading over a condition's range, as a share of the whole rise.
_SHIFT = 0.3


class Slopes:
    def __init__(self, blocks: Blocks, exposure: Exposure, moves: Floats) -> None:
        times, levels = blocks.readings.times, blocks.mean_of(blocks.readings.values)
        whole = float(levels[-1] - levels[0])
        self._exposure, self._rises, self.count = exposure, np.diff(levels) / whole, len(blocks) - 1
        within = np.clip(times[:, None] - exposure.edges[:-1], 0, exposure.spans)
        self._spans = np.maximum(np.diff(blocks.mean_of(within), axis=0), 0.0) / exposure.length + 1e-12
        differences = np.diff(np.eye(len(blocks)), axis=0)
        self._noise = (differences / blocks.sizes) @ differences.T
        shifts = differences @ np.column_stack((moves, moves * ((levels - levels[0]) / whole)[:, None]))
        self._shifts = _SHIFT**2 * shifts @ shifts.T
        self._assumed = np.array([max(blocks.noise / whole, 1e-4), _UNEVEN, _WANDER]) ** 2
        # Wide at first, so that nothing is put down to a condition in haste. Each fit goes on from the last.
        self._variances, self._eta = self._assumed * [1.0, 25.0, 4.0], np.zeros(self.count)

    @classmethod
    def of(cls, wear: Series, exposure: Exposure, ranges: Floats) -> "Slopes | None":
        """`wear` rises, on the clock of `exposure`. None where it can show nothing of these ranges."""
        if len(wear) < _LEAST_READINGS or not (exposure.highs - exposure.lows > _LEAST_MOVE * ranges).any():
            return None
        blocks, exposure = Blocks.of(wear), exposure.coarsened(_MOST_SPANS)
        levels = blocks.mean_of(wear.values)
        if len(blocks) < _LEAST_READINGS or not levels[-1] - levels[0] > _LEAST_RISE * blocks.noise * np.sqrt(
            len(blocks) / len(wear)
        ):
            return None
        held = exposure.means[np.searchsorted(exposure.edges[1:-1], wear.times, "right")]
        moves = blocks.mean_of(np.nan_to_num((held - exposure.usual) / np.where(ranges > 0, ranges, np.inf)))
        return cls(blocks, exposure, moves) if np.ptp(moves, axis=0).max() > _LEAST_MOVE else None

    def start(self, terms: Sequence[Part]) -> None:
        self._designs = [term.over(self._exposure.means, self._exposure.sds) for term in terms]
        self._places = places_of(terms)

    def near(self, estimate: Floats) -> Quadratic:
        logs, slopes = log_paces(self._designs, self._places, estimate, len(self._exposure))
        parts = self._spans * np.exp(np.maximum(logs - logs.max(), -30.0))
        stress = parts.sum(axis=1)
        shares, slopes = stress / stress.sum(), parts @ slopes / stress[:, None]
        self._expected = expected = shares * np.exp(self._eta)
        self._slopes = expected[:, None] * (slopes - shares @ slopes)
        self._errors = self._rises - expected * (1 - self._eta)

        place = np.cumsum(shares) - shares / 2
        self._wander, both = np.minimum.outer(place, place), np.outer(expected, expected)
        basis = np.column_stack((np.full(self.count, _LEVEL), _TREND * (place - 0.5), _POWER * np.log(place)))
        bends = _BEND**2 * np.exp(-((np.subtract.outer(place, place) / _BEND_LENGTH) ** 2) / 2)
        self._shape = basis @ basis.T + bends
        # Between a process whose noise grows with the wear, and one whose noise grows with the time.
        uneven = np.diag((expected + self._spans.sum(axis=1)) / 2 / self.count)
        self._parts = (self._noise, uneven, both * self._wander)
        covariance = both * self._shape + self._shifts
        for variance, part in zip(self._variances, self._parts, strict=True):
            covariance += variance * part
        self._inverse = np.linalg.inv(covariance)
        pulls = self._inverse @ self._errors
        return Quadratic(
            -float(self._errors @ pulls + np.linalg.slogdet(covariance)[1]) / 2,
            pulls @ self._slopes,
            self._slopes.T @ self._inverse @ self._slopes,
        )

    def adapt(self, step: Floats, covariance: Floats) -> float:
        """Move eta to its mode, and the variances by MacKay's fixed point. Gives the largest change."""
        pulls, spent = self._inverse @ (self._errors - self._slopes @ step), self._inverse @ self._slopes
        eta = (self._shape + self._variances[2] * self._wander) @ (self._expected * pulls)
        self._eta = (self._eta + (eta - self._eta).clip(-1, 1)).clip(-8, 8)
        free, before = self._inverse - spent @ covariance @ spent.T, self._variances
        squares, counts = np.array([(pulls @ part @ pulls, (free * part).sum()) for part in self._parts]).T
        self._variances = (before**2 * squares + self._assumed) / (before * np.maximum(counts, 0.0) + 1)
        return float(np.abs(np.log(self._variances / before)).max()) / 4
