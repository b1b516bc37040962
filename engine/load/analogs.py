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
_LEAST_LIVES, _MOST_LIVES, _MOST_CONDITIONS = 3, 48, 4
# A life shows its future only while a tenth of it is left, and only if it is half as long as is typical.
_LAST_SHARE, _SHORTEST = 0.9, 0.5
_LEAST_CHANGE = 0.01
# Tried in turn: how far likeness reaches, in deviations among the lives, and the share that is noise.
_REACHES, _NOISES = (0.25, 0.5, 1.0, 2.0, 4.0), (0.02, 0.1, 0.3, 0.7, 1.0)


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
        positions = varied[np.argsort(-variances[varied], kind="stable")][:_MOST_CONDITIONS].tolist()
        table = np.stack([_rows(life, clock, typical, positions) for life in lives], axis=1)
        if np.sqrt(np.mean(table[..., 0] ** 2)) < _LEAST_CHANGE:
            return None
        reach, noise = max(product(_REACHES, _NOISES), key=lambda each: _likelihood(table, *each))
        return cls(typical, tuple(positions), table.astype(np.float32), variances, reach, noise)

    def change(self, stress_age: float, usual: Floats) -> tuple[float, float, float]:
        """Its mean and deviation, and the share of its variance that likeness does not explain."""
        place = float(
            np.interp(math.log(stress_age / self.typical + 1e-300), np.log(_AGES), range(len(_AGES)))
        )
        below = min(int(place), len(_AGES) - 2)
        rows = (below + 1 - place) * self.table[below].astype(np.float64) + (place - below) * self.table[
            below + 1
        ]
        changes, means = rows[:, 0], rows[:, 1:]
        points = np.vstack((means, np.nan_to_num(usual[list(self.positions)]))) / _spread(means)
        kernel = _kernel(points, self.reach, self.noise)
        weights = np.linalg.solve(kernel[:-1, :-1], kernel[-1, :-1])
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
    known = np.where(np.isnan(life.means), np.nan_to_num(life.usual), life.means)[:, positions]
    return np.column_stack((changes, integral_at(ages, life.edges, known) / ages[:, None]))


def _spread(means: Floats) -> Floats:
    """Among the lives. Where all were used alike, a machine that differs by a tenth is unlike them."""
    return np.asarray(
        means.std(axis=-2, keepdims=True) + 0.02 * np.abs(means).mean(axis=-2, keepdims=True) + 1e-300
    )


def _kernel(points: Floats, reach: float, noise: float) -> Floats:
    distances = ((points[..., :, None, :] - points[..., None, :, :]).clip(-1e3, 1e3) ** 2).mean(axis=-1)
    return np.asarray((1 - noise) * np.exp(-distances / (2 * reach**2)) + noise * np.eye(points.shape[-2]))


def _likelihood(table: Floats, reach: float, noise: float) -> float:
    changes, means = table[::2, :, :1], table[::2, :, 1:]
    kernel = _kernel(means / _spread(means), reach, noise)
    scores = changes / (np.sqrt(np.mean(changes**2, axis=1, keepdims=True)) + 1e-300)
    return -float((scores * np.linalg.solve(kernel, scores)).sum() + np.linalg.slogdet(kernel)[1].sum())
