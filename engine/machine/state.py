"""The bounded state of one life of a machine."""

from dataclasses import dataclass, field

import numpy as np

from engine.core.copying import Copyable
from engine.core.rows import Rows
from engine.core.series import Floats
from engine.fleet.prior import FleetPrior
from engine.health.model import HealthModel, HealthState
from engine.life.state import LifeState
from engine.load.stress import Stress
from engine.signals.plant.clocks import ClockCheck
from engine.signals.use import Use


@dataclass(frozen=True, slots=True)
class MachinePrior:
    """What a fleet's lives say of one more machine."""

    version: int
    signals: tuple[FleetPrior | None, ...]
    """In the order of `Machine.followed`."""
    health: HealthModel | None
    stresses: tuple[Stress | None, ...]
    """For each of `signals`, how long lives last and how conditions change that."""


@dataclass(frozen=True, slots=True)
class Health:
    model: HealthModel
    state: HealthState
    index: LifeState
    """The health index, followed as any signal is, for its status, onset and chart."""
    origin: float | None = None
    """The running time at the first reading."""
    held: Rows | None = None
    """A row whose time is in doubt, with its use as further columns."""


@dataclass(frozen=True, slots=True)
class Latest:
    """The latest value of each signal that has no limit, in alphabetical order."""

    names: tuple[str, ...]
    values: Floats

    def after(self, rows: Rows, names: tuple[str, ...]) -> "Latest":
        if names == self.names and not np.isnan(latest := rows.columns(names)[-1]).any():
            return Latest(names, latest.copy())
        names = self.names if names == self.names else tuple(sorted({*self.names, *names}))
        before = Rows(np.zeros(1), self.names, self.values[None]).columns(names)
        values = np.concatenate((before, rows.columns(names)))
        last_known = len(values) - 1 - np.argmax(~np.isnan(values[::-1]), axis=0)
        return Latest(names, values[last_known, np.arange(len(names))])


@dataclass(frozen=True)
class MachineState(Copyable):
    signals: tuple[LifeState, ...]
    """In the order of `Machine.followed_in`."""
    count: int = 0
    last_time: float = 0.0
    clock_check: ClockCheck = field(default_factory=ClockCheck)
    version: int | None = None
    use: Use | None = None
    health: Health | None = None
    others: Latest | None = None
    whole: bool = True
    """False once readings were skipped, or while the fleet's prior is still to be learned."""

    @property
    def now(self) -> float:
        """The time of the latest trusted reading."""
        return self.clock_check.latest if len(self.clock_check.held) else self.last_time

    @property
    def lives(self) -> tuple[LifeState, ...]:
        return self.signals if self.health is None else (self.health.index,)

    @property
    def settled(self) -> bool:
        return self.whole and all(life.settled for life in self.lives)
