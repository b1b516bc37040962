"""The time left given age alone, from the fleet's lifetimes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, logsumexp

from engine.core.series import Floats
from engine.numerics.quantiles import GUMBEL_SD, PROBITS, log_weibull_hazard

_SPREADS = np.geomspace(0.01, 4.0, 24)
_USUAL_SPREAD, _SPREAD_DOUBT = 0.5, 0.8
"""The prior of the deviation of log life is log-normal: with few lives, it is about 0.1 to 2."""
_MOST_GROUPS = 100
_KNOTS = np.sinh(np.linspace(-4.5, 4.5, 121))


def _normal(scores: Floats) -> tuple[Floats, Floats]:
    return -(scores**2 + np.log(2 * np.pi)) / 2, log_ndtr(-scores)


def _gumbel(scores: Floats) -> tuple[Floats, Floats]:
    hazards = log_weibull_hazard(scores)
    return np.log(GUMBEL_SD) + hazards - np.exp(hazards), -np.exp(hazards)


_FAMILIES = (_normal, _gumbel)
"""Each gives the log density and the log survival at standard scores of log life."""


@dataclass(frozen=True, slots=True, eq=False)
class Lifetimes:
    """Weibull and log-normal laws of life, averaged over their posterior. Survivors are censored."""

    table: Floats
    """(2, knots): log age, and the log of the cumulative hazard."""

    @classmethod
    def learn(cls, lengths: Floats, failed: NDArray[np.bool_]) -> Self:
        ends, survived = _grouped(np.log(lengths[failed])), _grouped(np.log(lengths[~failed]))
        means, sds, mass = np.stack([_posterior(each, ends, survived) for each in _FAMILIES], axis=1)
        mass -= logsumexp(mass)
        ages = (np.exp(mass) * means).sum() + (np.exp(mass) * sds).sum() * _KNOTS / 3
        scores = (ages[:, None, None] - means) / sds
        alive = np.stack([family(scores[:, at])[1] for at, family in enumerate(_FAMILIES)], axis=1)
        # The first form is exact while few have failed, and the second once few are left.
        dead = -(np.exp(mass) * np.expm1(alive)).sum(axis=(1, 2))
        hazards = np.where(dead < 1e-6, dead, -logsumexp(mass + alive, axis=(1, 2)))
        return cls(np.array([ages, np.log(np.maximum(hazards, 1e-300))]))

    def quantiles(self, ages: Floats) -> Floats:
        """(ages, `PROBITS`) of log RUL. Past the table, it stays in proportion to age."""
        knots, hazards = self.table
        logs = np.log(np.maximum(ages, 1e-300))[:, None]
        within = np.minimum(logs, knots[-12])
        spent = np.exp(np.interp(within, knots, hazards))
        ends = np.interp(np.log(spent - log_ndtr(-PROBITS)), hazards, knots)
        return np.asarray(ends + np.log(-np.expm1(np.minimum(within - ends, -1e-9))) + logs - within)


def _grouped(logs: Floats) -> Floats:
    """(2, groups): the mean and the count of each run of neighbours."""
    groups = np.array_split(np.sort(logs), min(len(logs), _MOST_GROUPS)) if len(logs) else []
    return np.array([[each.mean() for each in groups], [len(each) for each in groups]])


def _posterior(family: Callable[[Floats], tuple[Floats, Floats]], ends: Floats, survived: Floats) -> Floats:
    """(3, cells): the mean and the deviation of log life, and the log of their posterior mass."""

    def log_mass(means: Floats, sds: Floats) -> Floats:
        failing, outliving = ((each[0] - means[..., None]) / sds[..., None] for each in (ends, survived))
        likelihood = family(failing)[0] @ ends[1] - count * np.log(sds) + family(outliving)[1] @ survived[1]
        # A cell's width grows with the deviation.
        return np.asarray(likelihood - (np.log(sds / _USUAL_SPREAD) / _SPREAD_DOUBT) ** 2 / 2 + np.log(sds))

    count, sds = ends[1].sum(), _SPREADS[:, None]
    means = ends[0] @ ends[1] / count + sds * np.linspace(-4.0, 8.0, 37)
    for reach in (max(0.4, 4 / np.sqrt(count)), 4 / np.sqrt(count)):
        # Each round lays a finer grid over the mass of the last.
        mass = log_mass(means, sds)
        centres = means[np.arange(len(sds)), mass.argmax(axis=1)]
        finer = sds[mass.max(axis=1).argmax()] * np.exp(np.linspace(-1, 1, 24) * min(2.0, reach))[:, None]
        means, sds = (
            np.interp(finer, sds[:, 0], centres) + finer * np.linspace(-1.25, 1.25, 21) * reach,
            finer,
        )
    return np.array(np.broadcast_arrays(means, sds, log_mass(means, sds))).reshape(3, -1)
