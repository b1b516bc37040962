"""Guesses at the RUL by analogy: how long past lives had left in the same situation.

There are four such guesses at the log of RUL over age: from lives at the same distance to the threshold,
scaled to this unit's pace or not; from lives that reached the same age; and from lives that matched in both.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from engine.core.compiled import kernel
from engine.core.series import Floats
from engine.models.auto.own_prediction import LOG_AGE, LOG_DISTANCE, OWN
from engine.models.auto.replays import Replays

ANALOGIES = 4

_NODES = 20
# Lives are of about the same age within this deviation of its log.
_SIMILAR_LOG_AGE = 0.25
# A life that ended at this very age still counts as having this share of it left.
_LEAST_LEFT = 0.05
# With no life to go by, a guess falls back on the unit's own answer.
_OWN_WEIGHT = 0.05
_WEIGHT, _RATIO, _LOG_RUL, _OLDER, _OLDER_RATIO, _NEAR, _NEAR_RATIO = range(7)


@dataclass(frozen=True, slots=True)
class Analogies:
    """Sums over lives, on a grid of log distance and log age."""

    distances: Floats
    ages: Floats
    along: Floats
    """(5, nodes): three sums by distance, then two by age."""
    across: Floats
    """(2, distances, ages)."""

    @classmethod
    def of(cls, replays: Replays) -> tuple[Self, Floats]:
        """Also gives each row's guesses, (rows, 4), made with its own life left out."""
        figures, sharpness = replays.figures, replays.sharpness
        log_distances, log_ages = figures[:, LOG_DISTANCE], figures[:, LOG_AGE]
        distances = np.quantile(log_distances, np.linspace(0, 1, _NODES) ** 1.5) + 1e-9 * np.arange(_NODES)
        ages = np.linspace(np.quantile(log_ages, 0.01) - 0.1, log_ages.max() + 0.1, _NODES)
        starts = np.flatnonzero(np.diff(replays.life, prepend=-1))
        lives = [slice(start, end) for start, end in zip(starts, [*starts[1:], len(figures)], strict=True)]
        each = [
            _tables(distances, ages, figures[rows], replays.outcome[rows], sharpness[rows].mean())
            for rows in lives
        ]
        along, across = (np.sum([tables[part] for tables in each], axis=0) for part in (0, 1))
        guesses = [
            _look_up(
                distances, ages, along - own_along, across - own_across, np.ascontiguousarray(figures[rows])
            )
            for rows, (own_along, own_across) in zip(lives, each, strict=True)
        ]
        return cls(distances, ages, along, across.astype(np.float32)), np.concatenate(guesses)

    def guesses(self, figures: Floats) -> Floats:
        """(rows, 4), each less the unit's own answer."""
        return _look_up(self.distances, self.ages, self.along, self.across.astype(np.float64), figures)


def _tables(
    distances: Floats, ages: Floats, figures: Floats, outcome: Floats, weight: float
) -> tuple[Floats, Floats]:
    """One life's terms of the sums."""
    nearest = np.minimum.accumulate(figures[:, LOG_DISTANCE])[::-1]
    # Nearer than the life was ever seen, RUL shrinks with the distance.
    ratio = np.interp(distances, nearest, outcome[::-1]) - np.maximum(nearest[0] - distances, 0)
    log_age = np.interp(distances, nearest, figures[::-1, LOG_AGE])
    left = np.exp(figures[-1, LOG_AGE] - ages) * (1 + np.exp(outcome[-1])) - 1
    older = (left > 0) * 1.0
    along = np.array(
        [np.ones(_NODES), ratio, ratio + log_age, older, older * np.log(np.maximum(left, 0) + _LEAST_LEFT)]
    )
    near = np.exp(-(((log_age[:, None] - ages) / _SIMILAR_LOG_AGE) ** 2) / 2)
    return weight * along, weight * np.array([near, near * ratio[:, None]])


@kernel
def _between(nodes: Floats, value: float) -> tuple[int, float]:
    node = 0
    while node < len(nodes) - 2 and nodes[node + 1] < value:
        node += 1
    return node, min(max((value - nodes[node]) / (nodes[node + 1] - nodes[node]), 0.0), 1.0)


@kernel
def _look_up(distances: Floats, ages: Floats, along: Floats, across: Floats, figures: Floats) -> Floats:
    guesses, sums = np.empty((len(figures), ANALOGIES)), np.empty(7)
    for row in range(len(figures)):
        near, nearer = _between(distances, figures[row, LOG_DISTANCE])
        old, older = _between(ages, figures[row, LOG_AGE])
        for term in range(5):
            node, share = (near, nearer) if term < _OLDER else (old, older)
            sums[term] = (1 - share) * along[term, node] + share * along[term, node + 1]
        for term in range(2):
            low = (1 - older) * across[term, near, old] + older * across[term, near, old + 1]
            high = (1 - older) * across[term, near + 1, old] + older * across[term, near + 1, old + 1]
            sums[_NEAR + term] = (1 - nearer) * low + nearer * high
        own, beyond = figures[row, OWN], max(distances[0] - figures[row, LOG_DISTANCE], 0.0)
        by_distance = sums[_WEIGHT] + _OWN_WEIGHT
        guesses[row, 0] = (sums[_RATIO] - sums[_WEIGHT] * (own + beyond)) / by_distance
        guesses[row, 1] = (
            sums[_LOG_RUL] - sums[_WEIGHT] * (own + beyond + figures[row, LOG_AGE])
        ) / by_distance
        guesses[row, 2] = (sums[_OLDER_RATIO] - sums[_OLDER] * own) / (sums[_OLDER] + _OWN_WEIGHT)
        guesses[row, 3] = (sums[_NEAR_RATIO] - sums[_NEAR] * (own + beyond)) / (sums[_NEAR] + _OWN_WEIGHT)
    return guesses
