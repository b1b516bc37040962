"""Stored readings, each with the reason that it is kept from the model, if it is.

Verdicts are not stored: they follow from the readings, so the screen is run again from a checkpoint.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from app.services.common.backend import Backend
from app.services.common.settings import machine_of
from app.services.state import loading
from app.services.state.lives import all_lives
from app.store import readings
from app.store.assets import AssetRow
from app.store.span import Span, just_before
from engine.core.codec import UnreadableStateError
from engine.core.rows import Rows
from engine.core.series import Series
from engine.machine.machine import Machine, use_at
from engine.signals.flags import flagged
from engine.signals.plant.cleaning import Cleaning
from engine.signals.screen.screen import Screen
from engine.signals.use import Use, use_along

# Enough later readings to settle the verdict on those at a chunk's end.
_LOOK_AHEAD = 64
# Enough earlier ones for a screen that cannot start from a checkpoint to learn the noise.
_LOOK_BACK = 512


@dataclass(frozen=True, slots=True)
class Flagged:
    """The rows that have one signal."""

    readings: Series
    flags: NDArray[np.int8]
    rows: Rows

    def __getitem__(self, which: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Flagged":
        return Flagged(self.readings[which], self.flags[which], self.rows[which])

    def __len__(self) -> int:
        return len(self.flags)

    def followed_by(self, later: "Flagged") -> "Flagged":
        flags, rows = np.concatenate((self.flags, later.flags)), Rows.joined([self.rows, later.rows])
        return Flagged(self.readings.followed_by(later.readings), flags, rows)


NONE = Flagged(Series.empty(), np.empty(0, np.int8), Rows.empty())


def flagged_chunks(
    backend: Backend, asset: AssetRow, span: Span, size: int, signal: str
) -> Iterator[Flagged]:
    """One transaction a chunk, so that a slow reader holds no connection."""
    machine = machine_of(asset)
    for life, by_signal in cleanings(backend, asset, span):
        cleaning = by_signal.get(signal)
        screen, use, rest = _start(backend, asset, life, span.after, signal, cleaning)
        while rest.after < span.until:
            with backend.database.reading() as transaction:
                fetched = readings.earliest(transaction, rest, size + _LOOK_AHEAD, asset.other_names)
            if not len(fetched):
                break
            screen, use, chunk = flagged_rows(machine, signal, cleaning, fetched, size, screen, use)
            yield chunk[(span.after < chunk.rows.times) & (chunk.rows.times <= span.until)]
            rest = rest.narrowed(after=float(fetched.times[:size][-1]))


def flagged_rows(
    machine: Machine,
    signal: str,
    cleaning: Cleaning | None,
    fetched: Rows,
    size: int,
    screen: Screen,
    use: Use | None,
) -> tuple[Screen, Use | None, Flagged]:
    """Of the first `size` rows. A name with no `cleaning` has no model, so only stops are flagged."""
    rows, along = fetched[:size], None
    if use is not None:
        along = use_at(fetched, signal, use_along(use, fetched, machine.conditions)[1])
        use = use_along(use, rows, machine.conditions)[0]
    own = rows.signal(signal)
    if cleaning is None:
        plant, cleaning = replace(machine.bare.plant, screening=False), Cleaning()
        along = None if signal in machine.conditions else along
    else:
        plant = machine.following(signal)[signal].plant
    screen, flags = flagged(screen, own, fetched[size:].signal(signal), cleaning, plant, along)
    return (
        screen,
        use,
        Flagged(own, flags, rows if len(own) == len(rows) else rows[np.isin(rows.times, own.times)]),
    )


def cleanings(backend: Backend, asset: AssetRow, span: Span) -> Iterator[tuple[Span, dict[str, Cleaning]]]:
    """By signal, for each life that has a part in `span`."""
    with backend.database.reading() as transaction:
        lives = [life.span for life in all_lives(transaction, asset)]
    for life in lives:
        if life.until > span.after and life.after < span.until:
            with backend.database.reading() as transaction:
                by_signal = loading.latest_cleanings(transaction, asset, life)
            yield life, by_signal


def _start(
    backend: Backend, asset: AssetRow, life: Span, after: float, signal: str, cleaning: Cleaning | None
) -> tuple[Screen, Use | None, Span]:
    machine = machine_of(asset)
    with suppress(UnreadableStateError), backend.database.reading() as transaction:
        state, rest = loading.last_saved(transaction, asset, life.narrowed(until=after))
        own = dict(zip(machine.followed_in(state), state.signals, strict=True)).get(signal)
        if cleaning is None or own is None or (cleaning.altered is None and own.cleaning.altered is None):
            return Screen() if own is None else own.screen, state.use, life.narrowed(after=rest.after)
        earlier = readings.latest(transaction, life.narrowed(until=after), _LOOK_BACK, asset.other_names)
        if len(earlier) and state.use is None:
            return Screen(), None, life.narrowed(after=just_before(float(earlier.times[0])))
        # Conditions hold from long before, so they are taken from a checkpoint.
        first = just_before(float(earlier.times[0])) if len(earlier) else life.after
        state, rest = loading.last_saved(transaction, asset, life.narrowed(until=first))
        return Screen(), state.use, life.narrowed(after=rest.after)
    return Screen(), machine.begin().use, life
