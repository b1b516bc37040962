"""Runs any model over a life's readings, and answers in the user's terms."""

import hashlib
import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from engine import codec
from engine.distribution import RulDistribution
from engine.frame import Direction, Frame
from engine.history import History
from engine.model import Level, Model, Units
from engine.prediction import Prediction, Status
from engine.series import Floats, Series
from engine.track import TRACK_VERSION, Track

MINIMUM_READINGS = 3
# Past this chance of never failing, a 90% interval has no upper end: there is no trend to speak of.
HEALTHY_P_NEVER = 0.05

_ORIGIN = Series(np.zeros(1), np.zeros(1))
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Monitor:
    """An asset's settings, and the pure operations on its `Track`.

    Times are in ticks, of which `ticks_per_unit` make one unit of RUL.
    """

    threshold: float
    model: Model[Any]
    direction: Direction | None = None
    ticks_per_unit: float = 1.0

    def begin(self) -> Track:
        return Track(0, 0.0, 0.0, None, History.empty(), None)

    def advance(self, track: Track, readings: Series, may_refit: Callable[[], bool] = lambda: True) -> Track:
        """Take in readings later than the track's. Once `may_refit` declines a refit, it is unsettled."""
        while len(readings):
            due = self.next_refit(track) if track.settled else None
            size = len(readings) if due is None else due - track.count
            track, readings = self._filter(track, readings[:size]), readings[size:]
            if track.count == due:
                track = self._refit(track) if may_refit() else replace(track, settled=False)
        return track

    def skip(self, track: Track, count: int) -> Track:
        """Count readings without filtering them, for a quick answer that is settled later."""
        return replace(track, count=track.count + count, settled=False)

    def next_refit(self, track: Track) -> int | None:
        """The track's `count` at which the next refit falls."""
        return self.model.next_refit(track.count)

    def assess(self, track: Track) -> Prediction:
        frame, state = track.frame, track.model_state
        if frame is None:
            return Prediction("warming_up")
        threshold = frame.signal(self.threshold)
        warnings = self._warnings(track, threshold)
        if track.history.seen < MINIMUM_READINGS:
            level = Level(track.last_value, 0.0)
            if threshold <= 0 and frame.signal(track.last_value) >= threshold:
                return Prediction("failed", level, RulDistribution.immediate(), warnings=warnings)
            return Prediction("warming_up", level, warnings=warnings)

        try:
            prediction = self._predict(frame, state, threshold)
        except (ArithmeticError, ValueError):
            # Readings must be stored even when they defeat the model.
            _log.exception("%s cannot predict at reading %d", self.model.kind, track.count)
            warning = "The model cannot predict from these readings. Check them, or try another model."
            return Prediction("warming_up", warnings=(*warnings, warning))
        return replace(prediction, warnings=warnings + prediction.warnings)

    def forecast(self, track: Track, ahead: Floats, probabilities: Floats) -> Floats | None:
        """Quantiles of the level, (probabilities, ahead), or None while the model cannot say."""
        frame = track.frame
        if frame is None or track.history.seen < MINIMUM_READINGS:
            return None
        mirrored = probabilities if frame.span > 0 else 1 - probabilities
        return frame.value(self.model.forecast(track.model_state, ahead / self._units(frame).time, mirrored))

    def age(self, track: Track) -> float:
        """From the first reading to the latest, in units of RUL."""
        return (
            0.0 if track.frame is None else (track.last_time - track.frame.origin_time) / self.ticks_per_unit
        )

    def save(self, track: Track) -> bytes:
        return codec.encode(track, self.fingerprint)

    def load(self, data: bytes) -> Track:
        """Raises `UnreadableStateError` unless `data` was saved, whole, under these settings."""
        return codec.decode(data, self.fingerprint, Track, self.model.state_type)

    @cached_property
    def fingerprint(self) -> str:
        """Differs between monitors whose tracks can differ."""
        versions = (TRACK_VERSION, self.model.state_version)
        settings = (float(self.threshold), self.direction, self.ticks_per_unit, self.model.model_dump_json())
        return hashlib.blake2b(repr((versions, settings)).encode(), digest_size=12).hexdigest()

    def _units(self, frame: Frame) -> Units:
        return Units(frame.span, frame.step / self.ticks_per_unit)

    def _level(self, state: Any) -> Level:
        level = self.model.level(state)
        if not (math.isfinite(level.mean) and math.isfinite(level.sd)):
            raise FloatingPointError("the level is not finite")
        return level

    def _predict(self, frame: Frame, state: Any, threshold: float) -> Prediction:
        units, estimate = self._units(frame), self._level(state)
        status: Status
        if estimate.mean >= threshold:
            status, rul = "failed", RulDistribution.immediate()
        else:
            rul = self.model.predict(state, threshold).scaled(units.time)
            status = "healthy" if rul.p_never >= HEALTHY_P_NEVER else "degrading"
        level = Level(frame.value(estimate.mean), estimate.sd * abs(frame.span))
        warnings = tuple(self.model.warnings(state))
        return Prediction(status, level, rul, _finite(self.model.parameters(state, units)), warnings)

    def _filter(self, track: Track, readings: Series) -> Track:
        frame, history, state = track.frame, track.history, track.model_state
        later = readings
        if frame is None:
            time, value = float(readings.times[0]), float(readings.values[0])
            frame = Frame.at(time, value, self.threshold, self.direction)
            history, later = history.extended(_ORIGIN, self.model.history_limit), readings[1:]
        if len(later):
            if state is None:
                frame = replace(frame, step=float(later.times[0]) - frame.origin_time)
                state = self.model.start(self._units(frame))
            seen = _advancing(frame.to_model(later), float(history.kept.times[-1]))
            if len(seen):
                state = self.model.update(state, seen)
                history = history.extended(seen, self.model.history_limit)
        return replace(
            track,
            count=track.count + len(readings),
            last_time=float(readings.times[-1]),
            last_value=float(readings.values[-1]),
            frame=frame,
            history=history,
            model_state=state,
        )

    def _refit(self, track: Track) -> Track:
        if track.history.seen < MINIMUM_READINGS:
            return track
        try:
            state = self.model.refit(track.model_state, track.history.kept)
            self._level(state)
        except MemoryError:
            # It says nothing of the readings, so it must not become part of the settled answer.
            raise
        except Exception:
            _log.exception("A refit of %s failed at reading %d", self.model.kind, track.count)
            return replace(track, refit_failed=True)
        return replace(track, model_state=state, refit_failed=False)

    def _warnings(self, track: Track, threshold: float) -> tuple[str, ...]:
        found = []
        if threshold <= 0:
            found.append("The first reading was already at or past the threshold. Check it and `direction`.")
        if track.refit_failed:
            found.append("The latest refit failed, so the last good parameters are still in use.")
        if track.settled and track.history.seen < track.count:
            found.append(
                f"{track.count - track.history.seen} readings were left out: their times cannot be told "
                "apart on a clock that counts in units of this life's first step."
            )
        return tuple(found)


def _advancing(readings: Series, clock: float) -> Series:
    """Leave out readings that rounding has put at the same time as the one before."""
    moved = readings.times > np.concatenate(([clock], readings.times[:-1]))
    return readings if moved.all() else readings[moved]


def _finite(figure: Any) -> Any:
    """A parameter can overflow in the user's units although it is sound in the model's."""
    if isinstance(figure, dict):
        return {name: _finite(member) for name, member in figure.items()}
    return None if isinstance(figure, float) and not math.isfinite(figure) else figure
