"""Conditions that act together: each combination that a fleet has run at may depart from the laws."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.core.exposure import Exposure
from engine.core.series import Floats
from engine.load.laws import PRIOR_EFFECT, Design, Term

# The prior deviation of a combination's log pace from what the laws say.
_DEPARTURE = 0.25
# As a share of a condition's range: values so near count as one setting.
_SAME = 0.05
_MOST, _LIVES_FOR_EACH = 24, 2


@dataclass(frozen=True, slots=True, eq=False)
class Combinations:
    """A bump at each, which has faded halfway to the nearest other one."""

    positions: tuple[int, ...]
    ranges: Floats
    points: Floats
    """(combinations, positions), in units of `ranges`."""
    reaches: Floats

    @classmethod
    def of(cls, terms: Sequence[Term], lives: Sequence[Exposure]) -> "Combinations | None":
        """None unless the lives held these conditions at a few settings, more than the laws can fit."""
        ranges = {term.position: term.high - term.low for term in terms}
        steady = [
            at for at, span in ranges.items() if all(e.highs[at] - e.lows[at] < _SAME * span for e in lives)
        ]
        if len(steady) < 2:
            return None
        spans = np.array([ranges[at] for at in steady])
        points: list[Floats] = []
        for point in np.array([life.usual[steady] for life in lives]) / spans:
            if all(np.abs(point - other).max() > _SAME for other in points):
                points.append(point)
        fitted = 1 + sum(max(term.size - 1, 1) for term in terms if term.position in steady)
        if not fitted < len(points) <= min(_MOST, len(lives) / _LIVES_FOR_EACH):
            return None
        table = np.array(points)
        return cls(
            tuple(steady), spans, table, np.sort(np.linalg.norm(table[:, None] - table, axis=2))[:, 1] / 2
        )

    @property
    def size(self) -> int:
        return len(self.points)

    def over(self, means: Floats, sds: Floats) -> Design:
        return Design(self._bumps(means) * _DEPARTURE / PRIOR_EFFECT, None, sds[:, 0])

    def unseen(self, means: Floats) -> Floats:
        """The variance of the log pace that comes of lying between the combinations."""
        return np.asarray(_DEPARTURE**2 * (1 - (self._bumps(means) ** 2).sum(axis=1)).clip(0))

    def _bumps(self, means: Floats) -> Floats:
        apart = means[:, None, list(self.positions)] / self.ranges - self.points
        return np.asarray(np.nan_to_num(np.exp(-(apart**2).sum(axis=2) / self.reaches**2)))
