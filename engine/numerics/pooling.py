"""Learning a prior from a fleet: choosing and thinning its lives, and pooling their estimates."""

import math
from collections.abc import Sequence

import numpy as np

from engine.core.model import Units
from engine.core.series import Floats, Series, check_lives, evenly

MOST_LIVES, MOST_READINGS = 200, 200
_LOG_SPREADS = np.linspace(-6.0, 4.0, 81)


def some_of(lives: Sequence[Series], most: int) -> list[Series]:
    """At most `most` of the lives, evenly spread over their order."""
    return [lives[index] for index in evenly(len(lives), most)]


def thinned(life: Series, most: int) -> Series:
    """At most `most` readings, measured from the first. Recorded shocks move to the next reading kept."""
    kept = evenly(len(life), most)
    shocks = None if life.shocks is None else np.diff(np.cumsum(life.shocks)[kept], prepend=life.shocks[0])
    return Series(life.times[kept] - float(life.times[0]), life.values[kept] - float(life.values[0]), shocks)


def changing(lives: Sequence[Series]) -> list[Series]:
    """The lives that can teach something. Raises `ValueError` if there is none, or if one is unsound."""
    check_lives(lives)
    usable = [life for life in lives if len(life) >= 3 and np.ptp(life.values) > 0]
    if not usable:
        raise ValueError("learning a prior needs a life of 3 or more readings whose value changes")
    return usable


def sample(lives: Sequence[Series]) -> tuple[list[Series], Units]:
    """Some of the lives, thinned, and the units in which a long one rises to about 1 in a time of 1."""
    chosen = [thinned(life, MOST_READINGS) for life in some_of(changing(lives), MOST_LIVES)]
    reach = float(np.quantile([np.abs(life.values).max() for life in chosen], 0.9))
    value = math.copysign(reach, sum(float(life.values[-1]) for life in chosen))
    time = float(np.quantile([life.times[-1] for life in chosen], 0.9))
    return [Series(life.times / time, life.values / value) for life in chosen], Units(value, time)


def random_effects(
    estimates: Floats, errors: Floats, between: Floats, log_prior: Floats
) -> tuple[float, float]:
    """The mean and variance of one more unit, from estimates whose own variances are `errors`.

    The variance between units is integrated over the grid `between`, whose log weights are `log_prior`. That
    and the uncertainty of the mean keep the result wide while the units are few.
    """
    precisions = 1 / (between[:, None] + errors)
    totals = precisions.sum(axis=1)
    means = precisions @ estimates / totals
    misfits = (precisions * (estimates - means[:, None]) ** 2 - np.log(precisions)).sum(axis=1)
    deviances = misfits + np.log(totals) - 2 * log_prior
    weights = np.exp((deviances.min() - deviances) / 2)
    weights /= weights.sum()
    mean = float(weights @ means)
    return mean, float(weights @ (between + 1 / totals + (means - mean) ** 2))


def pooled(estimates: Floats, errors: Floats, typical_sd: float) -> tuple[float, float]:
    """`random_effects`, where the sd between units is log-normal about `typical_sd`."""
    return random_effects(estimates, errors, (typical_sd * np.exp(_LOG_SPREADS)) ** 2, -(_LOG_SPREADS**2) / 2)


def pooled_speed(estimates: Floats, errors: Floats) -> tuple[float, float]:
    """`pooled` for a drift or a rate. Until the units show otherwise, it varies by a share of its size."""
    size = float(np.median(np.maximum(np.abs(estimates), np.sqrt(errors))))
    return pooled(estimates, errors, 0.15 * size)


def typical_variance(variances: Floats, lives: Sequence[Series]) -> float:
    """The geometric mean, in which a life counts by its number of readings."""
    return math.exp(np.average(np.log(variances), weights=[len(life) - 2 for life in lives]))
