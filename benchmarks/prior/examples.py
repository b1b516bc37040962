"""Moments of simulated lives: what `auto` would see at each, and what followed."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.prior.lives import MOST_READINGS, Life, simulate
from benchmarks.prior.shapes import Random
from engine.core.series import Floats
from engine.models.auto.features import DISTANCE, SIZE, describe
from engine.models.auto.network import SHAPES
from engine.models.auto.summary import MOST_INDEPENDENT, Summary

_MOMENTS_A_LIFE = 10
_SHARES = (np.arange(100) + 0.5) / 100
_STAGE_WEIGHTS = np.column_stack((1.3 - 0.6 * _SHARES, 0.5 + 1.4 * _SHARES, 0.9 + 0.2 * _SHARES))
"""How much each hundredth of a life counts in fitting the lower quantiles, the median and the upper ones.

The median leans late, since too long an answer is the costlier mistake. The ends lean toward the middle.
"""
_LAST_STRETCH = np.outer(_SHARES > 0.95, (10, 2, 0))
"""Added near the threshold. Were all moments to count alike, intervals would hold on average, but not in the
last twentieth of life, where users act on the lower end. Far from it, this would scrap good units."""
# The threshold is near within this share of the change so far, and so many deviations of a reading.
_NEAR_IN_SIZE, _NEAR_IN_NOISE = 0.2, 4.0
_DRAWN = (_STAGE_WEIGHTS + _LAST_STRETCH).mean(axis=1)


class Examples(NamedTuple):
    features: NDArray[np.float32]
    targets: NDArray[np.float32]
    """What the network's quantiles are of. Infinite for a life that never wears."""
    shapes: NDArray[np.float32]
    """(moments, `SHAPES`): 1 for that of the life."""
    weights: NDArray[np.float32]
    """(moments, 3): in the lower quantiles, the median and the upper ones, allowing for how it was drawn."""


def examples(lives: int, random: Random) -> Examples:
    found = [
        moments for _ in range(lives) if (life := simulate(random)) and (moments := _moments(life, random))
    ]
    return Examples(*(np.concatenate(each) for each in zip(*found, strict=True)))


def _moments(life: Life, random: Random) -> Examples | None:
    times = life.readings.times
    hundredths = np.sort(random.choice(100, _MOMENTS_A_LIFE, p=_DRAWN / _DRAWN.sum()))
    shares = np.sort(hundredths + random.random(_MOMENTS_A_LIFE)) / 100
    counts = np.searchsorted(times, shares * (times[-1] if life.end == math.inf else life.end), "right")
    if counts[-1] < 3:
        return None
    asked, counts = hundredths[counts >= 3], counts[counts >= 3]
    summary, done, rows, targets, nearness = Summary.at_origin(), 1, [], [], []
    for count in counts.tolist():
        summary, done = summary.after(life.readings[done:count]), count
        present, features = describe(summary.moments, summary.figures, 1.0)
        rows.append(features)
        targets.append(math.log((life.end / summary.age - 1) * present[SIZE] / present[DISTANCE]))
        near = _NEAR_IN_SIZE * present[SIZE] + _NEAR_IN_NOISE * math.sqrt(summary.noise_variance)
        nearness.append([near**4 / (near**4 + present[DISTANCE] ** 4)])
    weights = (_STAGE_WEIGHTS[asked] + _LAST_STRETCH[asked] * nearness) / _DRAWN[asked, None]
    dense = counts > MOST_INDEPENDENT
    weights[dense, 2] /= _simulated_share(_SHARES[asked[dense]])
    shapes = np.tile(np.array(SHAPES) == _shape_of(life), (len(rows), 1))
    parts = rows, targets, shapes, weights
    return Examples(*(np.array(each, np.float32) for each in parts))


def _simulated_share(lived: Floats) -> Floats:
    """Of the moments with very many readings. Only the densest lives have had so many while still young.

    Real ones may be far denser than any simulated, so the upper end must not take many readings for old age.
    """
    densest = MOST_READINGS / MOST_INDEPENDENT
    return np.maximum(np.log(densest * lived) / math.log(densest), 0.15)


def _shape_of(life: Life) -> str:
    if life.end == math.inf:
        return "no_wear"
    least_wear = {"slowing": 0.55, "steady": 0.44, "speeding_up": 0.2}
    return next((name for name, least in least_wear.items() if life.half_life_wear > least), "late_knee")
