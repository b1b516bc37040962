"""The nonlinear Wiener model's settings and operations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from engine.core.distribution import RulDistribution
from engine.core.model import Level, Model, Parameters, Units, wrong_sign_warning
from engine.core.series import Floats, Series
from engine.models.wiener_pf import cloud, fitting, learning
from engine.models.wiener_pf.cloud import Stored
from engine.models.wiener_pf.posterior import Posterior, posterior_of
from engine.models.wiener_pf.prior import Prior, ScaledPrior
from engine.numerics import shapes
from engine.numerics.particles.random import open_stream
from engine.numerics.particles.settings import ParticleSettings
from engine.numerics.passage import crossing

_START, _JITTER, _REFIT = range(3)
_LEAST_STEPS = 2
_RESAMPLE_BELOW = 0.2
# Until a refit knows better, a life is taken to be about this many first steps old.
_FIRST_AGE = 20.0
_MOST_COMPONENTS = 72
_NO_PRIOR = Prior()


@dataclass(frozen=True, slots=True)
class WienerPfState:
    """`steps` readings followed the origin. The particles hold `weighed` of them: a refit may see fewer."""

    units: Units
    steps: int
    weighed: int
    time: float
    particles: Stored


class WienerPf(ParticleSettings, Model[WienerPfState]):
    """A signal that follows a power of the time since its onset, and wanders about it (Wen et al. 2018).

    The level is drift * (t + head start) ** exponent plus a Brownian motion (eq. 12, with lambda, b and
    sigma), and a reading adds sensor noise (eq. 15, gamma).
    """

    when_to_use: ClassVar[str] = (
        "A noisy signal that stays flat and then rises ever faster, such as a bearing's vibration. It finds "
        "the onset, and learns how sharply the wear speeds up."
    )
    example_parameters: ClassVar[Mapping[str, float]] = {
        "drift": 1e-4,
        "exponent": 2.0,
        "diffusion_variance": 1e-5,
        "noise_variance": 1e-4,
    }

    kind: Literal["wiener_pf"] = "wiener_pf"

    onset: bool = True
    """Start the model's clock where the wear is estimated to have begun. Turn it off for a signal that
    wears from its first reading."""

    prior: Prior | None = None
    """What is known from similar units. Whatever it leaves out, the asset's own readings decide."""

    def start(self, units: Units) -> WienerPfState:
        prior = self._scaled_prior(units)
        points = prior.distribution(_FIRST_AGE, 1.0).draw(open_stream(self.seed, 0, _START), self.particles)
        return WienerPfState(units, 0, 0, 0.0, prior.at_origin(points).astype(np.float32))

    def update(self, state: WienerPfState, readings: Series) -> WienerPfState:
        particles, time, done = state.particles.astype(np.float64), state.time, 0
        freedom, least = self._scaled_prior(state.units).freedom, _RESAMPLE_BELOW * self.particles
        while done < len(readings):
            times, values = readings.times[done:], readings.values[done:]
            taken, uneven = cloud.advance(
                particles, time, times, values, freedom, state.weighed + done, least
            )
            done, time = done + taken, float(times[taken - 1])
            if uneven:
                particles = fitting.jittered(particles, open_stream(self.seed, state.steps + done, _JITTER))
                cloud.round_for_storage(particles)
        stored = particles.astype(np.float32)
        return WienerPfState(state.units, state.steps + done, state.weighed + done, time, stored)

    def refit(self, state: WienerPfState, history: Series) -> WienerPfState:
        if state.steps < _LEAST_STEPS:
            return state
        stream = open_stream(self.seed, state.steps, _REFIT)
        particles = fitting.fitted(
            state.particles.astype(np.float64), history, self._scaled_prior(state.units), stream
        )
        cloud.round_for_storage(particles)
        return replace(state, weighed=len(history) - 1, particles=particles.astype(np.float32))

    def predict(self, state: WienerPfState, threshold: float) -> RulDistribution:
        """Eq. 18, averaged over the particles."""
        return self._posterior(state).mixture.first_passage(threshold, _MOST_COMPONENTS)

    def level(self, state: WienerPfState) -> Level:
        if state.steps < _LEAST_STEPS:
            return Level(float(state.particles[cloud.LEVEL, 0]), 0.0)
        posterior = self._posterior(state)
        mean, variance = posterior.moments(
            posterior.column(crossing.LEVEL), posterior.column(crossing.LEVEL_VARIANCE)
        )
        return Level(mean, math.sqrt(variance))

    def forecast(self, state: WienerPfState, ahead: Floats, probabilities: Floats) -> Floats:
        return self._posterior(state).mixture.level_quantiles(ahead, probabilities)

    def parameters(self, state: WienerPfState, units: Units) -> Parameters:
        """The drift is the one that gives the estimated slope now, with this exponent and head start."""
        if state.steps < _LEAST_STEPS:
            return {}
        posterior = self._posterior(state)
        exponent, head_start, ratio = map(posterior.typical, state.particles[cloud.STATIC])
        diffusion = posterior.typical(posterior.column(crossing.DIFFUSION)) * units.value * units.value
        slope, variance = posterior.moments(
            posterior.column(crossing.DRIFT), posterior.column(crossing.DRIFT_VARIANCE)
        )
        age = state.time + head_start
        rise = float(shapes.path("power", exponent, np.array(age * units.time)))
        per_slope = units.value * age / exponent / rise
        return {
            "drift": slope * per_slope,
            "drift_variance": variance * per_slope * per_slope,
            "exponent": exponent,
            "head_start": head_start * units.time,
            "diffusion_variance": diffusion / units.time,
            "noise_variance": diffusion * ratio,
        }

    def warnings(self, state: WienerPfState) -> list[str]:
        if self.prior is not None and (self.prior.drift or 0.0) * state.units.value < 0:
            return [wrong_sign_warning("drift")]
        return []

    def simulate(
        self, times: Floats, parameters: Mapping[str, float], generator: np.random.Generator
    ) -> tuple[Floats, Floats]:
        steps = generator.normal(0.0, np.sqrt(parameters["diffusion_variance"] * np.diff(times, prepend=0.0)))
        levels = parameters["drift"] * shapes.path("power", parameters["exponent"], times) + np.cumsum(steps)
        return levels, levels + generator.normal(0.0, math.sqrt(parameters["noise_variance"]), len(times))

    def learn_prior(self, lives: Sequence[Series]) -> Prior:
        """What a new unit is expected to be like, from lives in the user's units that start at their onsets.

        They need not be finished. One life is enough, and gives a wide prior.
        """
        return learning.learn_prior(lives, self.seed)

    def _scaled_prior(self, units: Units) -> ScaledPrior:
        return ScaledPrior.of(self.prior or _NO_PRIOR, units)

    def _posterior(self, state: WienerPfState) -> Posterior:
        if state.steps < _LEAST_STEPS:
            raise ValueError(f"the wiener_pf model needs 3 readings to predict, and has {state.steps + 1}")
        prior = self._scaled_prior(state.units)
        return posterior_of(state.particles, state.time, prior.freedom + state.weighed - 1, prior.rise())
