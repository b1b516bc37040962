"""The parameters' posterior: Laplace's approximation, centred by EM and as wide as the guide finds it."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from engine.models.inverse_gaussian.clock import clock_step
from engine.models.inverse_gaussian.filtering import Fit
from engine.models.inverse_gaussian.guide import Summary
from engine.models.inverse_gaussian.prior import EXPONENT_RANGE, Expectation
from engine.series import Floats

_SCATTER_DOUBT = 0.5
_GRID = np.linspace(-4.0, 4.0, 65)
_LOWEST, _HIGHEST = math.log(EXPONENT_RANGE[0]), math.log(EXPONENT_RANGE[1])


@dataclass(frozen=True, slots=True)
class Belief:
    """On a clock that is 1 now, at `age`. The doubts are variances of the logs."""

    age: float
    log_exponent: float
    exponent_doubt: float
    log_precision: float
    precision_doubt: float
    log_noise: float
    p_never: float
    summary: Summary
    prior: Expectation | None

    @classmethod
    def of(
        cls, estimate: Fit, anchor: float, summary: Summary, age: float, prior: Expectation | None
    ) -> Self:
        """`anchor` is the guide's log exponent when `estimate` was made. Later readings move both alike."""
        log_exponent = min(
            max(math.log(estimate.exponent) + summary.log_exponent - anchor, _LOWEST), _HIGHEST
        )
        clock = clock_step(math.exp(log_exponent), estimate.horizon, 0.0, age)[1]
        belief = cls(
            age,
            log_exponent,
            summary.exponent_doubt,
            math.log(estimate.precision) + 2 * math.log(clock),
            summary.wander_doubt,
            math.log(estimate.noise_variance),
            summary.chance_of_no_wear,
            summary,
            prior,
        )
        return belief if prior is None else belief._informed(prior)

    def fit(self, estimate: Fit) -> Fit:
        """The parameters to filter with, when `estimate` is new: itself, unless there is a prior."""
        if self.prior is None:
            return estimate
        exponent, wear = math.exp(self.log_exponent), self.summary.wear
        mean, variance = self._prior_inverse_rate(self.prior, np.array(exponent))
        precision = min(max(math.exp(self.log_precision), 1e-6 * wear), 1e12 * wear)
        origin = estimate.origin + self.summary.origin_slope * math.log(exponent / estimate.exponent)
        noise = math.exp(self.log_noise)
        return Fit(exponent, precision, noise, float(mean), math.sqrt(variance), origin, self.age)

    def laws(self, exponent_scores: Floats, precision_scores: Floats, wear: Floats, blur: Floats) -> Floats:
        """The exponent, the precision, and the inverse rate's mean and sd (Appendix B), stacked.

        The arguments broadcast: standard scores of the two parameters, the wear so far at the central
        exponent, and its variance.
        """
        summary, offsets = self.summary, exponent_scores * math.sqrt(self.exponent_doubt)
        exponent = np.exp(np.clip(self.log_exponent + offsets, _LOWEST, _HIGHEST))
        precision = np.exp(self.log_precision + precision_scores * min(math.sqrt(self.precision_doubt), 3.0))
        wear = wear * np.exp(
            np.clip((summary.level_slope - summary.origin_slope) * offsets / summary.wear, -2, 2)
        )
        mean = 1 / wear
        variance = mean / precision + mean**2 * np.minimum((blur + summary.origin_doubt) * mean**2, 1.0)
        if self.prior is not None:
            expected, doubt = self._prior_inverse_rate(self.prior, exponent)
            mean, variance = (
                (mean * doubt + expected * variance) / (doubt + variance),
                1 / (1 / doubt + 1 / variance),
            )
        return np.array(np.broadcast_arrays(exponent, precision, mean, np.sqrt(variance)))

    @property
    def _rate_doubt(self) -> float:
        """The relative variance of the rate, from the readings alone."""
        wear = self.summary.wear
        return wear / math.exp(self.log_precision) + self.summary.wear_doubt / wear**2

    def _log_expected_wear(self, prior: Expectation, exponent: Floats) -> Floats:
        return np.clip(exponent * (math.log(self.age) - prior.log_life), -30.0, 30.0)

    def _prior_inverse_rate(self, prior: Expectation, exponent: Floats) -> tuple[Floats, Floats]:
        """Mean and variance. The variance grows if the readings contradict it."""
        mean = np.exp(-self._log_expected_wear(prior, exponent))
        seen = 1 / self.summary.wear
        return mean, np.maximum(
            prior.rate_doubt * mean**2, (mean - seen) ** 2 / 4 - self._rate_doubt * seen**2
        )

    def _informed(self, prior: Expectation) -> Self:
        summary, wear = self.summary, self.summary.wear
        log_precision, precision_doubt, log_noise = self.log_precision, self.precision_doubt, self.log_noise
        if prior.log_dispersion is not None:
            expected = 2 * math.log(wear) - prior.log_dispersion
            log_precision, precision_doubt = _combined(
                log_precision, precision_doubt, expected, _SCATTER_DOUBT
            )
        if prior.log_noise is not None:
            log_noise = _combined(log_noise, summary.noise_doubt, prior.log_noise, _SCATTER_DOUBT)[0]
        centre, doubt = _combined(
            self.log_exponent, self.exponent_doubt, prior.log_exponent, prior.exponent_doubt
        )
        belief = replace(
            self, log_precision=log_precision, precision_doubt=precision_doubt, log_noise=log_noise
        )

        # Where the typical life is known, the wear so far also says how curved the path is.
        logs = np.clip(centre + math.sqrt(doubt) * _GRID, _LOWEST, _HIGHEST)
        misses = self._log_expected_wear(prior, np.exp(logs)) - math.log(wear)
        spread = math.log1p(prior.rate_doubt) + belief._rate_doubt
        weights = np.exp(-(_GRID**2) / 2) * (
            0.95 * np.exp(-(misses**2) / spread / 2) + 0.05 * math.sqrt(spread)
        )
        weights /= weights.sum()
        centre = float(weights @ logs)
        doubt = float(weights @ (logs - centre) ** 2) + doubt / 256
        # Like units wear, so a signal too young to show it is no sign that this one never will.
        expected = math.exp(self._log_expected_wear(prior, np.array(math.exp(centre))))
        hidden = math.exp(-(min(expected / math.sqrt(summary.wear_doubt), 1e3) ** 2) / 8)
        return replace(belief, log_exponent=centre, exponent_doubt=doubt, p_never=self.p_never * (1 - hidden))


def _combined(found: float, doubt: float, expected: float, expected_doubt: float) -> tuple[float, float]:
    """Two normals' product. A prior that misses by over two standard deviations is widened until it does not."""
    expected_doubt = max(expected_doubt, (found - expected) ** 2 / 4 - doubt)
    share = doubt / (doubt + expected_doubt)
    return found + share * (expected - found), share * expected_doubt
