"""What a fleet's lives say of a machine's future use: those that were used alike so far show what came next.

The log of the pace over the rest of a life, less that so far, is a Gaussian process over the mean conditions
so far. Where use keeps to no pattern, the process is mostly noise, and it gives only the doubt.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from engine.core.exposure import Exposure, integral_at
from engine.core.series import Floats, evenly
from engine.load.clock import Clock

_AGES = np.geomspace(0.02, 1.0, 24)
"""In typical lives, on the stress clock."""
# Lives are compared at the latest of those ages, and at about a half and a quarter of it.
_EARLIER = np.array([0, 4, 8])
_LEAST_LIVES, _MOST_LIVES, _MOST_CONDITIONS = 3, 48, 6
# A life shows its future only while a tenth of it is left, and only if it is half as long as is typical.
_LAST_SHARE, _SHORTEST = 0.9, 0.5
_LEAST_CHANGE = 0.01
# Tried in turn: how far likeness reaches, in deviations among the lives, and the share that is noise.
_REACHES, _NOISES = (0.03, 0.1, 0.3, 1.0, 3.0), (0.02, 0.1, 0.4, 1.0)


@dataclass(frozen=True, slots=True, eq=False)
class Analogs:
    typical: float
    positions: tuple[int, ...]
    """Of the conditions by which lives are compared."""
    table: np.ndarray[tuple[int, ...], np.dtype[np.float32]]
    """(ages, lives, 1 + positions): the change of log pace to come, and the mean conditions so far."""
    variances: Floats
    """Of each condition's log factor within a life."""
    reach: float
    noise: float

    @classmethod
    def learn(cls, lives: Sequence[Exposure], clock: Clock, typical: float) -> "Analogs | None":
        """None where too few lives are long enough, or their pace hardly changed."""
        lives = [life for life in lives if clock.at_edges(life)[-1] > _SHORTEST * typical]
        lives = [lives[at] for at in evenly(len(lives), _MOST_LIVES)]
        if len(lives) < _LEAST_LIVES:
            return None
        variances = np.mean(
            [variances_of(clock.fit.factors(each.means, each.sds), each) for each in lives], 0
        )
        varied = np.flatnonzero(np.any([life.highs > life.lows for life in lives], axis=0))
        varied = varied[np.argsort(-variances[varied], kind="stable")][:_MOST_CONDITIONS]
        table = np.stack([_rows(life, clock, typical, varied.tolist()) for life in lives], axis=1)
        if np.sqrt(np.mean(table[..., 0] ** 2)) < _LEAST_CHANGE:
            return None
        # Lives are compared by each condition that helps, beginning with the one that moves the pace most.
        columns, best = [0], (-math.inf, 0.0, 0.0)
        for column in range(1, 1 + len(varied)):
            tried = table[..., [*columns, column]]
            found = max((_likelihood(tried, *each), *each) for each in product(_REACHES, _NOISES))
            columns, best = ([*columns, column], found) if found > best else (columns, best)
        positions = tuple(int(varied[column - 1]) for column in columns[1:])
        return cls(typical, positions, table[..., columns].astype(np.float32), variances, *best[1:])

    def change(self, past: Exposure, stress: Floats, left: float) -> tuple[float, float, float]:
        """Its mean and deviation, and the share of its variance that likeness does not explain.

        `stress` is the stress time at the edges of `past`, and `left` that until failure.
        """
        place = float(np.interp(stress[-1] / self.typical, _AGES, range(len(_AGES))))
        changes = (1 - np.abs(np.arange(len(_AGES)) - place)).clip(0) @ self.table[..., 0]
        knots = (int(place) - _EARLIER).clip(0)
        own = _means_until(
            np.interp(_AGES[knots] * self.typical, stress, past.edges), past, list(self.positions)
        )
        means = self.table[knots, :, 1:].astype(np.float64)
        points = np.hstack(tuple(np.concatenate((means, own[:, None]), axis=1) / _spread(means)))
        kernel = _kernel(points, self.reach, self.noise)
        # The lives show a mean over their last stretch, which says less of a time much shorter than that.
        say = left / (left + (1 - _LAST_SHARE) * self.typical / 2)
        weights = say * np.linalg.solve(kernel[:-1, :-1], kernel[-1, :-1])
        unexplained = 1 - float(weights @ kernel[-1, :-1])
        return float(weights @ changes), math.sqrt(unexplained * float(np.mean(changes**2))), unexplained


def variances_of(factors: Floats, exposure: Exposure) -> Floats:
    shares = exposure.spans / exposure.length
    return np.asarray(shares @ (factors - shares @ factors) ** 2)


def _rows(life: Exposure, clock: Clock, typical: float, positions: list[int]) -> Floats:
    stress = clock.at_edges(life)
    spent = np.minimum(_AGES * typical, _LAST_SHARE * stress[-1])
    ages = np.interp(spent, stress, life.edges)
    changes = np.log((stress[-1] - spent) / (life.edges[-1] - ages) / (spent / ages))
    return np.column_stack((changes, _means_until(ages, life, positions)))


def _means_until(ages: Floats, life: Exposure, positions: list[int]) -> Floats:
    known = np.where(np.isnan(life.means), np.nan_to_num(life.usual), life.means)[:, positions]
    return np.asarray(integral_at(ages, life.edges, known) / ages[:, None])


def _spread(means: Floats) -> Floats:
    """Among the lives. Where all were used alike, a machine that differs by a tenth is unlike them."""
    return np.asarray(
        means.std(axis=-2, keepdims=True) + 0.02 * np.abs(means).mean(axis=-2, keepdims=True) + 1e-300
    )


def _kernel(points: Floats, reach: float, noise: float) -> Floats:
    points = points.clip(-1e3, 1e3)
    squares = (points**2).sum(axis=-1, keepdims=True)
    distances = (squares + squares.swapaxes(-1, -2) - 2 * points @ points.swapaxes(-1, -2)) / points.shape[-1]
    return np.asarray((1 - noise) * np.exp(-distances / (2 * reach**2)) + noise * np.eye(points.shape[-2]))


def _likelihood(table: Floats, reach: float, noise: float) -> float:
    knots = np.arange(0, len(_AGES), 2)
    changes, means = table[knots, :, :1], table[..., 1:] / _spread(table[..., 1:])
    kernel = _kernel(
        np.concatenate([means[(knots - each).clip(0)] for each in _EARLIER], axis=2), reach, noise
    )
    scores = changes / (np.sqrt(np.mean(changes**2, axis=1, keepdims=True)) + 1e-300)
    return -float((scores * np.linalg.solve(kernel, scores)).sum() + np.linalg.slogdet(kernel)[1].sum())
