"""Extremely randomised trees (Geurts, Ernst and Wehenkel 2006), whose leaves hold a Weibull law of RUL."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from engine.core.compiled import kernel
from engine.core.series import Floats
from engine.numerics.quantiles import PROBITS, log_weibull_hazard

_Indices = NDArray[np.intp]

_TREES, _DEPTH = 44, 7
"""As much as fits in 40 KB."""
_TRIES = 40
_BAG, _MOST_ROWS = 0.7, 2000
"""A tree sees this share of the lives, and at most so many of their moments."""
_LEAST_SD = 0.05
_GRID = np.linspace(0.0, 1.0, 40)


@dataclass(frozen=True, slots=True, eq=False)
class Forest:
    """Full binary trees, with the children of node n at 2n and 2n + 1. Features are of order 1."""

    features: NDArray[np.uint8]
    cuts: NDArray[np.float16]
    leaves: NDArray[np.float16]
    """(2, trees, leaves): the mean and the standard deviation of log RUL."""

    @classmethod
    def learn(cls, features: Floats, odds: Floats, log_rul: Floats, weights: Floats, lives: _Indices) -> Self:
        """`odds` say how often each feature is tried.

        The moments of one life say much the same, so it is lives that are bagged, and a leaf needs several:
        two or a tenth of them, and in every other tree three or a fifth.
        """
        random = np.random.default_rng(0)
        shape, distinct = (_TREES, 2**_DEPTH), np.unique(lives)
        chosen, cuts, leaves = np.zeros(shape, np.uint8), np.full(shape, np.inf), np.zeros((2, *shape))
        columns = np.ascontiguousarray(features.T)
        for tree in range(_TREES):
            bag = random.permutation(distinct)[: int(np.ceil(_BAG * len(distinct)))]
            rows = np.sort(random.permutation(np.flatnonzero(np.isin(lives, bag)))[:_MOST_ROWS])
            draws = random.random((2**_DEPTH, _TRIES, 3))
            draws[..., 0] = random.choice(len(odds), draws.shape[:2], p=odds / odds.sum())
            fewest = min(max(3, len(bag) // 5) if tree % 2 else max(2, len(bag) // 10), len(bag))
            laws = _grow(columns, log_rul, weights, lives, fewest, rows, draws, chosen[tree], cuts[tree])
            leaves[:, tree] = laws[2**_DEPTH :].T
        return cls(chosen, cuts.astype(np.float16), leaves.astype(np.float16))

    def quantiles(self, features: Floats) -> Floats:
        """Of log RUL, in the mixture of the leaves that each row falls in."""
        trees, width = self.cuts.shape
        found, roots = np.empty((len(features), len(PROBITS))), np.arange(trees) * width
        for row, values in enumerate(features):
            nodes = np.ones(trees, np.intp)
            for _ in range(width.bit_length() - 1):
                at = roots + nodes
                nodes += nodes + (values.take(self.features.take(at)) > self.cuts.take(at))
            means, sds = self.leaves.reshape(2, -1).take(roots + nodes - width, axis=1).astype(np.float64)
            low, high = (means - 4.8 * sds).min(), (means + 2.1 * sds).max()
            grid = low + (high - low) * _GRID
            alive = np.exp(-np.exp(log_weibull_hazard((grid[:, None] - means) / sds))).sum(axis=1) / trees
            found[row] = np.interp(PROBITS, -ndtri(alive), grid)
        return found


@kernel
def _gain(column: Floats, cut: float, rows: _Indices, errors: Floats, weights: Floats) -> float:
    """The fall in squared error, but for a factor. `errors` are weighted, and from the node's mean."""
    total, weight, excess = 0.0, 0.0, 0.0
    for at in range(len(rows)):
        below = column[rows[at]] <= cut
        total += weights[at]
        weight += below * weights[at]
        excess += below * errors[at]
    return excess**2 / (weight * (total - weight)) if 0 < weight < total else 0.0


@kernel
def _fewest_lives(column: Floats, cut: float, rows: _Indices, lives: _Indices) -> int:
    """On either side of the cut. Rows are in the order of their lives."""
    below, above, last_below, last_above = 0, 0, -1, -1
    for row in rows:
        if column[row] <= cut:
            below, last_below = below + (lives[row] != last_below), lives[row]
        else:
            above, last_above = above + (lives[row] != last_above), lives[row]
    return min(below, above)


@kernel
def _grow(
    columns: Floats,
    targets: Floats,
    weights: Floats,
    lives: _Indices,
    fewest: int,
    rows: _Indices,
    draws: Floats,
    chosen: NDArray[np.uint8],
    cuts: Floats,
) -> Floats:
    """Fill `chosen` and `cuts`, and give each node's mean and deviation. An empty node has its parent's."""
    inner, members = len(cuts), [rows[:0], rows]
    laws = np.zeros((2 * inner, 2))
    for node in range(1, 2 * inner):
        own = members[node]
        laws[node, 0], laws[node, 1] = laws[node // 2, 0], laws[node // 2, 1]
        if len(own):
            shares = weights[own] / weights[own].sum()
            laws[node, 0] = (shares * targets[own]).sum()
            errors = targets[own] - laws[node, 0]
            laws[node, 1] = np.sqrt((shares * errors * errors).sum() + _LEAST_SD**2)
            best, errors = 0.0, errors * shares
            for draw in draws[node] if node < inner else draws[0, :0]:
                column = columns[int(draw[0])]
                cut = (column[own[int(draw[1] * len(own))]] + column[own[int(draw[2] * len(own))]]) / 2
                gain = _gain(column, cut, own, errors, shares)
                if gain > best and _fewest_lives(column, cut, own, lives) >= fewest:
                    best, chosen[node], cuts[node] = gain, int(draw[0]), cut
        if node < inner:
            below = columns[chosen[node]][own] <= cuts[node]
            members.append(own[below])
            members.append(own[~below])
    return laws
