"""Learn how logged conditions shift a signal, and refer each reading to the hardest of the usual conditions.

The effect is a parabola in each condition, added to the signal or multiplying it. It is fitted to what a
local trend leaves, so that neither wear nor a repair is put down to a condition.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from engine.core.compiled import kernel
from engine.core.series import Floats, Series
from engine.signals.plant.levels import waits_for
from engine.signals.plant.scale import Scale, despiked, median, spread_of
from engine.signals.plant.trends import LocalTrend, solved
from engine.signals.use import FIRST_CONDITION, STANDS

_LEAST_READINGS, _BLOCKS = 10, 8
_SIGNIFICANT = 6.0
# As a share of the span. A smaller effect does a model no harm.
_LEAST_EFFECT = 0.02
# The conditions count as usual but for this share of the readings at either extreme.
_UNUSUAL = 0.03
# A condition is new where it lies this far outside all but the latest readings, as a share of their range.
_NEW_BEYOND, _READINGS_WHILE_NEW = 0.25, 12


@dataclass(frozen=True, slots=True)
class Effects:
    by_ratio: bool
    logarithmic: NDArray[np.bool_]
    """Of each condition. With `by_ratio`, a line in its logarithm is a power law."""
    lows: Floats
    highs: Floats
    """The range that was seen, in which the terms run from -1 to 1."""
    weights: Floats
    """(2, conditions): of the linear and the square terms."""
    peak: float = 0.0
    trough: float = 0.0
    wait: float = 0.0
    elsewhere: float = 0.0
    """As in `Levels`."""

    def terms(self, conditions: Floats) -> Floats:
        """(2, readings, conditions). Outside the range that was seen, the parabola goes on straight."""
        return _terms(np.ascontiguousarray(conditions), self.logarithmic, self.lows, self.highs)

    def offsets(self, conditions: Floats) -> Floats:
        return _weighted(self.terms(conditions), self.weights)

    def at_peak(self, values: Floats, conditions: Floats) -> Floats:
        change = self.peak - self.offsets(conditions)
        return values * np.exp(change) if self.by_ratio else values + change

    def swing(self, level: float) -> float:
        return abs(level * math.expm1(self.trough - self.peak) if self.by_ratio else self.peak - self.trough)


@kernel
def _terms(conditions: Floats, logarithmic: NDArray[np.bool_], lows: Floats, highs: Floats) -> Floats:
    terms = np.zeros((2, len(conditions), len(lows)))
    for column in range(len(lows)):
        low, high = lows[column], highs[column]
        if logarithmic[column]:
            low, high = math.log(low), math.log(high)
        for row in range(len(conditions) if high > low else 0):
            value = conditions[row, column]
            if logarithmic[column] and not math.isnan(value):
                value = math.log(max(value, lows[column] / 10 + 1e-300))
            linear = 2 * (value - low) / (high - low) - 1
            if not math.isnan(linear):
                linear = min(max(linear, -9.0), 9.0)
                inside = min(max(linear, -1.0), 1.0)
                terms[0, row, column], terms[1, row, column] = linear, inside * (2 * linear - inside)
    return terms


@kernel
def _weighted(terms: Floats, weights: Floats) -> Floats:
    """Term by term, so that the sum is the same to the last bit however the readings are batched."""
    totals = np.zeros(terms.shape[1])
    for power in range(2):
        for row in range(len(totals)):
            for column in range(terms.shape[2]):
                totals[row] += weights[power, column] * terms[power, row, column]
    return totals


def find_effects(readings: Series, clock: Floats, conditions: Floats, scale: Scale) -> Effects | None:
    if len(readings) < _LEAST_READINGS:
        return None
    lows, highs = np.nan_to_num(np.fmin.reduce(conditions)), np.nan_to_num(np.fmax.reduce(conditions))
    if not (highs > lows).any():
        return None
    trend, smooth = LocalTrend(clock, clock, float(clock[-1] - clock[0]) / _BLOCKS), despiked(readings.values)
    fits = []
    for by_ratio in (False, True) if np.all(smooth * smooth[0] > 0) else (False,):
        blank = Effects(by_ratio, (lows > 0) & by_ratio, lows, highs, np.zeros((2, len(lows))))
        fits.append(_fitted(blank, readings.values, conditions, trend))
    effects = min(fits, key=lambda fit: fit[1])[0]
    offsets = effects.offsets(conditions)
    low, high = np.quantile(offsets, [_UNUSUAL, 1 - _UNUSUAL]).tolist()
    if low == high:
        low, high = float(offsets.min()), float(offsets.max())
    rises = (scale.span > 0) == (not effects.by_ratio or smooth[0] > 0)
    effects = replace(effects, peak=high if rises else low, trough=low if rises else high)
    if effects.swing(median(smooth)) < _LEAST_EFFECT * abs(scale.span):
        return None
    wait, elsewhere = waits_for(np.abs(offsets - effects.peak) < (high - low) / 6, readings.times)
    return replace(effects, wait=wait, elsewhere=elsewhere)


def _fitted(blank: Effects, values: Floats, conditions: Floats, trend: LocalTrend) -> tuple[Effects, float]:
    """Terms are added while the best of the rest is significant. Also gives the scatter that is left."""
    size = np.maximum(np.abs(values), median(np.abs(values)) / 10) if blank.by_ratio else np.ones(len(values))
    # Noise of one size matters less to the logarithm of a large reading.
    target = trend.removed_from(np.log(size) if blank.by_ratio else values - values.mean()) * size
    terms = np.concatenate(blank.terms(conditions), axis=1)
    design = np.column_stack([trend.removed_from(term) * size for term in terms.T])
    chosen, weights, residuals, rest = list[int](), np.zeros(len(design.T)), target, design
    least_leverage = 1e-6 * np.sum((terms * size[:, None]) ** 2, axis=0)
    while len(chosen) < len(values) // 5:
        leverages = np.sum(rest**2, axis=0)
        gains = np.where(leverages > least_leverage, (residuals @ rest) ** 2 / (leverages + 1e-300), 0.0)
        best = int(np.argmax(gains))
        left = residuals - rest[:, best] * float(residuals @ rest[:, best]) / (leverages[best] + 1e-300)
        # Residuals that wander are worth fewer independent readings.
        memory = min(max(float(left[1:] @ left[:-1]) / (float(left @ left) + 1e-300), 0.0), 0.9)
        if not gains[best] * (1 - memory) / (1 + memory) > _SIGNIFICANT**2 * float(left.var()):
            break
        chosen.append(best)
        residuals = left
        rest = rest - np.outer(rest[:, best], rest[:, best] @ rest / leverages[best])
    for _ in range(3 if chosen else 0):
        # A spike or a repair counts for less at each turn.
        trust = 1 / np.sqrt(1 + (residuals / (3 * spread_of(residuals) + 1e-300)) ** 2)
        weights[chosen] = solved(design[:, chosen] * trust[:, None], target * trust)
        residuals = target - design @ weights
    return replace(blank, weights=weights.reshape(2, -1)), float(np.mean(np.abs(residuals)))


def new_conditions(use: Floats) -> list[int]:
    """Those whose latest value is unlike any before the last few readings. Stops do not count."""
    return [
        position for position, is_new in enumerate(_are_new(np.ascontiguousarray(use)).tolist()) if is_new
    ]


@kernel
def _are_new(use: Floats) -> NDArray[np.bool_]:
    running, count = np.empty(len(use), np.intp), 0
    for row in range(len(use)):
        running[count] = row
        count += use[row, STANDS] == 0
    new = np.zeros((use.shape[1] - FIRST_CONDITION) // 3, np.bool_)
    for position in range(len(new) if count >= 2 * _READINGS_WHILE_NEW else 0):
        values, low, high = use[:, FIRST_CONDITION + position], math.nan, math.nan
        for row in running[: count - _READINGS_WHILE_NEW]:
            low, high = np.fmin(low, values[row]), np.fmax(high, values[row])
        latest, margin = values[running[count - 1]], _NEW_BEYOND * max(high - low, abs(high) / 10)
        new[position] = latest < low - margin or latest > high + margin
    return new
