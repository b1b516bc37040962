"""Evidence from how long lives lasted: on the stress clock, their lengths are log-normal."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import log_ndtr

from engine.core.exposure import Exposure
from engine.core.series import Floats
from engine.load.clock import LOG_LIFE, Part, log_mean, log_paces, places_of

# A life's use counts in so many equal spans, of which the last few give its pace at the end.
_SPANS, _LAST_SPANS = 20, 2
# The prior of the scatter of log life is log-normal: it is about 0.03 to 3.
_USUAL_SCATTER, _SCATTER_DOUBT = 0.3, 1.4
_STEP = 0.05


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
        self._spans = (
            _SPANS if any((each.exposure.highs > each.exposure.lows).any() for each in lengths) else 1
        )
        uses = [each.exposure.between(np.linspace(0, each.age, self._spans + 1)) for each in lengths]
        self._means, self._sds = (
            np.concatenate([getattr(use, of) for use in uses]) for of in ("means", "sds")
        )
        self._logs = np.array([math.log(each.age) + each.rest for each in lengths])
        self._rests, self._blurs, self._shared = np.array(
            [(each.rest, each.blur, each.shared) for each in lengths]
        ).T
        self._order = np.argsort(self._rests)
        self._failed = np.array([each.kind == "failed" for each in lengths])
        self._open = np.array([each.kind == "at least" for each in lengths])
        self.count = int(np.count_nonzero(~self._open))
        self.typical = float(self._logs[~self._open].mean())

    def start(self, terms: Sequence[Part]) -> None:
        self._designs, self._places = [term.over(self._means, self._sds) for term in terms], places_of(terms)
        self.scatter = max(float(self._logs.std()), _USUAL_SCATTER)

    def near(self, estimate: Floats) -> Quadratic:
        logs, slopes = log_paces(self._designs, self._places, estimate, len(self._means))
        logs, slopes = logs.reshape(-1, self._spans), slopes.reshape(-1, self._spans, len(estimate))
        mean, self._slopes = log_mean(logs, slopes, np.ones(self._spans))
        # A failure's time has the density of its stress time, times the pace just then. Without that, a
        # load that every life meets at one age would seem to lengthen life, as only the long ones meet it.
        last = slice(-_LAST_SPANS, None)
        end, end_slopes = log_mean(logs[:, last], slopes[:, last], np.ones(self._spans)[last])
        ending = (end_slopes - self._slopes)[self._failed]

        self._errors = self._logs + mean - estimate[LOG_LIFE]
        self._slopes[:, LOG_LIFE] = -1.0
        # Each is weighed by the wear that was expected of it. By its own, the fast ones would count for more.
        expected = np.interp(self._rests - self._errors, self._rests[self._order], self._blurs[self._order])
        self._blur = np.where(self._open | self._failed, self._blurs, expected)
        sds = np.hypot(self.scatter, self._blur)
        scores = self._errors / sds
        hazards = np.exp(-(scores**2) / 2 - log_ndtr(-scores)) / math.sqrt(2 * math.pi)
        pulls = np.where(self._open, hazards, scores) / sds
        self._weights = np.where(self._open, (hazards * (hazards - scores)).clip(0, 1), 1.0) / sds**2
        return Quadratic(
            self._at(math.log(self.scatter)) + float((end - mean)[self._failed].sum()),
            ending.sum(axis=0) - pulls @ self._slopes,
            (self._slopes.T * self._weights) @ self._slopes + ending.T @ ending,
        )

    def adapt(self, step: Floats, covariance: Floats) -> float:
        """One Newton step on the log of the scatter, by restricted likelihood. Gives its size."""
        self._errors = self._errors + self._slopes @ step
        leverages = self._weights * ((self._slopes @ covariance) * self._slopes).sum(axis=1)
        spent = float(leverages @ (self.scatter**2 / (self.scatter**2 + self._blur**2)))
        below, here, above = (self._at(math.log(self.scatter) + each) for each in (-_STEP, 0.0, _STEP))
        slope, bend = (above - below) / (2 * _STEP) + spent, (2 * here - above - below) / _STEP**2
        change = min(max(slope / max(bend, 1 / _SCATTER_DOUBT**2), -1.0), 1.0)
        self.scatter *= math.exp(change)
        return abs(change)

    def shared_error(self, covariance: Floats) -> Floats:
        """How far the estimate would move if all the projections were off by what they share."""
        return np.asarray(covariance @ ((self._weights * self._shared) @ self._slopes))

    def _at(self, log_scatter: float) -> float:
        sds = np.hypot(math.exp(log_scatter), self._blur)
        scores = self._errors / sds
        each = np.where(self._open, log_ndtr(-scores), -(scores**2) / 2 - np.log(sds))
        return float(each.sum()) - ((log_scatter - math.log(_USUAL_SCATTER)) / _SCATTER_DOUBT) ** 2 / 2
