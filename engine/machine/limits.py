"""The time until the first of several signals reaches its threshold.

Signals whose paths differ by no more than their noise tell of one process, so they count as one risk: that of
the most urgent. The groups that remain are taken as independent.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from engine.core.compiled import kernel
from engine.core.distribution import RulDistribution
from engine.core.series import Floats, Series
from engine.signals.plant.scale import noise_of

_PROBABILITIES = ndtr(np.linspace(-4.0, 4.0, 25))
_BLOCKS = 8
# Paths are alike if one explains the other within so many variances of noise, and this share of its range.
_ALIKE_IN_NOISE, _ALIKE_IN_RANGE = 3.0, 0.01


def grouped(paths: Sequence[Series]) -> list[int]:
    """For each path, the position of the first that it moves together with."""
    start, end = max(float(path.times[0]) for path in paths), min(float(path.times[-1]) for path in paths)
    outlines = [_outline(path, start, end) for path in paths]
    groups: list[int] = []
    for position, outline in enumerate(outlines):
        alike = (first for first in dict.fromkeys(groups) if _are_alike(*outlines[first], *outline))
        groups.append(next(alike, position))
    return groups


def _outline(path: Series, start: float, end: float) -> tuple[Floats, float]:
    """The means of equal stretches of time, less their own mean, and the variance of one."""
    if end <= start or len(path) < 2:
        return np.zeros(_BLOCKS), 0.0
    means, readings = _block_means(path.times, path.values, start, end)
    return means, noise_of(path.values) ** 2 / max(readings / _BLOCKS, 1.0)


@kernel
def _block_means(times: Floats, values: Floats, start: float, end: float) -> tuple[Floats, int]:
    """Less their own mean. A value holds for the step up to it. Also counts the readings in them."""
    means, width, readings = np.zeros(_BLOCKS), (end - start) / _BLOCKS, 0
    for index in range(len(times)):
        readings += start <= times[index] <= end
        for block in range(_BLOCKS if index else 0):
            since, until = times[index - 1] - start, times[index] - start
            shared = min(until, (block + 1) * width) - max(since, block * width)
            if shared > 0:
                means[block] += shared / width * (values[index] - values[0])
    return means - means.mean(), readings


@kernel
def _are_alike(clear: Floats, clear_noise: float, other: Floats, noise: float) -> bool:
    # The clearer path explains the other. One that shows no trend at all adds no risk of its own.
    if noise / (other.var() + 1e-300) < clear_noise / (clear.var() + 1e-300):
        clear, clear_noise, other, noise = other, noise, clear, clear_noise
    slope = (clear * other).sum() / ((clear * clear).sum() + 1e-300)
    misfit = ((other - slope * clear) ** 2).sum() / (_BLOCKS - 2)
    allowed = _ALIKE_IN_NOISE * (noise + slope**2 * clear_noise)
    return bool(misfit <= allowed + (_ALIKE_IN_RANGE * (other.max() - other.min())) ** 2)


def first_failure(ruls: Sequence[RulDistribution], groups: Sequence[int]) -> tuple[RulDistribution, Floats]:
    """Also gives each one's share of the risk."""
    risky = [rul for rul in ruls if rul.p_never < 1]
    if not risky:
        return RulDistribution.never(), np.full(len(ruls), 1 / len(ruls))
    quantiles = np.array([rul.quantile((1 - rul.p_never) * _PROBABILITIES) for rul in risky])
    quantiles.sort(axis=0)
    knots = np.concatenate((quantiles[0], quantiles[:, -1], quantiles[:2, ::2].ravel())).tolist()
    times = np.array(sorted({time for time in knots if 0 < time < math.inf}))
    nevers: dict[int, float] = {}
    for rul, group in zip(ruls, groups, strict=True):
        nevers[group] = min(nevers.get(group, 1.0), rul.p_never)
    cdf, shares = _combined(np.array([rul.cdf(times) for rul in ruls]), np.array(groups))
    return RulDistribution.from_table(times, cdf, math.prod(nevers.values())), shares


@kernel
def _combined(cdfs: Floats, groups: NDArray[np.intp]) -> tuple[Floats, Floats]:
    """`cdfs` is (signals, times). Gives the machine's, and each signal's share of the risk."""
    cdf, risks = np.zeros(cdfs.shape[1]), np.zeros(len(cdfs))
    for knot in range(len(cdf)):
        most_urgent = np.zeros(groups.max() + 1)
        for signal in range(len(cdfs)):
            most_urgent[groups[signal]] = max(most_urgent[groups[signal]], cdfs[signal, knot])
        cdf[knot] = 1 - (1 - most_urgent).prod()
        # Each counts by how likely it is to have failed when the machine does.
        for signal in range(len(cdfs)):
            risks[signal] += cdfs[signal, knot] * max(cdf[knot] - (cdf[knot - 1] if knot else 0.0), 0.0)
    return cdf, risks / risks.sum()
