"""The particles and the parameters' posterior together, and the predictions that follow."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri

from engine.core.distribution import RulDistribution
from engine.core.model import Level
from engine.core.series import Floats
from engine.models.inverse_gaussian.filtering import Fit
from engine.models.inverse_gaussian.parameters import ParameterPosterior
from engine.models.inverse_gaussian.passage import first_passage
from engine.numerics.sobol import sobol_points

_EXPONENT_SCORES = np.linspace(-3.3, 3.3, 13)[:, None, None]
_PRECISION_SCORES = math.sqrt(3) * np.array([-1.0, 0.0, 1.0])[:, None]
_WEIGHTS = np.exp(-(_EXPONENT_SCORES**2) / 2) * np.array([1.0, 4.0, 1.0])[:, None]
_STRATA = np.array([0.0, 0.06, 0.3, 0.7, 0.94])
# Evenly spread points in seven dimensions, so that a forecast needs no random numbers.
_FUTURES = sobol_points(11)


@dataclass(frozen=True, slots=True)
class Posterior:
    """Particles of the wear since the origin, in order, with weights that add up to 1."""

    parameters: ParameterPosterior
    origin: float
    wear: Floats
    weights: Floats

    @classmethod
    def of(cls, parameters: ParameterPosterior, fit: Fit, wear: Floats) -> Self:
        """The particles were filtered at `fit`'s exponent, so they move with what was learned of it since."""
        summary, moved = parameters.summary, parameters.log_exponent - math.log(fit.exponent)
        weights = fit.truncation(wear, parameters.age)
        growth = min(max((summary.level_slope - summary.origin_slope) * moved / summary.wear, -0.5), 1.0)
        origin = fit.origin + summary.origin_slope * moved
        return cls(parameters, origin, np.maximum(wear * (1 + growth), 1e-15), weights / weights.sum())

    def level(self) -> Level:
        mean, variance = self._wear_moments()
        variance += self.parameters.summary.level_slope**2 * self.parameters.log_exponent_variance
        return Level(self.origin + mean, math.sqrt(variance))

    def rate(self) -> tuple[float, float]:
        """The rate at the central exponent, and its relative standard deviation."""
        wear, blur = self._wear_moments()
        centre = np.zeros(1)
        mean, sd = self.parameters.at_scores(centre, centre, centre + wear, centre + blur)[2:, 0].tolist()
        return 1 / mean, sd / mean

    def first_passage(self, threshold: float) -> RulDistribution:
        """Eq. 12, with the particles below the threshold gathered into a few strata."""
        parameters, gap = self.parameters, threshold - self.origin
        below = int(np.searchsorted(self.wear, gap))
        if not below:
            return RulDistribution.immediate()
        starts = np.unique((_STRATA * below).astype(np.intp))
        weights, offsets = self.weights[:below], self.wear[:below] - self.wear[0]
        masses = np.add.reduceat(weights, starts)
        means = np.add.reduceat(weights * offsets, starts) / masses
        blur = np.maximum(np.add.reduceat(weights * offsets**2, starts) / masses - means**2, 0.0)
        wear = self.wear[0] + means
        distance = np.maximum(gap - wear, 1e-15)

        cases = np.empty((6, *_WEIGHTS.shape[:2], len(wear)))
        cases[[1, 2, 4, 5]] = parameters.at_scores(_EXPONENT_SCORES, _PRECISION_SCORES, wear, blur)
        shift = parameters.summary.level_slope * math.sqrt(parameters.log_exponent_variance)
        cases[0] = _WEIGHTS * masses
        cases[3] = distance * np.exp(-_EXPONENT_SCORES * shift / (distance + 2 * abs(shift)))
        # The clock needed is about distance times inverse rate, so a stratum's width can ride on the rate's.
        cases[5] = np.sqrt(cases[5] ** 2 + cases[4] ** 2 * np.minimum(blur / distance**2, 1.0))
        return first_passage(cases.reshape(6, -1), parameters.age, parameters.p_never)

    def level_quantiles(self, ahead: Floats, probabilities: Floats) -> Floats:
        """From a fixed sample of futures, whose gains are drawn as by Michael, Schucany and Haas."""
        parameters, scores = self.parameters, ndtri(_FUTURES[:3])
        particle, rate, side, idle = _FUTURES[3:]
        wear = self.wear[np.searchsorted(np.cumsum(self.weights)[:-1], particle)]
        exponent, precision, mean, sd = parameters.at_scores(scores[0], scores[1], wear, np.zeros(1))
        inverse_rate = np.maximum(mean - sd * ndtri(rate * ndtr(mean / sd)), 1e-9 * mean)
        now = (
            self.origin
            + wear
            + parameters.summary.level_slope * math.sqrt(parameters.log_exponent_variance) * scores[0]
        )
        result = np.empty((len(probabilities), len(ahead)))
        for column, time in enumerate(ahead.tolist()):
            clock = np.expm1(np.clip(exponent * math.log1p(time / parameters.age), 1e-60, 100.0))
            half = scores[2] ** 2 / (2 * precision * inverse_rate * clock)
            stretch = 1 + half + np.sqrt(half) * np.sqrt(half + 2)
            gain = clock / inverse_rate * np.where(side * (1 + stretch) < 1, stretch, 1 / stretch)
            result[:, column] = np.quantile(now + gain * (idle >= parameters.p_never), probabilities)
        return result

    def _wear_moments(self) -> tuple[float, float]:
        mean = float((self.weights * self.wear).sum())
        return mean, float((self.weights * (self.wear - mean) ** 2).sum())
