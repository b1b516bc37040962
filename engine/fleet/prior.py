"""Learn a fleet prior: what past lives say of one more unit, for one model."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.core.failure_level import FailureLevel
from engine.core.model import Model
from engine.core.past_life import PastLife
from engine.core.rows import VALUE
from engine.core.series import Series
from engine.fleet.limit import LearnedLimit, failure_level
from engine.fleet.pace import Pace
from engine.signals.onset.detect import is_rising
from engine.signals.onset.locate import onset_index

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class FleetPrior:
    """What a fleet's lives say of one more unit: where it fails, its pace and its model's prior."""

    version: int
    """The fleet version that the lives are from. The engine only carries it."""
    lives: int
    failures: int
    limit: LearnedLimit | None
    """For a unit that has no threshold."""
    pace: Pace | None
    learned: NDArray[np.uint8]
    """The bytes of `Model.learn`; empty where the model could learn nothing."""

    @property
    def level(self) -> FailureLevel | None:
        return None if self.limit is None else self.limit.level


def learn(
    model: Model[Any],
    lives: Sequence[PastLife],
    version: int = 0,
    *,
    signal: str = VALUE,
    has_threshold: bool | None = None,
) -> FleetPrior:
    """`has_threshold` is of the unit to be taught. Left out, it has one if all the lives had."""
    if has_threshold is None:
        has_threshold = all(life.threshold is not None for life in lives)
    level = failure_level(lives)
    training = [replace(life, threshold=level) if life.threshold is None else life for life in lives]
    if model.onset:
        training = [worn for life in training if (worn := _since_onset(life)) is not None]
    try:
        learned = model.learn(training) if training else b""
    except (ValueError, ArithmeticError):
        # Lives that never move, say. The model then runs on the unit's own evidence, and says so.
        learned = b""
    except MemoryError:
        raise
    except Exception:
        # A user's own model may raise anything, and its fleet's members must still settle.
        _log.exception("%s cannot learn from its fleet", model.kind)
        learned = b""
    pace = Pace.of(lives) if lives else None
    failures = sum(life.failed_at is not None for life in lives)
    limit = None if has_threshold else LearnedLimit.of(lives, signal)
    return FleetPrior(version, len(lives), failures, limit, pace, np.frombuffer(learned, np.uint8))


def _since_onset(life: PastLife) -> PastLife | None:
    """None for a life that never began to wear, or whose failure level is unknown."""
    times, values, limit = life.readings.times, life.readings.values, life.threshold
    level = limit.typical_beyond(float(values[0])) if isinstance(limit, FailureLevel) else limit
    if level is None or level == values[0]:
        return None
    path = times / times[-1], (values - values[0]) / (level - values[0])
    if not is_rising(*path, 1.0):
        return None
    onset = onset_index(*path)
    failed_at = None if life.failed_at is None else life.failed_at - float(times[onset])
    return PastLife(Series(times[onset:] - times[onset], values[onset:]), failed_at, limit)
