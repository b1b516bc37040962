"""Run the model over readings, in its own frame."""

import logging
import math
from dataclasses import replace
from typing import Any

import numpy as np

from engine.core.frame import Direction, Frame
from engine.core.model import Level, Model
from engine.core.series import Floats, Series
from engine.core.unavailable import UnavailableModel
from engine.fleet.pace import UNLIKE, trust
from engine.life.misfit import ForecastChecks
from engine.life.settings import LifeSettings
from engine.life.state import LifeState

LEAST_STEPS = 2
"""With the origin, three readings: the fewest that show both a trend and a scatter."""

_log = logging.getLogger(__name__)


def filtered(settings: LifeSettings, state: LifeState, readings: Series) -> LifeState:
    """Remember the readings and update the model with them."""
    accepted = readings
    if state.frame is None:
        time, value, learned = (
            float(readings.times[0]),
            float(readings.values[0]),
            settings.learned_level(state),
        )
        limit = state.cleaning.threshold_from(settings.limit)
        threshold = limit.level_for(value) if learned is None else learned.typical_beyond(value)
        if threshold is None:
            return state
        frame = Frame.at(time, value, threshold, limit.direction if learned is None else None)
        state, readings = state.but(threshold=threshold, life_frame=frame, frame=frame), readings[1:]
    state = state.but(history=state.history.extended(accepted, settings.model.history_limit))
    return _updated(settings, state, readings)


def restarted(settings: LifeSettings, state: LifeState, position: int) -> LifeState:
    """Start the model afresh, with its origin at this position of the kept history."""
    assert state.life_frame is not None
    since = state.history.kept[position:]
    direction: Direction = "up" if state.life_frame.span > 0 else "down"
    value, learned = float(since.values[0]), settings.learned_level(state)
    threshold = state.threshold if learned is None else learned.typical_beyond(value)
    frame = Frame.at(float(since.times[0]), value, threshold, direction)
    blank = state.but(
        frame=frame,
        model_state=None,
        steps=0,
        clock=0.0,
        left_out=0,
        model_failed=False,
        checks=ForecastChecks(),
    )
    return _updated(settings, blank, since[1:])


def refitted(settings: LifeSettings, state: LifeState) -> LifeState:
    """A refit that fails keeps the state that it was given."""
    if state.frame is None or state.steps < LEAST_STEPS:
        return state
    model = settings.model_for(state)
    try:
        model_state = model.refit(state.model_state, model_history(settings, state))
        finite_level(model, model_state)
    except MemoryError:
        # It says nothing of the readings, so it must not become part of the settled answer.
        raise
    except Exception:
        _log.exception("A refit of %s failed at reading %d", settings.model.kind, state.count)
        return state.but(refit_failed=True)
    return state.but(model_state=model_state, refit_failed=False)


def with_trust_reviewed(settings: LifeSettings, state: LifeState) -> LifeState:
    """Restart the model without the fleet's prior if the unit is unlike its fleet, or with it again."""
    if (
        state.frame is None
        or state.steps < LEAST_STEPS
        or state.fleet_prior is None
        or not len(state.fleet_prior.learned)
    ):
        return state
    level = settings.model_for(state).level(state.model_state)
    distrusts = abs(deviation(settings, state, level)) > (UNLIKE / 2 if state.distrusts_fleet else UNLIKE)
    if distrusts == state.distrusts_fleet:
        return state
    origin = int(np.searchsorted(state.history.kept.times, state.frame.origin_time))
    return restarted(settings, state.but(distrusts_fleet=distrusts), origin)


def trusted_model(settings: LifeSettings, state: LifeState) -> tuple[Model[Any], Level, float]:
    """The model, weighting its fleet by how alike their paces are; its level; and `Pace.deviation`."""
    model = settings.model_for(state)
    level = finite_level(model, state.model_state)
    pace_deviation = deviation(settings, state, level)
    return model.trusting(trust(pace_deviation)), level, pace_deviation


