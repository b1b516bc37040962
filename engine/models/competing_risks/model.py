"""The competing-risks model's operations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from engine.core.distribution import RulDistribution
from engine.core.model import Level, Parameters, Shock, Units, wrong_sign_warning
from engine.core.series import Floats, Series
from engine.models.competing_risks import filtering, labels, learning, sampler
from engine.models.competing_risks.posterior import Posterior, levels
from engine.models.competing_risks.prior import Prior
from engine.models.competing_risks.scaled_prior import RESOLUTION
from engine.models.competing_risks.settings import CompetingRisksSettings, CompetingRisksState
from engine.numerics.particles.random import open_stream, uniform
from engine.numerics.particles.weights import systematic

State = CompetingRisksState

_SAMPLER = 1
_DRAWS_A_CHAIN = 32
_LIKELY = 0.5


@dataclass(frozen=True, slots=True)
class Draws:
    """The sampler's particles and their shock rates; and for each step, a shock's chance and size."""

    cloud: Floats
    rates: Floats
    chances: Floats
    sizes: Floats


class CompetingRisks(CompetingRisksSettings):
    """Wiener wear and Poisson shocks that add damage or break the asset outright (Fan et al. 2018)."""

    when_to_use: ClassVar[str] = (
        "Steady wear with sudden knocks that nobody records, such as a cutting tool that chips. Give a load "
        "limit if one hard knock can break the asset outright, to get the chance of each kind of failure."
    )
    example_parameters: ClassVar[Mapping[str, float]] = {
        "drift": 0.006,
        "diffusion_variance": 1e-5,
        "noise_variance": 2.5e-5,
        "shock_rate": 0.08,
        "damage": 0.05,
        "damage_scatter": 0.1,
    }

    def start(self, units: Units) -> State:
        return State(units, 0, 0.0, np.zeros((self.particles, filtering.COLUMNS)), np.zeros(self.particles))

    def update(self, state: State, readings: Series) -> State:
        cloud, log_weights, prior = (
            state.cloud.copy(),
            state.log_weights.copy(),
            self.scaled_prior(state.units),
        )
        seen = (readings.times, readings.values, _recorded(readings))
        filtering.run(cloud, log_weights, prior, self.seed, state.steps, state.time, *seen)
        return State(state.units, state.steps + len(readings), float(readings.times[-1]), cloud, log_weights)

    def refit(self, state: State, history: Series) -> State:
        """Replace the particles with the sampler's draws."""
        cloud = self.sample(state, history).cloud
        log_weights = -self._posterior(state).rate.correction(cloud[:, filtering.COUNT])
        return replace(state, cloud=cloud, log_weights=log_weights)

    def sample(self, state: State, history: Series) -> Draws:
        """Run the sampler over `history`, in chains that start from the filter's particles."""
        table = np.zeros((len(history) - 1, labels.COLUMNS))
        table[:, labels.STEP], table[:, labels.VALUE] = np.diff(history.times), history.values[1:]
        table[:, labels.RECORDED] = _recorded(history)[1:]
        least = (RESOLUTION * max(float(np.abs(history.values).max()), 1.0)) ** 2
        scales = np.array(
            [state.time / state.steps, np.median(np.abs(np.diff(history.values))), least, state.time]
        )
        posterior, stream = self._posterior(state), open_stream(self.seed, state.steps, _SAMPLER)
        starts = state.cloud[
            systematic(posterior.weights, uniform(stream), max(self.particles // _DRAWS_A_CHAIN, 2))
        ]
        cloud = np.zeros_like(state.cloud)
        return Draws(cloud, *sampler.sample(table, starts, cloud, scales, posterior.prior, stream))

    def predict(self, state: State, threshold: float) -> RulDistribution:
        mixture, rates = self._posterior(state).mixture(threshold)
        return mixture.first_failure(threshold, self.fatal_share * rates)

    def level(self, state: State) -> Level:
        mean, variance = self._posterior(state).mean_and_variance(*levels(state.cloud))
        return Level(mean, math.sqrt(variance))

    def forecast(self, state: State, ahead: Floats, probabilities: Floats) -> Floats:
        return self._posterior(state).mixture(1.0)[0].level_quantiles(ahead, probabilities)

    def parameters(self, state: State, units: Units) -> Parameters:
        posterior, column = self._posterior(state), state.cloud.T
        damages, damage_variances, trades = (
            column[filtering.DAMAGE],
            column[filtering.DAMAGE_VARIANCE],
            column[filtering.TRADE],
        )
        drift, drift_variance = posterior.mean_and_variance(
            column[filtering.BASE_DRIFT] + trades * damages,
            column[filtering.DRIFT_VARIANCE] + trades**2 * damage_variances,
        )
        damage, damage_variance = posterior.mean_and_variance(damages, damage_variances)
        rate, rate_variance = posterior.mean_and_variance(*posterior.rate.moments(column[filtering.COUNT]))
        logs = np.log(column[[filtering.DIFFUSION, filtering.NOISE, filtering.SCATTER]])
        diffusion, noise, scatter = np.exp(logs @ posterior.weights).tolist()
        speed, square = units.value / units.time, units.value * units.value
        return {
            "drift": drift * speed,
            "drift_variance": drift_variance * speed * speed,
            "diffusion_variance": diffusion * square / units.time,
            "noise_variance": noise * square,
            "damage": damage * units.value,
            "damage_variance": damage_variance * square,
            "damage_scatter": scatter,
            "shock_rate": rate / units.time,
            "shock_rate_variance": rate_variance / units.time / units.time,
            "shock_count": float(posterior.weights @ column[filtering.COUNT]),
            "fatal_share": self.fatal_share,
        }

    def shocks(self, state: State, history: Series) -> list[Shock]:
        draws = self.sample(state, history)
        return [
            Shock(float(history.times[step + 1]), float(draws.sizes[step]), float(draws.chances[step]))
            for step in np.flatnonzero(draws.chances >= _LIKELY)
        ]

    def warnings(self, state: State) -> list[str]:
        found = []
        if self.load_limit is None:
            found.append(
                "No `load_limit` is set, so no shock is taken to be fatal: only wear can end this life."
            )
        for name in ("drift", "damage"):
            # A drift about 0 is sound where shocks do all the harm.
            value, variance = (
                getattr(self.prior, name, None) or 0.0,
                getattr(self.prior, "drift_variance", None),
            )
            if value * state.units.value < 0 and (name == "damage" or value * value > (variance or 0.0)):
                found.append(wrong_sign_warning(name))
        return found

    def simulate(
        self, times: Floats, parameters: Mapping[str, float], generator: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """A path that no fatal shock cuts short."""
        steps, damage = np.diff(times, prepend=0.0), parameters["damage"]
        counts = generator.poisson(parameters["shock_rate"] * (1 - self.fatal_share) * steps)
        variances = (
            parameters["diffusion_variance"] * steps + counts * (parameters["damage_scatter"] * damage) ** 2
        )
        true = np.cumsum(generator.normal(parameters["drift"] * steps + damage * counts, np.sqrt(variances)))
        return true, true + generator.normal(0.0, math.sqrt(parameters["noise_variance"]), len(times))

    def learn_prior(self, lives: Sequence[Series]) -> Prior:
        """A prior for a new unit from others' lives, finished or not, in the user's units from (0, 0)."""
        fitter = self.model_copy(update={"prior": None, "particles": learning.PARTICLES})
        return learning.learn(fitter, lives)

    def _posterior(self, state: State) -> Posterior:
        if not state.steps:
            raise ValueError("the competing_risks model needs a second reading to predict")
        return Posterior(state, self.scaled_prior(state.units))


def _recorded(readings: Series) -> Floats:
    return np.zeros(len(readings)) if readings.shocks is None else readings.shocks.astype(np.float64)
