"""Feed a machine's rows to the health that its fleet has learned, in running time."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from engine.core.rows import Rows
from engine.core.series import Floats, Series
from engine.life.estimator import Estimator
from engine.machine.state import Health
from engine.signals.plant.clocks import LEAST_BACK

# No name of a user's can hold a control character.
_IDLE_TIME, _STANDS = "\0idle time", "\0stands"
_MOST_FROM_A_RESET_CLOCK = 3


def advanced(
    of_index: Estimator,
    health: Health,
    rows: Rows,
    use: Floats | None,
    trusted: Floats,
    conditions: tuple[str, ...],
    may_refit: Callable[[], bool],
) -> Health:
    """`trusted` are the times that passed the clock check, perhaps with that of the row that was held."""
    rows = with_use(rows, use, conditions)
    if health.held is not None or len(trusted) != len(rows):
        rows = Rows.joined([rows] if health.held is None else [health.held, rows])
        is_trusted = np.isin(rows.times, trusted)
        held = None if is_trusted[-1] else _in_order(rows[-1:])
        health, rows = replace(health, held=held), rows[is_trusted]
    if use is not None:
        rows = rows[rows.column(_STANDS) == 0]
    while len(rows):
        # The first few go one by one, since a reset clock shows only in the step after it.
        size = 1 if health.index.count <= _MOST_FROM_A_RESET_CLOCK else len(rows)
        health, rows = _taken(of_index, health, rows[:size], conditions, may_refit), rows[size:]
    return health


def with_use(rows: Rows, use: Floats | None, conditions: tuple[str, ...]) -> Rows:
    """With each condition's value at every row, so that dropping a row loses none."""
    if use is None:
        return rows
    signals = tuple(name for name in rows.names if name not in conditions)
    return Rows(rows.times, (*signals, *_names_of_use(conditions)), np.hstack((rows.columns(signals), use)))


def _names_of_use(conditions: tuple[str, ...]) -> tuple[str, ...]:
    return (_IDLE_TIME, _STANDS, *conditions, *(f"\0integral {at}" for at in range(2 * len(conditions))))


def in_running_time(rows: Rows) -> Rows:
    """Of rows `with_use`: those of a running machine, on the clock of running time."""
    if _STANDS not in rows.names:
        return rows
    rows, names = rows[rows.column(_STANDS) == 0], tuple(name for name in rows.names if name[0] != "\0")
    return Rows(rows.times - rows.column(_IDLE_TIME), names, rows.columns(names))


def _taken(
    of_index: Estimator,
    health: Health,
    rows: Rows,
    conditions: tuple[str, ...],
    may_refit: Callable[[], bool],
) -> Health:
    index, running = health.index, in_running_time(rows)
    was_reset = 0 < index.count <= _MOST_FROM_A_RESET_CLOCK and rows.times[0] - index.last_time > LEAST_BACK
    if of_index.calendar and was_reset:
        health = Health(health.model, health.model.start(), of_index.begin(), None, health.held)
    origin = float(running.times[0]) if health.origin is None else health.origin
    ages = (running.times - origin) / of_index.ticks_per_unit
    state, found = health.model.update(health.state, Rows(ages, running.names, running.values))
    at = np.searchsorted(ages, found.times)
    use = rows.columns(_names_of_use(conditions))[at] if conditions else None
    index = of_index.advance(health.index, Series(rows.times[at], found.values), may_refit, use)
    return Health(health.model, state, index, origin, health.held)


def _in_order(rows: Rows) -> Rows:
    names = rows.present()
    return Rows(rows.times, names, rows.columns(names))