def deviation(settings: LifeSettings, state: LifeState, level: Level) -> float:
    """How far the unit's pace is from its fleet's. `level` is in the model's frame."""
    frame, life = state.frame, state.life_frame
    if frame is None or life is None or state.fleet_prior is None or state.fleet_prior.pace is None:
        return 0.0
    # By the model's clock, since amid a batch the history already holds later readings.
    age = (frame.origin_time - life.origin_time + state.clock * frame.step) / settings.ticks_per_unit
    change = frame.value(level.mean) - life.origin_value
    return state.fleet_prior.pace.deviation(age, change, level.sd * abs(frame.span))


def model_history(settings: LifeSettings, state: LifeState) -> Series:
    """The kept history from the model's origin on, in the model's frame."""
    assert state.frame is not None
    kept = state.history.kept
    return _as_seen(
        settings.shocks_for(state), state.frame, kept[kept.times >= state.frame.origin_time], None
    )


def finite_level(model: Model[Any], model_state: Any) -> Level:
    level = model.level(model_state)
    if not (math.isfinite(level.mean) and math.isfinite(level.sd)):
        raise FloatingPointError("the level is not finite")
    return level


def lacks_model(settings: LifeSettings, state: LifeState) -> bool:
    return state.model_failed or type(settings.model) is UnavailableModel


def _updated(settings: LifeSettings, state: LifeState, readings: Series) -> LifeState:
    """Readings must be stored even when a user's model is gone, or raises an error on them."""
    if lacks_model(settings, state):
        return state
    try:
        return _by_the_model(settings, state, readings)
    except MemoryError:
        raise
    except Exception:
        _log.exception("%s cannot filter reading %d", settings.model.kind, state.count)
        return state.but(model_failed=True, model_state=None, steps=0)


def _by_the_model(settings: LifeSettings, state: LifeState, readings: Series) -> LifeState:
    frame = state.frame
    if frame is None or not len(readings):
        return state
    model = settings.model_for(state)
    if state.model_state is None:
        frame = replace(frame, step=float(readings.times[0]) - frame.origin_time)
        state = state.but(frame=frame, model_state=model.start(settings.units(frame)))
    seen = _as_seen(settings.shocks_for(state), frame, readings, state.clock)
    if len(seen) < len(readings):
        state = state.but(left_out=state.left_out + len(readings) - len(seen))
    if (last := state.steps + len(seen)) >= state.checks.due:
        for step in state.checks.steps_to_check(last):
            size = step - state.steps
            state, seen = _checked(settings, _stepped(model, state, seen[:size])), seen[size:]
    return _stepped(model, state, seen) if len(seen) else state


def _stepped(model: Model[Any], state: LifeState, seen: Series) -> LifeState:
    return state.but(
        model_state=model.update(state.model_state, seen),
        steps=state.steps + len(seen),
        clock=float(seen.times[-1]),
    )


def _checked(settings: LifeSettings, state: LifeState) -> LifeState:
    """Readings must be stored even when the model cannot forecast from them. That check then says nothing."""
    try:
        with np.errstate(all="ignore"):
            model, level, _ = trusted_model(settings, state)
            checks = state.checks.checked(model, state.model_state, level, state.steps, state.clock)
    except MemoryError:
        raise
    except Exception:
        _log.exception("%s cannot forecast at reading %d", settings.model.kind, state.count)
        checks = state.checks.followed_by(state.steps, state.clock)
    return state.but(checks=checks)


def _as_seen(shocks: Floats, frame: Frame, readings: Series, clock: float | None) -> Series:
    """`clock` is the model's before these readings, or None if they start with its origin."""
    seen = frame.to_model(readings)
    # Rounding can put a reading at the same time as the one before.
    before = -1.0 if clock is None else clock
    if len(seen) != 1 or not seen.times[0] > before:
        moved = seen.times > np.concatenate(([before], seen.times[:-1]))
        seen = seen if moved.all() else seen[moved]
    if not len(shocks):
        return seen
    return replace(seen, shocks=seen.shocks_in_steps(clock or 0.0, frame.clock(shocks)))
