"""Check a model's own past forecasts against what the asset then did.

At reading counts that grow geometrically, the last forecast of the level is scored and a new one is kept.
Where the model fits, the errors are about independent and standard normal. A run of large ones on one side
means that it does not. Only `Model.level` and `Model.forecast` are used, so every model is checked alike.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from engine.core.model import Level, Model
from engine.models import DEFAULT_MODEL

_FIRST_CHECK, _LEAST_GAP, _GROWTH = 4, 2, 1.25
"""In the model's steps. Each forecast looks about a quarter of the life ahead, far enough to show a bend."""
_HORIZONS = np.array([0, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1])
"""In multiples of the age, since the time of the next check is not known in advance."""
_PROBABILITIES = np.array([0.05, 0.5, 0.95])
_BAND_IN_SDS = float(ndtri(_PROBABILITIES[-1]))
_ERRORS_KEPT = 4
_LARGEST_ERROR = 3.5
"""So that one jump alone never makes a misfit."""
_MISFIT = 6.0
"""Of the sum of the kept errors and the open forecast's. Where the model fits, that is 2.7 deviations."""
_SHARE_OF_RISE, _SHARE_OF_SPAN = 0.05, 0.003
"""Errors this small hardly move the RUL, however sure of itself the forecast was."""


@dataclass(frozen=True, slots=True)
class ForecastChecks:
    due: int = _FIRST_CHECK
    """The model's step at which the next check falls."""
    made_at: float = 0.0
    """The model's clock at the last check."""
    bands: NDArray[np.float32] | None = None
    """The forecast made then, (`_PROBABILITIES`, `_HORIZONS`). None if the model could not give one."""
    errors: tuple[float, ...] = ()
    """Of the latest forecasts, in standard deviations. Positive where the wear outran them."""

    def steps_to_check(self, last: int) -> list[int]:
        """Up to step `last`, less those whose errors would be forgotten by then, which spares a batch."""
        steps, step = [], self.due
        while step <= last:
            steps.append(step)
            step = _check_after(step)
        return steps[-_ERRORS_KEPT - 1 :]

    def checked(
        self, model: Model[Any], model_state: Any, level: Level, step: int, clock: float
    ) -> "ForecastChecks":
        """With the last forecast scored and a new one made."""
        bands = model.forecast(model_state, clock * _HORIZONS, _PROBABILITIES).astype(np.float32)
        error = self._error(level, clock)
        return self.followed_by(step, clock, bands if np.isfinite(bands).all() else None, error)

    def followed_by(
        self, step: int, clock: float, bands: NDArray[np.float32] | None = None, error: float = 0.0
    ) -> "ForecastChecks":
        return ForecastChecks(_check_after(step), clock, bands, (*self.errors, error)[-_ERRORS_KEPT:])

    def misfit(self, level: Level, clock: float) -> int:
        """1 if the wear has clearly outrun the forecasts, -1 if it has lagged them, and otherwise 0.

        The open forecast counts too, as far as it has run, so that a sharp turn need not wait for a check.
        """
        total = sum(self.errors)
        if abs(total) + _LARGEST_ERROR >= _MISFIT:
            total += self._error(level, clock)
        return (total >= _MISFIT) - (total <= -_MISFIT)

    def _error(self, level: Level, clock: float) -> float:
        """0 where the forecast did not reach this far."""
        if self.bands is None or (ahead := clock / self.made_at - 1) > _HORIZONS[-1]:
            return 0.0
        low, median, high = (float(np.interp(ahead, _HORIZONS, band)) for band in self.bands)
        spread = (high - median if level.mean > median else median - low) / _BAND_IN_SDS
        rise = median - float(self.bands[1, 0])
        error = float(level.mean - median) / math.hypot(spread, _SHARE_OF_RISE * rise, _SHARE_OF_SPAN)
        return round(min(max(error, -_LARGEST_ERROR), _LARGEST_ERROR), 2) if math.isfinite(error) else 0.0


def misfit_warning(misfit: int, kind: str, has_fleet: bool) -> str:
    pace, length = ("faster", "long") if misfit > 0 else ("slower", "short")
    seen = f"This asset has been wearing {pace} than the `{kind}` model forecast"
    if kind != DEFAULT_MODEL:
        return (
            f"{seen}, so the RUL is probably too {length}. Try the `{DEFAULT_MODEL}` model, which allows for "
            "more shapes of wear."
        )
    # It allows for a knee, so after a lull its RUL proves too long as often as too short.
    doubt = "may be too long" if misfit > 0 else "is less certain than usual"
    fleet = "" if has_fleet else ", or put the asset in a fleet with past lives to learn from"
    return f"{seen}, so the RUL {doubt}. Plan on the interval's lower end{fleet}."


def _check_after(step: int) -> int:
    return max(step + _LEAST_GAP, int(step * _GROWTH))
