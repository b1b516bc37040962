"""From a life's summary to its present level and trend, and to the features that the network reads."""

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

_FOR_EACH_LINE, _FOR_THE_LIFE = 4, 11
FEATURES = _FOR_EACH_LINE * len(POWERS) + _FOR_THE_LIFE

# Among few readings, scatter is more likely wander than noise. With so many, it is half of each.
_READINGS_TO_TELL_NOISE = 10.0
# A line lags once it differs from a shorter one by more than so many of that one's variances, or from the
# latest reading by more than so many of the noise.
_CHANCE_DIFFERENCE, _CHANCE_OUTLIER = 3.0, 9.0
# Nothing is resolved finer than this share of the change so far.
_RESOLUTION = 1e-3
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
    age, readings, latest = figures[summary.AGE], figures[summary.READINGS], figures[summary.LATEST]
    lines, whole = summary.fitted_lines(moments, age), moments[0, 0]
    # For a straight line this is its rise.
    size = math.sqrt(12 * whole[summary.VALUE_VALUE] / whole[summary.WEIGHT]) + 1e-9
    scatter = math.sqrt(figures[summary.SCATTER]) + _RESOLUTION * size
    noise = scatter**2 * readings / (readings + _READINGS_TO_TELL_NOISE)
    level, sd, trend = _present(lines, latest, noise)
    # Given survival, the distance left is positive even where the level may have passed.
    distance = positive(threshold - level, sd / 3)

    features, steps = np.empty(FEATURES), min(readings - 1, MOST_INDEPENDENT)
    for line in range(len(POWERS)):
        slope, error = lines[line, SLOPE], math.sqrt(noise * lines[line, SLOPE_VARIANCE])
        own = features[_FOR_EACH_LINE * line : _FOR_EACH_LINE * (line + 1)]
        own[0] = _bounded_log(positive(slope, error + _RESOLUTION * size) / size)
        own[1] = _bounded_asinh(slope / (error + 0.1 * size))
        own[2] = _bounded_asinh((lines[line, LEVEL] - level) / (sd + 0.02 * min(size, distance)))
        own[3] = _bounded_log(lines[line, MISFIT] / size + 3 * _RESOLUTION)
    features[-_FOR_THE_LIFE:] = (
        _bounded_log(distance / size),
        _bounded_log(scatter / size),
        _bounded_log(sd / distance),
        _bounded_asinh(2 * level / size),
        _bounded_asinh((latest - level) / (sd + 0.02 * min(size, distance))),
        _bounded_asinh((figures[summary.HIGHEST] - level) / (scatter + 0.02 * size)),
        _bounded_asinh((threshold - figures[summary.HIGHEST]) / distance),
        math.log(steps),
        _bounded_log(max(1 - figures[summary.PREVIOUS_AGE] / age, 1 / MOST_INDEPENDENT) * steps),
        whole[summary.TIME] / age,
        figures[summary.FALLS] / (readings - 1),
    )
    # A line may overshoot few readings, but no asset has failed before one of them says so.
    return np.array([min(level, figures[summary.HIGHEST]), sd, trend, distance, size]), features


def log_slope(features: Floats, line: int) -> float:
    """Of that line, made positive, in sizes per age."""
    return float(features[_FOR_EACH_LINE * line])
