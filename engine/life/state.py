"""The bounded state of one life."""

import math
from dataclasses import dataclass, field
from typing import Any

from engine.core.copying import Copyable
from engine.core.frame import Frame
from engine.core.history import History
from engine.core.series import Floats
from engine.fleet.prior import FleetPrior
from engine.life.misfit import ForecastChecks
from engine.signals.plant.cleaning import Cleaning
from engine.signals.screen.screen import Screen

LIFE_STATE_VERSION = 6
"""Raise it when a state's layout or meaning changes; stored states are then rebuilt from the readings."""


@dataclass(frozen=True, slots=True)
class OnsetState:
    """The latest verdict on onset, where the model's clock follows it."""

    rising: bool = False
    alarm: float = math.inf
    """A signal above this calls for a new verdict at once."""
    before_onset: int = 0
    """How many of the life's accepted readings came before the model's origin."""
    schedule_start: int = 0
    """The same in all that were passed on, suspect ones too. Refits and verdicts are counted from here."""


@dataclass(frozen=True)
class LifeState(Copyable):
    """A life after `count` readings, of bounded size however many they are.

    It is `settled` while every refit that fell due has run. Only then is it a function of the settings
    and the readings alone.
    """

    count: int = 0
    last_time: float = 0.0
    cleaning: Cleaning = field(default_factory=Cleaning)
    passed: int = 0
    """How many readings the cleaning has passed on. All that follows is of those, and on their clock."""
    screen: Screen = field(default_factory=Screen)
    history: History = field(default_factory=History.empty)
    """The accepted readings in the user's units, from the first."""
    fleet_prior: FleetPrior | None = None
    distrusts_fleet: bool = False
    """The unit proved unlike its fleet, so its model was restarted without the fleet's prior."""
    threshold: float = math.nan
    """As a level, fixed at the first reading. Where it is learned, the likeliest at that time."""
    life_frame: Frame | None = None
    frame: Frame | None = None
    """The model's frame. Its origin is the onset, where that is followed."""
    model_state: Any = None
    steps: int = 0
    """How many readings after its origin the model has filtered."""
    clock: float = 0.0
    left_out: int = 0
    checks: ForecastChecks = field(default_factory=ForecastChecks)
    onset: OnsetState = field(default_factory=OnsetState)
    settled: bool = True
    refit_failed: bool = False
    model_failed: bool = False
    """The model raised an error while filtering, and has been given no reading since."""

    def reading_times(self) -> Floats:
        """When each reading in `history` was taken."""
        return self.cleaning.times_at(self.history.kept.times)

    def forgetting_readings(self) -> "LifeState":
        """With the screen and the model as they are before any reading."""
        return LifeState(
            self.count,
            self.last_time,
            self.cleaning,
            self.passed,
            fleet_prior=self.fleet_prior,
            settled=self.settled,
        )
