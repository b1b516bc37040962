"""The adaptive Wiener model's settings and operations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from engine.core.distribution import RulDistribution
from engine.core.model import Level, Model, Parameters, Units, wrong_sign_warning
from engine.core.series import Floats, Series
from engine.models.adaptive_wiener import grids, learning, passage
from engine.models.adaptive_wiener.bank import Bank
from engine.models.adaptive_wiener.posterior import Posterior, posterior_of
from engine.models.adaptive_wiener.prior import Prior
from engine.numerics.kalman.bank import SMOOTHED

_LEAST_STEPS = 2
_GUESSED_STEPS = 64.0


@dataclass(frozen=True, slots=True)
class AdaptiveWienerState:
    units: Units
    steps: int
    bank: Bank


class AdaptiveWiener(Model[AdaptiveWienerState]):
    """A signal whose drift wanders too (Chen et al. 2020: eq. 6 with S(t) = t, and eq. 5's sensor noise).

    `drift` is lambda, `diffusion_variance` is sigma ** 2 and `drift_diffusion_variance` is k ** 2.
    """

    when_to_use: ClassVar[str] = (
        "Wear whose pace changes with load or season, in no set direction. It follows the recent slope, and "
        "its intervals allow for that slope changing again."
    )
    example_parameters: ClassVar[Mapping[str, float]] = {
        "drift": 0.01,
        "drift_variance": 0.0,
        "diffusion_variance": 2e-5,
        "drift_diffusion_variance": 5e-8,
        "noise_variance": 2e-5,
    }

    kind: Literal["adaptive_wiener"] = "adaptive_wiener"

    measurement_error: bool = True
    """Allow for sensor noise, and estimate it. Turn it off to take every reading as the true level."""

    prior: Prior | None = None
    """What is known from similar units. Left out, the asset's own readings decide everything."""

    def start(self, units: Units) -> AdaptiveWienerState:
        return AdaptiveWienerState(units, 0, grids.wide(self.measurement_error, _GUESSED_STEPS, 1.0))

    def update(self, state: AdaptiveWienerState, readings: Series) -> AdaptiveWienerState:
        bank = state.bank.after(readings)
        return AdaptiveWienerState(state.units, state.steps + bank.steps - state.bank.steps, bank)

    def refit(self, state: AdaptiveWienerState, history: Series) -> AdaptiveWienerState:
        """Centre the bank on the posterior. It starts wide each time, so no early mistake can last."""
        if state.steps < _LEAST_STEPS:
            return state

        def weigh(bank: Bank) -> Floats:
            return self._posterior(replace(state, bank=bank)).filter_weights()

        step = state.bank.time / state.steps
        return replace(state, bank=grids.focused(self.measurement_error, history, step, weigh))

    def predict(self, state: AdaptiveWienerState, threshold: float) -> RulDistribution:
        return passage.first_passage(self._posterior(state).components(), threshold)

    def level(self, state: AdaptiveWienerState) -> Level:
        if state.steps < _LEAST_STEPS or not self.measurement_error:
            # The first filter assumes no noise, so it holds the latest reading.
            return Level(float(state.bank.statistics[0, 0, SMOOTHED]), 0.0)
        posterior = self._posterior(state)
        levels, _, variances, _, _ = posterior.present()
        mean, variance = posterior.moments(levels, variances)
        return Level(mean, math.sqrt(variance))

    def forecast(self, state: AdaptiveWienerState, ahead: Floats, probabilities: Floats) -> Floats:
        return passage.level_quantiles(self._posterior(state).components(), ahead, probabilities)

    def parameters(self, state: AdaptiveWienerState, units: Units) -> Parameters:
        if state.steps < _LEAST_STEPS:
            return {}
        posterior, per_drift = self._posterior(state), units.value / units.time
        _, drifts, _, _, variances = posterior.present()
        drift, variance = posterior.moments(drifts, variances)
        diffusion, drift_diffusion = np.exp(
            np.log([posterior.diffusions, posterior.drift_diffusions]) @ posterior.weights
        ).tolist()
        noises = posterior.diffusions * state.bank.ratios[posterior.filters % len(state.bank.ratios)]
        noise_sd = float(posterior.weights @ np.sqrt(noises)) * units.value
        return {
            "drift": drift * per_drift,
            "drift_variance": variance * per_drift * per_drift,
            "diffusion_variance": diffusion * units.value * per_drift,
            "drift_diffusion_variance": drift_diffusion * per_drift * per_drift / units.time,
            "noise_variance": noise_sd * noise_sd,
        }

    def warnings(self, state: AdaptiveWienerState) -> list[str]:
        prior = self.prior
        if prior is None or prior.drift * state.units.value >= 0:
            return []
        # Wear that speeds up may well start level, or a little the wrong way.
        if prior.drift_variance is not None and prior.drift**2 < prior.drift_variance:
            return []
        return [wrong_sign_warning("drift")]

    def simulate(
        self, times: Floats, parameters: Mapping[str, float], generator: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Exact at any spacing. `drift` is the one at time 0."""
        steps, drift_diffusion = np.diff(times, prepend=0.0), parameters["drift_diffusion_variance"]
        first = generator.normal(parameters["drift"], math.sqrt(parameters["drift_variance"]))
        changes = generator.normal(0.0, np.sqrt(drift_diffusion * steps))
        scatter = generator.normal(
            0.0, np.sqrt(steps * (parameters["diffusion_variance"] + drift_diffusion * steps**2 / 12))
        )
        levels = np.cumsum((first + np.cumsum(changes) - changes / 2) * steps + scatter)
        noise = parameters["noise_variance"] if self.measurement_error else 0.0
        return levels, levels + generator.normal(0.0, math.sqrt(noise), len(times))

    def learn_prior(self, lives: Sequence[Series]) -> Prior:
        """The prior for the next unit, from one or more lives in the user's units, finished or not."""
        return learning.learn_prior(lives, self.measurement_error)

    def _posterior(self, state: AdaptiveWienerState) -> Posterior:
        if state.steps < _LEAST_STEPS:
            raise ValueError(
                f"the adaptive_wiener model needs 3 readings to predict, and has {state.steps + 1}"
            )
        return posterior_of(state.bank, state.steps, self.prior, state.units)
