"""Moments of simulated lives: what `auto` would see at each, and what followed."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.prior.lives import Life, simulate
from benchmarks.prior.shapes import Random
from engine.core.series import Floats
from engine.models.auto.features import DISTANCE, SIZE, describe
from engine.models.auto.network import SHAPES
from engine.models.auto.summary import Summary

_MOMENTS_A_LIFE = 10
_SHARES = (np.arange(100) + 0.5) / 100
STAGE_WEIGHTS = np.column_stack(
    (1.5 - _SHARES + 8 * (_SHARES > 0.95), 0.5 + 1.4 * _SHARES + 2 * (_SHARES > 0.95), 0.9 + 0.2 * _SHARES)
)
"""How much each hundredth of a life counts in fitting the lower quantiles, the median and the upper ones.

Were all moments to count alike, intervals would hold on average but not in the last twentieth of life, where
users act on the lower end. The median leans late too, since too long an answer is the costlier mistake.
"""
_ASKED = STAGE_WEIGHTS.sum(axis=1) / STAGE_WEIGHTS.sum()


class Examples(NamedTuple):
    features: NDArray[np.float32]
    targets: NDArray[np.float32]
    """What the network's quantiles are of. Infinite for a life that never wears."""
    shapes: NDArray[np.float32]
    """(moments, `SHAPES`): 1 for that of the life."""
    weights: NDArray[np.float32]
    """(moments, 3): `STAGE_WEIGHTS`, over how often such a moment is drawn."""


def examples(lives: int, random: Random) -> Examples:
    found = [
        moments for _ in range(lives) if (life := simulate(random)) and (moments := _moments(life, random))
    ]
    return Examples(*(np.concatenate(each) for each in zip(*found, strict=True)))


def _moments(life: Life, random: Random) -> Examples | None:
    times, hundredths = life.readings.times, np.sort(random.choice(100, _MOMENTS_A_LIFE, p=_ASKED))
    shares = np.sort(hundredths + random.random(_MOMENTS_A_LIFE)) / 100
    counts = np.searchsorted(times, shares * (times[-1] if life.end == math.inf else life.end), "right")
    if counts[-1] < 3:
        return None
    summary, done, rows, targets = Summary.at_origin(), 1, list[Floats](), list[float]()
    for count in counts[counts >= 3].tolist():
        summary, done = summary.after(life.readings[done:count]), count
        present, features = describe(summary.moments, summary.figures, 1.0)
        rows.append(features)
        targets.append(math.log((life.end / summary.age - 1) * present[SIZE] / present[DISTANCE]))
    weights = STAGE_WEIGHTS[hundredths[counts >= 3]]
    shapes = np.tile(np.array(SHAPES) == _shape_of(life), (len(rows), 1))
    parts = rows, targets, shapes, weights / weights.mean(axis=1, keepdims=True)
    return Examples(*(np.array(each, np.float32) for each in parts))


def _shape_of(life: Life) -> str:
    if life.end == math.inf:
        return "no_wear"
    least_wear = {"slowing": 0.55, "steady": 0.44, "speeding_up": 0.2}
    return next((name for name, least in least_wear.items() if life.half_life_wear > least), "late_knee")
