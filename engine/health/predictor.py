"""What the signals that tell of failure say of one machine."""

import math
from dataclasses import dataclass

import numpy as np

from engine.core.model import Level
from engine.core.series import Floats
from engine.health import tracking
from engine.health.calibration import Calibration
from engine.health.experts import Experts
from engine.numerics.quantiles import mixture, stretched

_USUAL_PART = 0.1
"""Until the index has risen about this far, a signal's part in the answer is mostly its usual one."""


@dataclass(frozen=True, slots=True, eq=False)
class Predictor:
    """Each `summary` is from `tracking.summarise`."""

    names: tuple[str, ...]
    sensors: Floats
    experts: Experts
    calibration: Calibration

    def law(self, summary: Floats, age: float, usage: Floats, by_age: Floats, doubt: float) -> Floats:
        """The quantiles of log RUL. With chance `doubt`, or more if sensors are lost, they are `by_age`."""
        ages = np.array([age])
        laws = np.array((by_age[None], *self.experts.quantiles(summary[None], ages, usage[None])))
        law: Floats = self.calibration.apply(laws, ages)[0]
        if (lost := np.isnan(summary[:, 0])).any():
            unexplained = self.experts.directions.unexplained(lost)
            law, doubt = stretched(law, 1 + math.sqrt(unexplained)), max(doubt, unexplained)
        return mixture(law, by_age, doubt) if doubt else law

    def index(self, summary: Floats, typical: float) -> tuple[Level, Floats]:
        """The health index, and each signal's part in it."""
        known = np.isfinite(summary[:, 0])
        weights, shares = self.sensors[:, tracking.INDEX_WEIGHT : tracking.INDEX_SHARE + 1].T * known
        parts = weights * np.where(known, summary[:, 1] - summary[:, 0], 0.0)
        share = max(float(shares.sum()), tracking.LEAST_SHARE)
        index = Level(float(parts.sum()) / share, math.sqrt(weights**2 @ self._variances(typical)) / share)
        parts = np.maximum(parts, 0.0) + _USUAL_PART * np.abs(shares) + 1e-12 * known
        return index, parts / (parts.sum() or 1.0)

    def levels(self, summary: Floats, terms: Floats, typical: float) -> dict[str, Level]:
        """What each working sensor would read without noise, in the conditions of the moment."""
        knee, centre, noise = self.sensors[:, : tracking.NOISE + 1].T
        scaled = summary[:, 1] * noise + centre + self.sensors[:, tracking.SHIFT :] @ terms
        means, sds = (
            knee * np.sinh(scaled),
            knee * np.cosh(scaled) * noise * np.sqrt(self._variances(typical)),
        )
        found = zip(self.names, means.tolist(), sds.tolist(), strict=True)
        return {name: Level(mean, sd) for name, mean, sd in found if math.isfinite(mean)}

    def _variances(self, typical: float) -> Floats:
        """Of each level in the shortest window, in units of its noise, at the fleet's pace of reading."""
        return np.tanh(self.sensors[:, tracking.STEP] / (2 * tracking.WINDOWS[0] * typical))
