"""Apply a pattern to each new reading at constant cost, and notice when a review is due."""

import math

import numpy as np
from numpy.typing import NDArray

from engine.core.compiled import kernel
from engine.core.series import Floats
from engine.signals.use import IDLE_TIME, STANDS

# What the last review set: the stop rule, the duty, and the size and pace of an ordinary change.
STOP_LOW, STOP_HIGH, SETTLING, DUTY, OUTAGE, JUMP, SLOPE = range(7)
# What the readings update. `LEVEL` follows the cleaned signal, and `ANCHOR` is its value before a jump.
COUNT, TIME, LOST_TIME, STOPPED, STOPPED_AT, LEVEL, LEVEL_CLOCK, PREVIOUS, ANCHOR, AWAY = range(7, 17)
# The count at which the next review falls, that of the last surprise, and how many more are allowed.
DUE, SURPRISED_AT, ALLOWANCE = range(17, 20)
# The time spent at a logged speed of zero so far.
IDLE = 20
FIGURES = 21

_READINGS_TO_A_SURPRISE = 3
# Reviews out of turn are rationed, so that no signal can make every reading costly.
MOST_SURPRISES, _READINGS_A_SURPRISE = 6.0, 16.0
_LEVEL_MEMORY = 6.0


@kernel
def follow(
    figures: Floats,
    gains: Floats,
    shifts: Floats,
    times: Floats,
    raw: Floats,
    use: Floats,
    paces: Floats,
    values: Floats,
    clocks: Floats,
    usable: NDArray[np.bool_],
) -> int:
    """Fill in `clocks` and `usable`, and refer `values`, already free of cycles, to the top level.

    `use` is empty where no conditions are logged, and `paces`, those of the stress clock in the step up to
    each reading, where there is no such clock. It ends at the reading after which a review is due, and
    returns how many it has taken.
    """
    for index in range(len(times)):
        time, lost = times[index], figures[LOST_TIME]
        is_logged = len(use) > 0 and (use[index, IDLE_TIME] > 0 or use[index, STANDS] > 0)
        stopped = use[index, STANDS] > 0 if is_logged else figures[STOP_LOW] < raw[index] < figures[STOP_HIGH]
        if is_logged:
            figures[LOST_TIME] += use[index, IDLE_TIME] - figures[IDLE]
            figures[IDLE] = use[index, IDLE_TIME]
        elif figures[COUNT] > 0:
            elapsed, standing = time - figures[TIME], (figures[STOPPED] + stopped) / 2
            figures[LOST_TIME] += elapsed * (1 - figures[DUTY] if elapsed > figures[OUTAGE] else standing)
        if len(paces) and figures[COUNT] > 0:
            figures[LOST_TIME] += (time - figures[TIME] - (figures[LOST_TIME] - lost)) * (1 - paces[index])
        figures[COUNT] += 1
        figures[TIME], figures[STOPPED] = time, stopped
        figures[ALLOWANCE] = min(figures[ALLOWANCE] + 1 / _READINGS_A_SURPRISE, MOST_SURPRISES)
        if stopped:
            figures[STOPPED_AT] = time
        if (stopped or is_logged) and figures[OUTAGE] == math.inf:
            # The first stop that is stated or logged: there is no duty yet.
            figures[DUE] = figures[COUNT]
        clocks[index] = time - figures[LOST_TIME]
        usable[index] = time - figures[STOPPED_AT] > figures[SETTLING]
        if usable[index]:
            if len(gains):
                values[index] = _at_top(figures, gains, shifts, clocks[index], values[index])
            _watch(figures, values[index])
        if figures[COUNT] >= figures[DUE]:
            return index + 1
    return len(times)


@kernel
def _at_top(figures: Floats, gains: Floats, shifts: Floats, clock: float, value: float) -> float:
    """By the level that best explains the reading."""
    expected = figures[LEVEL] + figures[SLOPE] * (clock - figures[LEVEL_CLOCK])
    best, least = 0, math.inf
    for level in range(len(gains)):
        error = abs(value - gains[level] * expected - shifts[level])
        if error < least:
            best, least = level, error
    top = (value - shifts[best]) / gains[best]
    pull = min(max(top - expected, -figures[JUMP]), figures[JUMP])
    figures[LEVEL], figures[LEVEL_CLOCK] = expected + pull / _LEVEL_MEMORY, clock
    return float(top)


@kernel
def _watch(figures: Floats, value: float) -> None:
    """A jump is a surprise once the signal has stayed away for a few readings."""
    if figures[AWAY] == 0:
        figures[ANCHOR] = figures[PREVIOUS]
    figures[PREVIOUS] = value
    figures[AWAY] = figures[AWAY] + 1 if abs(value - figures[ANCHOR]) > figures[JUMP] else 0
    if figures[AWAY] >= _READINGS_TO_A_SURPRISE and figures[ALLOWANCE] >= 1:
        figures[ALLOWANCE] -= 1
        figures[DUE], figures[SURPRISED_AT] = figures[COUNT], figures[COUNT] - _READINGS_TO_A_SURPRISE
        figures[AWAY] = 0
