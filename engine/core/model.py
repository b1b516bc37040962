"""The contract that every model keeps.

A model is its settings and a few pure operations over an explicit state. It sees a signal that starts
at (time 0, value 0) and rises toward a threshold, normally 1. One unit of its clock is the life's first
step, which says nothing of the later steps or of the life's length: either may be 1e-9 or 1e9 units.
`engine.life` does every conversion to and from the user's terms.
"""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field
from scipy.special import ndtri

from engine.core.distribution import RulDistribution
from engine.core.past_life import PastLife
from engine.core.series import Floats, Series
from engine.core.uncertain_threshold import over_thresholds

State = TypeVar("State")
Parameters = dict[str, Any]

REFIT_GROWTH = 1.25

# The default forecast's thresholds, as shares of the distance left. Its bands are flat past the last.
_FORECAST_RISES = np.array([0.01, 0.04, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 1.4, 2.0, 4.0, 16.0])
# Stands for the distance left once the level is near the threshold or past it.
_LEAST_FORECAST_RISE = 0.1


@dataclass(frozen=True, slots=True)
class Units:
    """What one unit of a model's signal and clock is in the user's terms.

    `value` is negative for a signal that falls. A drift of 1 is `value / time` to the user, and a
    variance of 1 is `value ** 2`.
    """

    value: float
    time: float


@dataclass(frozen=True, slots=True)
class Level:
    """The true signal at the latest reading, free of sensor noise."""

    mean: float
    sd: float


@dataclass(frozen=True, slots=True)
class Shock:
    """A likely shock in the step up to the reading at `time`."""

    time: float
    size: float
    probability: float


