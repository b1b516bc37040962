"""All that a fleet, or one machine alone, has shown of how its conditions change the pace of wear."""

from dataclasses import dataclass

from engine.core.series import Floats
from engine.load.analogs import Analogs
from engine.load.clock import Clock, Fit


@dataclass(frozen=True, slots=True, eq=False)
class FleetUse:
    """How a fleet's lives were used. A factor is the log of a condition's part in a life's mean pace."""

    factors: Floats
    covariance: Floats
    """The mean of each over the lives, and their covariance."""
    analogs: Analogs | None
    """Where the pace changed within lives."""
    has_lives: bool
    """Whether any life failed, or wore enough to be projected."""
    unseen: float
    """The doubt of log life from the stretch of wear that no life has reached."""


@dataclass(frozen=True, slots=True, eq=False)
class Stress:
    names: tuple[str, ...]
    """Of the conditions, in the order of every array here."""
    plain: Fit
    """Of the conditions on the clock, which may be none."""
    fastest: float
    rivals: tuple[Fit, ...]
    """Of every condition that has varied, the likeliest laws first. They give the doubt of a plan."""
    lows: Floats
    highs: Floats
    usual: Floats
    """Of each condition."""
    fleet: FleetUse | None = None

    @property
    def clock(self) -> Clock | None:
        return Clock(self.plain, self.fastest) if self.plain.terms else None
