"""Apply the onset tests to a state, and keep the model's origin at the onset."""

from dataclasses import replace

import numpy as np

from engine.core.history import kept_indices
from engine.core.series import Floats, Series
from engine.life.settings import LifeSettings
from engine.life.state import LifeState, OnsetState
from engine.signals.onset.detect import alarm_level, is_rising
from engine.signals.onset.locate import onset_index

_LENIENCE_ONCE_RISING = 0.8
_VERDICTS_PER_DOUBLING = 64
_WIDEST_VERDICT_GAP = 64


def rising(settings: LifeSettings, state: LifeState) -> bool:
    if settings.model.onset and state.settled:
        return state.onset.rising
    return is_rising(*_path(state), 1.0)


def onset_time(settings: LifeSettings, state: LifeState) -> float | None:
    """In ticks. None while there is no trend."""
    if state.frame is None:
        return None
    if settings.model.onset and state.settled:
        return state.cleaning.time_at(state.frame.origin_time) if state.onset.rising else None
    if not is_rising(*(path := _path(state)), 1.0):
        return None
    return state.cleaning.time_at(float(state.history.kept.times[onset_index(*path)]))


def readings_until_review(state: LifeState, readings: Series) -> int:
    """How many of the coming readings bring the next verdict due; perhaps more than there are."""
    age = state.passed - state.onset.schedule_start
    gap = min(1 << max((age // _VERDICTS_PER_DOUBLING).bit_length() - 1, 0), _WIDEST_VERDICT_GAP)
    size = gap - age % gap
    if state.life_frame is not None and size > 1:
        alarming = np.flatnonzero(state.life_frame.signals(readings.values[:size]) > state.onset.alarm)
        if len(alarming):
            return int(alarming[0]) + 1
    return size


def reviewed(settings: LifeSettings, state: LifeState, relocate: bool) -> tuple[LifeState, int | None]:
    """The state with a fresh verdict, and the position in its kept history to restart from, if any."""
    times, signal = _path(state)
    before = state.onset
    onset = OnsetState(
        is_rising(times, signal, _LENIENCE_ONCE_RISING if before.rising else 1.0), alarm_level(signal)
    )
    if not onset.rising:
        return state.but(onset=onset), 0 if before.before_onset else None
    if relocate or not before.rising or signal[-1] > before.alarm:
        position = onset_index(times, signal)
        found = int(kept_indices(state.history.seen, settings.model.history_limit)[position])
        # A restart costs a refit and moves the answer, so a small shift is not worth one.
        slack = (state.history.seen - before.before_onset) // 2 if before.rising else 0
        if abs(found - before.before_onset) > slack or (found and not before.before_onset):
            start = state.passed - (state.history.seen - found) if found else 0
            return state.but(onset=replace(onset, before_onset=found, schedule_start=start)), position
    return state.but(onset=replace(before, rising=True, alarm=onset.alarm)), None


def _path(state: LifeState) -> tuple[Floats, Floats]:
    """The kept history on a clock that runs from 0 to 1."""
    kept = state.history.kept
    if state.life_frame is None or len(kept) < 2:
        return np.zeros(len(kept)), np.zeros(len(kept))
    elapsed = kept.times - kept.times[0]
    return elapsed / elapsed[-1], state.life_frame.signals(kept.values)