class Settings(BaseModel):
    """Frozen, validated settings. Each field's docstring is its description in the API."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )


class Model(Settings, ABC, Generic[State]):
    """A degradation model: `start`, `update`, `level` and `predict`. Every other method has a default.

    Its state is a frozen dataclass of numbers, text, arrays, tuples and other such dataclasses.
    """

    when_to_use: ClassVar[str]
    example_parameters: ClassVar[Mapping[str, float]] = {
        "drift": 0.01,
        "diffusion_variance": 1e-4,
        "noise_variance": 1e-4,
    }
    """What `simulate` assumes unless told otherwise: a path that reaches 1 near time 100."""
    state_version: ClassVar[int] = 1
    """Raise it when the state's layout or meaning changes; stored states are then rebuilt."""

    kind: str

    refit_every: int | None = Field(default=None, ge=1, le=1_000_000_000)
    """Re-estimate the parameters after every so many readings; 1 is the papers' way. Left out, refits
    are frequent at first and then geometrically rarer."""

    history_limit: int = Field(default=1024, ge=32, le=16_384)
    """The most readings that a refit sees. Past it, the latest half are kept whole and the older ones
    are thinned evenly."""

    onset: bool = False
    """Start the model's clock where the wear is estimated to have begun, not at the first reading. Choose
    it for a signal that stays flat for much of its life."""

    screening: bool = True
    """Keep spikes, sentinels, dropouts and idle repeats away from the model."""

    def __class_getitem__(cls, _: Any) -> Any:
        """The state's type is for mypy alone. Pydantic's subclass for each would add a second to a start."""
        return cls

    @abstractmethod
    def start(self, units: Units) -> State:
        """The state at the origin. `units` converts the settings that are in the user's terms."""

    @abstractmethod
    def update(self, state: State, readings: Series) -> State:
        """Filter one or more readings, at constant cost each.

        The result is the same to the last bit however the readings are split into calls, and it must be
        usable when the refits that were due have not run yet. `state` is left as it was.
        """

    @abstractmethod
    def level(self, state: State) -> Level:
        """The filtered level."""

    @abstractmethod
    def predict(self, state: State, threshold: float) -> RulDistribution:
        """The time from the latest reading to first passage, given that the level is still below."""

    def refit(self, state: State, history: Series) -> State:
        """Re-estimate the parameters, warm-started from `state`, and return the state they lead to.

        `history` runs from the origin to the latest reading in `state`, thinned past `history_limit`.
        A model that leaves this out has no refits scheduled.
        """
        return state

    def forecast(self, state: State, ahead: Floats, probabilities: Floats) -> Floats:
        """Quantiles of the true level at times `ahead` >= 0 from now: (probabilities, ahead).

        By default they are read from `predict` at several thresholds. That gives the highest level so far,
        which is the level itself if the wear never goes back.
        """
        now = self.level(state)
        levels = now.mean + max(1 - now.mean, _LEAST_FORECAST_RISE) * _FORECAST_RISES
        arrivals = np.array(
            [self.predict(state, level).quantile(1 - probabilities) for level in levels.tolist()]
        )
        bands = []
        for times, first in zip(arrivals.T, now.mean + now.sd * ndtri(probabilities), strict=True):
            reached = np.isfinite(times) & (levels > first)
            bands.append(np.interp(ahead, [0.0, *np.sort(times[reached])], [first, *levels[reached]]))
        return np.sort(bands, axis=0)

    def parameters(self, state: State, units: Units) -> Parameters:
        """What the model believes, in the user's terms, as JSON values."""
        return {}

    def simulate(
        self, times: Floats, parameters: Mapping[str, float], generator: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """One path's true levels and noisy readings at `times`, which start at 0.

        `parameters` has every key of `example_parameters`. By default it is steady wear that wanders.
        """
        steps = np.diff(times, prepend=0.0)
        wander = generator.normal(0.0, np.sqrt(parameters["diffusion_variance"] * steps))
        levels = parameters["drift"] * times + np.cumsum(wander)
        return levels, generator.normal(levels, np.sqrt(parameters["noise_variance"]))

    @property
    def state_type(self) -> type:
        return _state_type(type(self))

    def predict_over(self, state: State, thresholds: Floats) -> RulDistribution:
        """As `predict`, where the threshold is one of these, which are increasing and equally likely."""
        return over_thresholds(lambda threshold: self.predict(state, threshold), thresholds)

    def learn(self, lives: Sequence[PastLife]) -> bytes:
        """A prior from other units' lives, as bytes for `informed`. Raises `ValueError` if they give none."""
        if getattr(self, "prior", None) is not None:
            return b""
        from_zero = [
            Series(life.readings.times, life.readings.values - life.readings.values[0]) for life in lives
        ]
        return self.learn_prior(from_zero).model_dump_json().encode()

    def learn_prior(self, lives: Sequence[Series]) -> BaseModel:
        """The `prior` setting for one more unit, from lives in the user's units that start at (0, 0)."""
        raise ValueError(f"{self.kind} takes no prior")

    def informed(self, learned: bytes) -> Self:
        """This model with the prior that `learn` gave."""
        return self.model_validate(self.model_dump(exclude_unset=True) | {"prior": json.loads(learned)})

    def trusting(self, trust: float) -> Self:
        """An informed model that can weigh its fleet by `trust`, from 0 to 1, at each prediction does so."""
        return self

    def shocks(self, state: State, history: Series) -> list[Shock]:
        """The likely shocks in time order, in the model's frame. `history` is as for `refit`."""
        return []

    def simulated_parameters(self) -> set[str]:
        """The names that `simulate` understands."""
        return set(self.example_parameters)

    def warnings(self, state: State) -> list[str]:
        """What a user should know before acting on this state's prediction."""
        return []

    def next_refit(self, count: int) -> int | None:
        """The first number of readings above `count`, the origin included, at which a refit is due."""
        if type(self).refit is Model.refit:
            return None
        if self.refit_every is not None:
            return max(3, (count // self.refit_every + 1) * self.refit_every)
        due = 3
        while due <= count:
            due = max(due + 1, int(due * REFIT_GROWTH))
        return due


@cache
def _state_type(model_type: type[Model[Any]]) -> type:
    return type(model_type.model_validate({}).start(Units(1.0, 1.0)))


def wrong_sign_warning(name: str) -> str:
    return (
        f"The prior's {name} points away from the threshold. Give it the sign of the signal's change: "
        "negative for a signal that falls."
    )
