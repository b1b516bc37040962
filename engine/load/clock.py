"""The stress clock: running time, weighted by a fitted law of the pace of wear."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from engine.core.exposure import Exposure
from engine.core.series import Floats
from engine.load.combinations import Combinations
from engine.load.laws import Design, Term

Part = Term | Combinations

LOG_LIFE, FIRST_WEIGHT = range(2)
"""The places in a fit's estimate: the mean log life on the stress clock, and then the terms' weights."""

# Bounds on the log of the pace. A logger's code among the conditions must not use up a whole life at once.
_SLOWEST, _FASTER_THAN_SEEN = -16.0, 2.5


@dataclass(frozen=True, slots=True, eq=False)
class Fit:
    """A law for some of the conditions, with the normal posterior of its estimate."""

    terms: tuple[Term, ...]
    combinations: Combinations | None
    estimate: Floats
    covariance: Floats
    scatter: float
    """Of log life on the stress clock, from one machine to the next."""
    freedom: float
    """The degrees of freedom of its errors."""
    evidence: float
    """The log of the marginal likelihood, times the odds of its laws."""

    @property
    def positions(self) -> list[int]:
        return [term.position for term in self.terms]

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.terms if self.combinations is None else (*self.terms, self.combinations)

    @property
    def heavy_tails(self) -> float:
        """By how much a normal law must widen to reach as far as Student's at 95%."""
        return float(stdtrit(self.freedom, 0.95) / ndtri(0.95))

    def factors(self, means: Floats, sds: Floats) -> Floats:
        """(spans, conditions): the log of each condition's factor of the pace."""
        factors = np.zeros(means.shape)
        for part, place in zip(self.parts, places_of(self.parts), strict=True):
            own = [part.position] if isinstance(part, Term) else list(part.positions)
            factors[:, own] += part.over(means, sds).factors(self.estimate[place])[:, None] / len(own)
        return factors

    def log_paces(self, exposure: Exposure) -> tuple[Floats, Floats]:
        """Of each span, and their slopes by the estimate."""
        designs = [part.over(exposure.means, exposure.sds) for part in self.parts]
        return log_paces(designs, places_of(self.parts), self.estimate, len(exposure))


@dataclass(frozen=True, slots=True, eq=False)
class Clock:
    """It keeps pace with running time at the usual conditions of the lives that it was learned from."""

    fit: Fit
    """Of the conditions that clearly change the pace."""
    fastest: float
    """The highest log pace that it was learned from."""

    def paces(self, means: Floats, sds: Floats) -> Floats:
        return self.bounded(self.fit.factors(means, sds).sum(axis=1))

    def bounded(self, log_paces: Floats) -> Floats:
        return np.asarray(np.exp(log_paces.clip(_SLOWEST, self.fastest + _FASTER_THAN_SEEN)))

    def at_edges(self, exposure: Exposure) -> Floats:
        """The stress time since the first edge."""
        return np.concatenate(([0.0], np.cumsum(self.paces(exposure.means, exposure.sds) * exposure.spans)))


def places_of(terms: Sequence[Part]) -> list[slice]:
    """Of each term's weights, in an estimate."""
    places, start = [], FIRST_WEIGHT
    for term in terms:
        places.append(slice(start, start := start + term.size))
    return places


def log_paces(
    designs: Sequence[Design], places: Sequence[slice], estimate: Floats, spans: int
) -> tuple[Floats, Floats]:
    logs, slopes = np.zeros(spans), np.zeros((spans, len(estimate)))
    for design, place in zip(designs, places, strict=True):
        logs += design.factors(estimate[place])
        slopes[:, place] = design.slopes(estimate[place])
    return logs, slopes


def log_mean(logs: Floats, slopes: Floats, spans: Floats) -> tuple[Floats, Floats]:
    """The log of the mean pace over the last axis of `logs`, and its slopes."""
    top = logs.max(axis=-1, keepdims=True)
    parts = spans * np.exp(logs - top)
    total = parts.sum(axis=-1, keepdims=True)
    mean = top + np.log(total / spans.sum(axis=-1, keepdims=True))
    return mean[..., 0], ((parts / total)[..., None] * slopes).sum(axis=-2)
