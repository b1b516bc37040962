"""The level at which units fail, where only the times of their failures are known."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import stdtr, stdtrit

from engine.core.series import Floats

_NODES = 15
# Until failures show otherwise, their levels scatter by this share of the way there.
_ASSUMED_SCATTER = 0.25


@dataclass(frozen=True, slots=True)
class FailureLevel:
    """A Student-t distribution of `sign` times the level, or of its logarithm."""

    centre: float
    scale: float
    freedom: float
    sign: float
    logarithmic: bool

    @classmethod
    def of(cls, first: Floats, last: Floats) -> Self | None:
        """From failed lives' first and last values. None if these show no direction."""
        sign = float(np.sign(np.median(last - first)))
        if not sign:
            return None
        # Positive signals that grow severalfold, such as vibration, scatter by a factor.
        logarithmic = bool(first.min() > 0 and last.min() > 0 and np.median(last / first) > 2)
        starts, ends = _on_scale(first, last, sign, logarithmic)
        count, assumed = len(ends), _ASSUMED_SCATTER * float(np.median(ends - starts))
        variance = (count * float(ends.var()) + assumed**2 / count) / (count - 1 + 1 / count)
        return cls(
            float(ends.mean()),
            math.sqrt(variance * (1 + 1 / count)),
            max(count + 1.0, 3.0),
            sign,
            logarithmic,
        )

    def scatter(self, first: Floats, last: Floats) -> float:
        """The deviation of these failures' levels, as a share of the usual way to them."""
        starts, ends = _on_scale(first, last, self.sign, self.logarithmic)
        return float(ends.std() / np.median(ends - starts))

    def beyond(self, value: float) -> Floats:
        """Equally likely failure levels, nearest first, for a unit that still runs at `value`."""
        reached = math.log(max(value, 1e-300)) if self.logarithmic else self.sign * value
        score = (reached - self.centre) / self.scale
        ahead = float(stdtr(self.freedom, -score)) * (np.arange(_NODES, 0, -1) - 0.5) / _NODES
        scores = -stdtrit(self.freedom, np.maximum(ahead, 1e-200))
        return self._levels(np.maximum(scores, score + 1e-6 * (1 + abs(score))))

    def quantiles(self, probabilities: Floats) -> Floats:
        """The levels by which these shares of units have failed."""
        return self._levels(stdtrit(self.freedom, probabilities).astype(np.float64))

    @property
    def typical(self) -> float:
        return float(self._levels(np.zeros(1))[0])

    def typical_beyond(self, value: float) -> float:
        return float(self.beyond(value)[_NODES // 2])

    def _levels(self, scores: Floats) -> Floats:
        levels = self.centre + self.scale * scores
        return np.exp(np.minimum(levels, 300.0)) if self.logarithmic else self.sign * levels


def _on_scale(first: Floats, last: Floats, sign: float, logarithmic: bool) -> tuple[Floats, Floats]:
    return (np.log(first), np.log(last)) if logarithmic else (sign * first, sign * last)
