"""Turn a life's state into a prediction in the user's units."""

import logging
import math
from dataclasses import replace
from typing import Any

import numpy as np

from engine.core.distribution import RulDistribution
from engine.core.frame import Frame
from engine.core.model import Level, Shock
from engine.core.prediction import Prediction, Status
from engine.core.series import Floats, Series
from engine.fleet.pace import UNLIKE, trust
from engine.life import plant_rul
from engine.life.filtering import LEAST_STEPS, lacks_model, model_history, trusted_model
from engine.life.misfit import misfit_warning
from engine.life.onset import rising
from engine.life.settings import LifeSettings
from engine.life.state import LifeState
from engine.life.warnings import warnings_about
from engine.signals.plant.notes import notes_on

_log = logging.getLogger(__name__)


def predict(settings: LifeSettings, state: LifeState) -> Prediction:
    """Its distributions are in units of RUL. Until this last step they are in ticks of running time.

    Where conditions change the pace, they stay on the stress clock, which the machine turns into time.
    """
    try:
        prediction = _on_the_machine(state, _by_the_model(settings, state))
    except MemoryError:
        raise
    except Exception:
        # Readings must be stored even when they defeat the model.
        _log.exception("%s cannot predict at reading %d", settings.model.kind, state.count)
        warning = "The model cannot predict from these readings. Check them, or try another model."
        prediction = Prediction("warming_up", warnings=(warning,))
    cleaning, running_rul, per_tick = state.cleaning, prediction.rul, 1 / settings.ticks_per_unit
    if running_rul is not None and per_tick != 1:
        running_rul = running_rul.scaled(per_tick)
    return Prediction(
        prediction.status,
        prediction.level,
        running_rul and plant_rul.at_usual_duty(running_rul, cleaning.pattern, settings.ticks_per_unit),
        prediction.parameters,
        warnings_about(settings, state, prediction) + prediction.warnings,
        prediction.threshold,
        cleaning.running,
        running_rul,
        notes_on(cleaning, prediction.level, settings.calendar),
    )


def forecast(settings: LifeSettings, state: LifeState, ahead: Floats, probabilities: Floats) -> Floats | None:
    frame = state.frame
    if frame is None or state.steps < LEAST_STEPS:
        return None
    mirrored = probabilities if frame.span > 0 else 1 - probabilities
    ahead = ahead * _pace(settings, state) / settings.units(frame).time + _lag(state, frame)
    return frame.value(trusted_model(settings, state)[0].forecast(state.model_state, ahead, mirrored))


def shocks_found(settings: LifeSettings, state: LifeState) -> list[Shock]:
    frame = state.frame
    if frame is None or state.steps < LEAST_STEPS:
        return []
    kept = state.history.kept.times
    clock = frame.clock(kept)

    def reading_time(model_time: float) -> float:
        """Looked up where it is still kept, so that rounding does not move it off its reading."""
        position = min(int(np.searchsorted(clock, model_time)), len(kept) - 1)
        return (
            float(kept[position])
            if clock[position] == model_time
            else frame.origin_time + model_time * frame.step
        )

    found = settings.model_for(state).shocks(state.model_state, model_history(settings, state))
    return [
        Shock(state.cleaning.time_at(reading_time(shock.time)), shock.size * frame.span, shock.probability)
        for shock in found
    ]


def _lag(state: LifeState, frame: Frame) -> float:
    """From the latest accepted reading to the latest trusted one, on the model's clock."""
    return min((state.cleaning.clock - float(state.history.kept.times[-1])) / frame.step, 1e18)


def _pace(settings: LifeSettings, state: LifeState) -> float:
    """How much of the model's time passes in a unit of the asset's, so that its bands agree with the RUL."""
    if state.cleaning.pattern is None:
        return 1.0
    own = _by_the_model(settings, state)
    medians = [
        math.inf if each is None else each.median for each in (own.rul, _on_the_machine(state, own).rul)
    ]
    usable = all(0 < median < math.inf for median in medians)
    return state.cleaning.duty * (medians[0] / medians[1] if usable else 1.0)


