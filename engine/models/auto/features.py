"""From a life's summary to its present level and trend, and to the features that the networks read.

After any change to what is computed here, train the networks again.
"""

import math

import numpy as np

from engine.core.compiled import kernel
from engine.core.series import Floats
from engine.models.auto import summary
from engine.models.auto.summary import (
    LEVEL,
    LEVEL_VARIANCE,
    MISFIT,
    MOST_INDEPENDENT,
    POWERS,
    SLOPE,
    SLOPE_VARIANCE,
)

NOW, NOW_SD, TREND, DISTANCE, SIZE = range(5)
"""The entries of what `describe` finds. The trend is per age, and the size is that of all change so far."""

_FOR_EACH_LINE, _OF_WEAR, _OF_READING = 4, 7, 4
FEATURES = _FOR_EACH_LINE * len(POWERS) + _OF_WEAR + _OF_READING

# Among few readings, scatter is more likely wander than noise. With so many, it is half of each.
_READINGS_TO_TELL_NOISE = 10.0
# A line lags once it differs from a shorter one by more than so many of that one's variances, or from the
# latest reading by more than so many of the noise.
_CHANCE_DIFFERENCE, _CHANCE_OUTLIER = 3.0, 9.0
# As shares of the change so far: what is resolved at all, and what is too slight to count however exact the
# sensor. Otherwise a very clean signal would have features unlike those of any simulated life.
_RESOLUTION, _LEAST_MISFIT, _SLIGHT_STEP, _SLIGHT_SLOPE = 1e-3, 3e-3, 0.02, 0.1
# In deviations of the level: the distance left when the level is just at the threshold.
_LEAST_DISTANCE = 1 / 3
# The simulated lives give few features beyond these bounds, so the network is not asked there.
_LARGEST_LOG = 7.0


@kernel
def positive(value: float, error: float) -> float:
    """About `value` where that is clearly positive, and near `error` where it is not."""
    root = math.sqrt(value * value + 4 * error * error)
    return (value + root) / 2 if value > 0 else 2 * error * error / (root - value)


@kernel
def _present(lines: Floats, latest: float, noise: float) -> tuple[float, float, float]:
    """The level, its sd and the trend: the lines averaged by their errors, from noise and from lag.

    Lag shows as a difference from the lines with shorter memories, the shortest being the latest reading.
    """
    errors = np.empty(len(lines))
    for line in range(len(lines)):
        lag = max((lines[line, LEVEL] - latest) ** 2 - _CHANCE_OUTLIER * noise, 0.0)
        for shorter in range(line + 1, len(lines)):
            by_chance = _CHANCE_DIFFERENCE * noise * lines[shorter, LEVEL_VARIANCE]
            lag = max(lag, (lines[line, LEVEL] - lines[shorter, LEVEL]) ** 2 - by_chance)
        errors[line] = noise * lines[line, LEVEL_VARIANCE] + lag
    weights = (errors.min() / errors) ** 2
    weights /= weights.sum()
    level = (weights * lines[:, LEVEL]).sum()
    variance = (weights * (errors + (lines[:, LEVEL] - level) ** 2)).sum()
    return level, math.sqrt(variance), (weights * lines[:, SLOPE]).sum()


@kernel
def _bounded_log(ratio: float) -> float:
    return min(max(math.log(max(ratio, 1e-300)), -_LARGEST_LOG), _LARGEST_LOG)


@kernel
def _bounded_asinh(ratio: float) -> float:
    return min(max(math.asinh(ratio), -_LARGEST_LOG), _LARGEST_LOG)


@kernel
def describe(moments: Floats, figures: Floats, threshold: float) -> tuple[Floats, Floats]:
    """The present state of the wear, and the features, which are free of the units of time and signal."""
    readings, whole = figures[summary.READINGS], moments[0, 0]
    lines = summary.fitted_lines(moments, figures[summary.AGE])
    # For a straight line this is its rise.
    size = math.sqrt(12 * whole[summary.VALUE_VALUE] / whole[summary.WEIGHT]) + 1e-9
    scatter = math.sqrt(figures[summary.SCATTER]) + _RESOLUTION * size
    noise = scatter**2 * readings / (readings + _READINGS_TO_TELL_NOISE)
    level, sd, trend = _present(lines, figures[summary.LATEST], noise)
    # Given survival, the distance left is positive even where the level may have passed.
    present = np.array([level, sd, trend, positive(threshold - level, _LEAST_DISTANCE * sd), size])

    features = np.empty(FEATURES)
    for line in range(len(POWERS)):
        features[_FOR_EACH_LINE * line : _FOR_EACH_LINE * (line + 1)] = _of_line(lines[line], present, noise)
    features[-_OF_READING - _OF_WEAR : -_OF_READING] = _of_wear(figures, present, scatter, threshold)
    features[-_OF_READING:] = _of_reading(figures, whole[summary.TIME])
    # A line may overshoot few readings, but no asset has failed before one of them says so.
    present[NOW] = min(level, figures[summary.HIGHEST])
    return present, features


@kernel
def _of_line(line: Floats, present: Floats, noise: float) -> tuple[float, ...]:
    """Its slope, how clear that is, how far its level is from the present one, and its misfit."""
    size, error = present[SIZE], math.sqrt(noise * line[SLOPE_VARIANCE])
    return (
        _bounded_log(positive(line[SLOPE], error + _RESOLUTION * size) / size),
        _bounded_asinh(line[SLOPE] / (error + _SLIGHT_SLOPE * size)),
        _departure(line[LEVEL], present),
        _bounded_log(line[MISFIT] / size + _LEAST_MISFIT),
    )


@kernel
def _of_wear(figures: Floats, present: Floats, scatter: float, threshold: float) -> tuple[float, ...]:
    """The distance, noise and rise against each other, and where the latest and highest readings lie."""
    size, distance, highest = present[SIZE], present[DISTANCE], figures[summary.HIGHEST]
    return (
        _bounded_log(distance / size),
        _bounded_log(scatter / size),
        _bounded_log(present[NOW_SD] / distance),
        _bounded_asinh(2 * present[NOW] / size),
        _departure(figures[summary.LATEST], present),
        _bounded_asinh((highest - present[NOW]) / (scatter + _SLIGHT_STEP * size)),
        _bounded_asinh((threshold - highest) / distance),
    )


@kernel
def _of_reading(figures: Floats, mean_time: float) -> tuple[float, ...]:
    """How many steps there were, how long the last, how evenly they lie, and the share that fell."""
    age, steps = figures[summary.AGE], figures[summary.READINGS] - 1
    counted, last = min(steps, MOST_INDEPENDENT), 1 - figures[summary.PREVIOUS_AGE] / age
    return (
        math.log(counted),
        _bounded_log(max(last, 1 / MOST_INDEPENDENT) * counted),
        mean_time / age,
        figures[summary.FALLS] / steps,
    )


@kernel
def _departure(value: float, present: Floats) -> float:
    slight = _SLIGHT_STEP * min(present[SIZE], present[DISTANCE])
    return _bounded_asinh((value - present[NOW]) / (present[NOW_SD] + slight))


def log_slope(features: Floats, line: int) -> float:
    """Of that line, made positive, in sizes per age."""
    return float(features[_FOR_EACH_LINE * line])
