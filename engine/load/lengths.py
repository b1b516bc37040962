"""Evidence from how long lives lasted: on the stress clock, their lengths are log-normal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import log_ndtr

from engine.core.exposure import Exposure
from engine.core.series import Floats
from engine.load.clock import LOG_LIFE, Part, log_paces, places_of

# Use counts in spans, so many to a typical life, and the last gives a life's pace at its end. They are of one
# width as far as may be: a long span blurs extremes that a short one shows, which would pass for an effect.
_SPANS, _FEWEST_SPANS, _MOST_SPANS = 40, 10, 120
# The prior of the scatter of log life is log-normal: it is about 0.03 to 3.
_USUAL_SCATTER, _SCATTER_DOUBT = 0.3, 1.4
_STEP, _LEAST_CAUTION = 0.05, 0.01


class Quadratic(NamedTuple):
    """A log likelihood near an estimate."""

    value: float
    gradient: Floats
    information: Floats


@dataclass(frozen=True, slots=True)
class Length:
    """A life's log length on the stress clock is that up to `age`, plus `rest`."""

    exposure: Exposure
    age: float
    kind: Literal["failed", "projected", "at least"]
    rest: float = 0.0
    blur: float = 0.0
    shared: float = 0.0
    """The deviations of `rest`: its own, and that which it shares with other survivors."""


class Lengths:
    def __init__(self, lengths: Sequence[Length]) -> None:
        changes = any((each.exposure.highs > each.exposure.lows).any() for each in lengths)
        ages = np.array([each.age for each in lengths])
        counts = (_SPANS * ages / np.median(ages)).round().clip(_FEWEST_SPANS, _MOST_SPANS).astype(np.intp)
        counts = counts if changes else np.ones(len(ages), np.intp)
        uses = [
            e.exposure.between(np.linspace(0, e.age, n + 1)) for e, n in zip(lengths, counts, strict=True)
        ]
        self._means = np.concatenate([use.means for use in uses])
        self._sds = np.concatenate([use.sds for use in uses])
        self._owners, self._ends = np.repeat(np.arange(len(counts)), counts), np.cumsum(counts) - 1
        self._starts, self._counts, self._changes = self._ends + 1 - counts, counts, changes
        self._logs = np.array([math.log(each.age) + each.rest for each in lengths])
        self._rests, self._blurs, self._shared = np.array([(e.rest, e.blur, e.shared) for e in lengths]).T
        self._order = np.argsort(self._rests)
        self._failed = np.array([each.kind == "failed" for each in lengths])
        self._open = np.array([each.kind == "at least" for each in lengths])
        self.count = int(np.count_nonzero(~self._open))
        self.typical = float(self._logs[~self._open].mean())
        self.scatter = max(float(self._logs.std()), _USUAL_SCATTER)

    def start(self, terms: Sequence[Part]) -> None:
        self._designs, self._places = [term.over(self._means, self._sds) for term in terms], places_of(terms)
        self._caution = 1.0

    @property
    def is_settled(self) -> bool:
        """Whether `near` has come to give the whole curvature."""
        return not self._changes or self._caution <= _LEAST_CAUTION

    def near(self, estimate: Floats) -> Quadratic:
        logs, slopes = log_paces(self._designs, self._places, estimate, len(self._means))
        mean = np.logaddexp.reduceat(logs, self._starts) - np.log(self._counts)
        shares = np.exp(logs - mean[self._owners]) / self._counts[self._owners]
        self._slopes = np.add.reduceat(shares[:, None] * slopes, self._starts)
        apart = slopes - self._slopes[self._owners]
        self._errors, self._slopes[:, LOG_LIFE] = self._logs + mean - estimate[LOG_LIFE], -1.0
        # Each is weighed by the wear that was expected of it. By its own, the fast ones would count for more.
        expected = np.interp(self._rests - self._errors, self._rests[self._order], self._blurs[self._order])
        self._blur = np.where(self._open | self._failed, self._blurs, expected)
        sds = np.hypot(self.scatter, self._blur)
        scores = self._errors / sds
        hazards = np.exp(-(scores**2) / 2 - log_ndtr(-scores)) / math.sqrt(2 * math.pi)
        pulls = np.where(self._open, hazards, scores) / sds
        self._weights = np.where(self._open, (hazards * (hazards - scores)).clip(0, 1), 1.0) / sds**2
        information = (self._slopes.T * self._weights) @ self._slopes
        if self._changes:
            information = self._under_changing_use(information, apart, shares, pulls)
        # A failure's time has the density of its stress time, times the pace just then. Without that, a
        # load that every life meets at one age would seem to lengthen life, as only the long ones meet it.
        return Quadratic(
            self._at(math.log(self.scatter)) + float((logs[self._ends] - mean)[self._failed].sum()),
            apart[self._ends[self._failed]].sum(axis=0) - pulls @ self._slopes,
            information,
        )

    def adapt(self, step: Floats, covariance: Floats) -> float:
        """Move the scatter to its best restricted likelihood. Gives the change of its logarithm."""
        self._errors, before = self._errors + self._slopes @ step, self.scatter
        leverages = self._weights * ((self._slopes @ covariance) * self._slopes).sum(axis=1)
        spent = min(float(leverages @ (before**2 / (before**2 + self._blur**2))), len(step), self.count)
        for _ in range(2):
            slope, bend = self._by_log_scatter()
            self.scatter *= math.exp(min(max((slope + spent) / bend, -1.0), 1.0))
        return abs(math.log(self.scatter / before))

    def _under_changing_use(self, plain: Floats, apart: Floats, shares: Floats, pulls: Floats) -> Floats:
        """The whole curvature, with the scatter free to follow.

        A condition that drifts with age stretches all lives alike, which another scatter undoes, so it tells
        far less than it seems to. Far from the peak the curvature misleads, so it is trusted by degrees.
        """
        within = (apart.T * shares * (pulls + self._failed)[self._owners]) @ apart
        say = self.scatter**2 / (self.scatter**2 + self._blur**2)
        cross = ((pulls + self._weights * self._errors) * say) @ self._slopes
        cross[LOG_LIFE] = 0.0
        whole = plain + within - np.outer(cross, cross) / self._by_log_scatter()[1]
        cautious = plain + (apart.T * shares) @ apart
        root = np.linalg.cholesky(cautious + np.eye(len(plain)) * (1e-6 + 1e-10 * np.trace(cautious)))
        ratios, axes = np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, whole).T))
        ratios, self._caution = ratios.clip(self._caution), max(self._caution / 3, _LEAST_CAUTION)
        return np.asarray((root @ axes * ratios) @ (root @ axes).T)

    def _by_log_scatter(self) -> tuple[float, float]:
        """The log likelihood's slope and its downward bend."""
        below, here, above = (self._at(math.log(self.scatter) + each) for each in (-_STEP, 0.0, _STEP))
        return (above - below) / (2 * _STEP), max((2 * here - above - below) / _STEP**2, _SCATTER_DOUBT**-2)

    def shared_error(self, covariance: Floats) -> Floats:
        """How far the estimate would move if all the projections were off by what they share."""
        return np.asarray(covariance @ ((self._weights * self._shared) @ self._slopes))

    def _at(self, log_scatter: float) -> float:
        sds = np.hypot(math.exp(log_scatter), self._blur)
        scores = self._errors / sds
        each = np.where(self._open, log_ndtr(-scores), -(scores**2) / 2 - np.log(sds))
        return float(each.sum()) - ((log_scatter - math.log(_USUAL_SCATTER)) / _SCATTER_DOUBT) ** 2 / 2
