"""The exponential model's settings and operations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator

from engine.core.distribution import RulDistribution
from engine.core.model import Level, Model, Parameters, Units
from engine.core.series import Floats, Series
from engine.models.exponential import prediction
from engine.models.exponential.prior import Prior
from engine.models.exponential.scales import FLOOR, GROWTH_RANGE, ScaledBank, growth_of, scaled
from engine.numerics import pooling
from engine.numerics.kalman import grids
from engine.numerics.kalman.posterior import Posterior, posterior_of
from engine.numerics.kalman.prior import FLAT, ScaledPrior, bounded_variance, robust_normals, scaled_normal

_LEAST_STEPS = 2
_GROWTH_NODES = 1.5 * np.sinh(np.linspace(-2.0, 2.0, 13))
_RATIO_NODES = 1.4 * np.sinh(np.linspace(-2.4, 2.4, 10))
_REFINEMENT = grids.Refinement(_GROWTH_NODES, GROWTH_RANGE, _RATIO_NODES, most_zooms=7)
_WIDE_GROWTHS = np.array([0.002, 0.05, 0.2, 0.45, 0.75, 1.1, 1.5, 2.0, 2.6, 3.4, 4.5, 6.5, 10.0])
# Gentle growths all fit alike, so a lower centre lets them outvote the truth, and lives come out too long.
_TYPICAL_GROWTH, _LOG_GROWTH_SCALE = 2.5, 0.8


@dataclass(frozen=True, slots=True)
class ExponentialState:
    units: Units
    steps: int
    filters: ScaledBank


class Exponential(Model[ExponentialState]):
    """A signal whose distance from a baseline grows by a steady share (Gebraeel et al. 2005).

    The level is phi + theta * exp(beta * t + sigma * B(t)). It starts at 0, so phi = -theta: `amplitude` is
    theta, `rate` is beta and `diffusion_variance` is sigma ** 2. A reading may add noise to the exponent.
    """

    when_to_use: ClassVar[str] = (
        "Wear that feeds on itself and scatters more as it grows, such as a bearing's vibration once a "
        "defect has formed. Turn on onset if a long healthy period comes first."
    )
    example_parameters: ClassVar[Mapping[str, float]] = {
        "amplitude": 0.15,
        "rate": 0.02,
        "rate_variance": 0.0,
        "diffusion_variance": 2e-4,
        "noise_variance": 1e-4,
    }

    kind: Literal["exponential"] = "exponential"

    amplitude: float | None = Field(default=None, ge=-1e150, le=1e150)
    """Fixes the first reading less the baseline that the signal grows away from; negative for a signal that
    falls. Left out, it is estimated."""

    prior: Prior | None = None
    """What is known from similar units. Left out, the asset's own readings decide everything."""

    @field_validator("amplitude")
    @classmethod
    def _can_grow(cls, amplitude: float | None) -> float | None:
        if amplitude == 0:
            raise ValueError("an amplitude of 0 never grows: give the first reading less the baseline")
        return amplitude

    def start(self, units: Units) -> ExponentialState:
        return ExponentialState(units, 0, ScaledBank.at_origin(self._growths(units), grids.wide_ratios(1.0)))

    def update(self, state: ExponentialState, readings: Series) -> ExponentialState:
        filters = state.filters.after(readings)
        return ExponentialState(
            state.units, state.steps + filters.bank.steps - state.filters.bank.steps, filters
        )

    def refit(self, state: ExponentialState, history: Series) -> ExponentialState:
        """Centre the bank on the posterior. It starts wide each time, so no early mistake can last."""
        if state.steps < _LEAST_STEPS:
            return state

        def filtered(growths: Floats, ratios: Floats) -> ScaledBank:
            return ScaledBank.at_origin(growths, ratios).after(history)

        def weigh(filters: ScaledBank) -> Floats:
            return self._posterior(replace(state, filters=filters)).weights

        span = state.filters.bank.time
        growths, ratios = self._growths(state.units), grids.wide_ratios(span / state.steps)
        return replace(state, filters=_REFINEMENT.focused(growths, ratios, span, filtered, weigh))

    def predict(self, state: ExponentialState, threshold: float) -> RulDistribution:
        return prediction.first_passage(self._posterior(state).mixture, threshold)

    def level(self, state: ExponentialState) -> Level:
        if state.steps < _LEAST_STEPS:
            return Level(state.filters.latest, 0.0)
        return prediction.level(self._posterior(state).mixture)

    def forecast(self, state: ExponentialState, ahead: Floats, probabilities: Floats) -> Floats:
        return prediction.level_quantiles(self._posterior(state).mixture, ahead, probabilities)

    def parameters(self, state: ExponentialState, units: Units) -> Parameters:
        if state.steps < _LEAST_STEPS:
            return {}
        posterior, bank = self._posterior(state), state.filters.bank
        shares, logs = posterior.weights.sum(axis=1), -np.log(np.expm1(bank.curvatures))
        centre = float(shares @ logs)
        # The rest are read on this amplitude's own scale, so that together they describe one path.
        growth = growth_of(math.exp(centre))
        rate, variance, diffusion = prediction.on_one_scale(posterior.mixture, growth)
        return {
            "amplitude": math.exp(centre) * units.value,
            "amplitude_spread": math.sqrt(shares @ (logs - centre) ** 2),
            "rate": rate / units.time,
            "rate_variance": variance / units.time / units.time,
            "diffusion_variance": diffusion / units.time,
            "noise_variance": posterior.noise_ratio(bank.ratios) * diffusion,
        }

    def warnings(self, state: ExponentialState) -> list[str]:
        found = []
        given = (self.amplitude or 0.0, self.prior.amplitude if self.prior else 0.0)
        if any(amplitude * state.units.value < 0 for amplitude in given):
            found.append(
                "The amplitude points away from the threshold, so its sign is ignored. It is negative only "
                "for a signal that falls."
            )
        if self.amplitude and state.filters.latest < (FLOOR - 1) * abs(self.amplitude / state.units.value):
            found.append(
                "The latest reading is at or beyond the baseline. Enlarge `amplitude`, or remove it."
            )
        return found

    def simulate(
        self, times: Floats, parameters: Mapping[str, float], generator: np.random.Generator
    ) -> tuple[Floats, Floats]:
        rate = generator.normal(parameters["rate"], math.sqrt(parameters["rate_variance"]))
        steps = generator.normal(0.0, np.sqrt(parameters["diffusion_variance"] * np.diff(times, prepend=0.0)))
        logs = rate * times + np.cumsum(steps)
        noisy = logs + generator.normal(0.0, math.sqrt(parameters["noise_variance"]), len(times))
        levels, values = parameters["amplitude"] * np.expm1(np.minimum([logs, noisy], 300.0))
        return levels, values

    def learn_prior(self, lives: Sequence[Series]) -> Prior:
        """The prior for the next unit, from one or more lives in the user's units, finished or not."""
        chosen, units = pooling.sample(lives)

        def fits(amplitude: float | None, *names: str) -> Floats:
            model, plain = Exponential(amplitude=amplitude), Units(1.0, 1.0)
            states = (model.refit(model.update(model.start(plain), life), life) for life in chosen)
            found = [model.parameters(state, plain) for state in states]
            return np.array([[each[name] for each in found] for name in names])

        if self.amplitude is None:
            amplitudes, spreads = fits(None, "amplitude", "amplitude_spread")
            centre, log_variance = pooling.pooled(np.log(amplitudes), spreads**2, 0.25)
        else:
            centre, log_variance = math.log(abs(self.amplitude / units.value)), 0.0
        rates, errors, diffusions = fits(math.exp(centre), "rate", "rate_variance", "diffusion_variance")
        rate, variance = pooling.pooled_speed(rates, errors)
        return Prior(
            amplitude=math.exp(centre) * units.value,
            amplitude_spread=min(max(math.sqrt(log_variance), 0.1), 10.0),
            rate=rate / units.time,
            rate_variance=variance / units.time / units.time,
            diffusion_variance=pooling.typical_variance(diffusions, chosen) / units.time,
        )

    def _growths(self, units: Units) -> Floats:
        if self.amplitude is not None:
            return np.array([growth_of(self.amplitude / units.value)])
        if self.prior is None:
            return _WIDE_GROWTHS
        # The wide grid stays, in case the prior is wrong; its nearest node gives way to the prior's own.
        growths, centre = _WIDE_GROWTHS.copy(), growth_of(self.prior.amplitude / units.value)
        growths[np.argmin(np.abs(np.log(growths / centre)))] = centre
        return growths

    def _posterior(self, state: ExponentialState) -> Posterior:
        if state.steps < _LEAST_STEPS:
            raise ValueError(f"the exponential model needs 3 readings to predict, and has {state.steps + 1}")
        bank, prior, units = state.filters.bank, self.prior, state.units
        centre, scale, rises, diffusion = _TYPICAL_GROWTH, _LOG_GROWTH_SCALE, FLAT, 0.0
        if prior is None:
            # The prior is flat in the signal's own rise. Were it flat on each scale, steep ones would win.
            latest = max(state.filters.latest, 1e-12)
            evidence = state.filters.log_slopes - np.log(scaled(bank.curvatures, np.array([latest]))[0, :, 0])
        else:
            evidence, centre = state.filters.log_slopes, growth_of(prior.amplitude / units.value)
            scale = prior.amplitude_spread * -math.expm1(-centre) / centre
            per_rate = bank.time * units.time / centre
            rises = robust_normals(*scaled_normal(prior.rate, prior.rate_variance, per_rate))
            if prior.diffusion_variance:
                diffusion = bounded_variance(prior.diffusion_variance * units.time / centre**2)
        log_weights = grids.log_weights(bank.curvatures, centre, scale, bank.ratios, bank.time / state.steps)
        return posterior_of(
            bank, "linear", ScaledPrior(log_weights + evidence[:, None], rises, diffusion, False)
        )
