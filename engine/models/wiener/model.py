"""The Wiener model's operations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from engine.core.distribution import RulDistribution
from engine.core.model import Level, Parameters, Units, wrong_sign_warning
from engine.core.series import Floats, Series
from engine.models.wiener import learning
from engine.models.wiener.curvatures import refinement, wide_curvatures
from engine.models.wiener.estimates import (
    NO_NOISE,
    Estimate,
    Evidence,
    joint_em,
    likeliest_curvature,
)
from engine.models.wiener.prior import Prior
from engine.models.wiener.settings import WienerSettings, WienerState
from engine.numerics import shapes
from engine.numerics.kalman import grids
from engine.numerics.kalman.bank import SMOOTHED, Bank
from engine.numerics.kalman.posterior import Posterior, posterior_of

_LEAST_STEPS = 2
_FIRST_LINEAR_REFIT = 4


class Wiener(WienerSettings):
    """A signal that follows a straight, power or exponential path and wanders about it (Wan et al. 2020).

    The level is drift * shape(t) plus a Brownian motion (eq. 18), and a reading may add sensor noise.
    """

    when_to_use: ClassVar[str] = (
        "Steady wear that may go down as well as up between readings, such as a laser's current or a cell's "
        "capacity. Choose the power or exponential shape if the wear speeds up."
    )
    state_version: ClassVar[int] = 2
    example_parameters: ClassVar[Mapping[str, float]] = {
        "drift": 0.01,
        "drift_variance": 0.0,
        "diffusion_variance": 1e-4,
        "noise_variance": 1e-4,
    }

    def start(self, units: Units) -> WienerState:
        bank = self._wide_bank(units, span=1.0, steps=1)
        fitted = None
        if self.estimation is not None and len(bank.curvatures) > 1:
            guess = self._prior_curvature(units) or (1.0 if self.shape == "power" else 0.01)
            fitted = Bank.at_origin(np.array([guess]), NO_NOISE)
        return WienerState(units, 0, bank, fitted)

    def update(self, state: WienerState, readings: Series) -> WienerState:
        bank = state.bank.after(self.shape, readings)
        fitted = state.fitted and state.fitted.after(self.shape, readings)
        steps = state.steps + bank.steps - state.bank.steps
        return WienerState(state.units, steps, bank, fitted, state.joint, state.joint_time)

    def refit(self, state: WienerState, history: Series) -> WienerState:
        """Centre the bank on the posterior. It starts wide each time, so no early mistake can last."""
        if state.steps < _LEAST_STEPS or state.bank.statistics.shape[:2] == (1, 1):
            return state

        def filtered(rows: Floats, ratios: Floats) -> Bank:
            return Bank.at_origin(rows, ratios).after(self.shape, history)

        def weigh(bank: Bank) -> Floats:
            return self._posterior(replace(state, bank=bank)).weights

        wide, span = self._wide_bank(state.units, state.bank.time, state.steps), float(history.times[-1])
        bank = refinement(self.shape, span).focused(wide.curvatures, wide.ratios, span, filtered, weigh)
        state = replace(state, bank=bank)
        return state if state.fitted is None else self._with_curvature_fitted(state, history)

    def next_refit(self, count: int) -> int | None:
        """Only a curvature needs frequent refits, and one filter alone is exact with none."""
        if self._fixed_curvature(Units(1.0, 1.0)) is None:
            return super().next_refit(count)
        if self.estimation is not None:
            return None
        if self.refit_every is not None:
            return super().next_refit(count)
        return max(_FIRST_LINEAR_REFIT, 1 << count.bit_length())

    def predict(self, state: WienerState, threshold: float) -> RulDistribution:
        return self._posterior(state).mixture.first_passage(threshold)

    def level(self, state: WienerState) -> Level:
        if state.steps < _LEAST_STEPS or self.estimation is not None:
            # The first filter assumes no noise, so it holds the latest reading.
            return Level(float(state.bank.statistics[0, 0, SMOOTHED]), 0.0)
        posterior = self._posterior(state)
        return Level(posterior.level, posterior.level_sd)

    def forecast(self, state: WienerState, ahead: Floats, probabilities: Floats) -> Floats:
        return self._posterior(state).mixture.level_quantiles(ahead, probabilities)

    def parameters(self, state: WienerState, units: Units) -> Parameters:
        if state.steps < _LEAST_STEPS:
            return {}
        extras = {}
        if self.estimation is None:
            posterior = self._posterior(state)
            estimate = Estimate(posterior.rise, posterior.rise_variance, posterior.diffusion_variance)
            curvature = math.exp(posterior.weights.sum(axis=1) @ np.log(state.bank.curvatures))
            ratio = posterior.noise_ratio(state.bank.ratios)
            extras["noise_variance"] = ratio * posterior.diffusion_variance * units.value * units.value
        else:
            estimate, curvature = self._estimate(state), float((state.fitted or state.bank).curvatures[0])
        if self.shape != "linear":
            clock = units.time if self.shape == "exponential" else 1.0
            extras[shapes.CURVATURE_NAMES[self.shape]] = self.exponent or self.rate or curvature / clock
        per_rise = units.value / self._shape_now(curvature, state.joint_time or state.bank.time, units)
        return {
            "drift": estimate.rise * per_rise,
            "drift_variance": estimate.rise_variance * per_rise * per_rise,
            "diffusion_variance": estimate.diffusion_variance * units.value * units.value / units.time,
            **extras,
        }

    def warnings(self, state: WienerState) -> list[str]:
        if self.prior is not None and self.prior.drift * state.units.value < 0:
            return [wrong_sign_warning("drift")]
        return []

    def simulate(
        self, times: Floats, parameters: Mapping[str, float], generator: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """A curved shape takes its `exponent` or `rate` from `parameters`, or else from the settings.

        With neither, `drift` is the mean slope up to time 100, of a square or of a growth by e ** 2.
        """
        name = shapes.CURVATURE_NAMES.get(self.shape, "")
        curvature = parameters.get(name) or self.exponent or self.rate
        if curvature is None:
            curvature = 2.0 if self.shape == "power" else 0.02
            mean_path = shapes.path(self.shape, curvature, times) * 100
            mean_path /= shapes.path(self.shape, curvature, np.array(100.0))
        else:
            mean_path = shapes.path(self.shape, curvature, times)
        drift = generator.normal(parameters["drift"], math.sqrt(parameters["drift_variance"]))
        steps = generator.normal(0.0, np.sqrt(parameters["diffusion_variance"] * np.diff(times, prepend=0.0)))
        levels = drift * mean_path + np.cumsum(steps)
        return levels, levels + generator.normal(0.0, math.sqrt(parameters["noise_variance"]), len(times))

    def learn_prior(self, lives: Sequence[Series]) -> Prior:
        if self.estimation is not None and len(lives) > 1:
            return learning.learn_prior(learning.sample(lives), self.shape)
        return learning.cautious_prior(learning.sample(lives), self.shape)

    def simulated_parameters(self) -> set[str]:
        curvature = [shapes.CURVATURE_NAMES[self.shape]] if self.shape in shapes.CURVATURE_NAMES else []
        return {*self.example_parameters, *curvature}

    def _wide_bank(self, units: Units, span: float, steps: int) -> Bank:
        fixed = self._fixed_curvature(units)
        expected = self._prior_curvature(units) if self.estimation is None else None
        curvatures = wide_curvatures(self.shape, span, expected) if fixed is None else np.array([fixed])
        return Bank.at_origin(curvatures, NO_NOISE if self.estimation else grids.wide_ratios(span / steps))

    def _posterior(self, state: WienerState) -> Posterior:
        if state.steps < _LEAST_STEPS:
            raise ValueError(f"the wiener model needs 3 readings to predict, and has {state.steps + 1}")
        return posterior_of(state.bank, self.shape, self._scaled_prior(state.bank, state.steps, state.units))

    def _with_curvature_fitted(self, state: WienerState, history: Series) -> WienerState:
        def filtered(curvature: float) -> Bank:
            return Bank.at_origin(np.array([curvature]), NO_NOISE).after(self.shape, history)

        start = self._prior_curvature(state.units)
        if self.estimation != "joint_em" or start is None:
            return replace(state, fitted=filtered(likeliest_curvature(self.shape, history)))
        prior = self._completed_prior(state, Evidence.of(filtered(start)))
        estimate, curvature = joint_em(self.shape, history, prior, start, self.iterations)
        return replace(state, fitted=filtered(curvature), joint=estimate, joint_time=state.bank.time)

    def _completed_prior(self, state: WienerState, evidence: Evidence) -> Estimate:
        prior = self._prior_now(state.bank.time, state.units)
        return replace(
            prior, diffusion_variance=prior.diffusion_variance or evidence.mle().diffusion_variance
        )

    def _estimate(self, state: WienerState) -> Estimate:
        if state.joint is not None:
            return state.joint
        evidence = Evidence.of(state.fitted or state.bank)
        if self.estimation == "mle":
            return evidence.mle()
        prior = self._completed_prior(state, evidence)
        if self._uses_em:
            return evidence.em(prior, self.iterations)
        return evidence.bayes(prior, self._passes(state.steps))
