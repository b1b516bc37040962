"""The gamma process, with sensor noise and a random rate. docs/models/gamma.md has its equations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator
from scipy.special import betainc, log_ndtr, ndtri, ndtri_exp, softmax

from engine.core.distribution import RulDistribution
from engine.core.model import Level, Model, Parameters, Settings, Units, wrong_sign_warning
from engine.core.series import Floats, Series
from engine.numerics import pooling
from engine.numerics.kalman import grids
from engine.numerics.kalman.bank import LAG, SMOOTHED, VARIANCE, Bank
from engine.numerics.kalman.posterior import tabulate_cases
from engine.numerics.kalman.prior import FLAT, robust_normals, scaled_normal
from engine.numerics.moments import mixture_moments
from engine.numerics.sobol import sobol_points

# The sensor's variance over the wear's per unit of time. They suit any clock, so no refit has to move them.
_RATIOS = np.concatenate(([0.0], np.logspace(-10, 14, 121)))
# Where the readings cannot tell, the gamma's scale is about 1% of the way to the threshold, which makes
# lives scatter by 10%. Its log is Student-t, with a narrower spread about what a prior says.
_TYPICAL_SCALE, _LOG_SCALE_SPREAD, _LOG_SCALE_SPREAD_WITH_PRIOR = 0.01, 2.0, 0.5
# The other models doubt noise by 9 to 1, lest it hide the wear's scatter. Here the prior above guards that.
_ODDS_OF_NOISE_RAISED = 9.0
# Beyond this shape the wear is steady to 0.1%, and the incomplete beta function only gets slower.
_LARGEST_SHAPE = 1e6
_FOR_CASE, _FOR_LEVEL, _FOR_VARIANCE = sobol_points(7)[:3]
_EVEN_WEIGHTS = np.full(len(_FOR_CASE), 1 / len(_FOR_CASE))
# Where the RUL's CDF is tabulated, in standard deviations of its log.
_TIME_NODES = 1.2 * np.sinh(np.linspace(-2.8, 2.8, 33))


class Prior(Settings):
    """Typical parameters of units like this one, in your own units and with the names of `parameters`."""

    drift: float = Field(ge=-1e150, le=1e150)
    """The mean wear per unit of time. It is negative for a signal that falls."""

    drift_variance: float | None = Field(default=None, ge=0, le=1e300)
    """The variance of the drift from unit to unit. Left out, it is the drift squared: a rough guess."""

    shape_rate: float | None = Field(default=None, ge=1e-100, le=1e100)
    """The gamma distribution's shape per unit of time; larger is steadier. Left out, it is estimated."""

    @field_validator("drift")
    @classmethod
    def _wears(cls, drift: float) -> float:
        if drift == 0:
            raise ValueError("a gamma process always wears, so its drift cannot be 0")
        return drift


@dataclass(frozen=True, slots=True)
class GammaState:
    units: Units
    bank: Bank


@dataclass(frozen=True, slots=True)
class _Draws:
    """Equally likely cases. In each, the level and the drift are known by their first two moments."""

    level: Floats
    level_variance: Floats
    drift: Floats
    drift_variance: Floats
    correlation: Floats
    wear_variance: Floats
    """What the wear gains per unit of time."""
    noise_variance: Floats


