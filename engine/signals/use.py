"""How a machine is being used at each reading: its conditions, and whether a speed of zero has it stopped."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from engine.core.compiled import kernel
from engine.core.exposure import moments
from engine.core.rows import Rows
from engine.core.series import Floats

IDLE_TIME, STANDS, FIRST_CONDITION = range(3)
"""The columns of an array of use: the time spent at zero speed so far, whether it is zero now, and then each
condition's latest value, each one's integral over running time, and that of each one's square. A condition's
three are NaN before its first value. The integrals tell of the use between any two rows that are kept."""

# Not the wind's or the air's, which are zero on any calm day.
_SPEED = re.compile(r"^(?!.*(wind|air))(?=.*(speed|rpm))", re.IGNORECASE | re.DOTALL)
# A tachometer seldom reads exactly zero. This is a share of the highest speed so far.
_AS_ZERO = 0.01
# Conditions are kept within this, so that their squares stay finite.
_LARGEST = 1e100


@dataclass(frozen=True, slots=True)
class Use:
    time: float
    latest: Floats
    """One row of use."""
    top_speed: float

    @classmethod
    def unknown(cls, conditions: tuple[str, ...]) -> Self:
        return cls(0.0, np.concatenate(([0.0, 0.0], np.full(3 * len(conditions), np.nan))), 0.0)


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


def conditions_in(use: Floats) -> Floats:
    """(rows, conditions): the latest value of each."""
    return use[:, FIRST_CONDITION : FIRST_CONDITION + (use.shape[1] - FIRST_CONDITION) // 3]


def conditions_between(times: Floats, use: Floats) -> tuple[Floats, Floats]:
    """(rows - 1, conditions): the mean and the deviation of each, from one row to the next."""
    latest, gains = conditions_in(use), np.diff(use, axis=0)
    sums, squares = np.hsplit(gains[:, FIRST_CONDITION + latest.shape[1] :], 2)
    held = np.where(np.isnan(latest[:-1]), latest[1:], latest[:-1])
    return moments((np.diff(times) - gains[:, IDLE_TIME])[:, None], sums, squares, held)


def is_standing(values: Floats, conditions: tuple[str, ...]) -> NDArray[np.bool_]:
    """Whether every speed is zero, in each row of the conditions' values."""
    speeds = _speeds_among(conditions)
    return np.asarray((values[:, speeds] == 0).all(axis=1) & speeds.any())


@kernel
def _carried_on(
    latest: Floats, time: float, top_speed: float, times: Floats, given: Floats, is_speed: NDArray[np.bool_]
) -> tuple[Floats, float]:
    use, count = np.empty((len(times), len(latest))), len(is_speed)
    for row in range(len(times)):
        speed, ran = math.nan, 0.0 if latest[STANDS] else times[row] - time
        for condition in range(count):
            column, value = FIRST_CONDITION + condition, given[row, condition]
            held = latest[column]
            use[row, column] = held if math.isnan(value) else min(max(value, -_LARGEST), _LARGEST)
            for power in (1, 2):
                total = column + power * count
                use[row, total] = (
                    0 * use[row, column] if math.isnan(held) else latest[total] + held**power * ran
                )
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
