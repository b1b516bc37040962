"""An asset's settings and recorded events, as the engine needs them."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from engine.core.failure_level import FailureLevel
from engine.core.frame import Direction, Frame
from engine.core.model import Model, Units
from engine.core.series import Floats
from engine.core.threshold import Threshold
from engine.life.state import LifeState
from engine.load.laws import Condition
from engine.signals.plant.settings import PlantSettings, Records, Stages


@dataclass(frozen=True)
class LifeSettings:
    """Times are in ticks, of which `ticks_per_unit` make one unit of RUL."""

    threshold: float | None
    """None leaves it to the failure level that the fleet has learned."""
    model: Model[Any]
    direction: Direction | None = None
    ticks_per_unit: float = 1.0
    shocks: Floats = field(default_factory=lambda: np.empty(0), compare=False)
    """The sorted times of recorded shocks. A state depends only on those up to its latest reading."""
    relative: bool = False
    """Whether the threshold is a multiple of the life's first reading."""
    stages: Stages = field(default_factory=Stages)
    records: Records = field(default_factory=Records, compare=False)
    """As with `shocks`, a state depends only on those before its latest reading."""
    calendar: bool = False
    conditions: tuple[Condition, ...] = ()
    """Its machine's, whose fingerprint covers them."""

    @cached_property
    def plant(self) -> PlantSettings:
        return PlantSettings(
            self.limit,
            self.stages,
            self.records,
            self.shocks,
            self.calendar,
            self.model.screening,
            self.conditions,
        )

    def plant_for(self, state: LifeState) -> PlantSettings:
        """With the fleet's failure level as the threshold, where it stands in for one."""
        if (learned := self.learned_level(state)) is None:
            return self.plant
        return replace(
            self.plant, threshold=Threshold(learned.typical, False, "up" if learned.sign > 0 else "down")
        )

    def shocks_for(self, state: LifeState) -> Floats:
        """On the clock of the readings that the model sees."""
        return self.shocks if state.cleaning.altered is None else state.cleaning.altered.shocks

    @property
    def limit(self) -> Threshold:
        return Threshold(self.threshold, self.relative, self.direction)

    def units(self, frame: Frame) -> Units:
        return Units(frame.span, frame.step / self.ticks_per_unit)

    def learned_level(self, state: LifeState) -> FailureLevel | None:
        """The fleet's failure level, where it stands in for a threshold."""
        return state.fleet_prior.level if self.threshold is None and state.fleet_prior is not None else None

    def model_for(self, state: LifeState) -> Model[Any]:
        """The model with what the state's fleet has taught it."""
        if state.fleet_prior is None or state.distrusts_fleet or not len(state.fleet_prior.learned):
            return self.model
        return _informed(self.model, state.fleet_prior.learned.tobytes())


@lru_cache(maxsize=256)
def _informed(model: Model[Any], learned: bytes) -> Model[Any]:
    return model.informed(learned)
