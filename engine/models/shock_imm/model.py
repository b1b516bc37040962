"""The shock model's settings and operations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from engine.core.distribution import RulDistribution
from engine.core.model import Level, Model, Parameters, Shock, Units, wrong_sign_warning
from engine.core.series import Floats, Series
from engine.models.shock_imm import em, layout, learning, listing, posterior
from engine.models.shock_imm.bank import Bank
from engine.models.shock_imm.prior import Prior

_LEAST_STEPS = 2
_OPENING_STEPS = 32


@dataclass(frozen=True, slots=True)
class ShockImmState:
    """`estimate` is EM's latest, in the order that `smoother` names.

    `opening` holds the first readings, from which `update` finds the signal's scale without a refit.
    """

    units: Units
    opening: Series | None
    estimate: Floats | None = None
    bank: Bank | None = None


class ShockImm(Model[ShockImmState]):
    """Steady wear plus shocks that each add damage, seen through a noisy sensor (Ge et al. 2019)."""

    when_to_use: ClassVar[str] = (
        "Steady wear with sudden jumps that stay, such as knocks or overloads, whether or not anyone records "
        "them. It lists the likely shocks, and allows for those still to come."
    )
    example_parameters: ClassVar[Mapping[str, float]] = {
        "drift": 0.006,
        "diffusion_variance": 1e-5,
        "noise_variance": 1e-5,
        "shock_rate": 0.08,
        "damage": 0.05,
        "damage_variance": 0.0,
    }

    kind: Literal["shock_imm"] = "shock_imm"

    shock_mode: layout.ShockMode = "inferred"
    """`inferred` finds shocks in the readings, besides any that you record. `recorded` says that your
    record is complete, so there were no others. `off` allows no shocks, and ignores the record."""

    prior: Prior | None = None
    """What is known from similar units. Left out, the asset's own readings decide everything."""

    def start(self, units: Units) -> ShockImmState:
        return ShockImmState(units, Series(np.zeros(1), np.zeros(1), np.zeros(1, dtype=np.int64)))

    def update(self, state: ShockImmState, readings: Series) -> ShockImmState:
        readings = self._seen(readings)
        while state.opening is not None and len(readings):
            taken = len(state.opening) - 1
            due = max(_LEAST_STEPS, 1 << taken.bit_length())
            first, readings = readings[: due - taken], readings[due - taken :]
            shocks = np.concatenate((em.recorded_in(state.opening), em.recorded_in(first)))
            opening = replace(state.opening.followed_by(first), shocks=shocks)
            if len(opening) > due:
                state = self.refit(replace(state, opening=opening if due < _OPENING_STEPS else None), opening)
            else:
                state = replace(state, opening=opening, bank=state.bank and state.bank.after(first))
        return replace(state, bank=_bank(state).after(readings)) if len(readings) else state

    def refit(self, state: ShockImmState, history: Series) -> ShockImmState:
        """EM, and then a new bank around its estimate."""
        if len(history) <= _LEAST_STEPS:
            return state
        history = self._seen(history)
        prior = None if self.prior is None else self.prior.scaled(state.units)
        estimate = em.fitted(history, self.shock_mode == "inferred", state.estimate)
        return replace(
            state, estimate=estimate, bank=layout.focused(history, estimate, self.shock_mode, prior)
        )

    def predict(self, state: ShockImmState, threshold: float) -> RulDistribution:
        return posterior.mixture(_bank(state)).first_passage(threshold)

    def level(self, state: ShockImmState) -> Level:
        if state.bank is None and state.opening is not None:
            return Level(float(state.opening.values[-1]), 0.0)
        summary = posterior.summary(_bank(state))
        return Level(summary.level, math.sqrt(summary.level_variance))

    def forecast(self, state: ShockImmState, ahead: Floats, probabilities: Floats) -> Floats:
        return posterior.mixture(_bank(state)).level_quantiles(ahead, probabilities)

    def parameters(self, state: ShockImmState, units: Units) -> Parameters:
        if state.bank is None:
            return {}
        summary, square, slope = (
            posterior.summary(state.bank),
            units.value * units.value,
            units.value / units.time,
        )
        wear = {
            "drift": summary.drift * slope,
            "drift_variance": summary.drift_variance * slope * slope,
            "diffusion_variance": summary.diffusion_variance * square / units.time,
            "noise_variance": summary.noise_variance * square,
        }
        shocks = {
            "shock_rate": summary.shock_rate / units.time,
            "shock_rate_variance": summary.shock_rate_variance / units.time / units.time,
            "damage": summary.damage * units.value,
            "damage_variance": summary.damage_variance * square,
            "mean_damage_variance": summary.mean_damage_variance * square,
        }
        chance = min(summary.shock_probability, 1.0)
        return {
            **wear,
            **({} if self.shock_mode == "off" else shocks),
            "model_probabilities": {"no_shock": 1 - chance, "shock": chance},
        }

    def shocks(self, state: ShockImmState, history: Series) -> list[Shock]:
        return [] if state.bank is None else listing.likely_shocks(state.bank, self._seen(history))

    def warnings(self, state: ShockImmState) -> list[str]:
        names = () if self.prior is None else ("drift", "damage")
        return [
            wrong_sign_warning(name)
            for name in names
            if (getattr(self.prior, name) or 0.0) * state.units.value < 0
        ]

    def simulate(
        self, times: Floats, parameters: Mapping[str, float], generator: np.random.Generator
    ) -> tuple[Floats, Floats]:
        steps = np.diff(times, prepend=0.0)
        shocks = generator.poisson((self.shock_mode != "off") * parameters["shock_rate"] * steps)
        rises = parameters["drift"] * steps + parameters["damage"] * shocks
        spreads = parameters["diffusion_variance"] * steps + parameters["damage_variance"] * shocks
        levels = np.cumsum(generator.normal(rises, np.sqrt(spreads)))
        return levels, levels + generator.normal(0.0, math.sqrt(parameters["noise_variance"]), len(times))

    def learn_prior(self, lives: Sequence[Series]) -> Prior:
        """What these lives, finished or not, say of one more unit. All is in the user's units."""
        return learning.learn_prior(lives, self.shock_mode)

    def _seen(self, readings: Series) -> Series:
        return replace(readings, shocks=None) if self.shock_mode == "off" else readings


def _bank(state: ShockImmState) -> Bank:
    if state.bank is None:
        raise ValueError("the shock_imm model needs 3 readings to predict")
    return state.bank
