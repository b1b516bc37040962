"""The inverse Gaussian model's settings and operations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np
from scipy.special import ndtr, ndtri

from engine.core.distribution import RulDistribution
from engine.core.model import Level, Model, Parameters, Units
from engine.core.series import Floats, Series
from engine.models.inverse_gaussian import estimation, filtering, learning
from engine.models.inverse_gaussian.bank import Bank, Summary
from engine.models.inverse_gaussian.filtering import Fit
from engine.models.inverse_gaussian.parameters import ParameterPosterior
from engine.models.inverse_gaussian.posterior import Posterior
from engine.models.inverse_gaussian.prior import Prior, ScaledPrior
from engine.models.inverse_gaussian.state import Fitted, InverseGaussianState
from engine.numerics.particles.settings import ParticleSettings

_FIRST_HORIZON = 30.0


class InverseGaussian(ParticleSettings, Model[InverseGaussianState]):
    """Wear that only ever accumulates, along a power law, read by a noisy sensor (Chen et al. 2020).

    The level's gains are inverse Gaussian with mean rate * t ** exponent, and the rate is random (eq. 4).
    """

    when_to_use: ClassVar[str] = (
        "Damage that never heals, such as a crack, corrosion or tool wear, growing steadily or in bursts. "
        "The readings themselves may go down, since the sensor is noisy."
    )
    example_parameters: ClassVar[Mapping[str, float]] = {
        "rate": 0.0025,
        "rate_variance": 0.0,
        "exponent": 1.3,
        "dispersion": 0.005,
        "noise_variance": 1e-4,
    }

    kind: Literal["inverse_gaussian"] = "inverse_gaussian"

    measurement_error: bool = True
    """Allow for sensor noise. Turn it off only for exact readings: the level is then the furthest reading
    so far."""

    prior: Prior | None = None
    """What is known from similar units. Left out, the asset's own readings decide everything."""

    def start(self, units: Units) -> InverseGaussianState:
        bank = Bank.wide(_FIRST_HORIZON, self.measurement_error)
        return InverseGaussianState(units, 0, bank, None, np.zeros(1), False)

    def update(self, state: InverseGaussianState, readings: Series) -> InverseGaussianState:
        """If the history doubles with no refit, the filter starts again from the bank's values."""
        while True:
            room = 2 * (state.fitted.steps if state.fitted else 0) + 2 - state.steps
            if len(readings) < room:
                return self._filtered(state, readings) if len(readings) else state
            state, readings = self._restarted(self._filtered(state, readings[:room])), readings[room:]

    def refit(self, state: InverseGaussianState, history: Series) -> InverseGaussianState:
        if state.fitted is None:
            return state
        bank, readings = Bank.focused(history, self.measurement_error), history[1:]
        summary = bank.summary()
        estimate = estimation.starting_values(summary, bank.time)
        if not self.measurement_error:
            estimate = estimation.without_noise(readings) or estimate
        elif len(readings) >= estimation.LEAST_STEPS and summary.level > summary.origin:
            starts = (estimate, estimation.carried_over(state.fitted.estimate, estimate))
            estimate = estimation.stochastic_em(starts, readings, self.particles, self.seed)
        fitted, wear = self._fitted(state, estimate, summary), state.wear
        fitted = replace(fitted, trust=estimation.normality(estimate, len(readings)))
        if self.measurement_error:
            wear = filtering.run(fitted.fit, np.zeros(self.particles), 0.0, readings, self.seed, 0).wear
        return replace(state, bank=bank, fitted=fitted, wear=wear)

    def predict(self, state: InverseGaussianState, threshold: float) -> RulDistribution:
        return self._posterior(state).first_passage(threshold)

    def level(self, state: InverseGaussianState) -> Level:
        if state.fitted is None or not self.measurement_error:
            return Level(float(state.wear[0]), 0.0)
        return self._posterior(state).level()

    def forecast(self, state: InverseGaussianState, ahead: Floats, probabilities: Floats) -> Floats:
        return self._posterior(state).level_quantiles(ahead, probabilities)

    def parameters(self, state: InverseGaussianState, units: Units) -> Parameters:
        if state.fitted is None:
            return {}
        posterior = self._posterior(state)
        parameters, (wear, spread) = posterior.parameters, posterior.rate()
        exponent = math.exp(parameters.log_exponent)
        rate = wear * units.value * math.exp(min(-exponent * math.log(parameters.age * units.time), 700.0))
        noise = math.exp(parameters.log_noise) * units.value * units.value if self.measurement_error else 0.0
        return {
            "rate": rate,
            "rate_variance": rate * rate * spread * spread,
            "exponent": exponent,
            "exponent_variance": exponent * exponent * parameters.log_exponent_variance,
            "dispersion": wear * wear / math.exp(parameters.log_precision) * abs(units.value),
            "noise_variance": noise,
        }

    def warnings(self, state: InverseGaussianState) -> list[str]:
        found = []
        if self.prior is not None and ScaledPrior.of(self.prior, state.units) is None:
            found.append(
                "The prior's rate points away from the threshold, so the prior is ignored. Give it the sign "
                "of the signal's change: negative for a signal that falls."
            )
        if state.fell and not self.measurement_error:
            found.append(
                "Some readings moved away from the threshold, which exact readings of this process cannot "
                "do. Turn `measurement_error` on."
            )
        return found

    def simulate(
        self, times: Floats, parameters: Mapping[str, float], generator: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """A negative `rate` gives a falling path. The inverse rate is normal, cut off at 0."""
        rate = abs(parameters["rate"])
        if not (rate > 0 and parameters["dispersion"] > 0 and parameters["exponent"] > 0):
            raise ValueError("the rate must not be 0, and the dispersion and the exponent must be positive")
        spread = math.sqrt(parameters["rate_variance"]) / rate
        slowness = 1 - spread * ndtri((1 - generator.random()) * ndtr(1 / spread)) if spread else 1.0
        means = rate * np.diff(times ** parameters["exponent"])
        gains = generator.wald(means / slowness, means**2 / parameters["dispersion"])
        levels = math.copysign(1.0, parameters["rate"]) * np.concatenate(([0.0], np.cumsum(gains)))
        noise = parameters["noise_variance"] if self.measurement_error else 0.0
        return levels, levels + generator.normal(0.0, math.sqrt(noise), len(times))

    def learn_prior(self, lives: Sequence[Series]) -> Prior:
        """The prior for the next unit, from one or more lives in the user's units, finished or not."""
        return learning.learn_prior(lives, self.measurement_error)

    def _filtered(self, state: InverseGaussianState, readings: Series) -> InverseGaussianState:
        fell = state.fell
        if state.fitted is not None and self.measurement_error:
            fit, time = state.fitted.fit, state.bank.time
            wear = filtering.run(fit, state.wear, time, readings, self.seed, state.steps).wear
        else:
            highs = np.maximum.accumulate(np.concatenate((state.wear, readings.values)))
            wear, fell = highs[-1:].copy(), fell or bool((readings.values < highs[1:]).any())
        bank = state.bank.after(readings)
        return InverseGaussianState(state.units, state.steps + len(readings), bank, state.fitted, wear, fell)

    def _restarted(self, state: InverseGaussianState) -> InverseGaussianState:
        summary, wear = state.bank.summary(), state.wear
        fitted = self._fitted(state, estimation.starting_values(summary, state.bank.time), summary)
        if self.measurement_error:
            spread = min(math.sqrt(summary.level_variance) / summary.wear, 1.0)
            wear = summary.wear * np.exp(spread * ndtri((np.arange(self.particles) + 0.5) / self.particles))
            fitted = replace(fitted, fit=replace(fitted.fit, exponent=fitted.estimate.exponent))
        return replace(state, fitted=fitted, wear=wear)

    def _fitted(self, state: InverseGaussianState, estimate: Fit, summary: Summary) -> Fitted:
        prior = ScaledPrior.of(self.prior, state.units)
        parameters = ParameterPosterior.of(estimate, 0.0, summary, state.bank.time, prior)
        return Fitted(state.steps, estimate, summary.log_exponent, 1.0, parameters.fit(estimate))

    def _posterior(self, state: InverseGaussianState) -> Posterior:
        fitted, bank = state.fitted, state.bank
        if fitted is None:
            raise ValueError(
                f"the inverse_gaussian model needs 3 readings to predict, and has {state.steps + 1}"
            )
        prior = ScaledPrior.of(self.prior, state.units)
        summary = bank.summary()
        moved = fitted.trust * (summary.log_exponent - fitted.anchor)
        parameters = ParameterPosterior.of(fitted.estimate, moved, summary, bank.time, prior)
        return Posterior.of(parameters, fitted.fit, state.wear)