def _on_the_machine(state: LifeState, prediction: Prediction) -> Prediction:
    """With what earlier teeth, swings and cycles add to the model's answer."""
    cleaning, level, rul, status = state.cleaning, prediction.level, prediction.rul, prediction.status
    if cleaning.pattern is None or level is None or prediction.threshold is None:
        return prediction
    if status == "failed" and not plant_rul.awaits_a_peak(cleaning, level.mean, prediction.threshold):
        return prediction
    if status != "failed":
        rul = plant_rul.with_earlier_teeth(rul, cleaning, level)
    if rul is None:
        return prediction
    if status != "failed" and not (state.fleet_prior is not None and state.fleet_prior.failures):
        rul = plant_rul.with_swing(rul, cleaning.pattern, level)
    rul = plant_rul.until_a_peak(rul, cleaning, level.mean, prediction.threshold)
    if status in ("warming_up", "failed"):
        status = "healthy" if status == "warming_up" else "degrading"
    return replace(prediction, status=status, rul=rul)


def _by_the_model(settings: LifeSettings, state: LifeState) -> Prediction:
    frame = state.frame
    if frame is None:
        return Prediction("warming_up")
    if state.steps >= LEAST_STEPS:
        return _filtered(settings, state, frame)
    latest, threshold = Level(float(state.history.kept.values[-1]), 0.0), frame.signal(state.threshold)
    # With no model to come, the latest good reading is all that can tell of a failure.
    decides = threshold <= 0 or (lacks_model(settings, state) and settings.threshold is not None)
    if decides and frame.signal(latest.mean) >= threshold:
        return Prediction("failed", latest, RulDistribution.immediate(), threshold=state.threshold)
    return Prediction("warming_up", latest, threshold=state.threshold)


def _filtered(settings: LifeSettings, state: LifeState, frame: Frame) -> Prediction:
    model_state, units, learned = state.model_state, settings.units(frame), settings.learned_level(state)
    model, estimate, pace_deviation = trusted_model(settings, state)
    level = Level(frame.value(estimate.mean), estimate.sd * abs(frame.span))
    warnings = tuple(model.warnings(model_state))
    if abs(pace_deviation) > UNLIKE or state.distrusts_fleet:
        pace = "faster" if pace_deviation > 0 else "slower"
        warnings += (
            f"This asset wears much {pace} than its fleet did, so the answer leans on its own readings.",
        )

    status: Status = "degrading" if rising(settings, state) else "healthy"
    threshold = state.threshold
    if learned is not None:
        thresholds = learned.beyond(level.mean)
        threshold, rul = (
            float(np.median(thresholds)),
            model.predict_over(model_state, frame.signals(thresholds)),
        )
        rul, of_health = _with_health(settings, state, rul.scaled(units.time), pace_deviation)
        rul, warnings = rul.scaled(1 / units.time), warnings + of_health
    elif estimate.mean < frame.signal(threshold):
        rul = model.predict(model_state, frame.signal(threshold))
    else:
        status, rul = "failed", RulDistribution.immediate()
    if status != "failed" and (misfit := state.checks.misfit(estimate, state.clock)):
        warnings += (misfit_warning(misfit, model.kind, state.fleet_prior is not None),)
    rul = rul.after(_lag(state, frame)).scaled(frame.step)
    return Prediction(status, level, rul, _finite(model.parameters(model_state, units)), warnings, threshold)


def _with_health(
    settings: LifeSettings, state: LifeState, rul: RulDistribution, pace_deviation: float
) -> tuple[RulDistribution, tuple[str, ...]]:
    """In units of RUL. Health reads the cleaned history, so it too allows for stops, cycles and repairs."""
    assert state.fleet_prior is not None
    assert state.fleet_prior.limit is not None
    kept = state.history.kept
    readings = Series((kept.times - kept.times[0]) / settings.ticks_per_unit, kept.values)
    return state.fleet_prior.limit.pooled(rul, readings, trust(pace_deviation))


def _finite(figure: Any) -> Any:
    """A parameter can overflow in the user's units although it is sound in the model's."""
    if isinstance(figure, dict):
        return {name: _finite(member) for name, member in figure.items()}
    return None if isinstance(figure, float) and not math.isfinite(figure) else figure
