"""The operations of `auto`."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import PrivateAttr

from engine.core import codec
from engine.core.distribution import RulDistribution
from engine.core.model import Level, Model, Parameters, Units
from engine.core.past_life import PastLife
from engine.core.series import Floats, Series
from engine.models.auto.bands import bands
from engine.models.auto.calibration import Calibration
from engine.models.auto.network import SHAPES
from engine.models.auto.own_prediction import OwnPrediction, predict_own, predict_own_over
from engine.models.auto.replays import Replays, thinned
from engine.models.auto.summary import LATEST, Summary
from engine.models.auto.tuning import Tuning
from engine.numerics.quantiles import MEDIAN, as_distribution, mixture, spread

_CALIBRATION_TAG = "auto"
# No RUL is longer than e to this power times the age, so none overflows.
_LONGEST_LOG_RATIO = 60.0
# The unit's own answer may be wrong too, so it can contradict a fleet by two deviations at most.
_MOST_CONFLICT = 4.0
# Once the level is past the threshold, the chart heads for a level this much further.
_BEYOND = 0.1


@dataclass(frozen=True, eq=False)
class AutoState:
    units: Units
    summary: Summary
    thinned: Summary | None = None
    """Of the readings thinned as its fleet's were, once any has been left out."""

    @cached_property
    def like_its_fleet(self) -> Summary:
        """The thinned readings and the latest."""
        if self.thinned is None or self.thinned.age == self.summary.age:
            return self.thinned or self.summary
        return self.thinned.after(Series(np.array([self.summary.age]), self.summary.figures[[LATEST]]))


class Auto(Model[AutoState]):
    """Learned from many simulated kinds of wear, and corrected by a fleet's past lives."""

    when_to_use: ClassVar[str] = (
        "Whenever you do not know the shape of the wear. It allows for steady, slowing and accelerating wear "
        "and for a late knee, and sharpens as the asset's fleet gains finished lives."
    )
    state_version: ClassVar[int] = 2
    example_parameters: ClassVar[Mapping[str, float]] = {
        "life": 100.0,
        "growth": 2.0,
        "diffusion_variance": 1e-5,
        "noise_variance": 1e-4,
    }
    tuning: ClassVar[Tuning] = Tuning()

    kind: Literal["auto"] = "auto"

    _calibration: Calibration | None = PrivateAttr(default=None)
    _trust: float = PrivateAttr(default=1.0)

    def start(self, units: Units) -> AutoState:
        return AutoState(units, Summary.at_origin())

    def update(self, state: AutoState, readings: Series) -> AutoState:
        summary, fewer = state.summary.after(readings), state.thinned
        if self._calibration is not None:
            kept = thinned(readings, self._calibration.spacing / state.units.time, state.summary.age)
            if fewer is not None or len(kept) < len(readings):
                fewer = (fewer or state.summary).after(kept)
        return AutoState(state.units, summary, fewer)

    def predict(self, state: AutoState, threshold: float) -> RulDistribution:
        return self._rul(state, lambda summary: predict_own(summary, float(threshold)))

    def predict_over(self, state: AutoState, thresholds: Floats) -> RulDistribution:
        """A fleet's errors already hold the scatter of its failure levels, so it must not be added again."""
        return self._rul(state, lambda summary: predict_own_over(summary, thresholds))

    def level(self, state: AutoState) -> Level:
        return predict_own(state.summary, 1.0).level

    def forecast(self, state: AutoState, ahead: Floats, probabilities: Floats) -> Floats:
        own = predict_own(state.summary, 1.0)
        threshold = 1.0 if own.level.mean < 1 else own.level.mean + _BEYOND
        arrivals = self.predict(state, threshold).quantile(1 - probabilities)
        return bands(own.level, own.trend, threshold, arrivals, ahead, probabilities)

    def parameters(self, state: AutoState, units: Units) -> Parameters:
        own, calibration, weight = predict_own(state.summary, 1.0), self._calibration, 0.0
        if calibration is not None:
            weight = self._by_fleet(calibration, predict_own(state.like_its_fleet, 1.0), state.units)[1]
        return {
            "trend": own.trend * units.value / units.time,
            "noise_sd": math.sqrt(state.summary.noise_variance) * abs(units.value),
            "shape_weights": dict(zip(SHAPES, own.chances.round(3).tolist(), strict=True)),
            "fleet_lives": 0 if calibration is None else calibration.lives,
            "fleet_weight": round(weight, 3),
        }

    def simulate(
        self, times: Floats, parameters: Mapping[str, float], generator: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Wear that reaches 1 at time `life`, at a rate that has by then grown e ** `growth` times."""
        growth = parameters["growth"] or 1e-9
        steps = generator.normal(0.0, np.sqrt(parameters["diffusion_variance"] * np.diff(times, prepend=0.0)))
        levels = np.expm1(growth * times / parameters["life"]) / math.expm1(growth) + np.cumsum(steps)
        return levels, levels + generator.normal(0.0, math.sqrt(parameters["noise_variance"]), len(times))

    def learn(self, lives: Sequence[PastLife]) -> bytes:
        return codec.encode(Calibration.of(Replays.of(lives), self.tuning), _CALIBRATION_TAG)

    def informed(self, learned: bytes) -> Self:
        informed = self.model_copy()
        informed._calibration = codec.decode(learned, _CALIBRATION_TAG, Calibration)
        return informed

    def trusting(self, trust: float) -> Self:
        if trust > 0.9999:
            return self
        doubtful = self.model_copy()
        doubtful._trust = trust
        return doubtful

    def _rul(self, state: AutoState, answer_from: Callable[[Summary], OwnPrediction]) -> RulDistribution:
        own = answer_from(state.summary)
        law, p_never = own.law, own.p_never
        if self._calibration is not None:
            by_fleet, weight = self._by_fleet(
                self._calibration, answer_from(state.like_its_fleet), state.units
            )
            p_never *= 1 - weight
            law = mixture(law, by_fleet, weight / (1 - p_never) if weight else 0.0)
        return as_distribution(math.log(own.age) + np.minimum(law, _LONGEST_LOG_RATIO), p_never)

    def _by_fleet(self, calibration: Calibration, own: OwnPrediction, units: Units) -> tuple[Floats, float]:
        """The fleet's law, and its weight.

        A few lives may all be odd ones, which is likelier where the unit's own answer contradicts them.
        """
        law = _corrected(calibration, own, units)
        conflict = float(law[MEDIAN] - own.law[MEDIAN]) ** 2 / (spread(law) ** 2 + spread(own.law) ** 2)
        doubt = self.tuning.lives_for_half_trust * math.exp(min(conflict, _MOST_CONFLICT) / 2)
        return law, self._trust * calibration.worth**2 / (calibration.worth**2 + doubt)


@lru_cache(maxsize=16)
def _corrected(calibration: Calibration, own: OwnPrediction, units: Units) -> Floats:
    return calibration.law(own.figures(units))
