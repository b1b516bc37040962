"""A life in the form that models learn from."""

from dataclasses import dataclass

from engine.core.exposure import Exposure
from engine.core.failure_level import FailureLevel
from engine.core.series import Series


@dataclass(frozen=True, slots=True, eq=False)
class PastUse:
    names: tuple[str, ...]
    exposure: Exposure
    """To the conditions of those names, on the life's clock."""
    began: float
    """The time of its first reading, where times are plain numbers. Else 0."""


@dataclass(frozen=True, eq=False)
class PastLife:
    """Times run from 0 in units of RUL. `failed_at` is None for a survivor or a unit that still runs."""

    readings: Series
    failed_at: float | None
    threshold: float | FailureLevel | None
    as_read: "PastLife | None" = None
    """Where `readings` were cleaned in hindsight: the raw ones since the last repair."""
    use: PastUse | None = None

    @property
    def to_replay(self) -> "PastLife":
        """A backtest must find stops and cycles for itself, without hindsight."""
        return self.as_read or self
