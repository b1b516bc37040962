"""How a machine is being used at each reading: its conditions, and whether a speed of zero has it stopped."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from engine.core.compiled import kernel
from engine.core.rows import Rows
from engine.core.series import Floats

IDLE_TIME, STANDS, FIRST_CONDITION = range(3)
"""The columns of an array of use: the time spent at zero speed so far, whether it is zero now, and then each
condition's latest value, or NaN before its first."""

# Not the wind's or the air's, which are zero on any calm day.
_SPEED = re.compile(r"^(?!.*(wind|air))(?=.*(speed|rpm))", re.IGNORECASE | re.DOTALL)
# A tachometer seldom reads exactly zero. This is a share of the highest speed so far.
_AS_ZERO = 0.01


@dataclass(frozen=True, slots=True)
class Use:
    time: float
    latest: Floats
    """One row of use."""
    top_speed: float

    @classmethod
    def unknown(cls, conditions: tuple[str, ...]) -> Self:
        return cls(0.0, np.concatenate(([0.0, 0.0], np.full(len(conditions), np.nan))), 0.0)


def use_along(before: Use, rows: Rows, conditions: tuple[str, ...]) -> tuple[Use, Floats]:
    """Also gives the use at each row. A condition holds until its next value."""
    use, top_speed = _carried_on(
        before.latest,
        float(before.time),
        float(before.top_speed),
        np.ascontiguousarray(rows.times),
        np.ascontiguousarray(rows.columns(conditions)),
        _speeds_among(conditions),
    )
    return Use(float(rows.times[-1]), use[-1].copy(), top_speed), use


@kernel
def _carried_on(
    latest: Floats, time: float, top_speed: float, times: Floats, given: Floats, is_speed: NDArray[np.bool_]
) -> tuple[Floats, float]:
    use = np.empty((len(times), len(latest)))
    for row in range(len(times)):
        speed = math.nan
        for condition in range(len(is_speed)):
            column, value = FIRST_CONDITION + condition, given[row, condition]
            use[row, column] = latest[column] if math.isnan(value) else value
            if is_speed[condition]:
                # With several shafts, the machine stands only when all of them do.
                speed = np.fmax(speed, abs(use[row, column]))
        top_speed = np.fmax(top_speed, speed)
        use[row, IDLE_TIME] = latest[IDLE_TIME] + (times[row] - time if latest[STANDS] else 0.0)
        use[row, STANDS] = speed <= _AS_ZERO * top_speed
        latest, time = use[row], times[row]
    return use, top_speed


@lru_cache(maxsize=256)
def _speeds_among(conditions: tuple[str, ...]) -> NDArray[np.bool_]:
    return np.array([bool(_SPEED.match(name)) for name in conditions], np.bool_)