class Gamma(Model[GammaState]):
    """Wear that only grows, by independent gamma increments, seen through a noisy sensor.

    The wear in a time t has shape `shape_rate` * t and mean `drift` * t. The drift differs between units.
    """

    when_to_use: ClassVar[str] = (
        "Damage that never heals and comes in fits and starts at a steady mean pace, such as corrosion, "
        "erosion or abrasive wear."
    )
    example_parameters: ClassVar[Mapping[str, float]] = {
        "drift": 0.01,
        "drift_variance": 0.0,
        "shape_rate": 1.0,
        "noise_variance": 1e-4,
    }

    kind: Literal["gamma"] = "gamma"

    prior: Prior | None = None
    """What is known from similar units. Left out, the asset's own readings decide everything."""

    def start(self, units: Units) -> GammaState:
        return GammaState(units, Bank.at_origin(np.ones(1), _RATIOS))

    def update(self, state: GammaState, readings: Series) -> GammaState:
        return GammaState(state.units, state.bank.after("linear", readings))

    def level(self, state: GammaState) -> Level:
        draws = self._draws(state)
        mean, variance = mixture_moments(_EVEN_WEIGHTS, draws.level, draws.level_variance)
        return Level(mean, math.sqrt(variance))

    def predict(self, state: GammaState, threshold: float) -> RulDistribution:
        draws = self._draws(state)
        # Each case takes one level below the threshold, and the drift that goes with that level.
        sd = np.sqrt(draws.level_variance)
        log_below = log_ndtr((threshold - draws.level) / sd)
        score = ndtri_exp(log_below + np.log(_FOR_LEVEL))
        distance = np.maximum(threshold - draws.level - sd * score, 1e-12)
        variance = draws.drift_variance * (1 - draws.correlation**2)
        drift = _positive(draws.drift + draws.correlation * np.sqrt(draws.drift_variance) * score, variance)

        # A few large jumps make most of the scatter, so it is less sure than normal steps would leave it.
        doubt = 2 / np.maximum(drift**2 * state.bank.time / draws.wear_variance, 2.0)
        widening = np.exp(doubt / 2 + np.sqrt(doubt) * ndtri(_FOR_VARIANCE))
        shape_rate = np.minimum(drift**2 / (draws.wear_variance * widening), _LARGEST_SHAPE / state.bank.time)
        evidence = 1 / np.clip(variance * widening / drift**2, 1 / _LARGEST_SHAPE, 1.0)
        return first_passage(softmax(log_below), distance, drift, shape_rate, evidence)

    def parameters(self, state: GammaState, units: Units) -> Parameters:
        draws, speed = self._draws(state), units.value / units.time
        drifts = _positive(draws.drift, draws.drift_variance)
        drift, variance = mixture_moments(_EVEN_WEIGHTS, drifts, draws.drift_variance)
        shape_rate = float(np.median(drifts**2 / draws.wear_variance))
        return {
            "drift": drift * speed,
            "drift_variance": variance * speed * speed,
            "shape_rate": shape_rate / units.time,
            "scale": drift / shape_rate * units.value,
            "noise_variance": float(np.median(draws.noise_variance)) * units.value * units.value,
        }

    def warnings(self, state: GammaState) -> list[str]:
        return (
            [wrong_sign_warning("drift")] if self.prior and self.prior.drift * state.units.value < 0 else []
        )

    def simulate(
        self, times: Floats, parameters: Mapping[str, float], generator: np.random.Generator
    ) -> tuple[Floats, Floats]:
        drift, shape_rate = parameters["drift"], parameters["shape_rate"]
        if not (drift > 0 and shape_rate > 0):
            raise ValueError("drift and shape_rate must be above 0")
        if parameters["drift_variance"]:  # The inverse gamma with this mean and variance.
            shape = 2 + drift**2 / parameters["drift_variance"]
            drift *= (shape - 1) / generator.gamma(shape)
        levels = np.cumsum(generator.gamma(shape_rate * np.diff(times, prepend=0.0), drift / shape_rate))
        return levels, generator.normal(levels, math.sqrt(parameters["noise_variance"]))

    def learn_prior(self, lives: Sequence[Series]) -> Prior:
        chosen, units = pooling.sample(lives)
        cold, plain = Gamma(), Units(1.0, 1.0)
        fits = [cold.parameters(cold.update(cold.start(plain), life), plain) for life in chosen]
        drifts, errors, shape_rates = (
            np.array([fit[name] for fit in fits]) for name in ("drift", "drift_variance", "shape_rate")
        )
        (drift, variance), speed = pooling.pooled_speed(drifts, errors), units.value / units.time
        return Prior(
            drift=drift * speed,
            drift_variance=variance * speed * speed,
            shape_rate=pooling.typical_variance(shape_rates, chosen) / units.time,
        )

    def _draws(self, state: GammaState) -> _Draws:
        """Weigh each noise ratio and wear variance by the filters' likelihood and the priors, and sample."""
        bank, units, prior, rises = state.bank, state.units, self.prior, FLAT
        if prior is not None:
            to_rise = bank.time * units.time / units.value
            rises = robust_normals(*scaled_normal(prior.drift, prior.drift_variance, to_rise))
        of_ratios = grids.log_weights(bank.curvatures, 1.0, 1.0, bank.ratios, bank.time / bank.steps)
        of_ratios[:, 1:] += math.log(_ODDS_OF_NOISE_RAISED)
        cases = tabulate_cases(
            bank.statistics, bank.ratios, max(bank.steps - 1, 1), bank.time, of_ratios, rises, 0.0, False
        )
        log_weights, log_variance, rise, rise_variance = cases.reshape(-1, 4).T

        drift = _positive(rise, rise_variance) / bank.time
        if prior is None or prior.shape_rate is None:
            misfit = (log_variance - np.log(drift * _TYPICAL_SCALE)) / _LOG_SCALE_SPREAD
        else:
            expected = 2 * np.log(drift) - math.log(prior.shape_rate * units.time)
            misfit = (log_variance - expected) / _LOG_SCALE_SPREAD_WITH_PRIOR
        picks = np.searchsorted(np.cumsum(softmax(log_weights - 2.5 * np.log1p(misfit**2 / 4))), _FOR_CASE)

        column = np.unravel_index(picks, cases.shape[:4])[2]
        own, wear_variance = bank.statistics[0, column].T, np.exp(log_variance[picks])
        through_drift = own[LAG] ** 2 * rise_variance[picks]
        level_variance = wear_variance * own[VARIANCE] + through_drift + 1e-30
        return _Draws(
            own[SMOOTHED] + own[LAG] * rise[picks],
            level_variance,
            rise[picks] / bank.time,
            rise_variance[picks] / bank.time**2,
            np.sqrt(through_drift / level_variance),
            wear_variance,
            wear_variance * bank.ratios[column],
        )


def first_passage(
    weights: Floats, distance: Floats, drift: Floats, shape_rate: Floats, evidence: Floats
) -> RulDistribution:
    """For a mixture of gamma processes, each with a rate that is gamma with the shape `evidence`.

    With the rate integrated out, the wear to come is beta-prime. It never goes back, so the chance of having
    failed is that of being past the distance.
    """
    scale = drift / shape_rate
    logs = np.log((distance + scale / 2) / drift)
    centre, variance = mixture_moments(weights, logs, scale / (distance + scale) + 1 / evidence)
    times = np.exp(np.clip(centre + math.sqrt(variance) * _TIME_NODES, -300.0, 300.0))
    chances = betainc(evidence, np.outer(times, shape_rate), 1 / (1 + distance / (evidence * scale)))
    return RulDistribution.from_table(times, chances @ weights, p_never=0.0)


def _positive(mean: Floats, variance: Floats) -> Floats:
    """The wear cannot go back, so a flat or improving signal gets the least drift that could be seen."""
    return np.maximum(mean, np.sqrt(variance) + 1e-60)
