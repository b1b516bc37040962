"""What a user should know about a life's readings before acting on its prediction."""

import math
from collections.abc import Iterator

import numpy as np

from engine.core.prediction import Prediction
from engine.core.unavailable import UnavailableModel
from engine.life.settings import LifeSettings
from engine.life.state import LifeState

STAMPED_AHEAD = (
    "The latest reading is stamped far later than all the others. It is set aside unless another follows it. "
    "If its clock was wrong, delete it."
)

_RECENT_READINGS = 8


def warnings_about(settings: LifeSettings, state: LifeState, prediction: Prediction) -> tuple[str, ...]:
    found = [settings.model.explanation] if type(settings.model) is UnavailableModel else []
    if state.model_failed:
        found.append("The model failed on these readings, and the log has its error. Try another model.")
    if settings.threshold is None and settings.learned_level(state) is None:
        found.append(
            "There is no threshold yet. Set one, or report a failure in this fleet and fit the fleet."
        )
    if state.life_frame is not None and state.life_frame.signal(state.threshold) <= 0:
        found.append("The first reading was already at or past the threshold. Check it and `direction`.")
    if len(state.screen.held):
        found.append(
            f"The latest reading of {state.screen.held.values[-1]:g} is far from the trend. It is set aside "
            "until the next readings show whether it is a spike or a real jump."
        )
    if stuck_for := state.screen.stuck_for:
        found.append(f"The last {stuck_for + 1} readings are identical. The sensor may be stuck.")
    if state.refit_failed:
        found.append("The latest refit failed, so the last good parameters are still in use.")
    if state.left_out:
        found.append(
            f"{state.left_out} readings were left out: their times cannot be told apart on a clock that "
            "counts in units of this life's first step."
        )
    if len(state.cleaning.clock_check.held):
        found.append(STAMPED_AHEAD)
    if state.cleaning.trusted_from > -math.inf:
        found.append("Readings stamped long before the others are set aside, as from a clock that was reset.")
    if (
        prediction.status != "failed"
        and state.life_frame is not None
        and settings.learned_level(state) is None
    ):
        found += _past_the_threshold(state, math.copysign(1.0, state.life_frame.span))
    return tuple(found)


def _past_the_threshold(state: LifeState, sign: float) -> Iterator[str]:
    """Readings past it that the answer does not call a failure."""
    cleaning, kept = state.cleaning, state.history.kept
    aside = held = cleaning.clock_check.held
    recent = cleaning.sample.readings.values[-_RECENT_READINGS:].tolist()
    if len(held) or any(sign * (value - state.threshold) >= 0 for value in recent):
        latest = cleaning.sample.readings[-_RECENT_READINGS:].followed_by(held)
        aside = latest[sign * (latest.values - state.threshold) >= 0]
        aside = aside[~np.isin(aside.times, state.reading_times()[-_RECENT_READINGS:])]
        if cleaning.running and cleaning.pattern is not None and cleaning.pattern.stop is not None:
            aside = aside[~cleaning.pattern.stop.holds(aside.values)]
    if len(aside):
        reason = "suspect" if cleaning.running else "that of a stopped machine"
        yield (
            f"A recent reading of {aside.values[-1]:g} is past the threshold, but is set aside as {reason}. "
            "If it is real, the asset has failed."
        )
    past = kept.values >= state.threshold if sign > 0 else kept.values <= state.threshold
    # For three good readings in a row, which noise alone seldom manages. A peak still to come is no return.
    came_back = (
        np.count_nonzero(past) >= 3
        and (past[2:] & past[1:-1] & past[:-2]).any()
        and not (cleaning.altered and past[-3:].any())
    )
    repairs = [] if cleaning.pattern is None else cleaning.pattern.repairs.listed()
    if came_back or (
        repairs and not repairs[-1].recorded and sign * (repairs[-1].before - state.threshold) >= 0
    ):
        yield (
            "The signal passed the threshold earlier in this life and came back. If the machine was mended, "
            "report the repair or the replacement."
        )
